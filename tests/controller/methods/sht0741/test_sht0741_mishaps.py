"""A laboratory's mishaps give a right result or a flag, under a copy of the method file as it was first released."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.methods.common.model import passed
from retrogc.common.text import InputError
from retrogc.simulator.chemistry import VIALS
from tests.controller.methods.sht0741.test_sht0741 import FACTORS, GASOLINE, GROUPS, TABLE_4, VOLUME, run, standard
from tests.controller.methods.synthetic import check, flags, measured, method, released, step, trace, typos
from tests.test_virtual_methods import day

METHOD = released("sht0741")
BALANCED = method("sht0741", ('correction = "annex_a"', 'correction = "mass_balance"'))


@pytest.fixture(scope="module")
def calibration():
    return METHOD.calibrate([standard()], [])


@pytest.fixture(scope="module")
def result(calibration):
    def calculated(mass=GASOLINE, entries=None, using=METHOD, made=calibration, **options):
        return using.calculate(measured("sample", entries or {}, run(mass, **options)), made, [])

    return calculated


def right(found, truth=VOLUME):
    values = found.values["volume_percent"]
    return all(abs(values[n] - truth[n]) <= METHOD.repeatability("volume_percent", n, truth[n]) for n in GROUPS)


# 34.1 % saturates, 19 % olefins, 36 % aromatics, 0.9 % benzene and 10 % MTBE, whose mass factor is 1.4.
WITH_MTBE = (34.1, 19 + 10 / 1.4 * FACTORS["olefins"], 36, 0.9)
# 49.708, 27.616, 41.379 and 1.024 mL, of 133.232 with MTBE's 13.504.
MTBE_VOLUME = dict(zip(GROUPS, (37.310, 20.728, 31.058, 0.7686), strict=True))
# 35.5, 11, 42 and 0.9 %, and 10.6 % ethanol at 2.1: 51.749, 15.988, 48.276 and 1.024 mL, of 130.467.
E10 = (35.5, 11, 42 + 10.6 / 2.1, 0.9)
E10_VOLUME = dict(zip(GROUPS, (39.665, 12.255, 37.002, 0.7849), strict=True))


def test_annex_as_factor_may_be_a_response_or_a_mass_factor(result):
    one, other = (result(WITH_MTBE, {"mtbe_percent": 10, "mtbe_factor": f}) for f in (1.4, 1 / 1.4))
    assert one.values["volume_percent"] == pytest.approx(other.values["volume_percent"])
    assert right(one, MTBE_VOLUME) and not flags(one)
    assert "Holds 10 % (m/m) of MTBE" in str(check(one, "oxygenate.mtbe").text)


def test_where_annex_a_is_off_by_more_than_r_the_flag_gives_the_mass_balance(result):
    found = result(E10, {"ethanol_percent": 10.6, "ethanol_factor": 2.1})
    assert flags(found) == {"annex_a_bias"}
    assert check(found, "annex_a_bias").text.values["balanced"] == pytest.approx(39.665, abs=0.05)


def test_the_mass_balance_gives_shares_of_the_whole_fuel(result):
    found = result(E10, {"ethanol_percent": 10.6, "ethanol_factor": 2.1}, BALANCED)
    assert {name: found.values["volume_percent"][name] for name in GROUPS} == pytest.approx(E10_VOLUME, rel=3e-3)
    assert [found.values["mass_percent"][name] for name in GROUPS] == pytest.approx([35.5, 11, 42, 0.9], rel=3e-3)
    assert not flags(found)


@pytest.mark.parametrize(("name", "by_annex_a"), [("mtbe", set()), ("e10", {"annex_a_bias"})])
def test_the_virtual_gcs_oxygenated_gasolines(name, by_annex_a):
    [vial], today = [vial for vial in VIALS if vial.id == f"sht0741/{name}"], day("sht0741")
    sample = today.measure(vial)
    assert flags(METHOD.calculate(sample, today.calibration, [])) == by_annex_a
    assert max(error for _, error in today.errors(vial, BALANCED.calculate(sample, today.calibration, []))) < 0.25


@pytest.mark.parametrize(
    ("entries", "words", "flagged"),
    [
        ({}, "No oxygenates were declared", False),
        ({"oxygenates": "none"}, "Declared to hold no", False),
        ({"oxygenates": "present"}, "no content was entered", True),
        ({"oxygenates": "unknown"}, "no content was entered", True),
    ],
)
def test_every_report_says_what_is_known_of_oxygenates(result, entries, words, flagged):
    statement = check(result(entries=entries), "oxygenates")
    assert words in str(statement.text) and statement.advisory and statement.passed != flagged


def test_no_oxygenates_and_a_content_contradict_each_other():
    with pytest.raises(InputError, match="said to hold no oxygenates"):
        METHOD.check_entries("sample", {"oxygenates": "none", "mtbe_percent": 5, "mtbe_factor": 0.7})


@pytest.mark.parametrize("factor", [0.14, 4.1, 1.04])
def test_a_factor_that_no_fid_gives_is_flagged(result, factor):
    assert flags(result(WITH_MTBE, {"mtbe_percent": 10, "mtbe_factor": factor})) == {"oxygenate.mtbe"}


def test_a_partial_make_up_is_flagged_and_not_used(result):
    found = result(entries={"paraffins.4": 1.5})
    assert flags(found) == {"density.saturates"} and right(found)
    for whole in ({"paraffins.6": 30, "naphthenes.6": 14}, {"paraffins.6": 70, "naphthenes.6": 30}):
        assert not flags(result(entries=whole))


def dips(time_s, signal):
    after_s = [np.clip(time_s - 60 * at_min, 0, None) for at_min in (2.75, 3.6, 8.8)]
    return signal - sum(3 * s / 4 * np.exp(1 - s / 4) for s in after_s)


BENCH = {
    "slow steps": lambda size: {"spoil": lambda t, y: step(3.6, -size, 1.5)(t, step(2.75, size, 1.5)(t, y))},
    "a step under benzene": lambda size: {"spoil": step(3.1, size)},
    "a step under the olefins": lambda size: {"spoil": step(9.4, 20 * size)},
    "dips at the valves": lambda size: {"spoil": lambda t, y: y + size / 3 * (dips(t, y) - y)},
    "a tail under benzene": lambda size: {"more": [(1.3, 60 * abs(size), 10, 60)]},
    "dodecane beside benzene": lambda size: {"more": [(3.13 + size / 15, 40, 3)] if abs(size) > 1.2 else []},
    "clipping": lambda size: {"spoil": lambda t, y: np.minimum(y, 500 + 80 * size)},
    "flow": lambda size: {"benzene_min": 3.13 + size / 10},
}


@pytest.mark.parametrize("fault", BENCH)
@settings(max_examples=6)
@given(size=st.floats(-3, 3))
def test_a_fault_of_the_bench_gives_a_right_result_or_a_flag(result, fault, size):
    found = result(**BENCH[fault](size))
    assert flags(found) or right(found)


@pytest.mark.parametrize("kind", ["spike", "droop", "overshoot"])
def test_an_old_electrometers_clipping_is_named(result, kind):
    def spoil(time_s, signal):
        over = signal > 400
        since_s = np.cumsum(over) / 4 * over
        top = {"spike": 420 * (time_s == 280), "droop": -0.4 * since_s, "overshoot": 4 * over * np.exp(-2 * since_s)}
        return np.minimum(signal, 400) + top[kind]

    assert "clipped" in flags(result(spoil=spoil))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"spoil": lambda time_s, signal: np.where(time_s > 583, 0, signal)}, "ends abruptly"),
        ({"mass": (45, 8, 34, 1), "more": [(9.5, 3400, 5, 100)]}, "still tailing"),
    ],
    ids=["flame out", "slow trap"],
)
def test_olefins_that_are_cut_short_are_flagged(result, options, words):
    assert words in str(check(result(**options), "baseline.olefins").text)


def test_prompt_steps_and_bleed_raise_no_flag(result):
    found = result(spoil=lambda t, y: step(3.6, -2)(t, step(2.75, 2)(t, y)) + 2 * (t / 720) ** 2)
    assert right(found) and not flags(found)


def test_benzene_far_from_its_calibrated_time_is_flagged(result):
    assert flags(result(benzene_min=3.32)) == {"retention.benzene"}


def test_a_doubtful_baseline_in_the_calibration_flags_its_results(result):
    made = METHOD.calibrate([standard(spoil=step(3.1, 5))], [])
    assert passed(made.checks) and flags(made) == {"baseline.benzene"}
    assert "In the calibration: Blend" in " ".join(str(one.text) for one in result(made=made).checks)


def test_carry_over_in_benzenes_window_fails_the_empty_run(calibration):
    """15 mV·s are 0.05 % of the blend: nothing to the olefins, but as much as benzene's r."""
    for at_min, clean in ((9.6, True), (3.13, False)):
        blank = measured("blank", {}, trace([(at_min, 15, 3)], 12))
        assert passed(METHOD.calculate(blank, calibration, []).checks) == clean


@settings(max_examples=25)
@given(st.sampled_from([(i, typo) for i, amount in enumerate(TABLE_4[1]) for typo in typos(amount)]))
def test_a_mistyped_amount_gives_a_right_result_or_a_flag(result, mistake):
    typed = [mistake[1] if i == mistake[0] else amount for i, amount in enumerate(TABLE_4[1])]
    try:
        found = result(made=METHOD.calibrate([standard(typed, TABLE_4[1])], []))
    except InputError:
        return
    # Benzene typed 0.1 off leaves the total within rounding, and nothing else can show it.
    assert flags(found) or right(found) or mistake in ((3, 1.1), (3, 1.3))
