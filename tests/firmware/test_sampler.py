"""From the electrometer's terminals to the Samples records, through the real drivers."""

import math
from itertools import pairwise
from random import Random

import pytest
from msgspec.structs import replace
from pytest import approx

from firmware import messages as m
from tests.firmware.rig import PLAIN, edited

BOTH = replace(PLAIN, channels=("FID1", "FID2"))
each_adc = pytest.mark.parametrize("adc", ["ads1115", "ads1263"])


def feed(rig, signal_mv):
    rig.gc.chromatograph.signal_mv = signal_mv


@each_adc
@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("program", [PLAIN, BOTH])
def test_each_channel_has_its_own_signal_at_20_hz_stamped_mid_conversion(make_rig, adc, mains_hz, program):
    rig = make_rig(edited(adc, f"mains_hz = 50 -> mains_hz = {mains_hz}"))
    rig.make_ready(program)
    start_s = rig.start()
    slopes = {"FID1": 90, "FID2": 40}
    feed(rig, lambda channel, at_s: slopes[channel] * (at_s - start_s) - 5)
    records = rig.finish()
    assert {chunk.channel for chunk in records.of(m.Samples)} == set(program.channels)
    for channel in program.channels:
        times_ms = records.times_ms(channel)
        assert len(times_ms) == 200
        assert {later - earlier for earlier, later in pairwise(times_ms[2:])} <= {49, 50, 51}
        expected_mv = [slopes[channel] * ms / 1000 - 5 for ms in times_ms]
        assert records.signal_mv(channel) == approx(expected_mv, abs=0.15)  # under 2 ms of the slope
    assert records.notices() == []


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("program", [PLAIN, BOTH])
def test_the_ads1115s_averaging_cancels_mains_hum(make_rig, mains_hz, program):
    rig = make_rig(edited("ads1115", f"mains_hz = 50 -> mains_hz = {mains_hz}"))
    feed(rig, lambda channel, at_s: 100 + 10 * math.sin(math.tau * mains_hz * at_s + 1))
    rig.make_ready(program)
    rig.start()
    assert rig.finish().signal_mv()[1:] == approx([100] * 199, abs=0.1)


def test_no_step_waits_behind_a_slow_bus(make_rig):
    def slow_down(gc):
        write = gc.adc.write
        gc.adc.write = lambda address, data: (gc.clock.jump(0.0005), write(address, data))

    rig = make_rig("ads1115", before=slow_down)
    steps = tuple(m.SwitchValve(1 + count * 0.0501, "valve1", count % 2 == 0) for count in range(150))
    rig.make_ready(replace(BOTH, steps=steps))
    rig.start()
    records = rig.finish()
    assert [done.actual_s for done in records.of(m.StepDone)] == approx([step.at_s for step in steps], abs=1e-5)
    assert len(records.times_ms("FID2")) == 200


@each_adc
def test_a_loop_that_is_woken_late_loses_no_sample(make_rig, adc):
    rig, random = make_rig(adc), Random(0)
    rig.make_ready(replace(BOTH, duration_s=30))
    start_s = rig.start()
    rig.late_s = lambda: 0.08 if random.random() < 0.01 and rig.now < start_s + 25 else random.expovariate(1000)
    records = rig.finish()
    assert len(records.times_ms("FID1")) == len(records.times_ms("FID2")) == 600
    assert records.notices() == []


@each_adc
@pytest.mark.parametrize(
    ("fault", "notices", "fewest"),
    [
        ("adc_reset", {"adc_error"}, 196),
        ("adc_garbled", {"adc_error", "gap"}, 170),
        ("adc_dead", {"adc_error", "gap"}, 155),
    ],
)
def test_an_adc_fault_costs_samples_but_never_gives_a_wrong_one(make_rig, adc, fault, notices, fewest):
    rig = make_rig(adc, seed=3)
    feed(rig, lambda channel, at_s: {"FID1": 100, "FID2": 700}[channel])
    rig.make_ready(BOTH)
    rig.start()
    rig.run(3.01)
    rig.fault(fault)
    rig.run(2)
    rig.fault(fault, False)
    records = rig.finish()
    assert "adc_error" in records.notices()
    assert set(records.notices()) <= notices
    assert fewest <= len(records.times_ms()) <= 200
    for channel, level_mv in ("FID1", 100), ("FID2", 700):
        assert records.signal_mv(channel) == approx([level_mv] * len(records.times_ms(channel)), abs=0.1)
    assert records.outcomes() == ["completed"]


@each_adc
def test_an_adc_that_is_dead_from_the_start_keeps_ready_dark_until_it_answers(make_rig, adc):
    rig = make_rig(adc, before=lambda gc: setattr(gc.adc, "dead", True))
    rig.send(m.Load(PLAIN))
    rig.run(4)
    assert "no signal from FID1" in str(rig.status.waiting_for[0])
    assert not any(lit for _, lit in rig.history("lights.ready_pin"))
    rig.start()
    assert rig.finish().notices() == ["not_ready", "adc_error", "gap"]
    rig.gc.adc.dead = False
    rig.wait_for("ready")


@each_adc
@pytest.mark.parametrize(("peak_mv", "notices"), [(990, []), (1200, ["clipped"]), (-9, []), (-50, ["clipped"])])
def test_clipping_is_flagged_once_at_either_end(make_rig, adc, peak_mv, notices):
    rig = make_rig(adc)
    rig.make_ready(BOTH)
    start_s = rig.start()
    feed(rig, lambda channel, at_s: peak_mv if channel == "FID2" and 4 < at_s - start_s < 7 else 4)
    records = rig.finish()
    assert records.notices() == notices
    for notice in records.of(m.RunNotice):
        assert 4 < notice.at_s < 4.6
        assert "FID2" in str(notice.notice.text)


def test_a_flame_that_goes_out_is_flagged_and_keeps_ready_dark(rig):
    rig.make_ready(PLAIN)
    rig.start()
    rig.run(2)
    rig.fault("flame_out")
    [notice] = rig.finish().of(m.RunNotice)
    assert (notice.notice.code, notice.at_s) == ("flame_out", approx(2.5, abs=0.6))
    assert "Check the flame" in str(rig.status.waiting_for[-1])
    rig.fault("flame_out", False)
    rig.wait_for("ready")


def test_a_zeroed_output_is_told_what_to_change_and_can_be_watched_below_zero(make_rig):
    shipped, changed = make_rig(), make_rig(edited("ads1263", "below_mv = 0.5 -> below_mv = -2"))
    for rig in shipped, changed:
        feed(rig, lambda channel, at_s: 0 if at_s < 20 else -4)
        rig.send(m.Load(PLAIN))
        rig.run(15)
    assert "lower flame_out_below_mv in the wiring file" in str(shipped.status.waiting_for[-1])
    assert changed.status.state == "ready"
    changed.run(15)
    assert "flame seems to be out" in str(changed.status.waiting_for[-1])


def test_a_dip_an_unused_detector_or_a_zeroed_output_is_no_flame_out(make_rig):
    rig = make_rig()
    feed(rig, lambda channel, at_s: 0 if channel == "FID2" or 10 < at_s < 14 else 4)
    zeroed = make_rig(edited("ads1263", "flame_out_below_mv = 0.5\n -> "))
    feed(zeroed, lambda channel, at_s: 0)
    for each in rig, zeroed:
        each.run(8)
        each.make_ready(PLAIN)
        each.start()
        assert each.finish().notices() == []
