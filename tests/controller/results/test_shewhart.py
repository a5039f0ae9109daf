import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.results.shewhart import Limits, own_limits, signal

STANDARD = Limits(0.0, 1.0, provisional=False)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0.1, -0.4, 1.9], None),
        ([3.0], "warning"),
        ([3.01], "action"),
        ([2.1, 0.5, 2.1], "two_of_three"),
        ([2.1, 0.5, 0.4, 2.1], "warning"),
        ([-2.1, 0.5, 2.1], "warning"),
        ([-1.9, 1.9], "range"),
        ([-1.8, 1.8], None),
        ([9.0, 0.1], None),
        ([0.2, 0.1] * 4, None),
        ([0.2, 0.1] * 4 + [0.2], "run"),
        ([-1.0, -0.5, 0.0, 0.5, 1.0], None),
        ([-1.5, -1.0, -0.5, 0.0, 0.5, 1.0], "trend"),
    ],
)
def test_each_rule_at_its_edge(values, expected):
    assert signal(values, STANDARD) == expected


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=12))
def test_the_rules_treat_both_sides_alike(values):
    assert signal(values, STANDARD) == signal([-value for value in values], STANDARD)


def test_own_limits_come_from_the_mean_moving_range():
    limits = own_limits([9.0, 11.0] * 10, least_sigma=0.5)
    assert (limits.centre, limits.sigma) == pytest.approx((10, 2 / 1.128))
    assert own_limits([10.0] * 20, least_sigma=0.5).sigma == 0.5
    assert own_limits([10.0] * 20, least_sigma=0) is None
