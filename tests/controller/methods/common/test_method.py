"""What every method shares, shown on SH/T 0741, where saturates have r = 1.9 and R = 3.3 from 28 to 78 %."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.methods.common.model import Result, passed
from controller.methods.common.precision import Limit
from tests.controller.methods.synthetic import check, flags, method, shown

METHOD = method("sht0741")


def volume(**percent):
    return {"volume_percent": percent}


def compared(role, entries, **percent):
    return Result(checks=METHOD.compare(role, entries, volume(**percent)))


def test_replicates_are_averaged_unrounded_and_rounded_once():
    mean = METHOD.combine([volume(saturates=50.14, benzene=1.0), volume(saturates=50.56, benzene=1.05)])
    assert mean.values == volume(saturates=pytest.approx(50.35), benzene=pytest.approx(1.025))
    assert shown(mean, "volume_percent") == {"saturates": "50.4", "benzene": "1.02"}
    assert check(mean, "repeatability").passed


@pytest.mark.parametrize(("second", "expected"), [(51.9, set()), (51.901, {"repeatability.saturates"})])
def test_replicates_are_held_against_r_unrounded(second, expected):
    assert flags(METHOD.combine([volume(saturates=50.0), volume(saturates=second)])) == expected


def test_a_flag_gives_the_clause_the_values_and_the_limit():
    flag = check(METHOD.combine([volume(saturates=50.0), volume(saturates=53.0)]), "repeatability.saturates")
    assert flag.clause == "SH/T 0741 14"
    assert "50 and 53 differ by 3; the limit is 1.9" in str(flag.text)


def test_any_two_of_more_replicates_are_held_against_r():
    assert flags(METHOD.combine([volume(saturates=x) for x in (50.0, 51.5, 53.0)])) == {"repeatability.saturates"}


def test_where_the_standard_gives_no_limit_it_is_said_and_nothing_is_passed():
    mean = METHOD.combine([volume(saturates=90.0), volume(saturates=99.0)])
    assert [(one.code, one.passed, one.advisory) for one in mean.checks] == [("repeatability_no_limit", False, True)]
    assert METHOD.repeatability("mass_percent", "saturates", 50) is None


def test_a_replicate_without_a_value_leaves_the_mean_without_one():
    mean = METHOD.combine([volume(saturates=50.0), volume(saturates=None)])
    assert mean.values == volume(saturates=None)
    assert shown(mean, "volume_percent") == {"saturates": "—"}


@given(st.lists(st.floats(30, 70), min_size=2, max_size=5))
def test_the_verdict_on_replicates_is_that_of_their_spread_in_any_order(levels):
    for order in (levels, levels[::-1]):
        mean = METHOD.combine([volume(saturates=level) for level in order])
        assert passed(mean.checks) == (max(levels) - min(levels) <= 1.9 + 1e-9)
        assert mean.values["volume_percent"]["saturates"] == pytest.approx(sum(levels) / len(levels))


@pytest.mark.parametrize(("found", "good"), [(52.33, True), (52.34, False), (47.66, False), (None, False)])
def test_a_control_sample_may_be_off_by_r_over_root_two(found, good):
    result = compared("qc", {"certified.saturates": 50}, saturates=found)
    assert passed(result.checks) == good
    assert all(one.code.startswith("qc") for one in result.checks)


def test_the_laboratorys_tolerance_comes_first_and_serves_where_the_standard_has_none():
    assert flags(compared("qc", {"certified.saturates": 50, "tolerance.saturates": 0.5}, saturates=51)) == {
        "qc.saturates"
    }
    assert check(compared("qc", {"certified.saturates": 90, "tolerance.saturates": 2}, saturates=91), "qc").passed


@pytest.mark.parametrize("entries", [{}, {"certified.saturates": 90}])
def test_a_control_sample_that_cannot_be_tested_says_so(entries):
    assert flags(compared("qc", entries, saturates=50)) == {"qc_no_limit"}


@pytest.mark.parametrize(("other", "expected"), [(53.3, set()), (53.4, {"reproducibility.saturates"})])
def test_another_laboratorys_value_is_held_against_big_r(other, expected):
    assert flags(compared("sample", {"other_laboratory.saturates": other}, saturates=50)) == expected


def test_the_forms_of_a_limit():
    assert Limit(constant=51, factor=-126).at(0.1) == pytest.approx(38.4)
    assert Limit(factor=2, offset=5, power=0.5).at(4) == pytest.approx(6)
    assert Limit(factor=2, power=0.5).at(-4) is None
