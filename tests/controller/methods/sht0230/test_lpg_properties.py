"""Sums, bases and properties, against arithmetic done by hand from ASTM D2598-12, Table 1."""

from contextlib import closing

import pytest

from controller.methods.common.model import IncompleteError, passed
from controller.store import methods, specifications
from controller.store.specifications import Limit, Specification
from tests.controller.lab import WITH_REASON, Lab
from tests.controller.methods.sht0230.cylinders import (
    CYLINDER,
    FACTORS,
    LPG,
    ONE,
    SHORT,
    TIMES,
    TWO,
    levels,
    result,
    standard,
)
from tests.controller.methods.synthetic import flags, method, shown, source, table

HALVES = {"propane": 50, "n_butane": 50}


@pytest.fixture(scope="module")
def by_mole():
    return ONE.calibrate([standard(entries={"basis": "mole"})], [])


def properties(outcome):
    names = {"relative_density": "density", "vapour_pressure_kpa": "vapour_pressure", "motor_octane_number": "octane"}
    return [outcome.values[quantity][component] for quantity, component in names.items()]


def remarks(outcome):
    return " ".join(str(one.text) for one in outcome.checks if one.passed and one.advisory)


def test_the_sums(one):
    outcome = result(ONE, one, LPG | {"propane": 24.5, "buta_1_3_diene": 0.3, "c5_olefins_c6_plus": 0.2})
    expected = {"c3": 32.5, "c3_c4": 98.3, "c5_plus": 1.2, "olefins": 38.7, "dienes": 0.3}
    assert outcome.values["sum_percent"] == pytest.approx(expected, abs=0.04)
    assert list(outcome.values) == ["volume_percent", "sum_percent"]  # nobody has said what the basis is


def test_a_laboratory_adds_a_sum_and_limits_it(by_mole):
    own = method(
        "sht0230-1", SHORT, ("[sum]", '[sum]\nbutanes = { label = "Butanes", components = ["isobutane", "n_butane"] }')
    )
    limits = [Limit("sum_percent", "butanes", None, 36.0), Limit("vapour_pressure_kpa", "vapour_pressure", None, 500.0)]
    verdicts = Specification(1, "own", "LPG", limits).judge(result(own, by_mole).values)
    assert [verdict.inside for verdict in verdicts] == [True, False]


def test_a_sum_whose_components_have_no_time_is_not_zero_beside_an_unnamed_peak(one):
    own = method("sht0230-1", SHORT, ("buta_1_3_diene = 8.3", ""))
    assert result(own, one).values["sum_percent"]["dienes"] == 0
    assert result(own, one, LPG | {"buta_1_3_diene": 0.05}).values["sum_percent"]["dienes"] is None


def test_a_cylinder_by_moles(by_mole):
    outcome = result(ONE, by_mole, HALVES)
    # 44.10 and 58.12 g; 86.95 and 99.49 mL.
    shares = [outcome.values[name]["propane"] for name in ("mole_percent", "mass_percent", "liquid_volume_percent")]
    assert shares == pytest.approx([50, 43.14, 46.64], abs=0.03)
    assert properties(outcome) == pytest.approx([0.5483, 695.7, 93.10], rel=5e-4)
    assert shown(outcome, "vapour_pressure_kpa") == {"vapour_pressure": "696"} and not flags(outcome)
    assert sum("(calculated, ASTM D2598-12)" in str(line.label) for line in outcome.lines) == 3


def test_a_cylinder_by_mass_still_gives_volume_fractions():
    made = ONE.calibrate([standard({"propane": 43.14, "n_butane": 56.86}, HALVES, entries={"basis": "mass"})], [])
    outcome = result(ONE, made, HALVES)
    assert outcome.values["volume_percent"]["propane"] == pytest.approx(50, abs=0.03)
    assert outcome.values["mass_percent"]["propane"] == pytest.approx(43.14, abs=0.03)
    with pytest.raises(IncompleteError, match="as a whole"):
        TWO.check_entries("calibration", {"basis": "mass", "amounts.dme": 10.0})


@pytest.mark.parametrize(("basis", "expected"), [("liquid_volume", set()), ("mole", {"basis"})])
def test_a_cylinder_by_liquid_volume(basis, expected):
    # Equal moles of the two, with Table 2's response.
    held = {"propane": 50 * FACTORS["propane"] / 1.396, "n_butane": 50}
    made = ONE.calibrate([standard({"propane": 46.64, "n_butane": 53.36}, held, entries={"basis": basis})], [])
    outcome = result(ONE, made, held)
    assert flags(outcome) == expected
    if not expected:
        assert outcome.values["mole_percent"]["propane"] == pytest.approx(50, abs=0.03)
        assert properties(outcome) == pytest.approx([0.5483, 695.7, 93.10], rel=5e-4)


def test_cylinders_of_two_bases_fail():
    runs = [standard(name=basis, entries={"basis": basis}) for basis in ("mole", "liquid_volume")]
    assert not passed(ONE.calibrate(runs, []).checks)


def test_a_component_without_a_constant_is_never_zero_in_silence(by_mole):
    outcome = result(ONE, by_mole, {"propane": 49.75, "n_butane": 49.75, "pent_1_ene": 0.5})
    assert properties(outcome) == pytest.approx([0.5483, 695.7, 93.10], rel=5e-4)
    assert outcome.values["liquid_volume_percent"]["pent_1_ene"] is None
    assert "without the 0.50 % that has no constant (1-Pentene)" in remarks(outcome)
    outcome = result(ONE, by_mole, {"propane": 48, "n_butane": 48, "isobutene": 4})
    assert [value is None for value in properties(outcome)] == [False, False, True]
    assert "Motor octane number: no value, because 4.00 % has no constant (Isobutene)" in remarks(outcome)


def test_dimethyl_ether_has_a_mass_but_no_liquid_volume():
    made = TWO.calibrate([standard(entries={"basis": "mole"}), *levels()], [])
    outcome = result(TWO, made, {"propane": 40, "n_butane": 40, "dme": 20})
    assert outcome.values["mass_percent"]["dme"] == pytest.approx(18.39, abs=0.05)
    assert properties(outcome) == [None] * 3 and "Dimethyl ether" in remarks(outcome)


@pytest.mark.parametrize(("propylene", "applies"), [(23, True), (24, False)])
def test_the_octane_number_applies_up_to_20_percent_of_propylene_in_the_liquid(by_mole, propylene, applies):
    outcome = result(ONE, by_mole, {"propylene": propylene, "n_butane": 100 - propylene})  # 19.5 and 20.4 % of liquid
    assert (properties(outcome)[2] is not None) == applies


def test_an_ordinary_lpg_whose_traces_the_cylinder_lacks_is_inside_its_specification(tmp_path):
    lab, lpg = Lab(tmp_path), {"methane": 0.1, "ethane": 0.005, "propane": 96, "n_butane": 3.8, "n_pentane": 0.1}
    with closing(lab.store):
        lab.method = methods.copy(lab.store, "sht0230-1", "Own", WITH_REASON).name
        methods.edit(lab.store, "Own", source("sht0230-1", SHORT, ("= 46.0", "= 15.0")), WITH_REASON)
        specifications.save(lab.store, "Own", "Propane", [Limit("sum_percent", "c3", low=95.0)], WITH_REASON)

        def inject(percent):
            return lab.press([(60 * TIMES[n], 1.5, 100 * x / FACTORS.get(n, 0.8)) for n, x in percent.items()])

        lab.queue("Cylinder", "calibration", table("amounts", CYLINDER))
        inject(CYLINDER)
        lab.queue("Tank", count=2)
        assert [lab.report(inject(lpg)).conformity for _ in range(2)] == ["inside"] * 2
