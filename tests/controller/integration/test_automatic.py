"""The automatic integration, on traces whose areas are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.integration import integrate, noise, widths_at
from retrogc.common.text import InputError
from tests.controller.integration.shapes import ROOT_TWO_PI, bleed, filtered, nearest, peak, times, valve, white

T = times()


def trace(*peaks, time_s=T, seed=0):
    return 5 + white(time_s, seed=seed) + sum(peak(time_s, *shape) for shape in peaks)


def areas(signal, time_s=T):
    return [found.area for found in integrate(time_s, signal)]


@pytest.mark.parametrize("seed", range(10))
def test_resolved_peaks_are_within_half_a_percent_as_they_widen_on_drift(seed):
    random = np.random.default_rng(seed)
    time_s = times(900, 20)
    at_s = np.arange(60, 860, 80) + random.uniform(-5, 5, 10)
    sigma_s = 1 + at_s / 400
    true = 10 ** random.uniform(2.5, 6, 10) * 0.01 * sigma_s * ROOT_TWO_PI  # from 300 times the noise
    signal = trace(*zip(at_s, sigma_s, true, seed % 2 * sigma_s / 2, strict=True), time_s=time_s, seed=seed)
    assert areas(signal + time_s * random.uniform(-0.002, 0.002), time_s) == pytest.approx(true, rel=0.005)


def test_at_a_hundred_times_the_noise_areas_are_unbiased_and_scatter_as_the_noise_must():
    time_s = times(3000, 20)
    true = 100 * 0.01 * 3 * ROOT_TWO_PI
    errors = (
        np.array(areas(trace(*((at_s, 3, true) for at_s in range(60, 2950, 90)), time_s=time_s), time_s)) / true - 1
    )
    assert len(errors) == 33
    assert abs(errors.mean()) < 0.001
    # Summing 8 sigmas of 60 samples gives 0.15 %, and the baseline adds to that.
    assert errors.std() < 0.003


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "baseline",
    [
        lambda seed: white(T, seed=seed),
        lambda seed: white(T[:200], seed=seed),
        lambda seed: filtered(T, seed=seed, samples=6),
        lambda seed: np.convolve(white(T, seed=seed), np.hanning(17), "valid"),
        lambda seed: np.round(white(T, 0.2, seed) + T / 100),
        lambda seed: white(T, seed=seed) + bleed(T, 300, 30, 20),
        lambda seed: white(T, seed=seed) + 0.3 * np.exp(np.minimum(T - 300, 0) / 60),
        lambda seed: white(T, seed=seed) * (1 + bleed(T, 300, 30, 4)),
        lambda seed: white(T, seed=seed) + valve(T, 0.6, 2, 0.1) + valve(T, 165, 1, -0.2) + valve(T, 400, -3, 0),
    ],
    ids=["white", "short", "filtered", "smoothed", "quantised", "bleed", "end of ramp", "growing", "valves"],
)
def test_a_blank_has_no_peaks(baseline, seed):
    signal = baseline(seed)
    assert integrate(T[: len(signal)], signal) == []


@pytest.mark.parametrize("signal", [np.zeros(50), np.arange(50.0), [1, 2, 1]])
def test_a_trace_without_anything_on_it_has_no_peaks(signal):
    assert integrate(range(len(signal)), signal) == []


@pytest.mark.parametrize("seed", range(25))
def test_no_area_is_lost_or_invented_however_peaks_fuse(seed):
    random = np.random.default_rng(seed)
    time_s = times(400, [2, 5, 10, 20][seed % 4])
    shapes = [
        (at_s, 1.2 + at_s / 200, 10 ** random.uniform(1, 4), seed % 3)
        for at_s in random.uniform(40, 330, 1 + seed // 2)
    ]
    total = sum(areas(trace(*shapes, time_s=time_s, seed=seed), time_s))
    assert total == pytest.approx(sum(shape[2] for shape in shapes), rel=0.005)


@settings(max_examples=15)
@given(st.floats(-12, 12), st.floats(-1000, 1000), st.floats(-100, 1e5))
def test_unit_offset_and_time_origin_change_nothing(exponent, offset, origin_s):
    time_s, scale = T[:2500], 10**exponent
    signal = trace((40, 2, 100), (47, 2, 40), (150, 3, 5, 2), time_s=time_s) + valve(time_s, 100, 2, 0.3)
    moved = areas((signal + offset) * scale, time_s + origin_s)
    assert np.divide(moved, scale) == pytest.approx(areas(signal, time_s), rel=1e-4)


def test_a_peak_carries_its_evidence():
    first, second = integrate(T, trace((100.03, 2, 1000), (130, 3, 600)))
    assert first.rt_s == pytest.approx(100.03, abs=0.005)
    assert first.height == pytest.approx(1000 / 2 / ROOT_TWO_PI, rel=0.001)
    assert first.width_s == pytest.approx(2.3548 * 2, rel=0.002)
    assert first.asymmetry == pytest.approx(1, abs=0.005)
    assert first.signal_to_noise == pytest.approx(first.height / 0.01, rel=0.1)
    assert first.start_s < 93 < 107 < first.end_s <= second.start_s
    assert (first.baseline_start, first.baseline_end) == pytest.approx((5, 5), abs=0.02)
    assert (first.code, first.flags, first.resolution, first.group) == ("BB", (), None, None)
    assert second.resolution == pytest.approx(29.97 / (2 * (2 + 3)), rel=0.005)


def test_fused_peaks_are_parted_by_drop_lines_at_their_valleys():
    peaks = integrate(T, trace((100, 2, 100), (108, 2, 100), (116, 2, 100)))
    assert [p.code for p in peaks] == ["BV", "VV", "VB"]
    assert [p.end_s for p in peaks[:2]] == pytest.approx([104, 112], abs=0.11)
    assert [p.area for p in peaks] == pytest.approx([100] * 3, rel=0.005)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_shoulder_is_split_off_and_flagged(side):
    peaks = integrate(T, trace((100, 2, 10), (300, 2, 100), (300 + side * 5.5, 2, 30)))[1:]
    assert ["shoulder" in p.flags for p in peaks[::side]] == [False, True]
    assert sum(p.area for p in peaks) == pytest.approx(130, rel=0.003)


def test_riders_are_skimmed_and_the_solvent_keeps_its_tail():
    solvent, *riders = integrate(T, trace((60, 1.5, 20000, 25), (150, 1, 200), (156, 1, 150), (200, 1, 20)))
    assert [p.code for p in riders] == ["T"] * 3
    # A straight line under a sagging tail takes a little from the rider.
    assert [p.area for p in riders] == pytest.approx([200, 150, 20], rel=0.04)
    assert solvent.area == pytest.approx(20000, rel=0.003)


def test_tailing_peaks_far_out_on_a_solvents_tail():
    solvent = 5000 * (1 + np.tanh(T - 60)) / (1 + np.maximum(T - 60, 0) / 3) ** 2
    at_s = range(120, 500, 40)
    assert areas(trace(*((t, 0.6, 300, 0.8) for t in at_s)) + solvent)[1:] == pytest.approx([300] * len(at_s), rel=0.02)


def test_a_small_peak_after_a_large_one_that_does_not_tail_gets_a_drop_line():
    peaks = integrate(T, trace((100, 2, 2000), (111, 2, 100)))
    assert [p.code for p in peaks] == ["BV", "VB"]
    assert peaks[1].area == pytest.approx(100, rel=0.02)


def test_areas_a_hundred_thousand_times_apart():
    signal = peak(T, 70, 2, 1) + peak(T, 100, 2, 1e5, 1) + peak(T, 135, 2, 1) + white(T, 0.0003)
    assert areas(signal) == pytest.approx([1, 1e5, 1], rel=0.005)


def test_a_sharp_peak_beside_a_hump():
    assert areas(trace((100, 0.4, 2), (350, 35, 500))) == pytest.approx([2, 500], rel=0.01)


@pytest.mark.parametrize("sharp", [[(295, 1.5, 800)], [(260, 1.5, 800), (340, 1.5, 500)], [(265, 1.5, 30)]])
def test_a_hump_is_not_lost_under_sharp_peaks(sharp):
    peaks = integrate(T, trace((300, 30, 2000), *sharp))
    assert [p.area for p in peaks if p.code == "T"] == pytest.approx([shape[2] for shape in sharp], rel=0.04)
    assert [p.area for p in peaks if p.code != "T"] == pytest.approx([2000], rel=0.03)
    assert sum(p.area for p in peaks) == pytest.approx(2000 + sum(shape[2] for shape in sharp), rel=0.012)


@pytest.mark.parametrize(("apart_s", "error"), [(18, 0.05), (40, 0.01)])
def test_the_baseline_follows_the_bleed(apart_s, error):
    shapes = [(at_s, 2, 500) for at_s in range(100, 560, apart_s)]
    assert areas(trace(*shapes) + bleed(T, 350, 40, 15)) == pytest.approx([500] * len(shapes), rel=error)


def test_weak_peaks_on_the_bends_of_the_bleed():
    shapes = [(at_s, 2, 30) for at_s in (240, 290, 410, 460)]
    # A straight line 20 s long misses the bend by 0.0009 × 20³ ÷ 12 = 0.6.
    assert areas(trace(*shapes) + bleed(T, 350, 40, 15)) == pytest.approx([30] * 4, rel=0.035)


def test_a_peak_on_a_slope_steeper_than_its_own():
    assert areas(trace((300, 5, 30)) + T / 2) == pytest.approx([30], rel=0.01)


def test_dips_are_no_peaks_and_do_not_pull_the_baseline_down():
    dips = peak(T, 88, 2, 20) + peak(T, 215, 2, 80) + peak(T, 360, 5, 30)
    assert areas(trace((100, 2, 50), (200, 2, 50), (420, 2, 50)) - dips) == pytest.approx([50] * 3, rel=0.01)


def test_spikes_do_not_count_even_on_a_peak():
    signal = trace((100, 2, 50), (300, 2, 50))
    signal[[500, 1010, 2500, 2501, 3030, 4000]] += [50, 30, 40, 40, -50, -30]
    assert areas(signal) == pytest.approx([50, 50], rel=0.005)


@pytest.mark.parametrize("steps", [(0.3, -0.3), (-0.3, 0.3), (0.2, 0.2)])
def test_a_small_peak_between_two_valve_pulses(steps):
    (found,) = integrate(T, trace((187, 3.5, 60)) + valve(T, 165, 2, steps[0]) + valve(T, 208, -2, steps[1]))
    assert found.area == pytest.approx(60, rel=0.005)
    assert found.baseline_start == pytest.approx(5 + steps[0], abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_weak_pulses_in_the_noise_of_a_coarse_converter(seed):
    time_s = times(300, 20)
    ages = (np.maximum(time_s - at_s, 0) / 0.3 for at_s in (165, 216))
    pulses = sum(0.5 * age * (2.5 - age) * np.exp(1 - age) for age in ages)
    signal = np.round((peak(time_s, 188, 3.7, 300) + pulses + white(time_s, 0.045, seed)) * 16) / 16
    assert areas(signal, time_s) == pytest.approx([300], rel=0.004)


def test_steps_that_settle_slowly_do_not_make_a_plateau_a_peak():
    plateau = 0.5 * (np.exp(-np.maximum(T - 315, 0)) - np.exp(-np.maximum(T - 200, 0)))
    assert areas(trace((300, 2, 20)) + plateau) == pytest.approx([20], rel=0.01)


def test_a_peak_that_a_valve_cuts_off_is_no_step():
    assert areas(trace() + peak(T, 300, 4, 100) * (T < 300)) == pytest.approx([50], rel=0.02)


@pytest.mark.parametrize("sigma_s", [0.15, 0.3, 0.5, 0.9])
def test_narrow_peaks_are_not_taken_for_pulses(sigma_s):
    time_s = times(1500, 20)
    at_s = np.arange(20, 1480, 24.013)
    heights = np.geomspace(0.15, 50, len(at_s))
    signal = trace(
        *((t, sigma_s, h * sigma_s * ROOT_TWO_PI) for t, h in zip(at_s, heights, strict=True)), time_s=time_s
    )
    assert [p.rt_s for p in integrate(time_s, signal)] == pytest.approx(at_s, abs=sigma_s)


def test_noise_that_grows_with_the_signal_does_not_split_a_peak():
    clean = peak(T, 200, 4, 5000, 2) + peak(T, 400, 20, 20000)
    assert areas(clean + white(T) * (1 + clean / 20)) == pytest.approx([5000, 20000], rel=0.001)


def test_converter_steps_larger_than_the_noise():
    signal = np.round(trace((100, 2, 500), (300, 4, 800), (450, 20, 3000)) / 0.1) * 0.1
    assert areas(signal) == pytest.approx([500, 800, 3000], rel=0.005)


def test_a_calculated_trace_without_noise():
    assert areas(peak(T, 100, 2, 50) + peak(T, 300, 2, 5, 3) + T / 100) == pytest.approx([50, 5], rel=0.002)


@pytest.mark.parametrize(
    "steps_s",
    [np.random.default_rng(1).uniform(0.03, 0.17, 6000), np.repeat([0.05, 0.5], [4000, 800])],
    ids=["jitter", "change of rate"],
)
def test_uneven_time_steps(steps_s):
    time_s = np.cumsum(steps_s)
    peaks = integrate(time_s, trace((100, 2, 500), (170, 1, 100), (400, 10, 3000), time_s=time_s))
    assert [p.area for p in peaks] == pytest.approx([500, 100, 3000], rel=0.003)
    assert not any(p.flags for p in peaks)


def test_only_the_peak_across_a_gap_is_flagged():
    time_s = T[(T < 299) | ((T > 301) & (T < 400)) | (T > 450)]
    peaks = integrate(time_s, trace((100, 2, 50), (301, 3, 100), (480, 2, 50), time_s=time_s))
    assert [p.flags for p in peaks] == [(), ("gap",), ()]


@pytest.mark.parametrize("noise_after", [0, 0.01])
@pytest.mark.parametrize("area", [700, 5000, 500_000])
def test_a_clipped_peak_is_one_flagged_peak(area, noise_after):
    signal = np.minimum(trace((100, 2, 50), (300, 4, area)), 50) + white(T, noise_after, seed=1)
    sound, clipped = integrate(T, signal)
    assert (sound.flags, clipped.flags) == ((), ("clipped",))
    assert clipped.rt_s == pytest.approx(300, abs=0.2)
    assert clipped.area == pytest.approx(np.minimum(peak(T, 300, 4, area), 45).sum() / 10, rel=0.005)


def test_undersampled_peaks_are_kept_and_flagged():
    peaks = integrate(T, trace((100, 0.1, 5), (200.05, 0.12, 5), (300, 0.3, 5)))
    assert [p.flags for p in peaks] == [("undersampled",), ("undersampled",), ()]
    assert [p.area for p in peaks] == pytest.approx([5] * 3, rel=0.01)


def test_peaks_that_the_trace_cuts_short_are_flagged():
    peaks = integrate(T, trace((6, 3, 100), (300, 2, 30), (593.9, 3, 100)))
    assert [p.flags for p in peaks] == [("truncated",), (), ("truncated",)]
    assert [p.area for p in peaks] == pytest.approx([97.7, 30, 97.7], rel=0.005)


@given(st.lists(st.sampled_from([0, 1, -1, 1e3, 1e-3]) | st.floats(-1e6, 1e6), min_size=3, max_size=60), st.data())
def test_any_trace_gives_sound_peaks_and_stays_unchanged(values, data):
    signal = np.repeat(values, data.draw(st.integers(1, 5)))
    time_s = np.cumsum(np.resize(data.draw(st.lists(st.floats(0.01, 30), min_size=1, max_size=4)), len(signal)))
    time_s.flags.writeable = signal.flags.writeable = False
    peaks = integrate(time_s, signal)
    assert peaks == integrate(time_s.tolist(), signal.tolist())
    for found in peaks:
        assert time_s[0] <= found.start_s <= found.rt_s <= found.end_s <= time_s[-1]
        assert np.isfinite(found.area)
        assert (found.area <= 0) == ("negative" in found.flags)


@pytest.mark.parametrize(
    ("time_s", "signal", "cause"),
    [
        ([0, 1, 2], [1, 2], "same length"),
        ([[0, 1, 2]], [[1, 2, 3]], "same length"),
        ([], [], "at least 3"),
        ([0, 1, 2], ["a", 1, 2], "numbers"),
        ([0, 1, 2], [1, np.nan, 2], "Point 2"),
        ([0, 1, np.inf], [1, 1, 2], "Point 3"),
        ([0, 1, 1, 2], [1, 1, 2, 2], "point 3"),
    ],
)
def test_a_faulty_trace_is_refused_with_its_cause(time_s, signal, cause):
    with pytest.raises(InputError, match=cause):
        integrate(time_s, signal)


@pytest.mark.parametrize("kind", [white, filtered])
def test_noise_is_measured_between_the_peaks(kind):
    assert noise(T, kind(T, 0.02) + T / 50 + peak(T, 100, 2, 500) + peak(T, 400, 10, 900)) == pytest.approx(
        0.02, rel=0.2
    )


def test_widths_at_a_fraction_of_the_height():
    signal = trace() + 100 * np.exp(-0.5 * ((T - 100) / np.where(T < 100, 2, 3)) ** 2)
    found = nearest(integrate(T, signal), 100)
    sigmas = np.sqrt(2 * np.log(20))
    assert widths_at(T, signal, found, 0.05) == pytest.approx((2 * sigmas, 3 * sigmas), rel=0.02)
    with pytest.raises(InputError):
        widths_at(T, signal, found, 5)
