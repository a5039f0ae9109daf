"""After a mishap, a result is right or flagged. An ordinary run is right and not flagged."""

import random
import re

import numpy as np
import pytest
from scipy.stats import exponnorm

from controller.methods import library
from controller.methods.common.model import passed
from controller.trace import Trace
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
    standard,
)
from tests.controller.methods.synthetic import check, flags, measured, table

SEEDS = 10
COOKING = {"propane": 50, "isobutane": 20, "n_butane": 30}
BLEND = {"propane": 40, "isobutane": 15, "n_butane": 25, "dme": 20}
EVERYTHING = {name: 0.9 * x for name, x in LPG.items()} | {"dme": 9, "mtbe": 0.2, "methanol": 0.5, "acetone": 0.3}
TIME_S = np.arange(15 * 60 * 5) / 5


def alumina(percent, moved=None, tail_s=0.3, sigma_s=1.1):
    """FID1, with tailing peaks whose apexes are `moved` by name."""
    signal = 4 + np.random.default_rng(0).normal(0, 0.003, len(TIME_S))
    near_s = np.linspace(-5, 10, 1501)
    lag_s = near_s[exponnorm.pdf(near_s, tail_s / sigma_s, 0, sigma_s).argmax()]
    for name, value in percent.items():
        at_s = 60 * TIMES[name] * (moved or {}).get(name, 1)
        near = np.abs(TIME_S - at_s) < 60
        signal[near] += (
            100 * value / FACTORS[name] * exponnorm.pdf(TIME_S[near], tail_s / sigma_s, at_s - lag_s, sigma_s)
        )
    return Trace(TIME_S, signal)


def olefins(by):
    return {name: by for name in TABLE_2 if name.endswith("ene")}


def calibrated(signal):
    return ONE.calibrate([measured("calibration", table("amounts", CYLINDER), signal)], [])


def calculated(signal, calibration):
    return ONE.calculate(measured("sample", {}, signal), calibration, [])


def wrong(outcome, truth):
    """The components that are further from the truth than about the r of Tables 3 and 4."""
    values = outcome.values["volume_percent"]
    limits = {name: max(0.01, (0.2 if name in OXYGENATES else 0.09) * truth.get(name, 0) ** 0.7) for name in values}
    return [name for name, value in values.items() if value is None or abs(value - truth.get(name, 0)) > limits[name]]


def test_an_overloaded_isobutene_is_not_taken_for_1_butene():
    feed = {"propane": 0.1, "isobutane": 0.3, "n_butane": 0.2, "isobutene": 99.4}
    calibration = calibrated(alumina(CYLINDER))
    outcome = calculated(alumina(feed, {"isobutene": 0.966}, tail_s=1.6), calibration)
    assert "doubtful_name" in flags(outcome) and found(outcome)["isobutene"] > 99
    pure = {"propane": 0.1, "isobutane": 0.3, "n_butane": 0.2, "but_1_ene": 99.4}
    outcome = calculated(alumina(pure), calibration)
    assert not flags(outcome) and not wrong(outcome, pure)


def test_olefins_are_named_from_where_the_calibration_had_them():
    lpg = {"propane": 60, "isobutane": 15, "n_butane": 20, "but_1_ene": 2, "isobutene": 3}
    outcome = calculated(alumina(lpg, olefins(0.973)), calibrated(alumina(CYLINDER, olefins(0.982))))
    assert not flags(outcome) and not wrong(outcome, lpg)


def test_a_small_peak_on_a_large_ones_tail_is_flagged():
    lpg = {"propane": 19.5, "isobutane": 80, "n_butane": 0.5}
    assert "separation.n_butane" in flags(calculated(alumina(lpg, tail_s=2.8), calibrated(alumina(CYLINDER))))


def test_poor_separation_in_the_cylinder_flags_the_samples_that_it_bears_on():
    calibration = calibrated(alumina(CYLINDER, sigma_s=3.6))
    carried = [str(one.text) for one in calculated(alumina(LPG), calibration).checks if not one.passed]
    assert any("In the calibration" in words and "not fully separated" in words for words in carried)


@pytest.mark.parametrize(("typed", "suspect"), [({"propane": 23}, "Propane"), ({"ethane": 1.2}, "Ethane")])
def test_a_certificate_that_does_not_add_up_flags_the_samples_and_names_the_suspect(typed, suspect):
    outcome = result(ONE, ONE.calibrate([standard(CYLINDER | typed, CYLINDER)], []))
    assert f"{suspect} first" in str(check(outcome, "amounts_total").text)


def test_a_certificate_may_fall_short_by_rounding_by_unlisted_peaks_or_by_its_nitrogen():
    listed = {name: percent for name, percent in CYLINDER.items() if name != "isobutene"}
    diluted = {name: percent / 10 for name, percent in CYLINDER.items()}
    for cylinder in (
        standard(CYLINDER | {"propane": 29.9}, CYLINDER),
        standard(listed, CYLINDER),
        standard(diluted, entries={"rest_percent": 90}),
    ):
        assert not flags(ONE.calibrate([cylinder], []))
    assert flags(ONE.calibrate([standard(diluted)], [])) == {"amounts_total"}


def test_a_cylinder_typed_two_ways_fails():
    swapped = CYLINDER | {"but_1_ene": 7, "isobutene": 6}
    made = ONE.calibrate([standard(key="1"), standard(swapped, CYLINDER, key="2")], [])
    assert "1-Butene; Isobutene" in str(check(made, "typed_twice").text) and not passed(made.checks)
    made = ONE.calibrate([standard(), standard(swapped, CYLINDER, name="Another")], [])
    assert flags(result(ONE, made)) == {"factors_differ.but_1_ene", "factors_differ.isobutene"}
    assert not flags(result(ONE, made, COOKING))


def test_a_level_off_its_line_flags_the_samples_that_hold_that_oxygenate():
    made = TWO.calibrate([standard(), *levels([LEVELS[0], LEVELS[1] | {"dme": 15.5}, LEVELS[2]])], [])
    assert flags(result(TWO, made, BLEND)) == {"off_line.dme"}
    assert not flags(result(TWO, made, COOKING))


@pytest.mark.parametrize(
    ("lpg", "first", "second", "words"),
    [
        (BLEND, 0.97, 0.97, None),
        (BLEND, 0.9, 0.9, "moves Dimethyl ether"),
        (BLEND, 1.2, 1.2, "moves Dimethyl ether"),
        (BLEND, 1, 0, "may have been lost"),
        (COOKING, 1.2, 1.2, None),
    ],
)
def test_the_mass_balance(two, lpg, first, second, words):
    injected = {name: percent * (second if name in OXYGENATES else first) for name, percent in lpg.items()}
    outcome = result(TWO, two, {name: percent for name, percent in injected.items() if percent})
    assert flags(outcome) == ({"mass_balance"} if words else set())
    assert (words or "close enough") in str(check(outcome, "mass_balance").text)


def test_the_mass_balance_is_that_of_the_levels_not_of_the_hydrocarbon_cylinder():
    def smaller(percent):
        return {name: 0.85 * value for name, value in percent.items()}

    in_propane = [smaller(level | {"propane": 100 - sum(level.values())}) for level in LEVELS]
    made = TWO.calibrate([standard(), *levels(in_propane)], [])
    assert flags(result(TWO, made, BLEND)) == {"mass_balance"}  # its 20 % reads 23.5
    outcome = result(TWO, made, smaller(BLEND))
    assert not flags(outcome) and not wrong(outcome, BLEND)


def test_a_lone_stranger_is_no_oxygenate_unless_the_hydrocarbons_have_drifted_with_it(two):
    stranger = [(TIMES["mtbe"] * 0.975, 40, 3)]
    outcome = result(TWO, two, COOKING, more_oxygenates=stranger)
    assert "mtbe" not in found(outcome) and "unnamed_oxygenate" in flags(outcome)
    outcome = result(TWO, two, COOKING, more_oxygenates=stranger, drift=-0.025)
    assert found(outcome)["mtbe"] == pytest.approx(0.42, abs=0.005) and not flags(outcome)


def test_a_lone_methanol_that_has_drifted_a_little_is_not_doubted_for_acetone(two):
    outcome = result(TWO, two, COOKING, more_oxygenates=[(TIMES["methanol"] * 1.011, 28, 3)])
    assert found(outcome)["methanol"] == pytest.approx(0.3, abs=0.005) and not flags(outcome)


def test_traces_that_the_cylinder_lacks_are_remarked_and_not_flagged(one):
    traces = {"methane": 0.1, "buta_1_3_diene": 0.05, "c5_olefins_c6_plus": 0.2, "ethane": 0.005}
    outcome = result(ONE, one, COOKING | traces, more=[(4.7, 3, 1.5)])
    assert not flags(outcome)
    assert {one.code for one in outcome.checks if one.advisory} == {"estimated_factor", "traces", "unnamed"}


def test_a_trace_beside_the_time_of_an_absent_component_is_flagged(one):
    assert flags(result(ONE, one, COOKING, more=[(TIMES["isopentane"] * 0.965, 5, 1.5)])) == {"unnamed"}


@pytest.mark.parametrize(("gain", "out"), [(0.01, True), (1.0, False)])
def test_a_flame_that_goes_out_is_told_from_a_step(one, gain, out):
    signal = alumina(LPG, sigma_s=1.5).signal
    outcome = calculated(Trace(TIME_S, np.where(TIME_S > 480, gain * signal - 4, signal)), one)
    assert ("flame_out" in flags(outcome)) == out


def test_a_method_file_without_the_newer_tables_gets_the_same_checks():
    whole = library.source("sht0230-2").replace(*SHORT)
    old = whole[: whole.index("# Sums of")] + whole[whole.index("[limits]") :]
    old = library.parse(re.sub(r"(?m)^(uncalibrated|unidentified|balance)_percent.*", "", old), "old")
    outcome = result(old, old.calibrate([standard(), *levels()], []), {"propane": 40, "n_butane": 40})
    assert (flags(outcome), list(outcome.values)) == ({"mass_balance"}, ["volume_percent"])


def mistyped(rng, value):
    digits = list(f"{value:.2f}")
    place = rng.choice([index for index, digit in enumerate(digits) if digit != "."])
    digits[place] = rng.choice([digit for digit in "0123456789" if digit != digits[place]])
    return float("".join(digits))


def test_without_a_slip_the_same_sample_is_right_and_unflagged(two):
    outcome = result(TWO, two, EVERYTHING)
    assert not flags(outcome) and not wrong(outcome, EVERYTHING)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_mistyped_digit_gives_a_right_result_or_a_flag(seed):
    rng, standards = random.Random(seed), [standard(), *levels()]
    index = rng.choice([0, 0, 1, 2, 3])
    key = rng.choice(sorted(standards[index].entries))
    standards[index].entries[key] = mistyped(rng, standards[index].entries[key])
    try:
        outcome = result(TWO, TWO.calibrate(standards, []), EVERYTHING)
    except InputError:
        return
    assert flags(outcome) or not wrong(outcome, EVERYTHING), (key, standards[index].entries[key])


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_fault_of_the_bench_gives_a_right_result_or_a_flag(seed, one):
    rng = random.Random(seed)
    shares = {name: rng.choice([0, 0.1, 1, 10, 30]) * rng.uniform(0.5, 1.5) for name in TABLE_2} | {"n_butane": 10}
    truth = {name: 100 * share / sum(shares.values()) for name, share in shares.items() if share}
    drift, apart = rng.uniform(0.97, 1.03), rng.uniform(0.98, 1.02)
    moved = {name: drift * olefins(apart).get(name, 1) for name in truth}
    signal = alumina(truth, moved, rng.choice([0.3, 0.3, 1, 2.5]), rng.choice([1.1, 1.5, 1.5, 3])).signal
    at_s = 60 * TIMES[rng.choice(sorted(truth))] * drift
    faults = [
        signal,
        signal * rng.uniform(0.1, 3),
        np.minimum(signal, signal.max() * rng.uniform(0.3, 0.95)),
        signal + rng.uniform(-3, 3) * (at_s < TIME_S),
        np.where(at_s + 10 < TIME_S, 0.01 * signal - 4, signal),  # the flame goes out
    ]
    outcome = calculated(Trace(TIME_S, faults[seed % len(faults)]), one)
    assert flags(outcome) or not wrong(outcome, truth), (truth, found(outcome))
