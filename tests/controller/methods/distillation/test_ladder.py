import msgspec
import numpy as np
import pytest

from controller.integration import Delete, Group
from controller.methods.common.model import Calibration, IncompleteError, Result, passed
from controller.trace import Trace
from retrogc.common.text import InputError
from tests.controller.methods.distillation.synthetic import (
    CARBONS,
    SOLVENT_S,
    TABLE_2,
    calibration,
    check,
    even_curve,
    flags,
    ladder,
    ladder_trace,
    measured,
    method,
    oil,
    peak,
    time_of,
    usual_blank,
)

SHT, GOST = method("sht0558"), method("gost56720-a")
APART_S = time_of(316) - time_of(287)  # n-C18 and n-C16


def width_for(resolution):
    return APART_S / (1.699 * resolution)


def weights(**grams):
    return {f"amounts.C{n}": grams.get(f"C{n}", 0.05) for n in CARBONS}


def test_each_standard_keeps_its_own_table_2():
    assert SHT.alkanes_c == TABLE_2
    assert GOST.alkanes_c == method("gost56720-b").alkanes_c == TABLE_2 | {28: 430}


def test_a_calibration_holds_its_curve_and_labelled_peaks():
    made = calibration("sht0558")
    (curve,) = made.curves
    assert curve.y == [TABLE_2[n] for n in CARBONS]
    assert curve.x == pytest.approx([time_of(t) / 60 for t in curve.y], abs=1e-3)
    labels = [str(named.label) for named in made.peaks["ladder"]]
    assert labels[:5] == ["n-C3", "n-C4", "n-C5", "Solvent", "n-C6"]
    assert (flags(made), made.needs_confirmation) == (set(), False)
    assert SHT.calculate(ladder(), None, []) == Result(peaks=made.peaks["ladder"])


def test_a_stored_calibration_gives_the_same_result():
    made = calibration("sht0558")
    stored = msgspec.json.decode(msgspec.json.encode(made, order="sorted"), type=Calibration)
    outcome = SHT.calculate(oil(), stored, [usual_blank()])
    assert outcome == SHT.calculate(oil(), made, [usual_blank()])
    assert msgspec.json.decode(msgspec.json.encode(outcome), type=Result) == outcome


@pytest.mark.parametrize(
    ("standard", "resolution", "flagged"),
    [(SHT, 2.9, True), (SHT, 3.1, False), (SHT, 7.9, False), (SHT, 8.1, True), (GOST, 2.9, True), (GOST, 12, False)],
    ids=lambda value: getattr(value, "standard", value),
)
def test_resolution_is_flagged_on_the_calibration_and_on_its_results(standard, resolution, flagged):
    made = standard.calibrate([ladder([5, 8, 12, 16, 18, 24, 32, 44], width_s=width_for(resolution))], [])
    assert check(made, "resolution").text.values["value"] == pytest.approx(resolution, rel=0.005)
    assert (
        flags(made) == flags(standard.calculate(oil(), made, [usual_blank()])) == ({"resolution"} if flagged else set())
    )
    assert passed(made.checks)


def test_a_ladder_without_the_pair_says_that_resolution_was_not_tested():
    assert flags(SHT.calibrate([ladder([5, 8, 12, 16, 24, 32, 44])], [])) == {"resolution_untested"}


@pytest.mark.parametrize(("resolution", "passes"), [(2.9, False), (3.1, True)])
def test_the_resolution_mixture(resolution, passes):
    outcome = SHT.calculate(measured("check", ladder_trace([16, 18], width_s=width_for(resolution))), None, [])
    assert passed(outcome.checks) == passes
    assert [named.component for named in outcome.peaks] == ["solvent", "C16", "C18"]


def test_the_resolution_mixture_shows_a_shift_from_the_calibration():
    outcome = SHT.calculate(measured("check", ladder_trace([16, 18], shift_s=7)), calibration("sht0558"), [])
    assert flags(outcome) == {"retention"}


@pytest.mark.parametrize(("front", "passes"), [(0.45, False), (0.55, True), (1.85, True), (2.2, False)])
def test_asymmetry_fails_a_gost_calibration(front, passes):
    made = GOST.calibrate([ladder(front=front)], [])
    assert check(made, "asymmetry").text.values["value"] == pytest.approx(front, rel=0.06)
    assert passed(made.checks) == passes


def test_a_failed_calibration_is_never_used():
    with pytest.raises(IncompleteError, match="failed"):
        GOST.calculate(oil(), GOST.calibrate([ladder(front=3)], []), [usual_blank()])
    with pytest.raises(IncompleteError, match="no calibration"):
        GOST.calculate(oil(), None, [usual_blank()])


def test_a_clipped_alkane_is_flagged():
    run = ladder_trace(areas={12: 1500})
    clipped = measured("calibration", Trace(run.time_s, np.minimum(run.signal, 160)), carbon_numbers=CARBONS)
    assert flags(SHT.calibrate([clipped], [])) == {"alkane_peaks"}


@pytest.mark.parametrize(("shift_s", "passes"), [(5.8, True), (6.2, False)])
def test_replicate_runs_are_averaged_and_must_agree_within_a_tenth_of_a_minute(shift_s, passes):
    made = SHT.calibrate([ladder(), ladder(key="again", shift_s=shift_s)], [])
    assert made.parameters["retention_s"]["C20"] == pytest.approx(time_of(344) + shift_s / 2, abs=0.02)
    assert (check(made, "retention").passed, passed(made.checks)) == (passes, passes)


def test_two_blends_that_contradict_each_other_fail():
    wrong = measured("calibration", ladder_trace([14, 15, 16]), key="wrong", carbon_numbers=[21, 22, 23])
    made = SHT.calibrate([ladder([8, 12, 16, 18, 20]), wrong], [])
    assert "carbon_numbers" in flags(made)
    assert not passed(made.checks)


def test_a_missing_alkane_fails_the_calibration():
    made = SHT.calibrate([measured("calibration", ladder_trace(CARBONS[:-1]), carbon_numbers=CARBONS)], [])
    assert (flags(made), passed(made.checks)) == ({"carbon_numbers"}, False)


@pytest.fixture(scope="module")
def doubtful_n_c44():
    run = ladder_trace(CARBONS, peak(time_of(545) + 25, 30, 8), areas={44: 20})
    return measured("calibration", run, carbon_numbers=CARBONS)


@pytest.mark.parametrize(("high_c", "expected"), [(495, set()), (510, {"carbon_numbers"})])
def test_a_doubt_of_the_last_alkane_alone_flags_just_the_samples_that_pass_n_c36(doubtful_n_c44, high_c, expected):
    made = GOST.calibrate([doubtful_n_c44], [])
    assert (flags(made), made.needs_confirmation) == ({"carbon_numbers"}, False)
    found = GOST.calculate(oil(150, high_c), made, [usual_blank()])
    assert flags(found) == expected
    assert found.values["boiling_point_c"]["50"] == pytest.approx((150 + high_c) / 2, abs=0.1)


def test_method_b_sums_to_n_c44_so_a_doubt_of_it_is_held(doubtful_n_c44):
    assert method("gost56720-b").calibrate([doubtful_n_c44], []).needs_confirmation


def test_a_doubt_is_held_for_a_person_and_an_edit_settles_it():
    def calibrated(*events):
        run = ladder_trace(range(10, 21))
        return SHT.calibrate([measured("calibration", run, events=events, carbon_numbers=list(range(10, 20)))], [])

    held = calibrated()
    assert held.needs_confirmation
    assert passed(held.checks)
    assert "also fits" in str(check(held, "carbon_numbers").text)
    settled = calibrated(Delete(at_s=time_of(344)))
    assert not settled.needs_confirmation
    assert settled.parameters["retention_s"]["C10"] == pytest.approx(time_of(174), abs=0.02)
    with pytest.raises(InputError, match="group"):
        calibrated(Group(name="all", start_s=SOLVENT_S + 20, end_s=1000))


@pytest.mark.parametrize(
    ("area", "factor", "flagged"), [(800 / 1.08, 1.08, set()), (800 / 0.88, 0.88, {"response_factor"})]
)
def test_response_factors_by_equation_a1(area, factor, flagged):
    made = SHT.calibrate([ladder(areas={20: area}, entries=weights(C20=0.1))], [])
    assert made.parameters["response_factor"]["C20"] == pytest.approx(factor, rel=0.003)
    assert made.parameters["response_factor"]["C10"] == 1
    assert flags(made) == flags(SHT.calculate(oil(), made, [usual_blank()])) == flagged


def test_factors_correct_the_slices_of_a_tcd_but_not_of_an_fid():
    tcd = method("sht0558", ('detector = "FID"', 'detector = "TCD"'))

    def response(temperature_c):
        return 1 / (1 + (temperature_c - 174) / 4000)

    made = tcd.calibrate([ladder(areas={n: 400 * response(TABLE_2[n]) for n in CARBONS}, entries=weights())], [])
    true, empty = (run.injections[0].traces[0] for run in (oil(), usual_blank()))
    seen = empty.signal + (true.signal - empty.signal) * response(36 + (true.time_s - 144) / 2.6)
    sample = measured("sample", Trace(true.time_s, seen))
    corrected = tcd.calculate(sample, made, [usual_blank()]).values["boiling_point_c"]
    assert corrected == pytest.approx(even_curve(150, 450), abs=0.15)
    assert SHT.calculate(sample, made, [usual_blank()]).values["boiling_point_c"]["50"] < 298
    with pytest.raises(IncompleteError, match="weights"):
        tcd.calibrate([ladder()], [])
    with pytest.raises(IncompleteError, match="weights"):
        tcd.calculate(sample, calibration("sht0558"), [usual_blank()])


@pytest.mark.parametrize(("solvent_g", "percent", "flagged"), [(18.95, 0.25, set()), (3.95, 1.0, {"blend"})])
def test_the_blend_by_equation_2(solvent_g, percent, flagged):
    made = GOST.calibrate([ladder(entries=weights() | {"solvent_g": solvent_g})], [])  # 21 alkanes of 0.05 g
    assert made.parameters["blend_percent"]["C20"] == pytest.approx(percent)
    assert flags(made) == flagged


def test_a_table_needs_no_injection_and_is_extrapolated_with_a_flag():
    entries = {"boiling_points": [[time_of(t) / 60, t] for t in (400, 200, 300)]}
    assert not SHT.injections("calibration", entries)
    made = SHT.calibrate([measured("calibration", **entries)], [])
    outcome = SHT.calculate(oil(), made, [usual_blank()])
    assert outcome.values["boiling_point_c"] == pytest.approx(even_curve(150, 450), abs=0.05)
    assert flags(outcome) == {"calibrated_range"}
    assert "Initial boiling point: 151.5 °C" in str(check(outcome, "calibrated_range").text)
    with pytest.raises(InputError, match="only"):
        SHT.calibrate([measured("calibration", **entries), ladder()], [])


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ({}, "Enter the carbon numbers"),
        ({"carbon_numbers": [5, 6, 6, 7]}, "each once"),
        ({"carbon_numbers": [5, 6]}, "at least 3"),
        ({"carbon_numbers": [5, 6, 60]}, "at most 44"),
        ({"carbon_numbers": [5, 6, 10], "amounts.C7": 1}, "n-C7 has a weight"),
        ({"carbon_numbers": [5, 6, 10], "amounts.C10": 1}, "Missing: n-C5; n-C6"),
        ({"carbon_numbers": [5, 6, 7], "boiling_points": [[1, 36], [2, 69]]}, "leave out carbon_numbers"),
        ({"boiling_points": [[1, 36]]}, "two or more"),
        ({"boiling_points": [[1, 69], [2, 36]]}, "higher boiling point"),
        ({"boiling_points": [[1, 36], [1, 69]]}, "higher boiling point"),
    ],
)
def test_bad_entries_are_refused_with_the_cause(entries, cause):
    with pytest.raises(InputError, match=cause):
        SHT.check_entries("calibration", entries)


def test_a_solvent_that_a_wrong_window_lets_pass_for_pentane_is_found_in_the_blank():
    wrong = method("gost56720-a", ("# solvent_min = [2.63, 2.89]", "solvent_min = [2.3, 2.5]"))  # n-C5 is at 2.4
    made = wrong.calibrate([ladder(CARBONS[2:])], [])
    assert made.parameters["retention_s"]["C5"] == pytest.approx(SOLVENT_S, abs=0.1)
    flag = check(wrong.calculate(oil(), made, [usual_blank()]), "solvent_as_alkane")
    assert not flag.passed and "2.75 min was taken as n-C5" in str(flag.text)
