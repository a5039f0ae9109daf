"""Kills, done to real processes; and a card that is full or damaged."""

import json
import shutil
import urllib.request
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

from controller import service
from controller.store import runs, samples
from firmware import messages as m
from retrogc.cli import main
from tests.controller.store.test_database import scribble
from tests.kit import Kit, eventually


@pytest.fixture
def kit(tmp_path):
    with Kit(tmp_path) as kit:
        kit.start_firmware()
        yield kit


def kill(*processes):
    for process in processes:
        process.kill()
    for process in processes:
        process.wait()


def journalled(kit):
    return kit.store.value("SELECT count(*) FROM journal")


def test_killing_the_controller_delays_no_valve_and_loses_no_sample(kit):
    kit.start_controller()
    sample = kit.queue("sht0741", "Tank 1")
    kit.tell(m.AllowHeat(True), state="ready")
    kit.tell(m.BenchSpeed(40), m.BenchInject("sht0741/gasoline"), state="running")
    eventually(lambda: journalled(kit) > 20)
    kill(kit.controller)
    stored_s = journalled(kit) / 2
    kit.tell(m.BenchSpeed(150), valves={"valve1": True, "valve2": True})  # two switches with nobody listening
    kit.start_controller()
    kit.tell(m.BenchSpeed(0))
    assert kit.finished(sample).state == "waiting"  # only for its calibration

    run = kit.last_run()
    assert (run.id, run.outcome, run.notices) == (1, "completed", [])
    switches = [step for step in run.steps if step.valve]
    assert stored_s < switches[1].planned_s
    assert [step.actual_s for step in switches] == pytest.approx([165, 216, 528, 708], abs=0.005)
    [trace] = runs.traces(kit.store, run.id)
    assert trace.time_s[0] < 0.15 and trace.time_s[-1] > 719.85
    assert np.diff(trace.time_s) == pytest.approx(0.05, abs=0.005)


def test_killing_both_keeps_the_run_as_interrupted_less_two_seconds_at_most(kit):
    kit.start_controller()
    sample = kit.queue("sht0230-1", "Cylinder")
    kit.tell(m.AllowHeat(True), state="ready")
    kit.tell(m.BenchSpeed(1), m.BenchPress(), state="running")
    watcher = kit.watch()
    while (reached_s := watcher.until(m.Status).elapsed_s) < 3.5:
        pass
    kill(kit.firmware, kit.controller)
    watcher.close()

    kit.start_firmware()
    kit.start_controller()
    run = eventually(lambda: (run := kit.last_run()).outcome != "recording" and run)
    assert run.outcome == "interrupted"
    assert runs.traces(kit.store, run.id)[0].time_s[-1] >= reached_s - 2
    assert "interrupted" in str(samples.get(kit.store, run.sample_id).note)
    assert samples.get(kit.store, sample.id).state == "queued"
    assert not kit.tell().heat_allowed


def test_nothing_is_written_while_idle(kit):
    kit.start_controller()
    kit.queue("sht0230-1", "Cylinder")
    kit.tell(m.AllowHeat(True), state="ready")
    version, before = kit.store.value("PRAGMA data_version"), kit.store.path.with_suffix(".db-wal").stat().st_mtime_ns
    watcher = kit.watch()
    for _ in range(6):  # longer than any of the controller's own rounds
        watcher.until(m.Status)
    watcher.close()
    assert kit.store.value("PRAGMA data_version") == version
    assert kit.store.path.with_suffix(".db-wal").stat().st_mtime_ns == before


def holds_ready_back(kit, words):
    return any(words in str(reason) for reason in kit.tell().waiting_for)


def test_a_full_card_keeps_ready_dark_until_there_is_room(kit, monkeypatch):
    free = SimpleNamespace(free=20_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: free)
    with service.run(kit.data, kit.socket_path) as controller:
        kit.queue("sht0230-1", "Cylinder")
        eventually(lambda: holds_ready_back(kit, "20 MB are free"))
        kit.tell(m.AllowHeat(True), waiting_for=(controller.instrument.trouble,))  # nothing else is in the way
        assert (kit.tell().state, "nearly full" in str(controller.instrument.trouble)) == ("not_ready", True)
        free.free = 10**9
        kit.tell(state="ready")


def test_a_damaged_database_keeps_ready_dark(kit):
    kit.store.close()
    scribble(kit.store.path, "traces")
    kit.start_controller()
    eventually(lambda: holds_ready_back(kit, "damaged"))
    assert kit.tell().state != "ready"


def test_a_failed_backup_is_shown_until_one_succeeds(kit, tmp_path):
    def back_up():
        return CliRunner().invoke(main, ["backup", str(stick / "retrogc"), "--data", str(kit.data)]).exit_code

    def warnings():
        with urllib.request.urlopen(f"{kit.url}/api/status") as answer:
            return " ".join(json.load(answer)["warnings"])

    kit.start_controller()
    stick = tmp_path / "usb"
    stick.touch()  # no folder can be made in it, even by root
    assert back_up() == 1
    eventually(lambda: f"The last backup failed ({stick}/retrogc: Not a directory)" in warnings())
    stick.unlink()
    assert back_up() == 0
    eventually(lambda: "backup" not in warnings())
