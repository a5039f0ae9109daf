"""Each built-in method, on chromatograms that its own timetable draws from the virtual GC's vials."""

from functools import cache

import pytest

from controller.methods import library
from controller.methods.common.model import Measurement
from retrogc.simulator.chemistry import VIALS
from tests.retrogc.simulator.chemistry.bench import Bench

METHODS = ("sht0741", "sht0693", "sht0230-1", "sht0230-2", "sht0558", "gost56720-a", "gost56720-b")
VIAL = {vial.id: vial for vial in VIALS}


def flags(outcome):
    return [f"{check.code}: {check.text}" for check in outcome.checks if not check.passed]


class Day:
    """A method, calibrated with the demo's blanks and standards."""

    def __init__(self, method_id, seed=1, bench=Bench):
        self.source = library.source(method_id)
        self.method = library.parse(self.source, method_id)
        self.seed, self.bench = seed, bench
        marked = [vial for vial in VIALS if vial.method == method_id and vial.demo]
        self.blanks = [self.measure(vial) for vial in marked if vial.role == "blank"]
        standards = [self.measure(vial) for vial in marked if vial.role == "calibration"]
        self.calibration = self.method.calibrate(standards, self.blanks)

    def edited(self, source):
        return library.parse(source, "edited")

    def measure(self, vial, method=None):
        method = method or self.method
        method.check_entries(vial.role, vial.entries)
        bench = self.bench(method.setpoints_c, seed=1000 * self.seed + VIALS.index(vial))
        runs = [bench.run(vial.id, run, n) for n, run in enumerate(method.injections(vial.role, vial.entries))]
        assert max(trace.signal.max() for run in runs for trace in run.traces) < 950
        return Measurement(vial.id, vial.label, vial.role, vial.entries, runs)

    def result(self, vial, method=None):
        return (method or self.method).calculate(self.measure(vial, method), self.calibration, self.blanks)

    def errors(self, vial, result):
        """Each value's distance from the truth, in repeatability limits, where the standard gives one."""
        for quantity, truth in vial.truth.items():
            for component, value in truth.items():
                found = result.values[quantity][component]
                assert (found is None) == (value is None), component
                if value is not None and (limit := self.method.repeatability(quantity, component, value)):
                    yield f"{quantity} {component}", abs(found - value) / limit


day = cache(Day)


def change(source, old, new):
    assert old in source
    return source.replace(old, new)


@pytest.mark.parametrize("method_id", METHODS)
def test_the_demo_calibrates_cleanly_does_what_is_due_and_ends_in_one_sample(method_id):
    today = day(method_id)
    assert flags(today.calibration) == []
    assert not today.calibration.needs_confirmation
    roles = [vial.role for vial in VIALS if vial.method == method_id and vial.demo]
    assert roles.index("sample") == len(roles) - 1
    assert {routine.role for routine in today.method.routine} <= set(roles)


@pytest.mark.parametrize("method_id", METHODS)
def test_there_is_a_vial_for_every_role(method_id):
    assert {vial.role for vial in VIALS if vial.method == method_id} == set(day(method_id).method.roles())


@pytest.mark.parametrize("vial", [v for v in VIALS if v.role in ("blank", "check")], ids=lambda vial: vial.id)
def test_blanks_and_test_mixtures_pass(vial):
    result = day(vial.method).result(vial)
    assert result.checks
    assert flags(result) == []


# Annex A has a bias of its own, so the gasolines that need it are tested with SH/T 0741's mishaps.
KNOWN = [vial for vial in VIALS if vial.truth and vial.entries.get("oxygenates") != "present"]


@pytest.mark.parametrize("vial", KNOWN, ids=lambda vial: vial.id)
def test_results_are_unflagged_and_within_a_quarter_of_r(vial):
    today = day(vial.method)
    result = today.result(vial)
    assert flags(result) == []
    errors = dict(today.errors(vial, result))
    assert errors
    assert {name: error for name, error in errors.items() if error > 0.25} == {}
    if vial.role == "qc":
        assert any(check.code.startswith("qc") for check in result.checks)


@pytest.mark.parametrize("vial", [v for v in VIALS if v.role == "scouting"], ids=lambda vial: vial.id)
def test_scouting_proposes_times_that_are_near_the_built_in_ones_and_work(vial):
    today = day(vial.method)
    result = today.result(vial)
    assert flags(result) == []
    assert result.proposal
    assert [c.new for c in result.proposal] == pytest.approx([c.old for c in result.proposal], abs=1.0)
    sample = next(v for v in VIALS if v.method == vial.method and v.demo and v.role == "sample")
    after = today.result(sample, today.edited(library.apply_changes(today.source, result.proposal)))
    assert flags(after) == []
    assert max(error for _, error in today.errors(sample, after)) < 0.25


@pytest.mark.parametrize(
    ("vial_id", "quantity", "component", "usual", "late"),
    [
        ("sht0741/gasoline", "mass_percent", "benzene", "at_min = 2.75,", "at_min = 3.15,"),
        ("sht0693/e10", "mass_percent", "benzene", "at_min = 1.8,", "at_min = 1.98,"),
        ("sht0230-2/dme-blend", "volume_percent", "dme", "at_min = 6.0,", "at_min = 7.6,"),
    ],
)
def test_a_late_valve_loses_its_compound(vial_id, quantity, component, usual, late):
    vial = VIAL[vial_id]
    today = day(vial.method)
    result = today.result(vial, today.edited(change(today.source, usual, late)))
    assert result.values[quantity][component] < 0.6 * vial.truth[quantity][component]


def test_a_hot_trap_leaks_olefins_into_the_saturates_and_fails_the_control_sample():
    vial, today = VIAL["sht0741/control"], day("sht0741")
    result = today.result(vial, today.edited(change(today.source, "trap = 105.0", "trap = 155.0")))
    found, truth = result.values["mass_percent"], vial.truth["mass_percent"]
    assert found["olefins"] < truth["olefins"] - 5
    assert found["saturates"] > truth["saturates"] + 5
    assert any(flag.startswith("qc") for flag in flags(result))
