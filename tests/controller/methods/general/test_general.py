"""The general method, on peaks whose areas are known."""

import random

import numpy as np
import pytest
from msgspec.structs import replace

from controller.methods import library
from controller.methods.common.model import IncompleteError, Injected, passed
from controller.trace import Trace
from retrogc.common.text import InputError
from tests.controller.methods.synthetic import check, flags, measured, method, shown, table, trace

PLAIN = method("general")
TIMES = {"a": 1.0, "b": 2.0, "c": 3.0}
RESPONSES = {"a": 2.0, "b": 5.0, "c": 4.0}  # area for each unit


def copy(head="", *, line="", tail="", times="a = 1.0, b = 2.0, c = 3.0", channels='"FID1"'):
    return library.parse(
        f'calculation = "general"\ntitle = "Own"\nstandard = "GC"\n{head}\n[line]\n{line}\n'
        f"[[injection]]\nduration_min = 4.0\nchannels = [{channels}]\nretention_min = {{ {times} }}\n{tail}",
        "own",
    )


EXTERNAL = copy('quantitation = "external"\nunit = "mg/L"\ndecimals = 1')
THREE_LEVELS = copy('quantitation = "external"', line="levels = 3\nthrough_origin = false")
INTERNAL = copy('quantitation = "internal"\ninternal_standard = "c"\ninternal_amount = 50')
NORMALISED = copy('quantitation = "normalisation"')


def run(amounts, scale=1.0, drift=1.0, more=(), offset=0.0):
    peaks = [(TIMES[name] * drift, scale * RESPONSES[name] * amount + offset, 1.5) for name, amount in amounts.items()]
    return trace([*peaks, *more], 4)


def standard(amounts, held=None, name=None, **options):
    signal = run(held or amounts, **options)
    return measured("calibration", table("amounts", amounts), signal, name=name or str(amounts))


def result(using, signal, calibration=None, entries=None, role="sample"):
    return using.calculate(measured(role, entries or {}, signal), calibration, [])


def amounts(outcome):
    return outcome.values["amount"]


@pytest.fixture(scope="module")
def external():
    return EXTERNAL.calibrate([standard({"a": 100, "b": 100})], [])


def test_with_no_set_up_it_gives_the_peak_table_and_area_percent():
    outcome = result(PLAIN, run({"a": 50, "b": 60}))
    assert outcome.values == {"area_percent": pytest.approx({"1.000": 25, "2.000": 75}, abs=0.02)}
    assert [str(line.label) for line in outcome.lines] == ["1.000 min", "2.000 min"]
    assert len(outcome.peaks) == 2 and not flags(outcome)
    assert (PLAIN.setpoints_c, PLAIN.injection[0].valves, PLAIN.roles()) == ({}, (), ("sample", "blank"))


def test_the_smallest_peaks_of_a_crowded_run_share_a_line():
    lines = PLAIN.lines({"area_percent": {f"{n}.000": 0.9 if n < 100 else 0.1 for n in range(200)}})
    assert (len(lines), lines[-1].shown, sum(line.headline for line in lines)) == (101, "10.000", 20)


def test_an_empty_run_and_a_clipped_peak_are_flagged_with_no_set_up():
    assert flags(result(PLAIN, run({}))) == {"no_peaks"}
    whole = run({"a": 50, "b": 600})
    assert flags(result(PLAIN, Trace(whole.time_s, np.minimum(whole.signal, 500)))) == {"clipped"}


def test_a_crowd_of_peaks_from_the_very_start_is_no_flame_that_went_out():
    crowd = trace([(n / 15, 3000 * 0.8**n, 1.2) for n in range(20)], 10)
    assert "flame_out" not in flags(result(PLAIN, crowd))


def test_names_groups_and_the_timetable_shape_the_area_percent():
    own = copy(times="a = 1.0, late = [2.5, 3.9]", tail='events = { FID1 = [{ kind = "off", end_s = 45 }] }')
    outcome = result(own, run({"a": 50, "b": 20, "c": 25}, more=[(0.5, 9000, 1.5), (3.5, 100, 1.5)]))
    assert outcome.values["area_percent"] == pytest.approx({"a": 25, "2.000": 25, "late": 50}, abs=0.03)


def test_each_channel_has_its_own_components_and_its_own_total():
    own = copy(
        times="a = 1.0, b = 1.0", channels='"FID1", "FID2"', tail='[component]\nb = { label = "B", channel = "FID2" }'
    )
    outcome = result(own, Injected([run({"a": 50}), run({"a": 50, "c": 75})]))
    assert outcome.values["area_percent"] == pytest.approx({"a": 100, "b": 25, "FID2 3.000": 75}, abs=0.03)


def test_replicates_with_no_set_up_are_averaged_peak_by_peak():
    runs = [run({"a": 50, "b": 60}), run({"a": 70, "b": 52}, drift=1.005, more=[(3, 0.5, 1.5)])]
    mean = PLAIN.combine([result(PLAIN, one).values for one in runs])
    assert mean.values == {"area_percent": pytest.approx({"1.000": 30, "2.000": 70}, abs=0.06)}
    assert not flags(mean)


@pytest.mark.parametrize(("second", "good"), [(102.9, True), (103.2, False)])
def test_the_laboratorys_own_repeatability(second, good):
    own = copy('quantitation = "external"', tail="[[precision]]\nrepeatability = { constant = 1.0, factor = 0.02 }")
    assert passed(own.combine([{"amount": {"a": 100.0}}, {"amount": {"a": second}}]).checks) == good


def test_an_external_standard_at_one_level(external):
    outcome = result(EXTERNAL, run({"a": 40.02}), external, {"multiplier": 10})
    assert amounts(outcome) == {"a": pytest.approx(400.2, rel=1e-3), "b": 0, "c": None}
    assert (shown(outcome, "amount")["b"], str(outcome.lines[0].unit), flags(outcome)) == ("0.0", "mg/L", set())
    assert flags(result(EXTERNAL, run({"a": 250}), external)) == {"calibrated_range"}


def test_a_sample_waits_for_a_calibration_that_suits_it(external):
    for using, signal, calibration, words in (
        (EXTERNAL, run({"a": 1}), None, "no calibration"),
        (EXTERNAL, run({"a": 1, "c": 1}), external, "not calibrated yet"),
        (INTERNAL, run({"a": 1, "c": 50}), external, "another quantitation"),
        (replace(EXTERNAL, amount_unit="g/L"), run({"a": 1}), external, "or unit"),
    ):
        with pytest.raises(IncompleteError, match=words):
            result(using, signal, calibration)
    with pytest.raises(IncompleteError, match="3 different levels of a, and has 1"):
        THREE_LEVELS.calibrate([standard({"a": 100})], [])


def test_a_line_with_an_intercept():
    made = THREE_LEVELS.calibrate([standard({"a": x}, offset=30) for x in (20, 50, 100)], [])
    assert (made.parameters["slope"]["a"], made.parameters["intercept"]["a"]) == pytest.approx((2, 30), rel=3e-3)
    assert amounts(result(THREE_LEVELS, run({"a": 35}, offset=30), made))["a"] == pytest.approx(35, rel=2e-3)
    assert flags(result(THREE_LEVELS, run({"a": 5}, offset=30), made)) == {"calibrated_range"}


@pytest.mark.parametrize("origin", [True, False])
@pytest.mark.parametrize(("weighting", "power"), [("none", 0), ("1/x", 1), ("1/x2", 2)])
def test_the_lines_are_weighted_least_squares(weighting, power, origin):
    x, held = np.array([20.0, 100, 500]), np.array([20.5, 99, 507])
    own = copy(
        'quantitation = "external"',
        line=f'levels = 3\nweighting = "{weighting}"\nthrough_origin = {str(origin).lower()}',
    )
    made = own.calibrate(
        [standard({"a": typed}, {"a": real}) for typed, real in zip(x.tolist(), held, strict=True)], []
    )
    design, root = np.column_stack((x, np.full(3, not origin))), x ** (-power / 2)
    expected = np.linalg.lstsq(design * root[:, None], np.array(made.curves[0].y) * root)[0]
    assert [made.parameters[name]["a"] for name in ("slope", "intercept")] == pytest.approx(expected, abs=1e-9)


def test_an_internal_standard_makes_the_size_of_the_injection_cancel():
    made = INTERNAL.calibrate([standard({"a": 100, "b": 100}, {"a": 100, "b": 100, "c": 50})], [])
    outcome = result(INTERNAL, run({"a": 30, "b": 80, "c": 50}, scale=0.8), made)
    assert amounts(outcome) == pytest.approx({"a": 30, "b": 80}, rel=2e-3) and not flags(outcome)
    outcome = result(INTERNAL, run({"a": 30, "c": 100}), made, {"internal_amount": 100})
    assert amounts(outcome)["a"] == pytest.approx(30, rel=2e-3) and not flags(outcome)
    assert flags(result(INTERNAL, run({"a": 30, "c": 100}), made)) == {"internal_standard"}  # added twice
    outcome = result(INTERNAL, run({"a": 30}), made)
    assert (amounts(outcome), flags(outcome)) == ({"a": None, "b": None}, {"internal_standard"})
    assert not passed(INTERNAL.calibrate([standard({"a": 100})], []).checks)


def test_a_normalisation_with_typed_factors_needs_no_calibration():
    factors = "\n".join(f'{name} = {{ label = "{name}", factor = {1 / size} }}' for name, size in RESPONSES.items())
    own = copy('quantitation = "normalisation"', tail=f"[component]\n{factors}")
    outcome = result(own, run({"a": 20, "b": 30, "c": 50}, scale=3))
    assert amounts(outcome) == pytest.approx({"a": 20, "b": 30, "c": 50, "unidentified": 0}, abs=0.03)
    assert "calibration" not in own.roles() and not flags(outcome)
    outcome = result(own, run({"a": 20, "b": 30, "c": 45}, more=[(3.4, 20, 1.5)]))
    assert amounts(outcome)["unidentified"] == pytest.approx(5, abs=0.03) and flags(outcome) == {"unnamed"}


def test_a_normalisation_links_its_standards_through_the_components_that_they_share():
    made = NORMALISED.calibrate([standard({"a": 50, "b": 50}), standard({"b": 30, "c": 70}, scale=1.7)], [])
    outcome = result(NORMALISED, run({"a": 20, "b": 30, "c": 50}, scale=0.6), made)
    assert amounts(outcome) == pytest.approx({"a": 20, "b": 30, "c": 50, "unidentified": 0}, abs=0.05)


def test_a_known_total_shows_a_short_injection(external):
    own = replace(EXTERNAL, total=100.0)
    assert not flags(result(own, run({"a": 40, "b": 60}, scale=0.99), external))
    assert flags(result(own, run({"a": 40, "b": 60}, scale=0.9), external)) == {"mass_balance"}


@pytest.mark.parametrize(("drift", "expected"), [(1.015, set()), (1.035, {"doubtful_name"}), (1.08, {"displaced"})])
def test_a_lone_peak_that_has_left_its_time_is_never_a_silent_zero(external, drift, expected):
    outcome = result(EXTERNAL, run({"a": 40}, drift=drift), external)
    assert (flags(outcome) - {"separation.a"}, bool(amounts(outcome)["a"])) == (expected, not expected)


def test_a_time_edited_since_the_calibration_comes_before_the_calibrations(external):
    moved = copy('quantitation = "external"\nunit = "mg/L"', times="a = 1.5, b = 2.0")
    outcome = result(moved, run({"a": 40, "b": 10}, more=[(1.5, 20, 1.5)]), external)
    assert amounts(outcome)["a"] == pytest.approx(10, rel=5e-3)


@pytest.mark.parametrize(("held", "good"), [({"a": 1}, True), ({"a": 3}, False)])
def test_a_blank_may_show_its_solvent_but_no_component(external, held, good):
    assert check(result(EXTERNAL, run(held, more=[(0.5, 9000, 1.5)]), external, role="blank"), "blank").passed == good


def test_a_control_sample_in_the_laboratorys_own_unit(external):
    entries = {"certified.a": 150, "tolerance.a": 5}
    assert flags(result(EXTERNAL, run({"a": 160}), external, entries, "qc")) == {"qc.a"}


@pytest.mark.parametrize("seed", range(12))
def test_a_mistyped_level_gives_a_right_result_or_a_flag(seed):
    rng, typed = random.Random(seed), [20.0, 50.0, 100.0]
    index = rng.randrange(3)
    typed[index] += rng.choice([1, 2, 3, 7]) * rng.choice([-1, 1, 10])
    own = replace(THREE_LEVELS, line=replace(THREE_LEVELS.line, through_origin=bool(seed % 2)))
    try:
        made = own.calibrate(
            [standard({"a": x}, {"a": real}) for x, real in zip(typed, (20, 50, 100), strict=True)], []
        )
        outcome = result(own, run({"a": (truth := rng.uniform(22, 95))}), made)
    except IncompleteError:
        return
    assert flags(outcome) or amounts(outcome)["a"] == pytest.approx(truth, rel=0.04), typed


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"head": 'quantitation = "internal"'}, "which of the named peaks"),
        ({"head": 'quantitation = "external"', "times": ""}, "at least one peak"),
        ({"line": "through_origin = false"}, "two levels"),
        ({"times": '"1.5" = 1.5'}, "cannot be a component's key"),
        ({"tail": '[component]\na = { label = "A", channel = "FID9" }'}, "FID9"),
    ],
)
def test_a_file_that_cannot_work_is_refused(parts, words):
    with pytest.raises(InputError, match=words):
        copy(**parts)
