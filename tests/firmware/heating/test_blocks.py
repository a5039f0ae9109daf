"""selftest and tune on blocks other than the virtual GC's own, and the guards with the limits that tune proposes."""

import re

import pytest
from msgspec.structs import replace

from firmware import messages as m
from firmware.heating.response import measure_response
from firmware.heating.tune import tune
from firmware.selftest import selftest
from firmware.wiring import load_wiring
from retrogc.common.text import InputError
from retrogc.simulator.gc import VirtualGc
from retrogc.simulator.installer import VirtualInstaller

WIRING = load_wiring("ads1263")
# The zone, J/K, W/K, and the lags of the heater and of the thermocouple in seconds. Each heater gives 150 W.
LIGHT, HEAVY, SLUGGISH = ("trap", 40, 0.15, 2, 1), ("trap", 300, 0.4, 10, 5), ("trap", 300, 0.25, 25, 10)
BLOCKS = [LIGHT, HEAVY, SLUGGISH, ("valve_box", 1200, 0.6, 15, 8)]


def fit(gc, zone, *physics):
    block = gc.blocks[zone]
    block.j_per_c, block.w_per_c, block.heater_lag_s, block.probe_lag_s = physics
    return gc


def virtual(block, wiring=WIRING):
    return fit(VirtualGc(wiring, 0, 0), *block)


def findings(gc):
    with gc.open() as board:
        return {found.part: found for found in selftest(gc.wiring, board, VirtualInstaller(gc, lambda _: None), 5)}


def tuned(gc, zone):
    with gc.open() as board:
        return tune(gc.wiring, board, zone, 100, lambda _: None)


@pytest.mark.parametrize("block", BLOCKS)
def test_one_pulse_shows_a_blocks_pace_and_lag(block):
    zone, j_per_c, _, heater_lag_s, probe_lag_s = block
    with virtual(block).open() as board:
        response = measure_response(WIRING, board, zone)
    # The block's losses during the test make both come out a little low.
    assert 0.85 < response.c_per_s / (150 / j_per_c) < 1.05
    assert 0.7 < response.lag_s / (heater_lag_s + probe_lag_s) < 1.1


def test_selftest_passes_a_heavy_trap_and_names_the_keys():
    found = findings(virtual(HEAVY))
    assert all(finding.passed for finding in found.values())
    detail = found["zones.trap heater"].detail
    assert float(re.search(r"(\S+) °C in all", detail)[1]) == pytest.approx(150 * 20 / 300, rel=0.1)
    assert all(words in detail for words in ("rise_c = 5", "rise_within_s = 20", "retrogc tune trap"))
    assert "tune" not in found["zones.valve_box heater"].detail


@pytest.mark.parametrize(
    ("relay", "part"), [("heartbeat", "zones.trap heartbeat relay"), ("trip", "zones.trap FLT line")]
)
def test_a_sluggish_block_does_not_hide_a_welded_relay(relay, part):
    gc = virtual(SLUGGISH)
    gc.relay.welded, gc.trip_relay_welded = relay == "heartbeat", relay == "trip"
    found = findings(gc)[part]
    assert found.passed is False and f"the {relay} relay is welded" in found.detail


def test_a_block_too_heavy_to_tell_from_a_loose_thermocouple_needs_a_persons_word():
    block = "trap", 1000, 0.3, 8, 4
    with pytest.raises(InputError, match=r"loose.*zones\.trap\.rise_within_s = 20") as refusal:
        tuned(virtual(block), "trap")
    advised_s = int(re.search(r"set that key to (\d+)", str(refusal.value))[1])
    wiring = replace(WIRING, zones=WIRING.zones | {"trap": replace(WIRING.zones["trap"], rise_within_s=advised_s)})
    assert findings(virtual(block, wiring))["zones.trap heater"].passed


@pytest.mark.parametrize("block", [LIGHT, HEAVY])
def test_the_proposed_limits_allow_max_c_and_still_catch_a_lost_thermocouple(make_rig, block):
    zone = block[0]
    limits = replace(WIRING.zones[zone], **tuned(virtual(block), zone).settings)
    rig = make_rig(replace(WIRING, zones=WIRING.zones | {zone: limits}), before=lambda gc: fit(gc, *block))
    rig.send(m.Load(m.Program("hot", 60, ("FID1",), {zone: limits.max_c})), m.AllowHeat(True))
    rig.wait_for("ready", 4000)
    rig.fault(f"{zone}.thermocouple_detached")
    rig.wait_for("fault", limits.rise_within_s + 5)
    rig.run(60)
    assert [fault.code for fault in rig.status.faults] == ["no_rise"]
    assert rig.gc.blocks[zone].hottest_c < limits.cutout_c


def test_a_warm_block_is_left_to_cool_before_it_is_measured():
    gc = virtual(LIGHT)
    gc.blocks["trap"].block_c = gc.blocks["trap"].probe_c = 200
    assert tuned(gc, "trap").settings == pytest.approx(tuned(virtual(LIGHT), "trap").settings, rel=0.25)


@pytest.mark.parametrize(("block", "lag_s"), [(LIGHT, 10), (LIGHT, 60)])
def test_tune_says_how_far_a_lagging_cut_out_lets_the_block_go(block, lag_s):
    gc = virtual(block)
    said = re.search(r"by up to (\d+) °C, and (\S+) °C more for every 10 s", tuned(gc, "trap").remarks[-1])
    trap = gc.blocks["trap"]
    trap.cutout_lag_s, trap.ssr_welded = lag_s, True
    for _ in range(6000):
        trap.advance(0.25, mains_s=1)  # every other layer has failed
    assert trap.cut_out
    assert 0.7 < (trap.hottest_c - 330) / (float(said[1]) + float(said[2]) * lag_s / 10) < 1.1
