import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.methods import library
from controller.methods.common.fit import Fit
from controller.methods.common.model import IncompleteError, Injected, passed
from controller.methods.sht0693.formulas import intercept_percent
from retrogc.common.text import InputError
from tests.controller.methods.synthetic import check, flags, measured, method, proposed, shown, source, table, trace

METHOD = method("sht0693")
HEAVY = "c9_plus_aromatics"
SLOPES = {"benzene": 1.41, "toluene": 1.38, "ethylbenzene": 1.36, "pm_xylene": 1.33, "o_xylene": 1.33, HEAVY: 1.3}
WHERE = (
    {"benzene": (6.2, 3), "toluene": (9.7, 4), "standard": (10.6, 4)},
    {"standard": (9.1, 4), "ethylbenzene": (12.4, 4), "pm_xylene": (12.85, 4), "o_xylene": (13.9, 4), HEAVY: (20, 25)},
)
# The levels of 12.1, as grams in 100 mL, with 8 g of internal standard.
LEVELS = [
    {"benzene": b, "toluene": t, "ethylbenzene": c, "o_xylene": c, HEAVY: c}
    for b, t, c in zip(
        (0.09, 0.44, 0.88, 1.76, 4.4), (0.87, 2.2, 4.3, 8.7, 13), (0.44, 0.87, 2.2, 4.4, 8.7), strict=True
    )
]
GASOLINE = {"benzene": 0.8, "toluene": 7.0, "ethylbenzene": 1.8, "pm_xylene": 5.5, "o_xylene": 2.4, HEAVY: 16.0}
WEIGHTS = {"sample_g": 6.75, "standard_g": 0.8, "density_g_cm3": 0.75}


def runs(ratios, standard_areas=(4000, 3600), more=((), ()), offsets=None):
    responses = {name: SLOPES[name] * ratio + (offsets or {}).get(name, 0) for name, ratio in ratios.items()}
    responses = {"standard": 1.0} | responses
    peaks = [
        [(at, area * responses.get(name, 0), sigma) for name, (at, sigma) in where.items()]
        for where, area in zip(WHERE, standard_areas, strict=True)
    ]
    return [trace([*peaks[0], (19, 9000, 25), *more[0]], 25, rate_hz=2), trace([*peaks[1], *more[1]], 25, rate_hz=2)]


def standards(offsets=None, entries=None, spoil=None):
    """`spoil` multiplies what the third level really holds."""
    return [
        measured(
            "calibration",
            table("amounts", level) | {"standard_g": 8.0} | (entries or {}),
            *runs({k: g / 8 * (spoil or {}).get(k, 1) ** (n == 2) for k, g in level.items()}, offsets=offsets),
            name=f"Level {n}",
        )
        for n, level in enumerate(LEVELS)
    ]


def sample(percent=GASOLINE, entries=WEIGHTS, role="sample", **options):
    return measured(role, entries, *runs({name: w / 100 * 6.75 / 0.8 for name, w in percent.items()}, **options))


@pytest.fixture(scope="module")
def calibration():
    return METHOD.calibrate(standards(), [])


def test_equation_14():
    assert intercept_percent(Fit(1.41, 0.0018, 1), 0.8, 6.75) == pytest.approx(0.0151, abs=5e-5)


def test_the_lines_are_response_ratio_against_mass_ratio(calibration):
    assert calibration.parameters["slope"] == pytest.approx({name: SLOPES[name] for name in LEVELS[0]}, rel=1e-3)
    assert not flags(calibration) and not calibration.needs_confirmation
    benzene = calibration.curves[0]
    assert benzene.x == [level["benzene"] / 8 for level in LEVELS]
    assert benzene.y == pytest.approx(benzene.fitted, abs=2e-4)


def test_equations_15_to_17_with_each_injections_own_internal_standard(calibration):
    found = METHOD.calculate(sample(), calibration, [])
    assert found.values["mass_percent"] == pytest.approx(GASOLINE | {"total_aromatics": 33.5}, rel=1e-3)
    densities = (0.8789, 0.8670, 0.8670, 0.8634, 0.8802, 0.8720)  # Table 2
    volume = {name: w * 0.75 / density for (name, w), density in zip(GASOLINE.items(), densities, strict=True)}
    assert found.values["volume_percent"] == pytest.approx(volume | {"total_aromatics": sum(volume.values())}, rel=1e-3)
    assert shown(found, "mass_percent")["benzene"] == "0.80"
    assert not flags(found)  # though C9+ lies beyond the highest level


@settings(max_examples=8)
@given(st.lists(st.floats(0.6, 9), min_size=6, max_size=6), st.floats(3000, 5000))
def test_any_gasoline_comes_back(calibration, levels, area):
    percent = dict(zip(GASOLINE, levels, strict=True))
    found = METHOD.calculate(sample(percent, standard_areas=(area, 4000)), calibration, []).values["mass_percent"]
    assert found == pytest.approx(percent | {"total_aromatics": sum(levels)}, rel=5e-3)


def test_purity_corrects_the_weights():
    made = METHOD.calibrate(standards(entries={"purity.toluene": 98}), [])
    assert made.parameters["slope"]["toluene"] == pytest.approx(1.38 / 0.98, rel=1e-3)


def test_five_different_levels_are_needed():
    four = standards()[:4]
    with pytest.raises(IncompleteError, match=r"5 different levels of Benzene, and has 4.*SH/T 0693 12\.1"):
        METHOD.calibrate([*four, four[0]], [])


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"spoil": {"toluene": 1.4}}, "r_squared.toluene"),
        ({"spoil": {"benzene": 0}}, "not_found"),
        ({"offsets": {"benzene": 0.0026}}, "intercept.benzene"),  # 0.022 %
        ({"offsets": {"benzene": -0.0026}}, "intercept.benzene"),
        ({"offsets": {"o_xylene": -0.024}}, "intercept.o_xylene"),  # 0.21 %
    ],
)
def test_a_bad_calibration_fails(options, code):
    made = METHOD.calibrate(standards(**options), [])
    assert code in flags(made) and not passed(made.checks)


@pytest.mark.parametrize(
    ("options", "code", "carried"),
    [
        ({"standard_areas": (4000, 1500)}, "internal_standard", False),
        ({"more": ((), [(14.7, 20, 4)])}, "outside_windows", True),
    ],
)
def test_a_limit_that_the_standard_does_not_set_fails_no_calibration(options, code, carried):
    first, *others = standards()
    odd = runs({name: grams / 8 for name, grams in LEVELS[0].items()}, **options)
    made = METHOD.calibrate([measured("calibration", first.entries, *odd, name=first.name), *others], [])
    assert passed(made.checks) and flags(made) == {code}
    found = METHOD.calculate(sample(), made, [])
    assert found.values["mass_percent"]["total_aromatics"] == pytest.approx(33.5, rel=2e-3)
    assert flags(found) == ({code} if carried else set())


def test_an_intercept_within_its_limit_is_used_but_an_absent_peak_is_zero():
    offsets = {"benzene": -0.0018, "toluene": 0.02}
    made = METHOD.calibrate(standards(offsets), [])
    assert not flags(made)
    found = METHOD.calculate(sample({k: w for k, w in GASOLINE.items() if k != "benzene"}, offsets=offsets), made, [])
    assert found.values["mass_percent"]["benzene"] == 0
    assert found.values["mass_percent"]["toluene"] == pytest.approx(7, rel=1e-3)
    assert flags(found) == {"range.benzene"}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"percent": GASOLINE | {"toluene": 20}}, {"range.toluene", "calibrated_range"}),
        ({"percent": GASOLINE | {HEAVY: 4}}, {f"range.{HEAVY}"}),
        ({"percent": GASOLINE | {"ethylbenzene": 0.62}}, {"calibrated_range"}),
        ({"standard_areas": (4000, 1500)}, {"internal_standard"}),
        ({"more": ((), [(14.7, 200, 4)])}, {"outside_windows"}),
        ({"entries": {"sample_g": 6.75, "standard_g": 0.8}}, {"no_density"}),
        ({"role": "qc", "entries": WEIGHTS | {"certified.toluene": 7.2}}, {"qc.toluene"}),
    ],
)
def test_what_is_flagged(calibration, options, expected):
    found = METHOD.calculate(sample(**options), calibration, [])
    assert flags(found) == expected
    assert found.values["mass_percent"]["benzene"] == pytest.approx(0.8, rel=2e-3)


def test_poor_separation_is_flagged(calibration):
    strict = method("sht0693", ("resolution = 1.25", "resolution = 2.0"))  # the C8 pair has 27 s / (4 × 4 s) = 1.69
    assert flags(strict.calculate(sample(), calibration, [])) == {"resolution.ethylbenzene"}


def test_without_an_internal_standard_that_injection_gives_no_values(calibration):
    first, second = sample().injections[0], trace([(12.4, 900, 4), (12.85, 2000, 4), (13.9, 900, 4)], 25, rate_hz=2)
    found = METHOD.calculate(measured("sample", WEIGHTS, first, second), calibration, [])
    assert {name for name, value in found.values["mass_percent"].items() if value is not None} == {"benzene", "toluene"}
    assert "no_internal_standard" in flags(found)


def test_swapped_injections_give_no_values(calibration):
    found = METHOD.calculate(measured("sample", WEIGHTS, *sample().injections[::-1]), calibration, [])
    assert not any(found.values["mass_percent"].values())
    assert "no_internal_standard" in flags(found)


def test_weights_and_a_calibration_are_needed(calibration):
    with pytest.raises(IncompleteError, match="sample_g"):
        METHOD.calculate(sample(entries={"standard_g": 0.8}), calibration, [])
    with pytest.raises(InputError, match="swapped"):
        METHOD.check_entries("sample", {"sample_g": 0.8, "standard_g": 6.75})
    with pytest.raises(IncompleteError, match="no calibration"):
        METHOD.calculate(sample(), None, [])


@pytest.mark.parametrize(
    ("component", "level", "small", "large", "outside"),
    [
        ("benzene", 0.5, 0.01689, 0.07832, 1.8),
        ("toluene", 4, 0.0602, 0.1852, 2.1),
        ("ethylbenzene", 2, 0.029, 0.163, 2.7),
        ("pm_xylene", 5, 0.071, 0.452, 9.6),
        ("o_xylene", 2.25, 0.0444, 0.1752, 0.7),
        (HEAVY, 14.843, 0.29, 1.4, 25.1),
        ("total_aromatics", 30, 0.46, 1.59, 16),
    ],
)
def test_tables_4_and_5(component, level, small, large, outside):
    assert METHOD.repeatability("mass_percent", component, level) == pytest.approx(small, rel=1e-3)
    assert METHOD.reproducibility("mass_percent", component, level) == pytest.approx(large, rel=1e-3)
    assert METHOD.repeatability("mass_percent", component, outside) is None


@pytest.mark.parametrize(("percent", "good"), [(0.005, True), (0.02, False)])
def test_a_blank_is_judged_by_its_aromatics(calibration, percent, good):
    assert check(METHOD.calculate(sample({"toluene": percent}, {}, "blank"), calibration, []), "blank").passed == good


@pytest.mark.parametrize(
    ("dodecane_min", "kept_area", "expected"),
    [(3.2, 0, set()), (3.2, 60, {"dodecane"}), (3.93, 0, {"dodecane_vented"}), (5.0, 0, {"dodecane_vented"})],
)
def test_the_precolumn_must_vent_dodecane_before_t2(calibration, dodecane_min, kept_area, expected):
    vent = trace([(0.8, 30000, 2), (dodecane_min, 450, 4)], 25, rate_hz=2)
    run = measured("check", {}, Injected([trace([(20, kept_area, 20)], 25, rate_hz=2), vent]))
    assert flags(METHOD.calculate(run, calibration, [])) == flags(METHOD.calculate(run, None, [])) == expected


def test_without_a_vent_detector_the_fid_alone_makes_the_check():
    own = method("sht0693", ('vent_channel = "FID2"', ""))
    assert own.injections("check", {})[0].channels == ("FID1",)
    assert flags(own.calculate(measured("check", {}, trace([(20, 60, 20)], 25, rate_hz=2)), None, [])) == {"dodecane"}
    with pytest.raises(InputError, match="one of: reset"):
        own.check_entries("scouting", {"step": "backflush"})


def backflush(*times_min):
    peaks = [(0.8, 30000, 2), *((at, 2000, 3) for at in times_min)]
    return METHOD.calculate(measured("scouting", {"step": "backflush"}, trace(peaks, 12)), None, [])


def test_t1_and_t2_are_six_seconds_before_benzene_and_ethylbenzene_start():
    result = backflush(2.5, 3.6, 5.0, 5.8, 6.6)
    # A peak starts about 3.5 sigma, 10.5 s, before its apex.
    assert proposed(result)[0, "valves", 0, "at_min"] == pytest.approx(2.5 - 16.5 / 60, abs=0.02)
    assert proposed(result)[1, "valves", 0, "at_min"] == pytest.approx(5.0 - 16.5 / 60, abs=0.02)
    assert not flags(result) and library.apply_changes(source("sht0693"), result.proposal)


@pytest.mark.parametrize(
    ("times_min", "words"),
    [((2.5, 3.6), "at least 4"), ((2, 3, 4, 5, 6, 7, 8), "too many"), ((2.5, 4.78, 5.0, 5.8, 6.6), "too soon")],
)
def test_scouting_explains_why_it_proposes_no_backflush(times_min, words):
    result = backflush(*times_min)
    assert words in str(check(result, "scouting").text) and not result.proposal


def reset(first, second, using=METHOD):
    traces = [trace([(at, 2000, 4) for at in times], 26, rate_hz=2) for times in (first, second)]
    return using.calculate(measured("scouting", {"step": "reset"}, *traces), None, [])


def test_t3_and_t4_follow_the_internal_standard_and_o_xylene():
    assert [len(run.valves) for run in METHOD.injections("scouting", {"step": "reset"})] == [1, 1]
    result = reset((7, 11, 12, 15, 17), (10, 14, 16))
    first, second = library.parse(library.apply_changes(source("sht0693"), result.proposal), "new").injection
    assert [first.valves[1].at_min, second.valves[1].at_min] == pytest.approx([12 + 20 / 60, 16 + 20 / 60], abs=0.02)
    assert first.retention_min == {"benzene": 7, "toluene": 11, "internal_standard": 12}
    assert second.retention_min["pm_xylene"] == pytest.approx(14.6)
    start, end = second.retention_min[HEAVY]
    assert second.valves[1].at_min < start < 17 and 25.3 < end < second.duration_min


def test_the_other_internal_standard_leaves_before_toluene():
    own = method("sht0693", ('= "2-hexanone"', '= "4-methyl-2-pentanone"'))
    times = proposed(reset((7, 9, 11, 15, 17), (8, 14, 16), own))
    assert (times[0, "retention_min", "internal_standard"], times[0, "retention_min", "toluene"]) == (9, 11)


@pytest.mark.parametrize(
    ("first", "second"),
    [((11, 12, 15, 17), (10, 14, 16)), ((11, 12, 15, 17, 23), (10, 14, 16)), ((7, 11, 12, 15, 17), (9, 10, 14, 16))],
)
def test_scouting_proposes_no_reset_when_the_backflush_is_wrong(first, second):
    result = reset(first, second)
    assert flags(result) == {"scouting"} and not result.proposal


def test_a_calibration_mixture_serves_for_scouting_even_with_little_benzene():
    vent = trace([(0.8, 30000, 2), (2.5, 30, 3), *((at, 4000, 3) for at in (3.6, 5.0, 5.8, 6.6, 9))], 12)
    result = METHOD.calculate(measured("scouting", {"step": "backflush"}, vent), None, [])
    assert proposed(result)[0, "valves", 0, "at_min"] == pytest.approx(2.5 - 16.5 / 60, abs=0.04)
    assert flags(result) == {"doubtful_name"}
    times = proposed(reset((7, 11, 12, 15, 17), (10, 14, 16, 23)))
    assert times[1, "retention_min", "o_xylene"] == 16
