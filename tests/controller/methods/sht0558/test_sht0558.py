from itertools import pairwise

import pytest

from controller.methods.common.model import passed
from retrogc.common.text import InputError
from tests.controller.methods.distillation.synthetic import (
    PERCENTS,
    band,
    blank,
    check,
    even_curve,
    flags,
    measured,
    method,
    oil,
    peak,
    result,
    trace,
)

SHT = method("sht0558")
QUANTITY = "boiling_point_c"
TABLE_B1 = {
    "IBP": (106, 122, 75, 105), "5": (140, 146, 110, 122), "10": (165, 173, 127, 139), "15": (192, 200, 167, 179),
    "20": (217, 225, 191, 203), "30": (254, 262, 215, 227), "40": (283, 291, 237, 249), "50": (307, 317, 260, 272),
    "60": (327, 337, 288, 300), "65": (338, 348, 303, 315), "70": (349, 359, 317, 329), "75": (359, 369, 337, 349),
    "80": (371, 381, 354, 366), "85": (384, 394, 372, 384), "90": (399, 409, 390, 402), "95": (419, 431, 416, 430),
    "FBP": (462, 488, 464, 496),
}  # fmt: skip


def test_every_percent_is_reported_in_whole_degrees_and_every_fifth_is_a_headline():
    outcome = result(oil(150.2, 450.2))
    lines = [line for line in outcome.lines if line.quantity == QUANTITY]
    assert [line.component for line in lines] == list(outcome.values[QUANTITY]) == list(PERCENTS)
    headlines = {line.component: line.shown for line in lines if line.headline}
    assert headlines == {"IBP": "152", **{str(p): str(150 + 3 * p) for p in range(5, 100, 5)}, "FBP": "449"}
    assert outcome.blank_key == "blank"


def test_a_half_degree_goes_to_the_even_one():
    assert [line.shown for line in SHT.lines({QUANTITY: {"5": 150.5, "10": 151.5}})] == ["150", "152"]


@pytest.mark.parametrize(
    ("points", "r", "big_r"),
    [("IBP", 4, 15), ("5 10 11 40 50 77 90", 2, 6), ("95", 3, 7), ("FBP", 7, 16), ("1 9 41 45 49 91 99", None, None)],
)
def test_clause_12(points, r, big_r):
    for point in points.split():
        assert (SHT.repeatability(QUANTITY, point, 300), SHT.reproducibility(QUANTITY, point, 300)) == (r, big_r)


@pytest.mark.parametrize(("apart_c", "flagged"), [(2.0, set()), (2.1, {"repeatability.50"})])
def test_replicates_are_averaged_and_held_against_r(apart_c, flagged):
    curve = even_curve(150, 450)
    mean = SHT.combine([{QUANTITY: curve}, {QUANTITY: curve | {"50": 300 + apart_c}}])
    assert mean.values[QUANTITY]["50"] == pytest.approx(300 + apart_c / 2)
    assert flags(mean) == flagged
    assert "no limit" in str(check(mean, "repeatability_no_limit").text)


@pytest.mark.parametrize(("other_c", "flagged"), [(305.8, set()), (306.2, {"reproducibility.50"})])
def test_another_laboratorys_value_is_held_against_big_r(other_c, flagged):
    assert flags(result(oil(entries={"other_laboratory.50": other_c}))) == flagged


@pytest.mark.parametrize(("reference", "column"), [("oil_1", 0), ("oil_2", 2)])
@pytest.mark.parametrize(("end", "outwards"), [(0, -0.1), (1, 0.1)])
def test_table_b1(reference, column, end, outwards):
    def failed(beyond_c):
        curve = {point: row[column + end] + beyond_c for point, row in TABLE_B1.items()}
        return {one.code for one in SHT.compare("qc", {"reference": reference}, {QUANTITY: curve}) if not one.passed}

    assert failed(0) == set()
    assert failed(outwards) == {f"qc.{point}" for point in TABLE_B1}


def test_a_reference_oil_passes_and_another_oil_fails():
    knots = [(0, 112), *((PERCENTS[p], sum(row[:2]) / 2) for p, row in TABLE_B1.items()), (100, 480)]
    bands = [band(a[1], b[1], 1e3 * (b[0] - a[0])) for a, b in pairwise(knots)]
    outcome = result(measured("qc", trace(*bands), reference="oil_1"))
    assert (check(outcome, "qc").passed, check(outcome, "qc").clause) == (True, "SH/T 0558 9.4.1")
    assert flags(outcome) == set()
    assert not passed(result(oil(role="qc", entries={"reference": "oil_1"})).checks)


def test_a_control_sample_without_certified_values_is_not_called_tested():
    assert flags(result(oil(role="qc"))) == {"qc_no_limit"}


@pytest.mark.parametrize(
    ("sample", "flagged"),
    [
        (oil(300, 539), set()),
        (oil(300, 540), {"scope.FBP"}),
        (oil(200, 256), set()),
        (oil(200, 255), {"scope.range"}),
        (oil(150, 450, peak(63, 2000)), {"early_area"}),
        (oil(150, 450, peak(59.5, 2000)), {"early_area", "initial_time"}),
        (oil(55, 220), {"scope.gasoline"}),
        (oil(70, 250), set()),
    ],
)
def test_the_scope(sample, flagged):
    assert flags(result(sample)) == flagged


@pytest.mark.parametrize(("width_s", "passes"), [(14.0, True), (15.0, False)])
def test_a_slice_is_at_most_a_hundredth_of_the_time_of_538_degrees(width_s, passes):
    outcome = result(oil(hz=1 / width_s, solvent=0), blanks=[blank(solvent=0)])  # 538 °C elutes at 1449 s
    assert check(outcome, "slice_width").passed == passes


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("blank_percent", "blank_percnt"), "blank_percnt"),
        (("C28 = 431", "C28 = 413"), "must rise"),
        (("C28 = 431", "c28 = 431"), "c28"),
        (("IBP = [106, 122]", "IBP = [122, 106]"), "IBP"),
        (("IBP = [106, 122]", "IPB = [106, 122]"), "IPB"),
        (("expected_solvent_min = [2.63, 2.89]", "expected_solvent_min = [3, 2]"), "expected_solvent_min"),
        (('channels = ["FID1"]', 'channels = ["FID1", "FID2"]'), "channel"),
        (('channels = ["FID1"]', "retention_min = { benzene = 2 }"), "benzene"),
    ],
)
def test_a_faulty_copy_of_the_method_is_refused_by_name(edit, cause):
    with pytest.raises(InputError, match=cause):
        method("sht0558", edit)
