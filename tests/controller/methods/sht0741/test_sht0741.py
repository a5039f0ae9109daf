import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.methods import library
from controller.methods.common.model import Calibration, IncompleteError, Result, passed
from controller.methods.common.rounding import rounded
from controller.methods.sht0741.formulas import weighted_densities
from retrogc.common.text import InputError
from tests.controller.methods.synthetic import check, flags, measured, method, proposed, shown, source, table, trace

METHOD = method("sht0741")
GROUPS = ("saturates", "olefins", "non_benzene_aromatics", "benzene")
FACTORS = dict(zip(GROUPS, (1.1, 1.05, 1.0, 0.9), strict=True))
TABLE_4 = [
    (37.0, 43.5, 18.3, 1.2),
    (36.6, 38.2, 24.0, 1.2),
    (35.8, 32.8, 29.6, 1.8),
    (35.2, 28.0, 35.0, 1.8),
    (33.9, 23.5, 40.8, 1.8),
]
GASOLINE = (45.0, 20.0, 34.0, 1.0)
# 45/0.686, 20/0.688, 34/0.87 and 1/0.8789 are 65.598, 29.070, 39.080 and 1.1378, of 134.886.
VOLUME = dict(zip(GROUPS, (48.632, 21.551, 28.973, 0.8435), strict=True), aromatics=29.8165)


def run(mass, scale=300.0, more=(), duration_min=12, spoil=None, benzene_min=3.13):
    s, o, a, b = (scale * percent / FACTORS[name] for name, percent in zip(GROUPS, mass, strict=True))
    peaks = [(1.1, 0.6 * s, 4), (1.5, 0.4 * s, 5), (benzene_min, b, 3), (6.5, a, 15), (9.6, o, 7)]
    return trace([*peaks, *more], duration_min, spoil=spoil)


def standard(weighed=TABLE_4[1], injected=None, name="Blend", **options):
    entries = table("amounts", dict(zip(GROUPS, weighed, strict=True)))
    return measured("calibration", entries, run(injected or weighed, **options), name=name)


@pytest.fixture(scope="module")
def calibration():
    return METHOD.calibrate([standard()], [])


@pytest.fixture(scope="module")
def result(calibration):
    def calculated(mass=GASOLINE, entries=None, role="sample", using=METHOD, **options):
        return using.calculate(measured(role, entries or {}, run(mass, **options)), calibration, [])

    return calculated


def test_equation_1_gives_the_factors(calibration):
    assert calibration.parameters["factor"] == pytest.approx(FACTORS, rel=2e-3)
    assert not flags(calibration)
    assert msgspec.json.decode(msgspec.json.encode(calibration), type=Calibration) == calibration


def test_the_blends_of_table_4_share_one_set_of_factors():
    made = METHOD.calibrate([standard(blend, name=str(blend)) for blend in TABLE_4], [])
    assert made.parameters["factor"] == pytest.approx(FACTORS, rel=2e-3)
    assert not flags(made)
    [curve] = made.curves
    assert len(curve.x) == 20 and curve.y == pytest.approx(curve.fitted, abs=0.02)


def test_equations_2_and_3_and_the_report(result):
    found = result()
    assert found.values["mass_percent"] == pytest.approx(
        dict(zip(GROUPS, GASOLINE, strict=True), aromatics=35), rel=2e-3
    )
    assert found.values["volume_percent"] == pytest.approx(VOLUME, rel=2e-3)
    lines = shown(found, "volume_percent")
    assert (lines["saturates"], lines["benzene"], lines["aromatics"]) == ("48.6", "0.84", "29.8")
    assert not flags(found)
    assert msgspec.json.decode(msgspec.json.encode(found), type=Result) == found


@settings(max_examples=15)
@given(st.tuples(st.floats(20, 70), st.floats(5, 60), st.floats(5, 50), st.floats(0.3, 5)), st.floats(200, 400))
def test_any_gasoline_comes_back_whatever_the_amount_injected(result, parts, scale):
    mass = [100 * part / sum(parts) for part in parts]
    values = result(mass, scale=scale).values
    assert [values["mass_percent"][name] for name in GROUPS] == pytest.approx(mass, rel=6e-3)
    assert sum(values["volume_percent"][name] for name in GROUPS) == pytest.approx(100)


@pytest.mark.parametrize(
    ("component", "levels", "small", "large"),
    [
        (
            "olefins",
            range(5, 65, 5),
            "0.6 0.9 1.0 1.2 1.4 1.5 1.6 1.7 1.8 1.9 2.0 2.1",
            "0.8 1.3 1.6 2.0 2.3 2.6 2.8 3.1 3.3 3.6 3.8 4.0",
        ),
        ("aromatics", range(5, 50, 5), "0.5 0.8 1.0 1.3 1.5 1.6 1.8 2.0 2.1", "0.8 1.3 1.7 2.0 2.3 2.6 2.9 3.2 3.4"),
        ("benzene", (0.3, 0.5, 1.0, 1.5, 2.0, 2.5), "0.02 0.03 0.06 0.08 0.11 0.13", "0.04 0.05 0.09 0.12 0.15 0.18"),
    ],
)
def test_table_8_reproduces_table_9(component, levels, small, large):
    step = 0.01 if component == "benzene" else 0.1
    for limit, printed in ((METHOD.repeatability, small), (METHOD.reproducibility, large)):
        assert [rounded(limit("volume_percent", component, level), step) for level in levels] == printed.split()


def test_the_rest_of_table_8():
    assert METHOD.repeatability("volume_percent", "non_benzene_aromatics", 10) == pytest.approx(0.804, abs=1e-3)
    assert METHOD.reproducibility("volume_percent", "non_benzene_aromatics", 10) == pytest.approx(1.251, abs=1e-3)
    assert METHOD.repeatability("volume_percent", "benzene", 0.29) is None


@pytest.mark.parametrize(
    ("mass", "code"),
    [
        ((62, 3, 34, 1), "range.olefins"),
        ((19, 70, 10, 1), "range.olefins"),
        ((29, 10, 60, 1), "range.aromatics"),
        ((45.8, 20, 34, 0.2), "range.benzene"),
        ((39, 20, 34, 7), "range.benzene"),
    ],
)
def test_a_result_outside_the_range_is_reported_with_a_flag(result, mass, code):
    found = result(mass)
    assert flags(found) == {code}
    assert check(found, code).clause == "SH/T 0741 1.2"
    assert None not in found.values["volume_percent"].values()


def test_annex_a_takes_mtbe_from_the_olefins_and_ethanol_from_the_aromatics(result):
    found = result(entries={"mtbe_percent": 7.405, "mtbe_factor": 0.6, "ethanol_percent": 7.893, "ethanol_factor": 0.4})
    expected = VOLUME | {"olefins": 15.551, "non_benzene_aromatics": 24.973, "aromatics": 25.8165}
    assert found.values["volume_percent"] == pytest.approx(expected, rel=2e-3)
    assert {name for name, value in found.values["mass_percent"].items() if value} == {"saturates", "benzene"}


def test_annex_a_has_no_default_factor_but_the_method_file_may_hold_one(result):
    with pytest.raises(IncompleteError, match="mtbe_factor"):
        result(entries={"mtbe_percent": 7.405})
    own = method("sht0741", ("mtbe = { density = 0.7405", "mtbe = { factor = 0.5, density = 0.7405"))
    assert result(entries={"mtbe_percent": 7.405}, using=own).values["volume_percent"]["olefins"] == pytest.approx(
        16.55, abs=0.03
    )


def test_more_oxygenate_than_its_group_gives_no_value(result):
    found = result(entries={"mtbe_percent": 20, "mtbe_factor": 1})
    assert found.values["volume_percent"]["olefins"] is None
    assert flags(found) == {"oxygenate.mtbe"}


def test_annex_b_weights_the_densities_by_carbon_number(result):
    entries = {
        "paraffins.5": 10,
        "paraffins.11": 20,
        "naphthenes.6": 10,
        "olefins.4": 5,
        "aromatics.7": 3,
        "aromatics.10": 1,
    }
    expected = {"saturates": (6.262 + 14.804 + 7.636) / 40, "olefins": 0.6037, "non_benzene_aromatics": 0.86835}
    assert weighted_densities(entries) == pytest.approx(expected)
    # 20/0.6037 is 33.129, of 138.945.
    assert result(entries={"olefins.4": 20}).values["volume_percent"]["olefins"] == pytest.approx(23.843, rel=2e-3)


def test_a_sample_waits_for_a_calibration_and_never_uses_a_failed_one():
    sample = measured("sample", {}, run(GASOLINE))
    for unusable in (None, METHOD.calibrate([standard(injected=(36.6, 38.2, 24.0, 0))], [])):
        with pytest.raises(IncompleteError):
            METHOD.calculate(sample, unusable, [])


@pytest.mark.parametrize(
    ("standards", "code"),
    [
        ([standard(injected=(36.6, 38.2, 24.0, 0))], "not_found"),
        ([standard(injected=(56.6, 18.2, 24.0, 1.2))], "factor.olefins"),
        ([standard(), standard(injected=(36.6, 38.2, 24.0, 1.5), name="Other")], "recovery.benzene"),
    ],
)
def test_a_bad_calibration_fails(standards, code):
    made = METHOD.calibrate(standards, [])
    assert code in flags(made) and not passed(made.checks)


@pytest.mark.parametrize(("stray", "code"), [((11.0, 300, 4), "outside_windows"), ((10.48, 300, 4), "straddles")])
def test_a_stray_peak_does_not_fail_a_calibration_but_flags_its_results(stray, code):
    made = METHOD.calibrate([standard(more=[stray])], [])
    assert passed(made.checks) and flags(made) == {code}
    assert flags(METHOD.calculate(measured("sample", {}, run(GASOLINE)), made, [])) == {code}


def test_a_gasoline_run_in_the_blends_place_flags_every_result():
    made = METHOD.calibrate([standard(injected=(36.6, 38.2, 24.0, 0.8))], [])
    assert made.parameters["factor"]["benzene"] == pytest.approx(0.9 * 1.2 / 0.8, rel=3e-3)
    assert flags(METHOD.calculate(measured("sample", {}, run(GASOLINE)), made, [])) == {"factor.benzene"}


def test_amounts_that_do_not_make_a_whole_are_refused():
    with pytest.raises(InputError, match=r"add up to 110\.80"):
        METHOD.calibrate([standard((36.6, 38.2, 24.0, 12))], [])


@pytest.mark.parametrize(
    ("options", "code", "has_values"),
    [
        ({"more": [(4.3, 200, 4)]}, "outside_windows", True),
        ({"scale": 30}, "amount_injected", True),
        ({"mass": (46, 20, 34, 0)}, "not_found", True),
        ({"scale": 0}, "no_peaks", False),
        ({"duration_min": 8.7}, "short_trace", False),
    ],
)
def test_a_bad_run_is_never_a_silent_number(result, options, code, has_values):
    found = result(**options)
    assert code in flags(found)
    assert any(found.values["volume_percent"].values()) == has_values


def test_olefin_breakthrough_shows_in_the_control_sample(result):
    entries = table("certified", VOLUME)
    assert not flags(result(entries=entries, role="qc"))
    assert flags(result((49, 16, 34, 1), entries, "qc")) == {"qc.saturates", "qc.olefins", "qc_breakthrough"}
    assert "qc_breakthrough" not in flags(result((41, 24, 34, 1), entries, "qc"))


@pytest.mark.parametrize(
    ("area", "calibrated", "good"), [(0, False, True), (15, False, False), (15, True, True), (45, True, False)]
)
def test_the_empty_run_is_judged_by_its_signal(calibration, area, calibrated, good):
    blank = measured("blank", {}, trace([(9.6, area, 7)], 12), name="Clean blank")
    assert check(METHOD.calculate(blank, calibration if calibrated else None, []), "blank").passed == good


def scouted(pace=1.0, benzene_min=3.1, more=(), leave_out=()):
    aliphatics = [(0.9, 6000, 3), (1.2, 9000, 3), (1.6, 3000, 3), (1.95, 500, 3), (2.2, 900, 3)]
    peaks = [*aliphatics, (benzene_min, 400, 3), (4.8, 2500, 4), *more]
    peaks = [(at * pace, area, sigma) for at, area, sigma in peaks if at not in leave_out]
    return METHOD.calculate(measured("scouting", {"step": "valves"}, trace([*peaks, (13.5, 5000, 20)], 18)), None, [])


@pytest.mark.parametrize("pace", [0.6, 0.8, 1.0, 1.2, 1.4])
def test_scouting_puts_the_valves_around_benzene_and_moves_the_rest(pace):
    result = scouted(pace)
    assert not flags(result)
    [new] = library.parse(library.apply_changes(source("sht0741"), result.proposal), "new").injection
    isolate, backflush, release, _ = (step.at_min for step in new.valves)
    # Each peak is back on the baseline within 10 s, or 0.17 min, of its apex.
    assert 2.2 * pace + 0.17 < isolate < 3.1 * pace - 0.17
    assert 3.1 * pace + 0.17 < backflush < 4.8 * pace - 0.25
    windows = new.retention_min
    assert windows["saturates"][0] < 0.9 * pace - 0.17
    assert isolate <= windows["benzene"][0] < 3.1 * pace - 0.17 < 3.1 * pace + 0.17 < windows["benzene"][1]
    assert windows["non_benzene_aromatics"][0] < 1.83 * backflush < windows["non_benzene_aromatics"][1] < release
    assert release < windows["olefins"][0]
    assert new.zones[0].at_min == backflush and release - backflush > (180 - 105) / 30


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"leave_out": [4.8]}, "Benzene was not recognised"),
        ({"pace": 1.6}, "Benzene was not recognised"),
        ({"more": [(2.85, 500, 3)]}, "A valve needs a gap"),
    ],
)
def test_scouting_explains_why_it_proposes_nothing(options, words):
    result = scouted(**options)
    assert words in str(check(result, "scouting").text)
    assert flags(result) and not result.proposal


def windows(*peaks):
    return METHOD.calculate(measured("scouting", {"step": "windows"}, trace([(1.2, 9000, 4), *peaks], 12)), None, [])


def test_scouting_widens_a_window_that_does_not_hold_its_group():
    result = windows((3.15, 400, 3), (6.5, 8000, 15), (10.5, 6000, 7))
    assert not flags(result)
    assert 10.5 + 3.5 * 7 / 60 < proposed(result)[0, "retention_min", "olefins", 1] < 11.8


def test_scouting_gives_more_time_to_aromatics_that_run_into_the_release():
    result = windows((3.15, 400, 3), (8.3, 8000, 15), (10.3, 6000, 7))
    assert flags(result) == {"scouting"}
    assert proposed(result)[0, "valves", 2, "at_min"] == 9.8
    assert library.apply_changes(source("sht0741"), result.proposal)


@pytest.mark.parametrize(
    ("peaks", "words"), [([(3.15, 400, 3)], "No peak of Non-benzene"), ([(3.53, 400, 3)], "step 1 again")]
)
def test_scouting_for_windows_refuses_a_missing_or_cut_group(peaks, words):
    result = windows(*peaks)
    assert words in str(check(result, "scouting").text) and not result.proposal


@pytest.mark.parametrize(("pace", "other"), [(1.3, (2.45, 100, 3)), (0.6, (7.8, 3200, 5))], ids=["undecane", "xylene"])
def test_scouting_does_not_take_a_last_aliphatic_or_toluene_for_benzene(pace, other):
    result = scouted(pace, more=[other, (1.4, 9000, 2)])
    assert [peak.peak.rt_s for peak in result.peaks if peak.component == "benzene"] == pytest.approx(
        [186 * pace], abs=1
    )
    assert not flags(result)


def test_scouting_says_when_two_peaks_could_be_benzene():
    assert flags(scouted(more=[(6.3, 12000, 5), (1.4, 9000, 2)])) == {"doubtful_name"}
