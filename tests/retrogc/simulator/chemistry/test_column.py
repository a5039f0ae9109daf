import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrogc.simulator.chemistry._column import Column
from retrogc.simulator.chemistry._oven import Oven, OvenProgram

STEP_S = 0.25


def outflow(column, seconds):
    """The area that a detector sees, the area that the column says has left, and the signal."""
    left, signal = 0.0, []
    for _ in range(round(seconds / STEP_S)):
        signal.append(column.outflow_mv(STEP_S / 2))
        left += sum(area for _, area in column.move(STEP_S, 1.0))
    return sum(signal) * STEP_S, left, signal


def test_a_peak_has_the_width_of_plate_theory():
    column = Column(plates=2500, tailing=0.001)
    column.inject("a", 100, retention=100, width_s=1.5)
    _, _, signal = outflow(column, 150)
    sigma_s = math.hypot(100 / 50, 1.5)
    assert max(signal) == pytest.approx(100 / (sigma_s * math.sqrt(2 * math.pi)), rel=0.005)
    assert signal.index(max(signal)) * STEP_S == pytest.approx(100, abs=0.3)


def test_a_peak_tails():
    column = Column(plates=2500)
    column.inject("a", 100, retention=100, width_s=1.5)
    _, _, signal = outflow(column, 150)
    apex = signal.index(max(signal))
    assert signal[apex + 25] > 1.5 * signal[apex - 25]


def test_a_backflushed_band_takes_as_long_to_come_back():
    column = Column(plates=10_000)
    column.inject("a", 1, retention=500, width_s=1)
    outflow(column, 60)
    column.reverse()
    _, _, signal = outflow(column, 100)
    assert signal.index(max(signal)) * STEP_S == pytest.approx(60, abs=0.5)


@given(st.floats(10, 80), st.lists(st.integers(0, 90), max_size=4))
def test_nothing_is_made_or_lost_however_the_flow_is_reversed(retention, legs_s):
    column = Column(plates=2000, reversal_spread=0.06)
    column.inject("a", 100, retention, width_s=1)
    totals = []
    for seconds in legs_s:
        totals.append(outflow(column, seconds))
        column.reverse()
    totals.append(outflow(column, 300))
    assert sum(seen for seen, _, _ in totals) == pytest.approx(100, abs=0.1)
    assert sum(left for _, left, _ in totals) == pytest.approx(100)


def test_retention_times_add_over_two_columns():
    first, second = Column(plates=3000), Column(plates=3000)
    first.inject("a", 100, retention=40, width_s=1)
    signal = []
    for _ in range(600):
        signal.append(second.outflow_mv(0))
        second.move(STEP_S, 1.0)
        for name, area in first.move(STEP_S, 1.0):
            second.receive(name, area, retention=70)
    assert sum(signal) * STEP_S == pytest.approx(100, rel=1e-4)
    assert signal.index(max(signal)) * STEP_S == pytest.approx(110, abs=0.3)


PROGRAM = OvenProgram(start_c=40, run_min=12, hold_min=1, ramp_c_per_min=20, final_c=200)


def test_a_programmed_retention_is_the_sum_of_the_pace():
    steps = [PROGRAM.pace(PROGRAM.temperature_c(second + 0.5)) for second in range(30, 660)]
    assert PROGRAM.retention(0.5, 11) == pytest.approx(sum(steps), rel=1e-4)


def test_the_oven_holds_ramps_and_cools_and_ignores_a_second_start():
    oven = Oven(PROGRAM)
    assert oven.ready(0)
    oven.start(100)
    oven.start(200)
    assert [oven.temperature_c(100 + 60 * minutes) for minutes in (0, 1, 3, 11, 13)] == [40, 40, 80, 200, 40]
    assert [oven.ready(100 + 60 * minutes) for minutes in (0, 11, 12.2, 13)] == [False, False, False, True]


def test_a_stopped_oven_cools_and_a_start_finds_it_still_warm():
    oven = Oven(PROGRAM)
    oven.start(0)
    oven.stop(600)
    assert oven.ready(630)
    oven.start(605)
    assert oven.temperature_c(606) > 100
    assert oven.temperature_c(605 + 180) == 80
