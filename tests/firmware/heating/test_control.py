import math
from itertools import pairwise
from random import Random

import pytest
from msgspec.structs import replace

from firmware import messages as m
from firmware.heating.guard import Guard
from firmware.heating.heaters import Heaters
from firmware.heating.pid import Pid
from firmware.wiring import load_wiring
from retrogc.simulator.gc import VirtualGc
from tests.firmware.rig import HEATED

WIRING = load_wiring("ads1263")


def test_nothing_heats_until_a_person_says_so(rig):
    rig.send(m.Load(HEATED), m.ClearFault(), m.Inhibit(None), m.Abort())
    rig.run(30)
    rig.start()
    rig.run(30)
    for key in "zones.trap.heater_pin", "zones.valve_box.heater_pin", "heartbeat.pin":
        assert rig.history(key) == []
    assert rig.records.notices() == ["not_ready", "heat_off"]


def test_the_heartbeat_rises_twice_a_second_and_stops_in_standby(rig):
    rig.make_ready(HEATED)
    rig.send(m.AllowHeat(False))
    stopped_s = rig.now
    rig.run(5)
    rising_s = [at_s for at_s, high in rig.history("heartbeat.pin") if high]
    assert {round(later - earlier, 3) for earlier, later in pairwise(rising_s)} == {0.5}
    assert rising_s[-1] <= stopped_s
    assert not any(map(rig.active, ["heartbeat.pin", "zones.trap.heater_pin", "zones.valve_box.heater_pin"]))


def test_the_trap_follows_its_ramp_then_cools_under_the_fan_before_ready(rig):
    rig.make_ready(HEATED)
    start_s = rig.start()
    while rig.now - start_s < 398:
        rig.run(1)
        assert rig.gc.blocks["trap"].block_c == pytest.approx(min(105 + max(rig.now - start_s - 5, 0) / 2, 260), abs=4)
    assert rig.finish().notices() == []
    end_s = rig.now
    rig.run(20)
    assert rig.status.state == "not_ready"
    assert "Trap: the temperature is" in str(rig.status.waiting_for[0])
    rig.wait_for("ready", 600)
    assert rig.gc.blocks["trap"].block_c == pytest.approx(105, abs=2)
    (on_s, _), (off_s, _) = rig.history("zones.trap.fan_pin")
    assert on_s == pytest.approx(end_s, abs=0.3)
    assert off_s - on_s == pytest.approx(100 / 1.75 * math.log(235 / 82), abs=5)  # the block's own cooling curve
    assert not any(high for at_s, high in rig.history("zones.trap.heater_pin") if on_s <= at_s < off_s)


def test_a_zone_that_cannot_keep_up_is_noticed(rig):
    rig.make_ready(replace(HEATED, duration_s=40, steps=(m.SetZone(0, "trap", 260, 200),)))
    rig.start()
    assert rig.finish().notices() == ["zone_strayed"]


def test_a_jump_as_fast_as_the_zone_goes_is_not_straying(rig):
    rig.make_ready(replace(HEATED, duration_s=200, steps=(m.SetZone(0, "trap", 200), m.SetZone(110, "trap", 120))))
    rig.start()
    assert rig.finish().notices() == []


def test_loading_the_same_setpoints_keeps_ready_and_other_ones_end_it(rig):
    rig.make_ready(HEATED)
    rig.send(m.Load(replace(HEATED, tag="next")))
    assert rig.lights() == {"ready"}
    rig.send(m.Load(replace(HEATED, setpoints_c={"trap": 120})))
    assert rig.lights() == set()


def test_no_false_trip_in_a_day_of_ramps_jumps_cooling_and_standby():
    random, gc = Random(1), VirtualGc(WIRING, speed=0, seed=1)
    with gc.open() as board:
        heaters = Heaters(WIRING, board)
        while gc.clock.now() < 8 * 3600:
            name = random.choice(["trap", "trap", "valve_box"])
            target_c = random.choice([None, 30, 80, 105, 160, WIRING.zones[name].max_c, random.uniform(30, 175)])
            heaters.zones[name].aim(target_c, gc.clock.now(), random.choice([None, None, 0.5, 5, 30, 120]))
            heaters.allow() if random.random() < 0.9 else heaters.forbid()
            for _ in range(random.choice([3, 40, 200, 1200, 2400])):
                gc.clock.jump(0.25)
                assert heaters.tick(gc.clock.now()) == []


def test_slow_warming_by_the_oven_is_not_a_welded_relay():
    guard = Guard("valve_box", WIRING.zones["valve_box"])
    assert not any(guard.check(25 + 1.5 * tick / 240, None, 0, 0.25) for tick in range(60 * 240))


def test_a_reading_that_is_not_a_number_trips():
    guard = Guard("trap", WIRING.zones["trap"])
    assert [guard.check(math.nan, 100, 0.5, 0.25) for _ in range(2)][1].code == "over_temperature"


def test_pid_terms_and_no_wind_up():
    pid = Pid(band_c=10, integral_s=20, derivative_s=0)
    assert [pid.duty(100, 20, 1) for _ in range(1000)] == [1] * 1000
    assert pid.duty(100, 98, 20) == pytest.approx(0.2)  # nothing was stored while saturated
    assert pid.duty(100, 98, 0) == pytest.approx(0.4)  # one integral time repeats the proportional part

    pid = Pid(band_c=100, integral_s=1e12, derivative_s=10)
    duties = [pid.duty(50 + tick / 4, tick / 4, 0.25) for tick in range(200)]
    assert duties[-1] == pytest.approx(0.5 - 10 * 1 / 100)  # rising at 1 °C/s
