"""The physics, seen in raw areas: no integrator and no method takes part."""

import gc
import sys

import msgspec
import numpy as np
import pytest

from firmware.messages import Vial
from retrogc.common.text import InputError
from retrogc.simulator.chemistry import VIALS, Chromatograph
from tests.retrogc.simulator.chemistry.bench import Bench, timetable

ZONES_C = {"trap": 105.0, "valve_box": 130.0}
BLEND = "sht0741/calibration"
GROUPS = {"saturates": (0.5, 2.7), "benzene": (2.8, 3.5), "aromatics": (5, 8.5), "olefins": (8.9, 11.5)}


def area(injected, from_min, to_min, channel=0):
    trace = injected.traces[channel]
    inside = (trace.time_s > 60 * from_min) & (trace.time_s < 60 * to_min)
    return float(np.trapezoid(trace.signal[inside] - trace.signal[inside].min(), trace.time_s[inside]))


def groups(bench, vial=BLEND, isolate_min=2.75, backflush_min=3.6, release_c=180.0):
    valves = (isolate_min, "valve2", True), (backflush_min, "valve1", True), (8.8, "valve2", False)
    injected = bench.run(vial, timetable(11.6, *valves, heat=(3.6, release_c)))
    return {name: area(injected, *window) for name, window in GROUPS.items()}


@pytest.fixture(scope="module")
def usual():
    return groups(Bench(ZONES_C))


def test_the_flame_counts_carbon(usual):
    # Benzene is 92.3 % carbon and the blend's saturates 83.8 %.
    assert usual["benzene"] / usual["saturates"] == pytest.approx(1.2 / 36.6 * 92.3 / 83.8, rel=0.01)


def test_benzene_cut_in_two_by_a_late_valve_comes_out_with_the_olefins(usual):
    late = groups(Bench(ZONES_C), isolate_min=188 / 60)
    assert late["benzene"] == pytest.approx(usual["benzene"] / 2, rel=0.05)
    assert late["olefins"] - usual["olefins"] == pytest.approx(usual["benzene"] / 2, rel=0.1)


def test_an_early_valve_lets_olefins_past_the_trap(usual):
    assert groups(Bench(ZONES_C), isolate_min=1.2)["saturates"] > 1.3 * usual["saturates"]


def test_an_early_backflush_turns_benzene_back(usual):
    early = groups(Bench(ZONES_C), backflush_min=2.8)
    assert early["benzene"] < 0.02 * usual["benzene"]


@pytest.mark.parametrize(("trap_c", "leaks"), [(85, False), (125, False), (145, True), (260, True)])
def test_only_a_hot_trap_leaks(usual, trap_c, leaks):
    found = groups(Bench({**ZONES_C, "trap": float(trap_c)}))
    assert (found["saturates"] > 1.1 * usual["saturates"]) == leaks
    assert (found["olefins"] == pytest.approx(usual["olefins"], rel=0.005)) != leaks


def test_a_cold_trap_keeps_its_olefins_for_the_next_run(usual):
    bench = Bench(ZONES_C)
    assert groups(bench, release_c=105.0)["olefins"] < 0.01 * usual["olefins"]
    assert groups(bench, vial=None)["olefins"] == pytest.approx(usual["olefins"], rel=0.01)
    assert groups(bench, vial=None)["olefins"] < 0.01 * usual["olefins"]


def test_a_cold_valve_box_broadens_the_peaks():
    warm, cold = (Bench({**ZONES_C, "valve_box": box_c}).run(BLEND, timetable(2)) for box_c in (130.0, 25.0))
    assert cold.traces[0].signal.max() < 0.8 * warm.traces[0].signal.max()


def test_what_a_late_backflush_loses_of_benzene_goes_out_of_the_vent():
    def benzene(backflush_min):
        run = timetable(8, (backflush_min, "valve1", True), channels=("FID1", "FID2"))
        injected = Bench().run("sht0693/level-5", run)
        return area(injected, 5.5, 7.9), area(injected, 1.85, 2.15, channel=1)

    (kept, vented), (half_kept, half_vented), (none_kept, all_vented) = map(benzene, (1.8, 118.5 / 60, 2.2))
    assert half_kept == pytest.approx(kept / 2, rel=0.03)
    assert half_vented == pytest.approx(all_vented / 2, rel=0.05)
    assert none_kept < 0.01 * kept
    assert vented < 0.01 * all_vented


@pytest.mark.parametrize("system", ["sht0230-1", "sht0230-2"])
def test_lpg_stays_in_the_loop_until_the_sampling_valve_turns(system):
    bench = Bench()
    assert np.ptp(bench.run(f"{system}/propane", timetable(4)).traces[0].signal) < 0.2
    trace = bench.run(None, timetable(4, (0.01, "valve1", True))).traces[0]
    assert trace.signal.max() > 500
    assert trace.time_s[trace.signal.argmax()] / 60 == pytest.approx(2.35, abs=0.01)


def test_a_late_valve_2_loses_dme_to_the_alumina():
    def run(cut_min):
        valves = (0.01, "valve1", True), (cut_min, "valve2", True)
        return Bench().run("sht0230-2/oxygenates-3", timetable(11, *valves, channels=("FID1", "FID2")))

    in_time, late = run(6.0), run(8.0)
    assert area(late, 6.5, 9, channel=1) < 0.005 * area(in_time, 6.5, 9, channel=1)
    assert area(late, 9.5, 10.7, channel=1) == pytest.approx(area(in_time, 9.5, 10.7, channel=1), rel=0.01)
    assert late.traces[0].signal[-3000:].max() < 6


def test_what_a_stopped_oven_leaves_in_the_column_comes_out_in_the_next_run():
    whole = Bench().run("sht0558/diesel", timetable(22))
    bench = Bench()
    bench.run("sht0558/diesel", timetable(2))
    bench.gc.stop(bench.now_s)
    ghost = bench.run(None, timetable(22))
    assert area(ghost, 0, 22) == pytest.approx(area(whole, 0, 22), rel=0.01)


def test_a_blank_has_noise_bleed_and_valve_pulses():
    signal = Bench().run("sht0558/blank", timetable(26, (1, "valve1", True))).traces[0].signal
    assert 2 < signal[:500].mean() < 6
    assert 0.003 < signal[:500].std() < 0.02
    assert signal[600:620].max() > signal[:500].mean() + 0.3
    assert signal[-500:].mean() > signal[:500].mean() + 3


def test_without_a_flame_there_is_no_signal():
    bench = Bench(ZONES_C)
    bench.gc.flame_lit = False
    assert np.abs(bench.run(BLEND, timetable(2)).traces[0].signal).max() < 0.1


def test_a_seed_gives_the_same_trace_and_another_seed_another_volume():
    first, again, other = (Bench(ZONES_C, seed).run(BLEND, timetable(2.5)) for seed in (1, 1, 2))
    assert np.array_equal(first.traces[0].signal, again.traces[0].signal)
    assert 0.0005 < abs(area(other, 0, 2.5) / area(first, 0, 2.5) - 1) < 0.07


def test_the_signal_does_not_depend_on_how_often_the_clock_is_advanced():
    def signal(advance_every):
        chromatograph = Chromatograph(1)
        chromatograph.inject("gost56720-a/alkanes", 0, 0.0)
        chromatograph.start(0.0)
        for frame in range(6000):
            if frame % advance_every == 0:
                chromatograph.advance(frame / 20, {}, {})
            yield chromatograph.signal_mv("FID1", (frame + 1) / 20)

    assert list(signal(10)) == pytest.approx(list(signal(1)), abs=0.2)


def test_a_trap_that_is_never_emptied_does_not_grow_in_memory():
    def size(root):
        seen, todo = {}, [root]
        while todo:
            if id(found := todo.pop()) not in seen and not isinstance(found, type):
                seen[id(found)] = sys.getsizeof(found)
                todo += gc.get_referents(found)
        return sum(seen.values())

    chromatograph, sizes = Chromatograph(1), []
    for run in range(24):
        chromatograph.inject(BLEND, 0, 800.0 * run)
        chromatograph.advance(800.0 * (run + 1), {}, {"trap": 25.0})
        sizes.append(size(chromatograph))
    assert sizes[-1] < 1.1 * sizes[3]


def test_an_unknown_vial_is_refused_by_name():
    with pytest.raises(InputError, match="sht0741/coffee"):
        Chromatograph(1).inject("sht0741/coffee", 0, 0.0)


def test_vials_cross_the_socket_unchanged():
    assert msgspec.json.decode(msgspec.json.encode(VIALS), type=tuple[Vial, ...]) == VIALS


def test_every_whole_composition_makes_100():
    totals = [
        sum(value for name, value in values.items() if name != "aromatics")
        for vial in VIALS
        for quantity, values in vial.truth.items()
        if quantity != "boiling_point_c" and vial.method != "sht0693" and vial.entries.get("oxygenates") != "present"
    ]
    assert totals
    assert totals == pytest.approx([100] * len(totals))
