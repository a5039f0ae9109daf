"""Each fault of docs/safety.md, injected into the virtual GC: the pins, the message, the data and the time."""

from contextlib import suppress

import pytest
from msgspec.structs import replace

from firmware import messages as m
from retrogc.common.text import InputError
from tests.firmware.rig import HEATED, edited

HOLDING = replace(HEATED, steps=HEATED.steps[:1])
POWER_PINS = "zones.trap.heater_pin", "zones.valve_box.heater_pin", "heartbeat.pin"

# The bench's fault, the firmware's, what the message must say, and the seconds allowed in the trap and the valve box.
FAULTS = [
    ("overheated", "over_temperature", "the limit is", 0.75, 0.75),
    ("thermocouple_open", "thermocouple_open", "Check its plug", 2.5, 2.5),
    ("thermocouple_zero", "thermocouple_silent", "Check its supply", 1, 1),
    ("thermocouple_frozen", "thermocouple_frozen", "is stuck at", 10.5, 10.5),
    ("thermocouple_detached", "no_rise", "thermocouple is in place", 25, 65),
    ("heater_open", "no_rise", "heater, fuse and thermal cut-out", 60, 100),
    ("ssr_welded", "rise_while_off", "may be welded", 45, 110),
]


@pytest.mark.parametrize(("zone", "program"), [("trap", HOLDING), ("trap", HEATED), ("valve_box", HOLDING)])
@pytest.mark.parametrize(("injected", "code", "advice", "trap_s", "box_s"), FAULTS)
def test_a_fault_cuts_the_heat_and_keeps_the_data(rig, zone, program, injected, code, advice, trap_s, box_s):
    rig.make_ready(program)
    start_s = rig.start()
    rig.run(30)  # HEATED is now ramping
    rig.fault(f"{zone}.{injected}")
    took_s = rig.wait_for("fault", trap_s if zone == "trap" else box_s)
    tripped_s = rig.now - start_s
    peak_c = rig.gc.blocks[zone].block_c
    for _ in range(20):
        rig.run(1)
        peak_c = max(peak_c, rig.gc.blocks[zone].block_c)

    for key in POWER_PINS:
        assert not rig.active(key)
        assert rig.history(key, start_s)[-1][0] <= tripped_s + 1e-6
    assert rig.gc.relay.opens_s <= start_s + tripped_s + 1.5
    assert rig.gc.blocks[zone].hottest_c < rig.wiring.zones[zone].cutout_c
    if injected != "overheated":
        assert peak_c < rig.wiring.zones[zone].trip_c
    at = pytest.approx
    assert rig.history("valves.valve1.pin", start_s) == [(at(2), True), (at(tripped_s), False)]
    assert rig.history("lights.fault_pin", start_s) == [(at(tripped_s), True)]
    assert rig.lights() == {"fault"}

    [fault] = rig.status.faults
    assert fault.code == code
    assert str(fault.text).startswith({"trap": "Trap: ", "valve_box": "Valve box: "}[zone])
    assert advice in str(fault.text)

    records = rig.records
    assert records.of(m.RunNotice)[-1].notice == fault
    assert set(records.notices()) <= {code, "zone_strayed"}
    assert records[-1] == m.RunEnded(records[0].run, len(records) - 1, "fault", at(30 + took_s, abs=0.01))
    assert len(records.times_ms()) >= 20 * tripped_s - 1


@pytest.mark.parametrize(
    ("zone", "setpoint_c", "injected", "limit_s"),
    [("trap", 80, "heater_open", 60), ("valve_box", 160, "ssr_welded", 110)],
)
def test_the_slowest_cases_keep_to_the_stated_times(rig, zone, setpoint_c, injected, limit_s):
    rig.make_ready(replace(HOLDING, setpoints_c={zone: setpoint_c}))
    rig.run(200)
    rig.fault(f"{zone}.{injected}")
    assert rig.wait_for("fault", limit_s) > limit_s / 2


def test_a_stalled_loop_is_a_fault_and_moves_no_overdue_valve(rig):
    rig.make_ready(HEATED)
    start_s = rig.start()
    rig.run(1)
    rig.fault("stall")
    assert rig.gc.relay.opens_s <= start_s + 1 + 1.5  # the hardware did not wait for the firmware
    rig.run(5)
    assert [fault.code for fault in rig.status.faults] == ["stalled"]
    assert "stood still for 4" in str(rig.status.faults[0].text)
    assert rig.history("valves.valve1.pin") == []
    assert not any(high for key in POWER_PINS for _, high in rig.history(key, start_s + 1.1))
    assert rig.lights() == {"fault"}
    assert sorted(rig.records.notices()) == ["gap", "stalled"]
    assert rig.records.outcomes() == ["fault"]
    assert len(rig.records.times_ms()) >= 20


@pytest.mark.parametrize("injected", ["overheated", "thermocouple_open", "thermocouple_zero", "thermocouple_frozen"])
def test_a_fault_latches_and_clears_only_when_its_cause_has_gone(rig, injected):
    rig.make_ready(HOLDING)
    rig.fault(f"trap.{injected}")
    rig.wait_for("fault", 15)
    tripped_s = rig.now
    for _ in range(3):
        with pytest.raises(InputError, match="still there"):
            rig.send(m.ClearFault())
        with pytest.raises(InputError, match="until the fault is cleared"):
            rig.send(m.AllowHeat(True))
        rig.send(m.Load(HEATED), m.BenchPress(3.5))
        rig.run(7)
        assert rig.status.state == "fault"

    rig.fault(f"trap.{injected}", False)
    rig.run(60)
    assert len(rig.status.faults) == 1
    rig.send(m.ClearFault())
    rig.run(60)
    assert (rig.status.state, rig.lights()) == ("standby", set())
    assert not any(high for key in POWER_PINS for _, high in rig.history(key, tripped_s))
    rig.send(m.AllowHeat(True))
    rig.wait_for("ready")


def test_a_cause_that_shows_only_under_power_trips_again_and_then_has_to_wait(rig):
    rig.send(m.Load(HOLDING))
    rig.fault("trap.heater_open")
    for _ in range(2):
        rig.send(m.ClearFault(), m.AllowHeat(True))
        assert rig.wait_for("fault", 21) > 19
        rig.run(2)
    wait_s = rig.status.faults[0].text.values["time_s"]
    assert wait_s == pytest.approx(10 * 20 - 22, abs=3)
    rig.fault("trap.heater_open", False)
    rig.run(wait_s - 5)
    with pytest.raises(InputError, match="hotter than it reads"):
        rig.send(m.ClearFault())
    rig.run(3.3)
    rig.send(m.ClearFault(), m.AllowHeat(True))
    rig.wait_for("ready")


@pytest.mark.parametrize(("zone", "setpoint_c"), [("trap", 280), ("valve_box", 175)])
def test_clearing_again_and_again_cannot_drive_a_blind_zone_to_its_cut_out(rig, zone, setpoint_c):
    rig.make_ready(replace(HOLDING, setpoints_c={zone: setpoint_c}))
    rig.fault(f"{zone}.thermocouple_detached")
    for _ in range(400):
        rig.run(2)
        with suppress(InputError):
            rig.send(m.ClearFault(), m.AllowHeat(True))
    assert rig.gc.blocks[zone].hottest_c < rig.wiring.zones[zone].cutout_c


@pytest.mark.parametrize("warm_s", [0, 30, 200])
def test_a_reversed_thermocouple_is_cut_like_a_detached_one(rig, warm_s):
    rig.send(m.Load(HOLDING), m.AllowHeat(True))
    rig.run(warm_s)
    rig.gc.thermocouples["trap"].reversed = True
    rig.wait_for("fault", 25)
    assert [fault.code for fault in rig.status.faults] == ["no_rise"]
    assert not any(map(rig.active, POWER_PINS))


@pytest.mark.parametrize(
    ("injected", "from_c", "to_c", "limit_s"),
    [("ssr_welded", 40, 180, 45), ("thermocouple_detached", 180, 105, 25), ("heater_open", 180, 105, 60)],
)
def test_between_setpoints_the_time_counts_from_reaching_the_new_one(rig, injected, from_c, to_c, limit_s):
    rig.make_ready(replace(HOLDING, setpoints_c={"trap": from_c}))
    rig.send(m.Load(replace(HOLDING, setpoints_c={"trap": to_c})))
    rig.run(5)
    rig.fault(f"trap.{injected}")
    rig.run(200, until=lambda: abs(rig.status.zones["trap"].reading_c - to_c) < 3)
    rig.wait_for("fault", limit_s)
    assert rig.gc.blocks["trap"].block_c < 230


def test_a_ramp_down_from_above_the_highest_setpoint_does_not_hold_the_zone_there(rig):
    rig.send(m.Load(replace(HOLDING, setpoints_c={}, steps=(m.SetZone(0, "trap", 100, 0.1),))), m.AllowHeat(True))
    rig.gc.blocks["trap"].block_c = rig.gc.blocks["trap"].probe_c = 290
    rig.run(1)
    rig.start()
    assert rig.status.zones["trap"].setpoint_c <= 280


def test_a_fault_cannot_be_cleared_while_a_welded_heater_climbs(rig):
    rig.gc.relay.welded = True
    rig.fault("trap.ssr_welded")
    rig.wait_for("fault", 25)
    for _ in range(20):
        rig.run(3.3)
        with pytest.raises(InputError, match="welded"):
            rig.send(m.ClearFault())
    rig.run(300)
    assert [fault.code for fault in rig.status.faults] == ["rise_while_off", "over_temperature"]
    assert rig.active("zones.trap.fan_pin")


@pytest.mark.parametrize(
    "meddle",
    [
        lambda count: [m.Load(replace(HOLDING, setpoints_c={"trap": 100 + count % 7 * 20}))],
        lambda count: [m.Load(replace(HOLDING, setpoints_c={"trap": 200 if count % 2 else 10}))],
        lambda count: [m.Load(replace(HOLDING, setpoints_c={"trap": 200} if count % 2 else {}))],
        lambda count: [m.Load(HOLDING), m.AllowHeat(count % 2 == 0)],
        lambda count: [m.Load(HOLDING), m.ClearFault(), m.AllowHeat(True)],
    ],
)
def test_no_command_restarts_the_wait_for_a_rise(rig, meddle):
    rig.fault("trap.thermocouple_detached")
    rig.send(m.AllowHeat(True))
    for count in range(12):
        rig.send(*meddle(count))
        rig.run(5)
        if rig.status.faults:
            break
    assert [fault.code for fault in rig.status.faults] == ["no_rise"]
    assert rig.gc.blocks["trap"].block_c < 65


def test_the_fan_cannot_hide_a_welded_relay_for_ever(rig):
    rig.make_ready(replace(HOLDING, setpoints_c={"trap": 200}))
    rig.fault("trap.ssr_welded")
    rig.send(m.Load(replace(HOLDING, setpoints_c={"trap": 80})))
    rig.wait_for("fault", 620)
    assert rig.status.faults[0].code == "rise_while_off"


def test_a_welded_relay_is_caught_at_the_highest_setpoint_and_in_an_unheated_zone(make_rig):
    for setpoints_c in {"trap": 280}, {"valve_box": 100}:
        rig = make_rig()
        rig.make_ready(replace(HOLDING, setpoints_c=setpoints_c))
        rig.fault("trap.ssr_welded")
        rig.wait_for("fault", 45)
        rig.run(30)
        assert rig.gc.blocks["trap"].hottest_c < rig.wiring.zones["trap"].cutout_c


def test_a_detached_probe_at_the_highest_setpoint_trips_before_the_cut_out(rig):
    rig.make_ready(replace(HOLDING, setpoints_c={"trap": 280}))
    rig.fault("trap.thermocouple_detached")
    rig.wait_for("fault", 25)
    rig.run(30)
    assert rig.gc.blocks["trap"].hottest_c < rig.wiring.zones["trap"].cutout_c


def test_the_thermocouple_chip_opens_the_trip_relay_whatever_the_heartbeat_does(rig):
    rig.make_ready(HOLDING)
    rig.gc.blocks["trap"].block_c = rig.gc.blocks["trap"].probe_c = 310
    rig.gc.clock.jump(0.01)  # the firmware does not run
    rig.gc.advance_heat()
    rig.gc.relay.welded = rig.gc.blocks["trap"].ssr_welded = True
    rig.gc.clock.jump(3)
    rig.gc.advance_heat()
    assert rig.gc.blocks["trap"].block_c < 310


def test_a_thermocouple_on_a_live_part_is_a_fault_within_a_second(rig):
    rig.make_ready(HOLDING)
    rig.start()
    rig.run(3)
    chip = rig.gc.thermocouples["trap"]
    chip.frozen, chip.registers[15] = True, 0x02  # over-voltage stops its conversions
    rig.wait_for("fault", 1)
    assert [fault.code for fault in rig.status.faults] == rig.records.notices() == ["thermocouple_invalid"]
    assert "live part" in str(rig.status.faults[0].text)
    assert (rig.lights(), rig.records.outcomes()) == ({"fault"}, ["fault"])
    assert len(rig.records.times_ms()) >= 60
    assert not any(map(rig.active, POWER_PINS))


def test_one_lost_reading_is_no_fault_but_a_loose_plug_is(rig):
    rig.make_ready(HOLDING)
    rig.gc.thermocouples["trap"].reset()  # a dip in its supply
    rig.run(20)
    assert rig.status.state == "ready"
    for count in range(12):
        rig.gc.thermocouples["trap"].dead = count % 2 == 0
        rig.run(0.25)
    assert [fault.code for fault in rig.status.faults] == ["thermocouple_silent"]


def test_the_heater_is_off_from_the_first_missing_reading(rig):
    rig.send(m.Load(HOLDING), m.AllowHeat(True))
    rig.run(5)
    assert rig.active("zones.trap.heater_pin")
    rig.fault("trap.thermocouple_zero")
    rig.run(0.26)
    assert (rig.active("zones.trap.heater_pin"), rig.status.faults) == (False, ())


def test_a_gently_tuned_zone_that_never_reaches_full_power_still_has_to_rise(make_rig):
    rig = make_rig(edited("ads1263", "band_c = 8\nintegral_s = 30 -> band_c = 160\nintegral_s = 7200"))
    rig.fault("trap.heater_open")
    rig.send(m.Load(HOLDING), m.AllowHeat(True))
    assert rig.wait_for("fault", 60) == pytest.approx(20 / 0.5, abs=1)  # 80 °C short in a band of 160 is half power
