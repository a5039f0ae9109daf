"""Shapes and recordings that once gave a wrong area without a flag."""

import numpy as np
import pytest
from scipy.special import erfc

from controller.integration import DrawBaseline, MoveLimits, integrate
from tests.controller.integration.shapes import ROOT_TWO_PI, nearest, peak, times, white

T = times()


def overloaded(time_s, at_s, sigma_s, load, area):
    """Haarhoff and Van der Linde's peak of an overloaded column, with its long side in front."""
    z = (time_s - at_s) / sigma_s
    shape = np.exp(-z * z / 2) / (1 / np.expm1(load) + erfc(z / 2**0.5) / 2)
    return area * shape / (shape.sum() * (time_s[1] - time_s[0]))


def areas(signal, time_s=T, events=()):
    return [found.area for found in integrate(time_s, signal, events)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("way", [1, -1])
def test_the_straight_side_of_a_triangle_is_no_baseline(seed, way):
    blur = peak(np.arange(-40, 41), 0, 5, 1)
    triangle = np.convolve(np.where((T > 200) & (T < 220), 5 * (T - 200), 0), blur, "same")
    assert areas(triangle[::way] + white(T, seed=seed)) == pytest.approx([20 * 100 / 2], rel=0.01)


@pytest.mark.parametrize("way", [1, -1])
def test_an_overloaded_peak_near_an_end_keeps_its_long_side(way):
    time_s = times(300, 20)
    signal = overloaded(time_s, 13, 1.1, 50, 400)[::way] + white(time_s)
    assert areas(signal, time_s) == pytest.approx([400], rel=0.005)


def test_the_steep_back_of_a_sharp_peak_is_no_step():
    time_s = times(60, 5)
    for at_s in np.arange(30, 30.2, 0.04):
        for load in (2, 3, 4, 6):
            signal = overloaded(time_s, at_s, 0.5, load, 200) + white(time_s)
            assert areas(signal, time_s) == pytest.approx([200], rel=0.005)


def test_a_tail_that_fills_the_trace_is_followed_to_its_end():
    assert areas(peak(T, 150, 25, 1300, 75) + white(T)) == pytest.approx([1300], rel=0.02)


@pytest.mark.parametrize("hold", [1.5, 4, 10, 15])
def test_repeated_readings_do_not_shatter_peaks(hold):
    signal = peak(T, 200, 4, 100) + peak(T, 400, 5, 50) + white(T)
    held = signal[(np.arange(len(T)) // hold * hold).astype(int)]
    assert areas(held) == pytest.approx([100, 50], rel=0.005)


def test_noise_that_grows_with_the_signal_does_not_shatter_a_peak():
    signal = peak(T, 300, 6, 1500) * (1 + white(T, 0.01, seed=1)) + white(T)
    assert max(areas(signal)) == pytest.approx(1500, rel=0.01)


def test_the_tips_of_noise_over_a_converters_zero_are_no_peaks():
    assert areas(np.maximum(peak(T, 300, 2, 100) + white(T) - 0.01, 0)) == pytest.approx([100], rel=0.005)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("sigma_s", "area", "hump_sigma_s", "hump_area"), [(1, 2.5, 25, 600), (2, 150, 25, 200)])
def test_a_rider_on_a_dome_does_not_take_the_dome(sigma_s, area, hump_sigma_s, hump_area, seed):
    signal = peak(T, 401, sigma_s, area) + peak(T, 400, hump_sigma_s, hump_area) + white(T, seed=seed)
    rider, hump = sorted(integrate(T, signal), key=lambda found: found.width_s)
    assert rider.area + hump.area == pytest.approx(area + hump_area, rel=0.005)
    # A tangent gives the rider the cap of the dome too. Where that matters, the other area is without it.
    assert rider.area == pytest.approx(area, rel=0.1) or rider.other_area == pytest.approx(area, rel=0.25)
    assert rider.area - area < 0.06 * hump_area


def test_a_peaks_own_wings_are_no_hump():
    assert len(areas(100 / (1 + (T - 300) ** 2) + white(T))) == 1


def test_fused_tails_do_not_lift_the_baseline():
    for gap_s in np.arange(7, 20, 1.5):
        shapes = [(100, 150), (100 + gap_s, 20), (100 + 2 * gap_s, 60), (105 + 2 * gap_s, 15)]
        signal = sum(peak(T, at_s, 1.2, area, 3.6) for at_s, area in shapes) + white(T, 0.001)
        assert sum(areas(signal)) == pytest.approx(245, rel=0.005)


def cluster(sigmas_apart, heights, sigma_s, tail_s):
    """A trace of fused peaks, and their area."""
    sizes = np.array(heights) * sigma_s * ROOT_TWO_PI
    shapes = [peak(T, 130 + at * sigma_s, sigma_s, area, tail_s) for at, area in zip(sigmas_apart, sizes, strict=True)]
    return sum(shapes) + white(T), sizes.sum()


@pytest.mark.parametrize(
    "shape",
    [
        ([0, 5.3, 10.4, 14.2, 16.9, 19.2], [3, 145, 10, 22, 7, 20], 2.1, 2.1),
        ([0, 5.63, 8.91, 11.59, 16.88, 19.82], [82, 1.4, 3.9, 9.7, 28.1, 38.9], 2.5, 2.5),
        ([0, 6.5, 10.57, 13.12, 17.33, 20.38], [2.8, 2.4, 109, 84.5, 21.3, 154.4], 2.1, 1.1),
        ([0, 2.12, 5.43, 10.13, 13.01, 17.52, 20.82], [1.1, 2, 55.8, 21.5, 196.5, 6.4, 2.2], 2.7, 2.7),
    ],
    ids=["valley after a shoulder", "valley before a shoulder", "valley beside a small peak", "ledge at the foot"],
)
def test_what_small_peaks_lift_is_no_baseline(shape):
    signal, area = cluster(*shape)
    assert sum(areas(signal)) == pytest.approx(area, rel=0.005)


def test_random_clusters_keep_their_area():
    chance, errors = np.random.default_rng(5), []
    for _ in range(300):
        count, sigma_s = chance.integers(2, 8), chance.uniform(0.8, 3)
        apart, heights = np.cumsum(chance.uniform(2, 7, count)), 10 ** chance.uniform(0, 2.5, count)
        signal, area = cluster(apart, heights, sigma_s, chance.choice([0, 0.5, 1]) * sigma_s)
        errors.append(abs(sum(areas(signal)) / area - 1))
    assert np.percentile(errors, 99) < 0.005


@pytest.mark.parametrize("seed", range(8))
def test_a_valley_that_returns_to_the_baseline_is_coded_so(seed):
    signal = peak(T, 100, 2, 1000) + peak(T, 125, 2, 600) + peak(T, 134, 2, 600) + white(T, seed=seed)
    assert [found.code for found in integrate(T, signal)] == ["BB", "BV", "VB"]


def test_more_empty_baseline_after_the_last_peak_changes_nothing():
    time_s = times(2400)
    swell = np.sin(np.pi * np.clip(time_s / 500, 0, 1)) ** 2 * 3
    signal = swell + sum(peak(time_s, at_s, 1.5, 30) for at_s in np.arange(20, 500, 13)) + white(time_s)
    assert areas(signal, time_s) == pytest.approx(areas(signal[: 2 * len(T)], time_s[: 2 * len(T)]), rel=0.002)


@pytest.mark.parametrize("edit", [MoveLimits(at_s=300, start_s=290, end_s=310), DrawBaseline(start_s=290, end_s=310)])
def test_a_limit_set_by_hand_lies_in_the_middle_of_the_noise(edit):
    errors = [areas(peak(T, 300, 2, 10) + white(T, seed=seed), events=[edit])[0] - 10 for seed in range(20)]
    # On single samples, the line alone would scatter the area by 20 s × 0.01 ÷ √2.
    assert np.std(errors) < 0.5 * 0.14


def test_a_baseline_drawn_too_high_does_not_truncate_the_peak():
    edit = DrawBaseline(start_s=290, end_s=310, start_level=50, end_level=50)
    assert nearest(integrate(T, peak(T, 300, 2, 50) + white(T), [edit]), 300).flags == ("negative",)
