from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.methods.common.rounding import at_most, rounded


@pytest.mark.parametrize(
    ("value", "step", "expected"),
    [
        (12.25, 0.1, "12.2"),
        (12.35, 0.1, "12.4"),
        (12.2501, 0.1, "12.3"),
        (2.675, 0.01, "2.68"),  # a hair under the tie in binary
        ((0.1 + 0.4) / 2, 0.1, "0.2"),
        (0.1 + 0.2 + 0.15, 0.1, "0.4"),  # a hair over
        (100.25, 0.5, "100.0"),
        (100.75, 0.5, "101.0"),
        (100.3, 0.5, "100.5"),
        (250.5, 1, "250"),
        (-11.5, 1, "-12"),
        (-0.004, 0.01, "0.00"),
        (100, 0.01, "100.00"),
        (125, 10, "120"),
    ],
)
def test_ties_go_to_even_in_decimal(value, step, expected):
    assert rounded(value, step) == expected


@given(st.integers(-(10**6), 10**6), st.sampled_from(["0.01", "0.1", "0.5", "1"]))
def test_it_agrees_with_exact_fractions(thousandths, step):
    exact = round(Fraction(thousandths, 1000) / Fraction(step)) * Fraction(step)
    assert Fraction(rounded(thousandths / 1000, float(step))) == exact


def test_a_value_on_the_limit_is_inside_it():
    assert at_most(51.9 - 50.0, 1.9) and at_most(0.1 + 0.2, 0.3)
    assert not at_most(1.900001, 1.9)
