import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.methods.common.fit import Point, fit_line


def line(xs, ys):
    return fit_line([Point(x, y, "") for x, y in zip(xs, ys, strict=True)])


def test_table_3_of_sht0693():
    fit = line([1, 2, 3, 4, 5], [0.5, 1.0, 1.5, 2.0, 2.5])
    assert (fit.slope, fit.intercept, fit.r_squared) == (0.5, 0.0, 1.0)


@given(st.lists(st.floats(0.1, 10), min_size=3, max_size=8))
def test_it_agrees_with_numpy(rises):
    xs, ys = np.arange(len(rises)), np.cumsum(rises)
    fit = line(xs, ys)
    assert [fit.slope, fit.intercept] == pytest.approx(np.polyfit(xs, ys, 1), abs=1e-9)
    assert fit.r_squared == pytest.approx(np.corrcoef(xs, ys)[0, 1] ** 2)


@pytest.mark.parametrize(("xs", "ys"), [([1, 2, 3], [3, 2, 1]), ([1, 2, 3], [2, 2, 2]), ([2, 2], [1, 3]), ([], [])])
def test_a_line_that_does_not_rise_has_no_correlation(xs, ys):
    assert line(xs, ys).r_squared == 0
