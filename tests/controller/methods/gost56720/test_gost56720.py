from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.integration import Delete, Off
from controller.methods.common.model import IncompleteError, passed
from controller.methods.gost56720.formulas import Areas, residue_percent, theoretical_area
from retrogc.common.text import InputError
from tests.controller.methods.distillation.synthetic import (
    CARBONS,
    TABLE_2,
    band,
    check,
    flags,
    ladder,
    measured,
    method,
    oil,
    peak,
    result,
    time_of,
    trace,
)

A, B = method("gost56720-a"), method("gost56720-b")
MASS, POINTS = "mass_percent", "boiling_point_c"
TABLE_3 = {
    "IBP": (114, 115), "5": (143, 151), "10": (169, 176), "15": (196, 201), "20": (221, 224), "30": (258, 259),
    "40": (287, 289), "50": (312, 312), "60": (332, 332), "70": (354, 354), "80": (376, 378), "90": (404, 407),
    "95": (425, 428), "FBP": (475, 475),
}  # fmt: skip
# Time in seconds, percent of the area, and K of Table 6.
LIGHT = {
    "methane": (29.2, 0.05, 1.114), "ethane": (44.2, 0.15, 1.047), "propane": (57, 0.2, 1.023),
    "isobutane": (80.8, 1.6, 1.012), "n_butane": (93, 2, 1.012), "isopentane": (129.9, 3, 1.005),
    "n_pentane": (144, 3, 1.005),
}  # fmt: skip


def test_method_a_reports_half_degrees():
    lines = A.lines({POINTS: {"5": 150.2, "10": 150.3, "15": 150.25, "20": 150.75}})
    assert [line.shown for line in lines] == ["150.0", "150.5", "150.0", "151.0"]


@pytest.mark.parametrize(
    ("points", "r", "big_r"),
    [
        ("IBP", 2.2, 13.2), ("5 7 30", 0.8, 4.5), ("31 39", 0.8, None), ("40", 0.8, 4.3), ("41 49", None, 4.3),
        ("50 90", 1.0, 4.3), ("95", 1.2, 5), ("FBP", 3.3, 12), ("1 4 91 99", None, None),
    ],
)  # fmt: skip
def test_tables_4_and_5_at_200_degrees(points, r, big_r):
    for point in points.split():
        assert (A.repeatability(POINTS, point, 200), A.reproducibility(POINTS, point, 200)) == pytest.approx((r, big_r))


@pytest.mark.parametrize(("reference", "column"), [("batch_1", 0), ("batch_2", 1)])
@pytest.mark.parametrize("way", [-1, 1])
def test_table_3_is_met_within_big_r(reference, column, way):
    def big_r(point, certified):
        fixed = {"IBP": 0.066 * certified, "95": 5, "FBP": 12}
        return fixed.get(point) or (0.015 * (certified + 100) if int(point) <= 30 else 4.3)

    def failed(share):
        curve = {point: row[column] + way * share * big_r(point, row[column]) for point, row in TABLE_3.items()}
        return {one.code for one in A.compare("qc", {"reference": reference}, {POINTS: curve}) if not one.passed}

    assert failed(0.99) == set()
    assert failed(1.01) == {f"qc.{point}" for point in TABLE_3}


@pytest.mark.parametrize(
    ("sample", "flagged"),
    [
        (oil(55, 300), set()),
        (oil(53, 300), {"scope.IBP"}),
        (oil(300, 546), set()),
        (oil(300, 547), {"scope.FBP", "calibrated_range"}),
        (oil(hz=9), {"slice_width"}),
    ],
)
def test_the_scope_and_slices_of_method_a(sample, flagged):
    assert flags(result(sample, "gost56720-a")) == flagged


def condensate(residue=4.0, *parts, injected=0.8, light=LIGHT, events=(), end_s=1680, **entries):
    """10 % of the area is C1 to C5, and the rest of what elutes is even from 60 to 544 °C. 9 g hold 1 g of standard."""
    own = [
        *(peak(at_s, 2e3 * percent, 3.0) for at_s, percent, _ in light.values()),
        band(60, 544, 2e3 * (90 - residue)),
    ]
    own += parts
    standard = [peak(time_of(TABLE_2[n]), injected * 2e5 / 9 / 4) for n in range(14, 18)]
    spiked = trace(lambda time_s: injected * sum(part(time_s) for part in own), *standard, seed=4, offset=4.0)
    entries = {"sample_g": 9.0, "standard_g": 1.0} | entries
    return measured("sample", spiked, trace(*own, seed=5, end_s=end_s), events=events, **entries)


def analysed(sample, *edits):
    return result(sample, "gost56720-b", None, *edits)


@cache
def usual():
    return analysed(condensate())


def test_equations_3_to_6():
    # X = 0.1; z = 800 / 400 = 2; S = (150 × 2 − 160) × 9 = 1260.
    assert theoretical_area(Areas(550, 150), Areas(960, 160), 9, 1) == pytest.approx(1260)
    assert residue_percent(945, 1260) == pytest.approx(25)


@settings(max_examples=6)
@given(residue=st.floats(0.6, 9.4), injected=st.floats(0.5, 2))
def test_the_residue_and_the_curve_do_not_depend_on_the_amounts_injected(residue, injected):
    outcome = analysed(condensate(residue, injected=injected))
    assert outcome.values[MASS]["residue"] == pytest.approx(residue, abs=0.01)
    curve = outcome.values[POINTS]
    assert curve["50"] == pytest.approx(60 + 484 * 40 / (90 - residue), abs=0.1)
    assert curve["FBP"] is None
    assert all((curve[str(p)] is None) == (p > 100 - residue) for p in range(1, 100) if abs(p + residue - 100) > 0.02)
    assert flags(outcome) == set()


def test_equations_7_and_8_with_table_6():
    masses = usual().values[MASS]
    per_area = 96 / (86 + sum(percent * factor for _, percent, factor in LIGHT.values()))
    expected = {name: percent * factor * per_area for name, (_, percent, factor) in LIGHT.items()}
    # A fraction ends 1.5 widths after its n-alkane, whose peak is 4 s wide at C6 and then 8 s, or halfway to the next.
    table = TABLE_2 | {28: 430, 45: 550}
    ends_c = {
        n: min(table[n] + min(1.5 * (8 if n > 6 else 4) / 2.6, (table[n + 1] - table[n]) / 2), 544)
        for n in range(6, 45)
    }
    ends_c[5] = 60
    expected |= {f"C{n}": 86 * (ends_c[n] - ends_c[n - 1]) / 484 * per_area for n in range(6, 45)}
    assert masses == pytest.approx(expected | {"residue": 4}, rel=0.003, abs=0.025)
    assert {name: masses[name] for name in LIGHT} == pytest.approx({name: expected[name] for name in LIGHT}, rel=0.003)
    assert sum(masses.values()) == pytest.approx(100)
    assert [(named.injection, named.component) for named in usual().peaks] == [
        (1, name) for name in [*LIGHT, "solvent"]
    ]


def test_equation_9():
    masses = analysed(condensate(h2s_percent=0.5, mercaptan_sulfur_percent=0.3, water_percent=0.2)).values[MASS]
    before = usual().values[MASS]
    assert masses == pytest.approx({name: value * (1 if name == "residue" else 0.99) for name, value in before.items()})


def test_temperature_cuts():
    outcome = analysed(condensate(), ("cuts_c = []", "cuts_c = [[70, 100], [-200, 545]]"))
    masses = outcome.values[MASS]
    assert masses["cut_70_100"] == pytest.approx(86 * 30 / 484, rel=0.003)
    assert masses["cut_-200_545"] == pytest.approx(100 - masses["residue"])
    assert "Cut 70 to 100 °C" in [str(line.label) for line in outcome.lines if line.headline]


def test_the_injections_may_come_in_either_order():
    sample = condensate()
    assert analysed(replace(sample, injections=sample.injections[::-1])).values == usual().values


def test_only_a_sample_or_control_takes_two_injections():
    assert [len(B.injections(role, {})) for role in ("sample", "qc", "blank", "calibration", "check")] == [
        2,
        2,
        1,
        1,
        1,
    ]
    sample = condensate()
    with pytest.raises(IncompleteError, match="makes 2"):
        analysed(replace(sample, injections=sample.injections[:1]))
    with pytest.raises(IncompleteError, match="standard_g"):
        B.check_entries("sample", {"sample_g": 9})


def test_a_forgotten_standard_gives_no_values():
    sample = condensate()
    outcome = analysed(replace(sample, injections=[sample.injections[1]] * 2))
    assert flags(outcome) == {"recovery"}
    assert {value for values in outcome.values.values() for value in values.values()} == {None}


@pytest.mark.parametrize(("standard_g", "flagged"), [(1.005, {"below_range"}), (1.03, {"below_range", "recovery"})])
def test_a_residue_is_never_negative(standard_g, flagged):
    outcome = analysed(condensate(0.0, standard_g=standard_g))
    assert outcome.values[MASS]["residue"] == 0
    assert outcome.values[POINTS]["FBP"] == pytest.approx(544 - 484 * 0.5 / 90, abs=0.1)
    assert flags(outcome) == flagged


def test_a_residue_above_the_range_is_more_than():
    outcome = analysed(condensate(15.0))
    assert [line.shown for line in outcome.lines if line.component == "residue"] == ["> 10"]
    assert "ends at 10 %: Non-volatile residue: 15" in str(check(outcome, "above_range").text)


def test_a_run_that_stops_before_n_c44_gives_no_values():
    outcome = analysed(condensate(end_s=1400))
    assert (flags(outcome), outcome.values[MASS]["residue"]) == ({"short_trace"}, None)


def test_the_calibration_must_reach_n_c44():
    made = B.calibrate([ladder(CARBONS[:-1])], [])
    assert (flags(made), passed(made.checks)) == ({"reach"}, False)


def test_an_absent_gas_is_less_than_and_takes_no_neighbours_peak():
    outcome = analysed(condensate(light={name: row for name, row in LIGHT.items() if name != "ethane"}))
    assert outcome.values[MASS]["ethane"] == 0
    assert outcome.values[MASS]["propane"] == pytest.approx(0.2 * 1.023, rel=0.01)
    assert [line.shown for line in outcome.lines if line.component == "ethane"] == ["< 0.005"]


def test_an_unnamed_light_peak_is_flagged_and_counted_until_it_is_named():
    sample = condensate(4.0, peak(107, 400, 3.0))
    outcome = analysed(sample)
    assert flags(outcome) == {"unnamed"}
    assert outcome.values[MASS]["C6"] - usual().values[MASS]["C6"] == pytest.approx(0.2, abs=0.005)
    named = analysed(sample, ("isopentane = 2.165", "neopentane = 1.78\nisopentane = 2.165"))
    assert (flags(named), named.values[MASS]["neopentane"]) == (set(), pytest.approx(0.2, abs=0.005))


def test_light_peaks_that_have_moved_from_the_n_alkane_run_are_flagged():
    moved = {name: (at_s * 0.955, *rest) for name, (at_s, *rest) in LIGHT.items()}
    assert "retention" in flags(analysed(condensate(light=moved)))


def test_a_light_peak_in_the_solvent_window_is_flagged():
    outcome = analysed(condensate(), ("# solvent_min = [2.63", "solvent_min = [2.3"))
    assert "light_in_solvent" in flags(outcome)
    assert outcome.values[MASS]["n_pentane"] == 0


def test_edits_apply_to_the_light_peaks_of_the_plain_injection_alone():
    assert analysed(condensate(events=[Delete(at_s=57)])).values[MASS]["propane"] == 0
    with pytest.raises(InputError, match="would change nothing"):
        analysed(condensate(events=[Delete(at_s=700)]))
    sample = condensate()
    edited = replace(sample.injections[0], events={0: [Delete(at_s=57)]})
    with pytest.raises(InputError, match="would change nothing"):
        analysed(replace(sample, injections=[edited, sample.injections[1]]))


def test_an_off_span_in_one_injection_is_left_out_of_both():
    outcome = analysed(condensate(4.0, peak(190, 3000), events=[Off(start_s=178, end_s=202)]))
    assert outcome.values[MASS]["residue"] == pytest.approx(4, abs=0.01)
    assert flags(outcome) == {"switched_off"}


def combined(*series, component="C10", points=None):
    temperatures = points or [200.0] * len(series)
    return B.combine([{MASS: {component: x}, POINTS: {"50": t}} for x, t in zip(series, temperatures, strict=True)])


def shown(outcome):
    return [line.shown for line in outcome.lines]


@pytest.mark.parametrize(
    ("point", "error", "r"),
    [
        ("IBP", 7, 5), ("5", 8, 5.5), ("10", 10, 7), ("20", 11, 7.5), ("30", 12, 8), ("40", 13, 9), ("50", 15, 11),
        ("60", 17, 12), ("70", 20, 14), ("80", 22, 15), ("90", 24, 17), ("95", 26, 18), ("FBP", 28, 19),
        ("45", 14, 10),
    ],
)  # fmt: skip
def test_table_7_and_equations_10_and_11(point, error, r):
    def mean(apart_c):
        return B.combine([{POINTS: {point: 200 - apart_c / 2}}, {POINTS: {point: 200 + apart_c / 2}}])

    assert (shown(mean(r)), flags(mean(r))) == ([f"200.0 ± {error}"], set())
    assert (shown(mean(r + 0.1)), flags(mean(r + 0.1))) == (["200.0"], {f"repeatability.{point}", "repeat"})


@pytest.mark.parametrize(
    ("component", "level", "deviation", "r", "report"),
    [
        ("methane", 0.05, 8.45, 23.65, "0.050 ± 0.022"),
        ("C10", 0.1, 6.9, 19.3, "0.100 ± 0.038"),
        ("C10", 1.0, 7, 19, "1.00 ± 0.38"),
        ("C10", 2.0, 6, 17, "2.00 ± 0.64"),
        ("C10", 5.0, 4, 11, "5.0 ± 1.1"),
        ("C10", 20.0, 3, 8, "20.0 ± 3.4"),
        ("residue", 1.0, 3, 8, "1.00 ± 0.17"),
    ],
)
def test_tables_8_and_9_and_equations_12_to_14(component, level, deviation, r, report):
    def spread(percent, *middle):
        return combined(level * (1 - percent / 200), level * (1 + percent / 200), *middle, component=component)

    assert (shown(spread(r))[0], flags(spread(r))) == (report, set())
    assert flags(spread(r + 0.01)) == {f"repeatability.{component}", "repeat"}
    assert "third" in str(check(spread(r + 0.01), "repeat").text)
    assert (shown(spread(3.3 * deviation, level))[0], flags(spread(3.3 * deviation, level))) == (report, set())
    failed = spread(3.3 * deviation + 0.01, level)
    assert "Find the cause" in str(check(failed, "repeat").text)
    assert "±" not in shown(failed)[0]


@pytest.mark.parametrize(
    ("component", "level", "report"),
    [("C10", 0.0049, "< 0.005"), ("C10", 25.1, "> 25"), ("residue", 0.49, "< 0.5"), ("residue", 10.1, "> 10")],
)
def test_outside_the_range_a_mean_is_less_or_more_than_and_has_no_limit(component, level, report):
    outcome = combined(level, level, component=component)
    assert shown(outcome)[0] == report
    assert "repeatability_no_limit" in flags(outcome)


def test_after_three_that_disagree_the_measurement_starts_again():
    assert not passed(combined(3, 4, 5, 4.0).checks)
    outcome = combined(3, 4, 5, 4.0, 4.2)
    assert (outcome.values[MASS]["C10"], flags(outcome)) == (pytest.approx(4.1), {"set_aside"})


def test_boiling_points_are_the_mean_of_the_last_two():
    outcome = combined(4, 4, 4, points=[180, 200, 202])
    assert (shown(outcome)[1], flags(outcome)) == ("201.0 ± 15", set())


def test_a_point_that_one_determination_lacks_has_no_mean():
    assert shown(combined(4, 4, points=[540, None]))[1] == "—"


@pytest.mark.parametrize(("certified", "passes"), [(4.8, True), (4.9, False)])
def test_a_control_condensate_is_held_against_the_error_bound(certified, passes):
    assert passed(B.compare("qc", {"certified.residue": certified}, usual().values)) == passes  # 17 % of it


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("methane = 0.487", "methan = 0.487"), "methan"),
        (("cuts_c = []", "cuts_c = [[300, 600]]"), "cuts_c"),
        (("duration_min = 28.0", "duration_min = 30.0"), "same length"),
        (("C44 = 545\n", ""), "n-C44"),
        (("range = [0.1, 1.0]", "range = [1.0, 0.1]"), "metrology"),
    ],
)
def test_a_faulty_copy_of_method_b_is_refused_by_name(edit, cause):
    with pytest.raises(InputError, match=cause):
        method("gost56720-b", edit)
