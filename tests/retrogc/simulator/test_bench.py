import gc as collector
import sys

import pytest
from msgspec.structs import replace

from firmware import messages as m
from retrogc.common.text import InputError
from retrogc.simulator.chemistry import VIALS
from retrogc.simulator.clock import VirtualClock
from tests.firmware.rig import HEATED, PLAIN

VIAL = VIALS[0].id


def pace(rig, unacknowledged_bytes=0):
    rig.bench.attach(rig.instrument, lambda: unacknowledged_bytes)
    chosen, rig.gc.clock.pace = rig.gc.clock.pace(), lambda: 0
    return chosen


def test_the_last_injection_ordered_waits_for_the_ready_of_the_program_loaded_before_it(rig):
    injected = []
    rig.gc.chromatograph.inject = lambda vial, injection, now_s: injected.append(vial)
    rig.make_ready(PLAIN)
    rig.send(m.Load(replace(HEATED, duration_s=10)), m.BenchInject(VIAL, 0, True), m.BenchInject(VIALS[1].id, 0, True))
    rig.wait_for("running")
    rig.run(200)
    assert [started.program.tag for started in rig.records.of(m.RunStarted)] == ["heated"]
    assert (injected, rig.records.notices(), rig.status.state) == ([VIALS[1].id], [], "ready")


def test_the_gc_is_stopped_after_an_abort(rig):
    rig.make_ready(PLAIN)
    rig.start()
    rig.run(1)
    with pytest.raises(InputError, match="under way"):
        rig.send(m.BenchInject(VIAL))
    rig.send(m.Abort())
    rig.wait_for("ready", 10)


def test_speed_0_hurries_only_while_there_is_something_to_wait_for(rig):
    rig.send(m.Load(HEATED), m.BenchInject(VIAL, 0, True))
    rig.run(5)
    assert pace(rig) == 1  # in standby, the injection cannot come true
    rig.send(m.AllowHeat(True))
    rig.run(5)
    assert pace(rig) == 0
    rig.wait_for("running")
    rig.run(5)
    assert (pace(rig), pace(rig, 1_000_000)) == (0, 1)
    rig.send(m.Abort())
    rig.wait_for("ready")
    rig.run(5)
    assert pace(rig) == 1


def test_every_listed_fault_can_be_caused_and_mended(rig):
    names = rig.bench.describe().faults
    for present in True, False:
        rig.send(*(m.BenchFault(name, present) for name in names))
        rig.run(1)
        lasting = set(names) - {"stall", "adc_reset"}
        assert set(rig.bench.describe().present_faults) == (lasting if present else set())


def test_a_paced_clock_asks_for_the_right_real_time(monkeypatch):
    real_s = [100.0]
    monkeypatch.setattr("time.monotonic", lambda: real_s[0])
    clock = VirtualClock(10)
    for speed, until_s, expected_s in (10, 20, 102), (1, 23, 105), (0.5, 24, 107):
        clock.set_speed(speed)
        while clock.now() < until_s:
            clock.wait(until_s, lambda due_s: real_s.__setitem__(0, max(due_s, real_s[0])))
        assert real_s == [pytest.approx(expected_s)]


def test_runs_leave_nothing_behind(rig):
    rig.gc.on_pin = None
    rig.make_ready(replace(HEATED, duration_s=1, steps=(m.SwitchValve(0.5, "valve1", True),)))

    def blocks_after(runs):
        for _ in range(runs):
            rig.start()
            ended = rig.finish()[-1]
            rig.send(m.Acknowledge(ended.run, ended.number))
        collector.collect()
        return sys.getallocatedblocks()

    before = blocks_after(50)
    assert blocks_after(300) - before < 150
