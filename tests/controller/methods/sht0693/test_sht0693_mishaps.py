"""A laboratory's mishaps give a right result or a flag, under a copy of the method file as it was first released."""

from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.methods.common.model import passed
from controller.methods.sht0693.method import Sht0693
from retrogc.common.text import InputError
from tests.controller.methods.sht0693.test_sht0693 import GASOLINE, LEVELS, WEIGHTS, runs, sample, standards
from tests.controller.methods.synthetic import check, flags, measured, released, typos

METHOD = released("sht0693")
STANDARDS, SAMPLE = standards(), sample()


@pytest.fixture(scope="module")
def calibration():
    return METHOD.calibrate(STANDARDS, [])


@pytest.fixture(scope="module")
def read_once():
    """Only the entries change, so each vial's traces are integrated once."""
    vials, read = {one.name: one for one in (*STANDARDS, SAMPLE)}, Sht0693._read
    readings = cache(lambda name: read(METHOD, vials[name], None))

    class Cached(Sht0693, frozen=True, kw_only=True, tag="cached"):
        def _read(self, measured, calibration):
            return readings(measured.name)

    return Cached(**{name: getattr(METHOD, name) for name in METHOD.__struct_fields__})


def worst(found):
    """The largest error, in r."""
    values = found.values["mass_percent"]
    return max(abs(values[n] - w) / METHOD.repeatability("mass_percent", n, w) for n, w in GASOLINE.items())


@settings(max_examples=60)
@given(st.sampled_from([(key, typo) for key, value in WEIGHTS.items() for typo in typos(value)]))
def test_a_mistyped_weight_or_density_is_flagged_if_it_is_off_by_more_than_pipetting(calibration, read_once, mistake):
    key, typo = mistake
    try:
        found = read_once.calculate(replace(SAMPLE, entries=WEIGHTS | {key: typo}), calibration, [])
    except InputError:
        return
    off = abs(typo / WEIGHTS[key] - 1)
    assert ("weights" in flags(found)) == (off > 0.05) or 0.045 < off < 0.055


@settings(max_examples=30)
@given(st.data())
def test_a_mistyped_level_gives_a_right_result_or_a_flag(read_once, data):
    level = data.draw(st.sampled_from(STANDARDS))
    key = data.draw(st.sampled_from(list(level.entries)))
    mistyped = replace(level, entries=level.entries | {key: data.draw(st.sampled_from(typos(level.entries[key])))})
    try:
        made = read_once.calibrate([mistyped if one is level else one for one in STANDARDS], [])
        found = read_once.calculate(SAMPLE, made, [])
    except InputError:
        return
    assert flags(found) or worst(found) < 1


def mistyped_level(entries):
    return [replace(one, entries=one.entries | entries) if one.name == "Level 1" else one for one in STANDARDS]


def test_a_level_off_its_line_is_named_on_every_result(read_once):
    made = read_once.calibrate(mistyped_level({"amounts.toluene": 2.5}), [])  # for 2.2
    assert passed(made.checks) and flags(made) == {"off_line.toluene"}
    flag = check(read_once.calculate(SAMPLE, made, []), "off_line.toluene")
    assert "Level 1: Toluene lies -12.0 %" in str(flag.text)


def test_a_calibration_that_fails_names_the_mistyped_weight_as_a_cause(read_once):
    cause = check(read_once.calibrate(mistyped_level({"standard_g": 8.8}), []), "off_line")
    assert "Level 1: several aromatics" in str(cause.text) and not cause.advisory


@pytest.mark.parametrize(
    ("standard_g", "typed_g", "injected", "expected"),
    [
        (0.8, 0.8, 0.8, set()),
        (0.4, 0.4, 1.0, set()),
        (1.6, 0.8, 1.0, {"weights"}),
        (0.8, 0.8, 0.5, {"weights"}),
    ],
    ids=["a fifth less injected", "half, and said so", "added twice", "half injected"],
)
def test_the_internal_standards_area_bears_out_its_weight(calibration, standard_g, typed_g, injected, expected):
    scale = injected * standard_g / (standard_g + 6.75) / (0.8 / 7.55)
    ratios = {name: 0.5 * w / 100 * 6.75 / standard_g for name, w in GASOLINE.items()}
    vial = measured("sample", WEIGHTS | {"standard_g": typed_g}, *runs(ratios, (4000 * scale, 3600 * scale)))
    assert flags(METHOD.calculate(vial, calibration, [])) & {"weights"} == expected


@pytest.mark.parametrize(
    ("injection", "at_min", "sigma_s", "area"),
    [(0, 6.2, 3, 380), (0, 9.7, 4, 3300), (0, 10.6, 4, 4000), (1, 9.1, 4, 3600), (1, 13.9, 4, 970)],
    ids=["benzene", "toluene", "first standard", "second standard", "o-xylene"],
)
@settings(max_examples=5)
@given(sigmas=st.floats(2, 6), side=st.sampled_from([-1, 1]), share=st.floats(0.1, 0.4))
def test_a_stranger_beside_a_peak_gives_a_right_result_or_a_flag(
    calibration, injection, at_min, sigma_s, area, sigmas, side, share
):
    more = [(), ()]
    more[injection] = [(at_min + side * sigmas * sigma_s / 60, share * area, sigma_s)]
    found = METHOD.calculate(sample(more=more), calibration, [])
    assert flags(found) or worst(found) < 1


def test_a_stranger_in_the_xylenes_shows_against_o_xylenes_shape(calibration):
    found = METHOD.calculate(sample(more=((), [(13.0, 250, 4)])), calibration, [])
    assert flags(found) & {"separation.pm_xylene", "baseline.pm_xylene"}


def test_a_neighbour_of_the_internal_standard_in_a_level_flags_every_result():
    odd = runs({name: grams / 8 for name, grams in LEVELS[0].items()}, more=([(10.8, 1500, 4)], ()))
    made = METHOD.calibrate([*STANDARDS[1:], measured("calibration", STANDARDS[0].entries, *odd, name="Odd")], [])
    assert {"separation.internal_standard", "baseline.internal_standard"} & flags(METHOD.calculate(SAMPLE, made, []))


def test_no_passed_check_reads_like_a_demand(calibration):
    checks = [*calibration.checks, *METHOD.calculate(SAMPLE, calibration, []).checks]
    assert all(one.passed for one in checks)
    assert not [one for one in checks if any(word in str(one.text) for word in ("must", "needed", "Check"))]
