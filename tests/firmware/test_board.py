"""The Pi's path, through the real libgpiod, down to a stand-in for the kernel with a Pi 5's chip numbers."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from msgspec.structs import replace

from firmware import messages as m
from tests.firmware.gpio_kernel import preloaded
from tests.firmware.rig import PLAIN

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="libgpiod is for Linux")


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    return preloaded(tmp_path_factory.mktemp("kernel"))


def test_outputs_off_writes_only_off_levels_and_the_heat_first_from_an_unwritable_folder(environment):
    command = [sys.executable, "-m", "tests.firmware.gpio_kernel", "outputs-off", "--wiring", "ads1263"]
    changes = subprocess.run(command, env=environment, cwd="/proc", capture_output=True, text=True, check=True).stdout
    lines = changes.splitlines()
    assert sorted(lines[:4]) == ["12 0", "16 0", "23 0", "24 0"]
    assert sorted(lines[4:]) == ["20 0", "21 0", "25 0", "27 1", "4 1", "5 1"]


def test_outputs_off_does_not_import_the_loop():
    code = "import sys, retrogc.cli._outputs_off; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"firmware.instrument", "firmware.messages", "firmware.service", "logging"} & set(modules)


def test_a_press_reaches_the_loop_of_one_thread_with_its_stamp(launch, environment):
    process = launch(env=environment, module="tests.firmware.gpio_kernel")
    client = process.connect()
    client.send(m.Load(replace(PLAIN, steps=(m.SwitchValve(0.1, "valve1", True),))), m.BenchPress())
    done = client.until(m.StepDone)
    client.until(m.Samples)  # by now the stand-in has logged the pin
    (_, at_rest), (pressed_s, _), *_ = process.history(6)
    [(switched_s, on)] = process.history(20)
    assert (at_rest, on) == (True, True)
    assert switched_s - pressed_s == pytest.approx(done.actual_s, abs=0.05)
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    assert re.search(r"Threads:\s+(\d+)", status)[1] == "1"
    if os.geteuid() == 0:
        assert int(re.search(r"VmLck:\s+(\d+)", status)[1]) > 10_000
    process.popen.send_signal(signal.SIGTERM)
    assert client.until(m.RunEnded).outcome == "interrupted"
    assert process.popen.wait(30) == 0
