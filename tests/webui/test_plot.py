import numpy as np
import pytest
from flask import Flask, g
from hypothesis import given
from hypothesis import strategies as st

from controller.trace import Trace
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


@pytest.mark.parametrize(
    ("neighbours", "style"), [((), "hanging left"), ((46,), "hanging right"), ((46, 54), "hanging")]
)
def test_a_tall_peaks_name_is_never_set_over_its_neighbour(neighbours, style):
    apex = Spot(50, 15, "Internal standard")
    assert chromatogram._name(apex, [apex, *(Spot(x, 40) for x in neighbours)]).style == style
