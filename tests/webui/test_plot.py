import numpy as np
import pytest
from flask import Flask, g
from hypothesis import given
from hypothesis import strategies as st

from controller.integration import Peak
from controller.methods.common.model import NamedPeak
from controller.trace import Trace
from retrogc.common.text import Text
from webui import chromatogram
from webui.chromatogram import Window
from webui.plot import COLUMNS, Axis, Plot, Spot, thinned, uncrowded


@pytest.fixture(autouse=True)
def in_english():
    with Flask(__name__).app_context():
        g.language = "en"
        yield


@given(st.integers(0, 49_999), st.integers(0, 49_999))
def test_thinning_keeps_a_spike_and_a_dip_of_one_point(up, down):
    time_s, signal = np.arange(50_000) / 20, np.zeros(50_000)
    signal[up] += 7
    signal[down] -= 3
    thin_s, thin = thinned(time_s, signal, 0, 2500)
    assert (thin.min(), thin.max()) == (signal.min(), signal.max())
    assert up == down or abs(thin_s[thin.argmax()] - time_s[up]) <= 2500 / COLUMNS
    assert len(thin) <= 2 * COLUMNS + 4
    assert (np.diff(thin_s) >= 0).all()


def test_a_narrow_window_has_every_point_and_one_beyond_each_side():
    time_s = np.arange(50_000.0)
    assert thinned(time_s, time_s, 100.5, 110.5)[0].tolist() == list(range(100, 112))


@given(st.floats(-1e6, 1e6), st.floats(1e-4, 1e9))
def test_each_tick_says_where_it_stands(low, span):
    ticks = Axis(low, low + span).ticks()
    assert 2 <= len(ticks) <= 7
    for percent, label in ticks:
        assert float(label) == pytest.approx(low + span * percent / 100, abs=span / 1000)


def test_a_line_is_drawn_from_the_bottom_left():
    assert Plot("", Axis(0, 10), Axis(100, 200)).path([0, 5, 10], [100, 200, 150]) == "M0 2000l1000-2000 1000 1000"


def test_names_that_would_overlap_wait_for_a_wider_plot_or_a_zoom():
    spots = [Spot(50, 0, "tall"), Spot(50.5, 0, "hidden"), Spot(54, 0, "near"), Spot(80, 0, "far"), Spot(120, 0, "out")]
    assert {spot.words: spot.style.strip() for spot in uncrowded(spots, 13)} == {"tall": "", "far": "", "near": "wide"}


@pytest.mark.parametrize(
    ("window", "span_s"),
    [(Window(), (0, 720)), (Window(-50, 50), (0, 100)), (Window(700, 1e9), (0, 720)), (Window(90, 10), (90, 90.5))],
)
def test_a_window_stays_on_the_trace(window, span_s):
    assert window.within(0, 720) == span_s


@pytest.mark.parametrize("signal", [[], [5.0], [0.0, 0.0, 0.0], [1e30, -1e30, 0.0], [4.5, 4.5, 4.5]])
@pytest.mark.parametrize("gain", [-1, 1, 1e99])
def test_a_trace_that_has_only_begun_or_is_flat_can_be_drawn(signal, gain):
    trace = Trace(np.arange(len(signal), dtype=float), np.array(signal))
    plot = chromatogram.draw(trace, (0, 720), overlay=Trace(trace.time_s, trace.signal, unit="pA"), gain=gain)
    assert plot.y.low < plot.y.high
    assert plot.y.ticks()


def run_with(peaks):
    """`peaks` holds (name, apex_s, sigma_s, height), in a run of ten minutes."""
    time_s = np.arange(0, 600, 0.1)
    signal = sum(height * np.exp(-0.5 * ((time_s - at_s) / sigma_s) ** 2) for _, at_s, sigma_s, height in peaks)
    named = [
        NamedPeak(0, 0, name, name and Text(name), Peak(at, 1, height, at - 4 * s, at + 4 * s, 0, 0, "BB", s, 1, 1, 9))
        for name, at, s, height in peaks
    ]
    return Trace(time_s, signal), named


def test_a_plot_opens_on_the_named_peaks_and_on_whatever_else_would_show():
    trace, peaks = run_with([(None, 30, 1, 0.1), (None, 200, 1, 50), ("Main", 250, 1, 100), ("Trace", 300, 1, 0.1)])
    start_s, end_s = chromatogram.on_peaks(trace, peaks).within(0, 600)
    assert 180 < start_s < 196 and 304 < end_s < 320
    assert chromatogram.on_peaks(run_with([(None, 200, 1, 50)])[0], []) == Window()  # a blank with a spike


def test_a_distillation_opens_on_its_hump_with_its_tails():
    start_s, end_s = chromatogram.on_peaks(run_with([(None, 100, 15, 50)])[0], []).within(0, 600)
    assert 0 < start_s < 100 - 4 * 15 and 100 + 4 * 15 < end_s < 200


@pytest.mark.parametrize("seed", range(12))
def test_a_name_covers_no_part_of_the_trace_and_no_other_name(seed):
    chance = np.random.default_rng(seed)
    trace, peaks = run_with(
        [("n" * chance.integers(3, 20), *chance.uniform((20, 0.5, 1), (580, 6, 100))) for _ in range(2 + seed)]
    )
    plot = chromatogram.draw(trace, (0, 600), peaks=peaks)
    for size, width_px, height_px in (("narrow", 264, 236), ("wide", 760, 296)):  # a phone, and a desk's screen
        x, y = trace.time_s / 600 * width_px, (1 - plot.y.share(trace.signal)) * height_px
        boxes = []
        for name in (name for name in plot.names if size in name.style):
            across, foot, length = name.x * width_px / 100, name.y * height_px / 100, 6 * len(name.words)
            wide, tall = (11, length) if "upright" in name.style else (length, 11)
            left = across - wide * (0 if "starts" in name.style else 1 if "ends" in name.style else 0.5)
            assert y[(x > left) & (x < left + wide)].min() > foot > tall
            assert not any(a < left + wide and left < b and c < foot and foot - tall < d for a, b, c, d in boxes)
            boxes.append((left, left + wide, foot - tall, foot))
        assert len(boxes) >= len(peaks) / 2
