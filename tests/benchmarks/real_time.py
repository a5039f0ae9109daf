"""Two channels at 20 Hz on the real clock, first with one phone, then under load. About three minutes.

The firmware's pins go through the Pi's own driver and the real libgpiod, and its memory is locked.
"""

import itertools
import multiprocessing
import os
import select
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from controller.integration import MinimumArea
from controller.store import revisions, runs
from controller.store.database import as_json
from controller.store.revisions import Edit
from firmware import messages as m
from tests.benchmarks.common import Browser, Figure, megabytes, own_method, processor_s, run_vial, vials
from tests.firmware.gpio_kernel import preloaded
from tests.firmware.rig import connect
from tests.kit import Kit, eventually

QUIET_S, LOADED_S = 30, 120
STEP_S = 0.237  # out of step with the 50 ms frames, so that switches fall all over them
CLIENTS = 20
POLL_S = 1.0  # as the Now page does


def poll(url, clients, stop, answered):
    def client():
        browser = Browser(url)
        while not stop.is_set():
            began_s = time.monotonic()
            browser.get("/live/now")
            browser.get("/api/status")
            answered.value += 1
            stop.wait(began_s + POLL_S - time.monotonic())

    for _ in range(clients):
        threading.Thread(target=client).start()


def stolen_s():
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def as_installed(pid):
    """The real-time priority of the firmware's unit. Only root may give it."""
    try:
        os.sched_setscheduler(pid, os.SCHED_FIFO, os.sched_param(40))
    except PermissionError:
        return False
    return True


def bare_timer(seconds, lateness):
    began_s, late_s = time.monotonic(), []
    for due_s in np.arange(STEP_S, seconds, STEP_S) + began_s:
        select.select([], [], [], max(0, due_s - time.monotonic()))
        late_s.append(time.monotonic() - due_s)
    lateness.value = np.percentile(late_s, 99)


def restart_with_libgpiod(kit, folder):
    kit.firmware.terminate()
    kit.firmware.wait()
    command = [sys.executable, "-m", "tests.firmware.gpio_kernel", "firmware", "--simulate", "--speed", "0"]
    kit.firmware = kit.enter_context(subprocess.Popen([*command, "--socket", kit.socket_path], env=preloaded(folder)))
    kit.callback(kit.firmware.kill)
    connect(kit.socket_path, kit.firmware).close()


def measure(folder):
    spawn = multiprocessing.get_context("spawn")
    with Kit(folder) as kit:
        kit.start_firmware()
        kit.start_controller()
        old = [run_vial(kit, vial) for vial in vials(kit, "sht0741")][-1]
        restart_with_libgpiod(kit, folder)
        count = int((LOADED_S + 10) / STEP_S)
        valves = [
            {"at_min": (QUIET_S + n * STEP_S) / 60, "valve": "valve1", "on": n % 2 == 0, "label": ""}
            for n in range(count)
        ]
        own_method(kit.store, "Busy", "sht0230-2", valves=valves)
        kit.queue("Busy", "Under load")
        kit.tell(m.AllowHeat(True), state="ready")
        browser = Browser(kit.url).log_in(kit.store)
        answered, bare_s = spawn.Value("i"), spawn.Value("d")

        def load(clients):
            stop = spawn.Event()
            phones = spawn.Process(target=poll, args=(kit.url, clients, stop, answered), daemon=True)
            phones.start()
            kit.callback(stop.set)
            return stop

        def used_s():
            virtual_s = kit.tell(m.BenchSpeed(1), until=m.Bench).virtual_cpu_s
            return processor_s(kit.firmware) - virtual_s + processor_s(kit.controller)

        kit.tell(m.BenchSpeed(1), m.BenchInject(vials(kit, "sht0230-2")[-1].id), state="running")
        began_s, stop = time.monotonic(), load(1)
        priority = "real-time" if as_installed(kit.firmware.pid) else "ordinary"
        time.sleep(3)
        before_s = used_s()
        time.sleep(QUIET_S - 3)
        yield Figure(
            "Processor while recording, one phone watching", 100 * (used_s() - before_s) / (QUIET_S - 3), "%", 5
        )
        stop.set()

        stop = load(CLIENTS)
        timer = spawn.Process(target=bare_timer, args=(LOADED_S, bare_s))
        timer.start()
        as_installed(timer.pid)
        from_s, stolen_from_s = time.monotonic() - began_s, stolen_s()
        for turn in itertools.takewhile(lambda _: timer.is_alive(), itertools.count(1)):
            recipe = revisions.latest(kit.store, old.id).recipe
            draft = as_json(replace(recipe, edits=(Edit(0, 0, MinimumArea(area=turn / 1e6)),)))
            browser.submit(f"/samples/{old.id}/reprocess", draft=draft, based_on=turn, reason="benchmark")
        stop.set()
        kit.tell(m.Abort(), run=None)
        run = eventually(lambda: (run := kit.last_run()).outcome != "recording" and run)

        late_ms = [
            1000 * (step.actual_s - step.planned_s) for step in run.steps if step.valve and step.planned_s > from_s
        ]
        worst_ms = np.percentile(late_ms, 99)
        yield Figure("Load: processor time taken by a virtual machine's host", stolen_s() - stolen_from_s, "s")
        yield Figure("Load: polls answered", answered.value, "")
        yield Figure("Load: results reprocessed", len(revisions.numbers(kit.store, old.id)) - 1, "")
        yield Figure(f"Valve lateness, 99th percentile of {len(late_ms)}, at {priority} priority", worst_ms, "ms", 5)
        yield Figure("  a bare timer loop's, at the same time", 1000 * bare_s.value, "ms")
        yield Figure("  the ratio of the two", worst_ms / (1000 * bare_s.value), "", 2)
        # The last frame is cut short by the abort.
        lost = sum(max(0, int(run.duration_s * 20) - 1 - len(trace.signal)) for trace in runs.traces(kit.store, run.id))
        yield Figure(f"Samples lost, of {2 * int(run.duration_s * 20)}", lost, "", 0)
        yield Figure("Peak resident memory, firmware with the virtual GC", megabytes(kit.firmware, "VmHWM"), "MB", 45)
        yield Figure("Peak resident memory, controller", megabytes(kit.controller, "VmHWM"), "MB", 120)
