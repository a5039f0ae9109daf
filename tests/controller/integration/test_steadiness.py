"""A small change of the trace makes a small change of the area, and a close choice keeps its other area."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from controller.integration import Delete, DrawBaseline, Group, Merge, MoveLimits, Split, integrate, undersampled
from controller.integration._baseline import taut_string
from tests.controller.integration.shapes import bleed, nearest, peak, times, valve, white

T = times()


@pytest.mark.parametrize("seed", range(5))
def test_the_string_keeps_its_bounds_bends_only_at_them_and_moves_no_further_than_they_do(seed):
    random = np.random.default_rng(seed)
    x, upper = np.cumsum(random.uniform(0.1, 1, 300)), np.cumsum(random.normal(size=300))
    lower = upper - random.exponential(3, 300)
    string, nudge = taut_string(x, lower, upper), random.uniform(-0.01, 0.01, 300)
    assert ((lower - 1e-9 <= string) & (string <= upper + 1e-9)).all()
    bends = np.diff(np.diff(string) / np.diff(x))
    assert string[1:-1][bends > 1e-6] == pytest.approx(upper[1:-1][bends > 1e-6])
    assert string[1:-1][bends < -1e-6] == pytest.approx(lower[1:-1][bends < -1e-6])
    assert np.abs(taut_string(x, lower + nudge, upper + nudge) - string).max() <= 0.01


def beside_a_growing_neighbour(baseline):
    signal = baseline + peak(T, 300, 3, 300, 2) + white(T)
    return [nearest(integrate(T, signal + peak(T, 340, 3, area)), 300) for area in np.geomspace(0.05, 5, 12)]


def test_a_neighbour_that_grows_out_of_the_noise_does_not_move_an_area():
    assert np.ptp([found.area for found in beside_a_growing_neighbour(bleed(T, 400, 40, 3))]) < 0.005 * 300


def test_on_an_arch_of_the_baseline_it_may_but_not_by_much_without_a_flag():
    for found in beside_a_growing_neighbour(bleed(T, 280, 40, 3)):
        assert found.area == pytest.approx(300, rel=0.04) or "ambiguous" in found.flags


def test_a_broad_peak_on_a_change_of_level_repeats():
    level = bleed(T, 220, 10, 0.35)
    areas = [
        nearest(integrate(T, level + peak(T, 242, 8, 40) + wander + white(T, 0.003, seed)), 242).area
        for seed in range(6)
        for wander in [0.003 * np.sin(T / 15 + seed)]
    ]
    assert np.std(areas) < 0.01 * np.mean(areas)


@pytest.mark.parametrize("seed", range(4))
def test_no_baseline_runs_above_the_signal_by_more_than_its_noise(seed):
    random = np.random.default_rng(seed)
    signal = bleed(T, 350, 50, 20) + np.exp(T / 200) + white(T, 0.001, seed)
    signal += sum(peak(T, at_s, 3, 10 ** random.uniform(0, 3), seed) for at_s in random.uniform(30, 570, 15))
    for found in integrate(T, signal):
        inside = (found.start_s <= T) & (found.end_s >= T)
        line = np.interp(T[inside], (found.start_s, found.end_s), (found.baseline_start, found.baseline_end))
        assert (line - signal[inside]).max() < 10 * 0.001  # white noise alone spans eight times its rms


@pytest.mark.parametrize(("rate_hz", "flicker_hz"), [(10, 2.6), (20, 3.0), (50, 3.0)])
def test_a_flickering_flame_cuts_no_peak_into_slices(rate_hz, flicker_hz):
    time_s = times(400, rate_hz)
    clean = bleed(time_s, 300, 15, 4) + sum(
        peak(time_s, at_s, 1.5, area) for at_s, area in ((60, 9e3), (150, 8), (350, 30))
    )
    peaks = integrate(time_s, clean * (1 + 0.01 * np.sin(2 * np.pi * flicker_hz * time_s)) + white(time_s, 0.003))
    assert [found.area for found in peaks] == pytest.approx([9e3, 8, 30], rel=0.02)


def test_a_glitch_on_a_flank_does_not_take_the_peaks_top():
    signal = peak(T, 300, 7, 70, 4) + 0.1 * (peak(T, 300, 7, 70, 4) > 2.5) + white(T, 0.0003)
    assert max(found.area for found in integrate(T, signal)) == pytest.approx(71.5, rel=0.03)


def test_like_peaks_between_dips_read_alike():
    time_s = times(250, 25)
    signal = white(time_s, 0.0001)
    for at_s in range(25, 240, 60):
        signal += peak(time_s, at_s, 1, 0.9) + peak(time_s, at_s + 6, 0.5, 65, 1.2)
        signal -= peak(time_s, at_s + 20, 1, 0.8, 2.5) + peak(time_s, at_s - 20, 1, 0.4, 2.5)
    small = [nearest(integrate(time_s, signal), at_s).area for at_s in range(25, 240, 60)]
    assert small == pytest.approx([0.9] * 4, rel=0.02)


def test_the_gap_in_a_row_of_peaks_is_no_dip():
    time_s, at_s = times(1500, 5), [at_s for at_s in range(300, 1300, 37) if at_s != 744]
    signal = sum(peak(time_s, one, 3.4, 400) for one in at_s) + white(time_s)
    assert [found.area for found in integrate(time_s, signal)] == pytest.approx([400] * len(at_s), rel=0.005)


@pytest.mark.parametrize("fault", ["droop", "overshoot", "spike"])
def test_a_clipped_top_need_not_be_flat(fault):
    clean = peak(T, 300, 10, 5000)
    since_s = np.cumsum(clean > 100) / 10 * (clean > 100)
    top = {"droop": -0.1 * since_s, "overshoot": (clean > 100) * np.exp(-2 * since_s), "spike": 105.0 * (T == 100)}
    (found,) = integrate(T, np.minimum(clean, 100) + top[fault] + white(T))
    assert "clipped" in found.flags


def test_a_broad_top_that_ripples_is_not_clipped():
    band = (bleed(T, 200, 0.6, 100) - bleed(T, 400, 0.6, 100)) * (1 + 0.01 * np.sin(T))
    assert not any("clipped" in found.flags for found in integrate(T, band + white(T)))


def test_twenty_peaks_in_73_points_are_not_passed_over_in_silence():
    time_s = np.arange(73.0)
    signal = white(time_s) + sum(peak(time_s, at_s, 0.5, 20) for at_s in np.linspace(3, 69, 20))
    peaks = integrate(time_s, signal)
    assert peaks and all("undersampled" in found.flags for found in peaks)
    assert undersampled(signal)
    assert not undersampled(white(time_s)) and not undersampled(peak(time_s, 30, 3, 20) + white(time_s))


def test_a_shoulder_that_is_barely_one_keeps_the_other_area_on_both_sides_of_the_choice():
    readings = set()
    for apart_s in np.arange(5.0, 5.6, 0.05):
        signal = peak(T, 300, 2, 100) + peak(T, 300 + apart_s, 2, 30) + white(T, 0.001)
        peaks = integrate(T, signal)
        if "ambiguous" in peaks[0].flags:
            readings.add(len(peaks))
            assert max(peaks[0].area, peaks[0].other_area) == pytest.approx(130, rel=0.005)
            assert 100 < min(peaks[0].area, peaks[0].other_area) < 120
            (group,) = integrate(T, signal, [Group(name="both", start_s=250, end_s=350)])
            assert (group.flags, group.other_area) == ((), None)
    assert readings == {1, 2}


def test_a_tail_that_is_still_falling_where_the_peak_ends_is_a_close_choice():
    (found,) = integrate(T, 100 / (1 + (T - 300) ** 2) + white(T))
    assert "ambiguous" in found.flags
    assert found.area < found.other_area < 100 * np.pi
    (drawn,) = integrate(T, 100 / (1 + (T - 300) ** 2) + white(T), [MoveLimits(at_s=300, start_s=200, end_s=400)])
    assert (drawn.flags, drawn.other_area) == ((), None)


def test_valve_times_give_away_a_slow_step_and_a_smooth_pulse():
    plateau = 2 * (np.exp(-np.maximum(T - 216, 0) / 2) - np.exp(-np.maximum(T - 165, 0) / 2))
    signal = peak(T, 190, 3, 300) + plateau + peak(T, 401, 0.4, 3) + white(T)
    (found,) = integrate(T, signal, valve_times_s=[165, 216, 400])
    assert found.area == pytest.approx(300, rel=0.01)


def test_a_step_at_a_small_peaks_apex_does_not_take_the_peak_with_it():
    signal = peak(T, 300, 1.5, 4) + 3 * (T > 300) + white(T, 0.003)
    assert sum(found.area for found in integrate(T, signal)) > 3


@pytest.mark.parametrize(
    ("edit", "areas"),
    [
        (Delete(at_s=208.0), [100, 100]),
        (Split(at_s=102.0), [84.13, 15.87, 100, 100]),
        (Merge(start_s=190.2, end_s=217.8), [100, 200]),
        (MoveLimits(at_s=100.0, start_s=96.0, end_s=110.3), [78.4, 100, 100]),
        (DrawBaseline(start_s=190.2, end_s=217.8, start_level=4.0, end_level=4.0), [100, 113.8, 113.8]),
    ],
)
def test_edits_made_on_the_peaks_of_an_earlier_version_replay(edit, areas):
    signal = 5 + peak(T, 100, 2, 100) + peak(T, 200, 2, 100) + peak(T, 208, 2, 100) + white(T, 0.002)
    assert [found.area for found in integrate(T, signal, [edit])] == pytest.approx(areas, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_a_converter_faster_than_its_electrometer_gives_the_same_peaks(seed):
    slow_s, fast_s = times(390, 5), times(389, 20)
    # An instrument that takes one sample a second a little late leaves glitches on steep flanks.
    taken_s = slow_s + 0.03 * (np.arange(len(slow_s)) % 5 == 0)
    signal = sum(peak(taken_s, *shape) for shape in ((89, 2, 5000, 1), (102, 2, 250, 1), (120, 2.7, 1100, 1.5)))
    signal += peak(taken_s, 242, 7, 900) + valve(slow_s, 181, 2, 0) + white(slow_s, 0.025, seed)
    slow = integrate(slow_s, signal)
    fast = integrate(fast_s, CubicSpline(slow_s, signal)(fast_s) + white(fast_s, 0.002, seed))
    assert [found.code for found in fast] == [found.code for found in slow] == ["BV", "VV", "VB", "BB"]
    assert [found.area for found in fast] == pytest.approx([found.area for found in slow], rel=0.005)


@pytest.mark.parametrize("rate_hz", [5, 10, 20])
def test_narrow_peaks_that_tail_are_no_upsets_and_are_skimmed_off_a_solvent_hardly_taller(rate_hz):
    time_s, at_s = times(700, rate_hz), np.arange(150, 680, 45.13)
    signal = peak(time_s, 40, 1.5, 20000, 40) + white(time_s, 0.005)
    signal += sum(peak(time_s, one, 0.55, 300, 1.1) for one in at_s)
    assert [found.area for found in integrate(time_s, signal)[1:]] == pytest.approx([300] * len(at_s), rel=0.05)
