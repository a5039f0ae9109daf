"""Starting, timing and ending runs."""

import math
import time
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from pytest import approx

from firmware import messages as m
from firmware.outbox import Outbox
from retrogc.common.text import InputError, text
from tests.firmware.rig import HEATED, PLAIN, Rig

VALVES = replace(
    PLAIN,
    steps=(
        m.SwitchValve(7.001, "valve1", False),
        m.SwitchValve(1.234, "valve1", True),
        m.SwitchValve(3, "valve2", True),
    ),
)


def edges(rig, line, *moments_s):
    for count, after_s in enumerate(moments_s):
        rig.gc.clock.schedule(rig.now + after_s, partial(rig.gc.drive, line, count % 2 == 0))


def test_a_run_from_the_button(rig):
    rig.make_ready(VALVES)
    start_s = rig.start()
    assert rig.lights() == {"run"}
    records = rig.finish()

    assert rig.history("valves.valve1.pin", start_s) == [(approx(1.234), True), (approx(7.001), False)]
    assert rig.history("valves.valve2.pin", start_s) == [(approx(3), True), (approx(10), False)]
    assert rig.history("gc.start_out.pin", start_s) == [(approx(0.0025), True), (approx(0.2525), False)]
    assert [done.actual_s for done in records.of(m.StepDone)] == [1.234, 3, 7.001]
    assert [record.number for record in records] == list(range(len(records)))
    assert (records[0].program, records[0].source, records[0].simulated) == (VALVES, "button", True)
    assert (records[-1].outcome, records[-1].elapsed_s) == ("completed", 10)
    assert records.notices() == []
    assert max(len(chunk.codes) for chunk in records.of(m.Samples)) <= 11
    assert [str(reason) for reason in rig.status.waiting_for] == ["The GC is not ready."]


def test_a_pulsed_valve_is_homed_at_start_and_its_pins_are_never_on_together(make_rig):
    rig = make_rig("ads1115", before=lambda gc: gc.valves.update(valve2=True))
    rig.make_ready(replace(VALVES, duration_s=3.05, steps=VALVES.steps[2:]))
    assert not rig.gc.valves["valve2"]
    start_s = rig.start()
    rig.run(3.04)
    assert rig.gc.valves["valve2"]
    rig.run(1)
    assert rig.history("valves.valve2.b_pin") == [(approx(start_s + 3), True), (approx(start_s + 3.1), False)]
    assert rig.history("valves.valve2.a_pin") == [
        (0, True),
        (approx(0.1), False),
        (approx(start_s + 3.13), True),
        (approx(start_s + 3.23), False),
    ]
    assert not rig.gc.valves["valve2"]


bounces = st.lists(st.floats(0.00005, 0.004), max_size=4).map(lambda gaps: [gap for gap in gaps for _ in "ab"])


@settings(max_examples=25)
@given(closing=bounces, held_s=st.floats(0.02, 1.5), opening=bounces)
def test_a_bouncing_button_starts_exactly_one_run_at_its_first_edge(closing, held_s, opening):
    with Rig() as rig:
        # The run is over before the button is let go, so a second start would show.
        rig.make_ready(replace(PLAIN, duration_s=0.04, steps=(m.SwitchValve(0.035, "valve1", True),)))
        moments_s, start_s = [0], rig.now
        for gap_s in *closing, held_s, *opening:
            moments_s.append(moments_s[-1] + gap_s)
        edges(rig, rig.wiring.button, *moments_s)
        rig.gc.wiring = replace(rig.wiring, gc=replace(rig.wiring.gc, start_in=None))  # no echo from the GC
        rig.run(4)
        assert rig.records.outcomes() == ["completed"]
        assert rig.history("valves.valve1.pin", start_s) == [(approx(0.035), True), (approx(0.04), False)]


def test_a_spike_on_the_button_starts_nothing(rig):
    rig.make_ready(PLAIN)
    edges(rig, rig.wiring.button, 0, 0.0002, 1, 1.0004)
    rig.run(5)
    assert rig.records == []


@pytest.mark.parametrize("line", ["button", "start_in"])
@pytest.mark.parametrize(("closed_s", "runs"), [(0.00005, 0), (None, 0), (0.004, 1)])
def test_edges_that_arrive_late_and_singly_are_judged_by_their_stamps(rig, line, closed_s, runs):
    """As a busy loop collects them. None is a spike whose opening edge is lost."""
    rig.make_ready(VALVES)
    wire = rig.wiring.button if line == "button" else rig.wiring.gc.start_in
    deliver, edge_s = rig.gc.pins.listeners[wire.pin], rig.now
    rig.run(0.005)
    deliver(edge_s, 0)
    rig.run(0.002)
    if closed_s:
        deliver(edge_s + closed_s, 1)
    rig.run(2)
    assert len(rig.records.of(m.RunStarted)) == runs
    if not runs:
        edge_s = rig.now
        edges(rig, wire, 0, 0.1)
        rig.run(2)
    assert rig.history("valves.valve1.pin", edge_s) == [(approx(1.234), True)]


def test_a_start_just_after_the_end_of_a_run_begins_the_next_although_the_loop_is_late(rig):
    rig.make_ready(PLAIN)
    start_s = rig.start()
    rig.run(start_s + 9.99 - rig.now)
    for closed in True, False:
        rig.gc.clock.jump(0.02)
        rig.gc.drive(rig.wiring.gc.start_in, closed)
    rig.run(11)
    assert rig.records.outcomes() == ["completed", "completed"]


def test_a_gc_that_starts_again_during_a_run_flags_it(rig):
    rig.make_ready(replace(PLAIN, duration_s=30))
    rig.start()
    edges(rig, rig.wiring.gc.start_in, 2, 2.12, 20, 20.12)
    [notice] = rig.finish().of(m.RunNotice)
    assert (notice.notice.code, notice.at_s) == ("gc_restarted", approx(20, abs=0.01))
    assert rig.records.outcomes() == ["completed"]


def test_a_hold_under_a_method_without_zones_allows_no_heat_for_a_later_one(rig):
    rig.send(m.Load(PLAIN), m.BenchPress(3.2))
    rig.run(4)
    rig.send(m.Load(HEATED))
    assert rig.status.state == "standby"


def test_a_press_that_is_over_before_the_loop_looks_still_counts_from_its_edge(rig):
    rig.make_ready(VALVES)
    start_s = rig.now
    for closed in True, False:
        rig.gc.drive(rig.wiring.button, closed)
        rig.gc.clock.jump(0.1)
    rig.run(2)
    assert rig.history("valves.valve1.pin", start_s) == [(approx(1.234), True)]


def test_the_gc_starts_a_run_and_is_not_started_back(rig):
    rig.make_ready(VALVES)
    rig.fault("gc_not_ready")  # as it starts, a GC drops its ready line
    rig.run(0.5)
    start_s = rig.now
    edges(rig, rig.wiring.gc.start_in, 0, 0.0005, 4, 9)
    rig.run(11)
    assert [started.source for started in rig.records.of(m.RunStarted)] == ["gc"]
    assert (rig.records.notices(), rig.records.outcomes()) == ([], ["completed"])
    assert rig.history("gc.start_out.pin") == []
    assert rig.history("valves.valve1.pin", start_s)[0] == (approx(1.234), True)


def test_a_step_of_the_wall_clock_moves_no_valve(rig, monkeypatch):
    rig.make_ready(VALVES)
    start_s, real = rig.start(), time.time
    for step_s in 86_400, -86_400, 5:
        monkeypatch.setattr(time, "time", lambda step_s=step_s: real() + step_s)
        rig.run(3.5)
    assert rig.history("valves.valve1.pin", start_s) == [(approx(1.234), True), (approx(7.001), False)]
    assert len(rig.records.times_ms()) == 200


def test_a_short_press_during_a_run_does_nothing_and_a_hold_aborts_it(rig):
    rig.make_ready(HEATED)
    start_s = rig.start()
    rig.run(1)
    rig.send(m.BenchPress(2.9))
    rig.run(4)
    rig.send(m.BenchPress(10))
    rig.run(20)
    assert rig.records.of(m.RunEnded) == [
        m.RunEnded(rig.records[0].run, len(rig.records) - 1, "aborted", approx(8, abs=0.01))
    ]
    assert rig.history("valves.valve1.pin", start_s) == [(approx(2), True), (approx(8.0025), False)]
    assert rig.status.heat_allowed


def test_a_hold_that_aborts_does_not_also_allow_heat(rig):
    rig.send(m.Load(HEATED))
    rig.start()
    rig.run(1)
    rig.send(m.BenchPress(10))
    rig.run(12)
    assert (rig.records.outcomes(), rig.status.state) == (["aborted"], "standby")


def test_a_hold_clears_a_mended_fault_and_a_second_allows_heat_without_starting_the_gc(rig):
    rig.send(m.Load(replace(HEATED, steps=())))
    rig.fault("trap.thermocouple_open")
    rig.wait_for("fault", 5)
    rig.fault("trap.thermocouple_open", False)
    for state in "standby", "not_ready":
        rig.send(m.BenchPress(3.2))
        rig.run(4)
        assert rig.status.state == state
    assert rig.records.outcomes() == ["cancelled", "cancelled"]
    assert rig.history("gc.start_out.pin") == []
    rig.wait_for("ready")


def test_a_button_jammed_since_power_up_is_not_a_person(make_rig):
    rig = make_rig(before=lambda gc: gc.drive(gc.wiring.button, True))
    assert rig.active("button.pin")
    rig.send(m.Load(HEATED))
    rig.run(10)
    assert (rig.records, rig.status.heat_allowed) == ([], False)


def test_a_lost_release_edge_is_not_a_hold(rig):
    rig.make_ready(PLAIN)
    rig.gc.drive(rig.wiring.button, True)
    rig.run(0.2)
    del rig.gc.pins.listeners[rig.wiring.button.pin]
    rig.gc.drive(rig.wiring.button, False)
    assert rig.finish().outcomes() == ["completed"]


@pytest.mark.parametrize(
    ("commands", "state", "reason"),
    [
        ([m.Load(replace(HEATED, duration_s=10))], "standby", "heaters are off"),
        ([m.Load(replace(HEATED, duration_s=10)), m.AllowHeat(True)], "not_ready", "must settle at 105 °C"),
        ([m.Load(PLAIN), m.BenchFault("trap.thermocouple_open", True)], "fault", "is open"),
        ([m.Load(PLAIN), m.BenchFault("gc_not_ready", True)], "not_ready", "GC is not ready"),
        ([m.Load(PLAIN), m.BenchFault("flame_out", True)], "not_ready", "flame"),
        ([m.Load(PLAIN), m.Inhibit(text("The disk is full."))], "not_ready", "disk is full"),
    ],
)
def test_a_press_before_ready_still_records_and_says_why(rig, commands, state, reason):
    rig.send(*commands)
    rig.run(8)
    assert rig.status.state == state
    assert "ready" not in rig.lights()
    rig.start()
    records = rig.finish()
    assert records[1].notice.code == "not_ready"
    assert reason in str(records[1].notice.text)
    assert (len(records.times_ms()), records.outcomes()) == (200, ["completed"])
    assert [high for _, high in rig.history("gc.start_out.pin")] == [True, False]


def test_a_press_with_no_program_records_every_channel_for_an_hour(rig):
    rig.start()
    rig.run(2)
    rig.send(m.Load(VALVES))
    rig.run(10)
    rig.send(m.Abort())
    records = rig.records
    assert records[0].program == m.Program(tag="", duration_s=3600, channels=("FID1", "FID2"))
    assert (records.notices(), records.of(m.StepDone)) == (["no_program"], [])
    assert len(records.times_ms("FID1")) == len(records.times_ms("FID2")) == 240


def test_a_run_keeps_its_own_setpoints_and_the_next_program_follows_it(rig):
    rig.make_ready(replace(HEATED, duration_s=4, steps=()))
    rig.start()
    rig.send(m.Load(replace(HEATED, tag="next", setpoints_c={"trap": 150})))
    rig.run(2)
    assert (rig.status.program_tag, rig.status.zones["trap"].setpoint_c) == ("next", 105)
    rig.finish()
    assert [zone.setpoint_c for zone in rig.status.zones.values()] == [150, None]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"setpoints_c": {"trap": 280.1}}, "allows 0 to 280 °C"),
        ({"setpoints_c": {"trap": math.nan}}, "allows 0 to 280 °C"),
        ({"setpoints_c": {"trap": -math.inf}}, "allows 0 to 280 °C"),
        ({"setpoints_c": {"oven": 50}}, "zone oven"),
        ({"steps": (m.SetZone(1, "valve_box", 260),)}, "allows 0 to 175 °C"),
        ({"steps": (m.SetZone(1, "trap", 200, math.nan),)}, "ramps"),
        ({"steps": (m.SwitchValve(1, "valve3", True),)}, "valve valve3"),
        ({"steps": (m.SwitchValve(11, "valve1", True),)}, "outside the run"),
        ({"steps": (m.SwitchValve(1, "valve2", True), m.SwitchValve(1.1, "valve2", False))}, "between moves"),
        ({"steps": (m.SwitchValve(1, "valve1", True),) * 2001}, "too long"),
        ({"tag": "x" * 600_000}, "too long"),
        ({"channels": ()}, "at least one detector"),
        ({"channels": ("FID1", "FID1")}, "only once"),
        ({"channels": ("TCD",)}, "detector TCD"),
        ({"duration_s": 0}, "no length"),
        ({"ready_band_c": -1}, "ready band"),
    ],
)
def test_a_program_beyond_the_wiring_is_refused_and_keeps_ready_dark(make_rig, change, named):
    rig = make_rig("ads1115")
    rig.make_ready(PLAIN)
    with pytest.raises(InputError, match=named):
        rig.send(m.Load(replace(PLAIN, **{"tag": "refused"} | change)))
    rig.run(1)
    assert (rig.status.program_tag, rig.lights()) == ("plain", set())
    assert named in str(rig.status.waiting_for[0])
    assert rig.history("heartbeat.pin") == []
    rig.send(m.Load(PLAIN))
    assert rig.lights() == {"ready"}


def test_a_stall_with_nothing_heated_costs_a_notice_and_not_the_run(rig):
    rig.make_ready(VALVES)
    rig.start()
    rig.run(2)
    rig.fault("stall")
    records = rig.finish()
    assert (sorted(records.notices()), records.outcomes()) == (["gap", "late_step"], ["completed"])
    assert records.of(m.StepDone)[1].actual_s == approx(6, abs=0.01)


def test_shutting_down_interrupts_the_run_and_homes_the_valves(make_rig):
    rig = make_rig("ads1115")
    rig.make_ready(replace(HEATED, steps=VALVES.steps))
    rig.start()
    rig.run(4)
    rig.instrument.shut_down()
    assert rig.records.outcomes() == ["interrupted"]
    assert rig.gc.valves == {"valve1": False, "valve2": False}
    assert [key for key, use in rig.pins.items() if use.kind in ("output", "light") and rig.active(key)] == []


def test_a_full_outbox_keeps_the_oldest_data_and_says_so(make_rig):
    rig = make_rig(outbox=Outbox(limit_bytes=3000))
    rig.make_ready(PLAIN)
    rig.start()
    records = rig.finish()
    assert (records.notices(), records.outcomes()) == (["memory_full"], ["completed"])
    assert records.times_ms()[0] < 50
    assert 50 < len(records.times_ms()) < 200
    assert [record.number for record in records] == list(range(len(records)))
    assert "not been stored" in str(rig.status.waiting_for[0])
    for _ in range(5):
        rig.send(m.BenchPress())
        rig.run(11)
    assert rig.outbox.size_bytes < 5000
    rig.send(*(m.Acknowledge(ended.run, ended.number) for ended in rig.records.of(m.RunEnded)))
    assert rig.outbox.size_bytes == 0
    rig.wait_for("ready")


COMMANDS = [
    *map(m.Load, [PLAIN, VALVES, HEATED]),
    *map(m.AllowHeat, [True, True, False]),
    *map(m.BenchPress, [0.2, 3.5]),
    m.Abort(),
    m.ClearFault(),
    *(m.BenchFault(name, on) for name in ["trap.thermocouple_zero", "stall", "adc_dead"] for on in (True, False)),
]


@settings(max_examples=30)
@given(st.lists(st.tuples(st.sampled_from(COMMANDS), st.sampled_from([0, 0.01, 0.3, 4])), min_size=10, max_size=25))
def test_whatever_happens_heat_needs_permission_and_every_run_is_closed(script):
    with Rig() as rig:
        for command, pause_s in script:
            try:
                rig.send(command)
            except InputError:
                assert rig.status.faults
            rig.run(pause_s)
            status = rig.status
            assert not (status.faults and status.heat_allowed)
            assert ("fault" in rig.lights()) == bool(status.faults)
            assert status.heat_allowed or not (rig.active("zones.trap.heater_pin") or rig.active("heartbeat.pin"))
            assert status.state == "running" or not any(rig.gc.valves.values())
        rig.instrument.shut_down()
        for started in rig.records.of(m.RunStarted):
            run = [record for record in rig.records if record.run == started.run]
            assert [record.number for record in run] == list(range(len(run)))
            assert [isinstance(record, m.RunEnded) for record in run] == [False] * (len(run) - 1) + [True]
