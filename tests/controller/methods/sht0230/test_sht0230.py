import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.methods import library
from controller.methods.common.model import IncompleteError, Injected, passed
from retrogc.common.text import InputError
from tests.controller.methods.sht0230.cylinders import (
    CYLINDER,
    FACTORS,
    LEVELS,
    LPG,
    ONE,
    OXYGENATES,
    SHORT,
    TABLE_2,
    TIMES,
    TWO,
    found,
    levels,
    result,
    run,
    standard,
)
from tests.controller.methods.synthetic import check, flags, measured, method, proposed, shown, source, table, trace


def test_equations_1_and_3(one):
    assert one.parameters["factor"] == pytest.approx({name: FACTORS[name] for name in TABLE_2}, rel=2e-3)
    outcome = result(ONE, one)
    assert found(outcome) == pytest.approx(LPG, rel=3e-3)
    assert (shown(outcome, "volume_percent")["ethane"], shown(outcome, "volume_percent")["methane"]) == ("0.50", "0.00")
    assert not flags(one) and not flags(outcome)


@settings(max_examples=20)
@given(st.floats(-0.03, 0.03), st.sets(st.sampled_from(["trans_2_butene", "but_1_ene", "isobutene", "cis_2_butene"])))
def test_a_wet_column_moves_no_name_whichever_butenes_are_absent(one, drift, absent):
    kept = {name: percent for name, percent in LPG.items() if name not in absent}
    expected = {name: 100 * percent / sum(kept.values()) for name, percent in kept.items()}
    assert found(result(ONE, one, kept, drift=drift)) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("system", [ONE, TWO])
def test_without_a_calibration_table_2_is_used_and_flagged(system):
    assert {name: row.typical_factor for name, row in system.hydrocarbon.items() if row.typical_factor} == TABLE_2
    outcome = result(system, None, {"propane": 50, "n_butane": 50})
    assert found(outcome)["propane"] == pytest.approx(100 * 1.396 / (1.396 + 1.3), rel=1e-3)
    assert flags(outcome) == {"typical_factor"}


def test_methane_butadiene_and_the_group_count_and_are_flagged_until_calibrated(one):
    percent = {"methane": 1, "propane": 60, "n_butane": 36, "buta_1_3_diene": 1, "c5_olefins_c6_plus": 2}
    outcome = result(ONE, one, percent)
    assert found(outcome) == pytest.approx(percent, rel=0.06) and flags(outcome) == {"estimated_factor"}
    outcome = result(ONE, ONE.calibrate([standard(percent)], []), percent)
    assert found(outcome) == pytest.approx(percent, rel=2e-3) and not flags(outcome)


def test_an_unnamed_peak_is_shown_flagged_and_counted(one):
    outcome = result(ONE, one, {"propane": 48, "n_butane": 48}, more=[(4.7, 400, 1.5)])
    assert found(outcome) == pytest.approx({"propane": 48, "n_butane": 48, "unidentified": 4}, rel=2e-3)
    assert flags(outcome) == {"unnamed"}
    assert [peak.component for peak in outcome.peaks] == ["propane", "n_butane", None]


def test_a_laboratory_adds_a_component():
    own = method(
        "sht0230-1", SHORT, ("propane = 2.35", "propane = 2.35\ncyclopropane = 2.9"),
        ("[hydrocarbon]", '[hydrocarbon]\ncyclopropane = { label = "Cyclopropane", carbons = 3 }'),
    )  # fmt: skip
    assert found(result(own, None, {"n_butane": 96}, more=[(2.9, 300, 1.5)]))["cyclopropane"] == pytest.approx(
        4, rel=2e-3
    )


def test_equations_2_and_4(two):
    assert two.parameters["slope"] == pytest.approx(dict.fromkeys(OXYGENATES, 0.01), rel=3e-3)
    assert two.parameters["intercept"] == pytest.approx(dict.fromkeys(OXYGENATES, 0.02), abs=2e-3)
    percent = {name: 0.8 * value for name, value in LPG.items()} | {"dme": 19.5, "methanol": 0.5}
    # valve2 switches while isobutene is on the other detector.
    outcome = result(TWO, two, percent, valve_times_s=[0.6, 30, 360])
    assert found(outcome) == pytest.approx(percent, rel=3e-3)  # MTBE and acetone are zero, not the intercept
    assert sum(found(outcome).values()) == pytest.approx(100)
    assert not flags(two) and not flags(outcome)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"percent": LPG | {"mtbe": 1.5}}, {"range.mtbe", "calibrated_range"}),
        ({"percent": LPG | {"dme": 0.5}}, {"range.dme", "calibrated_range"}),
        ({"percent": LPG | {"ethane": 0.008}}, set()),
        ({"more_oxygenates": [(11.5, 50, 3)]}, {"unnamed_oxygenate"}),
        ({"scale": 20}, {"amount_injected"}),
        ({"role": "qc", "entries": {"certified.propane": 26.0}}, {"qc.propane"}),
    ],
)
def test_what_is_flagged(two, options, expected):
    assert flags(result(TWO, two, **options)) == expected


@pytest.mark.parametrize(("percent", "code"), [({}, "no_peaks"), ({"dme": 120, "propane": 5}, "oxygenate_total")])
def test_a_run_without_a_whole_gives_no_values(two, percent, code):
    outcome = result(TWO, two, percent)
    assert code in flags(outcome)
    assert set(outcome.values["volume_percent"].values()) == {None}


def test_an_oxygenate_waits_for_its_line_and_needs_its_detector(two):
    with pytest.raises(IncompleteError, match="Dimethyl ether"):
        result(TWO, None, LPG | {"dme": 5})
    with pytest.raises(InputError, match="FID2"):
        TWO.calculate(measured("sample", {}, run(LPG).traces[0]), two, [])


@pytest.mark.parametrize("count", [0, 2])
def test_three_levels_are_needed(count):
    with pytest.raises(IncompleteError, match=f"3 different levels of Dimethyl ether, and has {count}"):
        TWO.calibrate([standard(), *levels()[:count]], [])


def test_oxygenate_levels_alone_make_a_flagged_calibration():
    made = TWO.calibrate(levels(), [])
    assert flags(made) == {"typical_factor"} and passed(made.checks)


@pytest.mark.parametrize(("middle", "good"), [(24.0, True), (26.0, False)])
def test_the_limit_is_on_the_correlation_coefficient_not_its_square(middle, good):
    made = TWO.calibrate(levels([LEVELS[0], LEVELS[1] | {"dme": middle}, LEVELS[2]]), [])  # 0.9930, 0.9846
    assert check(made, "correlation.dme").passed == passed(made.checks) == good


@pytest.mark.parametrize(("held", "code"), [({"ethane": 0}, "not_found"), ({"propylene": 5}, "factor.propylene")])
def test_a_bad_cylinder_fails_and_is_never_used(held, code):
    made = ONE.calibrate([standard(held=CYLINDER | held)], [])
    assert code in flags(made)
    with pytest.raises(IncompleteError, match="failed"):
        result(ONE, made)


@pytest.mark.parametrize(
    ("amounts", "words"),
    [({}, "at least one"), ({"propane": 99}, "n-butane"), ({"n_butane": 60, "propane": 60}, "add up")],
)
def test_a_certificate_that_cannot_serve_is_refused(amounts, words):
    with pytest.raises(InputError, match=words):
        ONE.check_entries("calibration", table("amounts", amounts))


@pytest.mark.parametrize(
    ("inlet", "rsd", "good"),
    [("liquid_valve", 2.9, True), ("liquid_valve", 3.5, False), ("vaporiser", 3.5, True), ("vaporiser", 4.1, False)],
)
def test_the_areas_of_a_repeated_cylinder_test_the_inlet(inlet, rsd, good):
    routine = '[[routine]]\nrole = "blank"\nevery = "sample"\nlabel = "Blank"\n[hydrocarbon]'
    own = method("sht0230-1", SHORT, ('inlet = "liquid_valve"', f'inlet = "{inlet}"'), ("[hydrocarbon]", routine))
    made = own.calibrate([standard({"n_butane": 99}, key=str(n), scale=100 + n * rsd) for n in (-1, 0, 1)], [])
    assert check(made, "area_rsd").passed == good
    assert f"{rsd:.2f} %" in str(check(made, "area_rsd").text)


@pytest.mark.parametrize(
    ("percent", "good"), [({}, True), ({"propane": 0.007}, True), ({"propane": 0.02}, False), ({"dme": 0.06}, False)]
)
def test_a_blank_is_judged_by_its_signal(two, percent, good):
    assert check(result(TWO, two, percent, "blank"), "blank").passed == good


@pytest.mark.parametrize(
    ("component", "low", "high", "small", "large"),
    [
        ("ethane", 0.01, 3, (0.108, 0.824), (0.215, 0.745)),
        ("propane", 0.05, 95, (0.098, 0.550), (0.145, 0.650)),
        ("propylene", 0.01, 95, (0.039, 0.719), (0.235, 0.591)),
        ("isobutane", 0.05, 80, (0.056, 0.772), (0.100, 0.684)),
        ("n_butane", 0.2, 99, (0.086, 0.589), (0.148, 0.483)),
        ("trans_2_butene", 0.01, 40, (0.100, 0.775), (0.147, 0.745)),
        ("isopentane", 0.01, 3, (0.100, 0.864), (0.167, 0.861)),
        ("pent_1_ene", 0.01, 0.5, (0.197, 1.068), (0.359, 1.151)),
        ("dme", 1, 40, (0.202, 0.749), (0.398, 0.711)),
        ("mtbe", 0.01, 1, (0.142, 0.876), (0.188, 0.847)),
        ("methanol", 0.01, 1, (0.238, 0.870), (0.465, 0.785)),
        ("acetone", 0.01, 1, (0.148, 0.676), (0.438, 0.753)),
    ],
)
def test_tables_3_and_4(component, low, high, small, large):
    for system in (TWO,) if component in OXYGENATES else (ONE, TWO):
        for limit, (factor, power) in ((system.repeatability, small), (system.reproducibility, large)):
            limits = [limit("volume_percent", component, level) for level in (0.99 * low, low, high, 1.01 * high)]
            assert limits == [None, pytest.approx(factor * low**power), pytest.approx(factor * high**power), None]


def test_no_limit_is_invented_for_the_other_butenes():
    assert ONE.repeatability("volume_percent", "isobutene", 10) is None


def test_the_two_systems_know_the_same_hydrocarbons_and_annex_a_is_whole():
    assert ONE.hydrocarbon == TWO.hydrocarbon
    assert len(TWO.oxygenate) == 25  # Figure A.1 less toluene


def scouted(*peaks):
    return TWO.calculate(measured("scouting", {}, trace(peaks, 15)), None, [])


def test_valve_2_opens_half_a_minute_before_toluene():
    outcome = scouted((0.3, 90000, 1), (7.2, 900, 4), (7.92, 3000, 4))
    assert proposed(outcome)[0, "valves", 2, "at_min"] == 6.7
    assert proposed(outcome)[0, "retention_min", "methanol"] == pytest.approx(14.3, abs=0.015)
    assert library.apply_changes(source("sht0230-2"), outcome.proposal)


@pytest.mark.parametrize("times_min", [(), (7.2,), (5.0, 6.5, 7.2)])
def test_scouting_needs_just_toluene_and_dimethyl_ether(times_min):
    outcome = scouted(*((at, 900, 4) for at in times_min))
    assert flags(outcome) == {"scouting"} and not outcome.proposal


def test_an_oxygenate_that_is_due_before_the_cut_does_not_pass_for_absent(two):
    assert flags(result(method("sht0230-2", SHORT, ("at_min = 6.0", "at_min = 7.6")), two)) == {"before_cut"}


def test_a_sharp_peak_that_elutes_as_the_valve_switches_is_no_pulse():
    sharp = trace([(TIMES[name], 100 * percent / TABLE_2[name], 0.55) for name, percent in LPG.items()], 15, rate_hz=10)
    outcome = TWO.calculate(measured("sample", {}, Injected([sharp, trace([], 15)])), None, [])
    assert found(outcome) == pytest.approx(LPG, rel=5e-3)  # isobutene comes 1.8 s after the cut


def test_a_cylinder_is_not_failed_for_a_component_that_it_does_not_hold():
    made = method("sht0230-1").calibrate([standard()], [])  # the trace ends 30 min before the C6+ window does
    assert not flags(made)


def test_an_estimated_factor_fails_no_calibration_but_flags_the_results_that_use_it():
    held = CYLINDER | {"propane": 29, "methane": 1}
    made = ONE.calibrate([standard(held, held | {"methane": 2})], [])
    assert made.parameters["factor"]["methane"] == pytest.approx(2, rel=2e-3)
    assert passed(made.checks)
    assert flags(result(ONE, made, LPG | {"methane": 0.5})) == {"factor.methane"}
    assert not flags(result(ONE, made))


def test_an_oxygenate_that_shows_is_not_called_lost_to_the_cut(two):
    late_cut = method("sht0230-2", SHORT, ("at_min = 6.0", "at_min = 7.5"))
    assert "before_cut" not in flags(result(late_cut, two, LPG | {"dme": 10}))


@pytest.mark.parametrize(
    ("component", "pair", "expected"),
    [
        ("isobutene", (8.0, 8.0), set()),
        ("ethane", (0.004, 0.0), set()),
        ("ethane", (5.0, 5.2), set()),
        ("ethane", (5.0, 6.0), {"repeatability_no_limit"}),
    ],
)
def test_what_table_3_does_not_cover_is_remarked_unless_it_plainly_disagrees(component, pair, expected):
    mean = ONE.combine([{"volume_percent": {"propane": 50.0, component: level}} for level in pair])
    assert "no limit" in str(check(mean, "repeatability_no_limit").text)
    assert flags(mean) == expected
