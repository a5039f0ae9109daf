"""Mishaps that only the store can see: blends that disagree, one trace twice, and the run after an abort."""

import numpy as np
import pytest

from controller.formats import Imported
from controller.queue import Description
from controller.results import corrections, file_import, reports, routine
from controller.store import calibrations, methods
from controller.trace import Trace
from tests.controller.lab import BLEND, GASOLINE, OPERATOR, WITH_REASON, entries, gaussians, groups

TIME_S = np.arange(0.1, 720, 0.2)


def bring(lab, name, percent=GASOLINE, role="sample", given=None, *, seed=0, at=None, stored_as=np.float64):
    trace = Trace(TIME_S, gaussians(TIME_S, groups(percent), seed).astype(stored_as).astype(float))
    files = [("x.cdf", Imported([trace], acquired_at=at))]
    return file_import.add(lab.store, "sht0741", Description(name, role, given or {}), files, OPERATOR)


def blend(lab, name="Blend", found=BLEND, **more):
    return bring(lab, name, found, "calibration", entries("amounts", BLEND), **more)


def test_two_blends_that_disagree_fail_together_and_flag_what_is_imported_next(lab):
    blend(lab, at=lab.now)
    wrong = blend(lab, "Another", BLEND | {"olefins": BLEND["olefins"] / 1.2}, seed=1, at=lab.now + 900)
    newest = calibrations.newest(lab.store, "sht0741", False)
    assert (newest.status, len(newest.standards)) == ("failed", 2)
    assert "calibration_not_passed" in lab.flags(bring(lab, "Tank 1", at=lab.now - 900))
    corrections.reject(lab.store, wrong.id, WITH_REASON)
    assert lab.flags(bring(lab, "Tank 2", seed=2)) == set()


@pytest.mark.parametrize("name", ["Tank 1", "Tank 2"])
def test_a_trace_imported_twice_is_no_second_determination(lab, name):
    blend(lab)
    first, copy = bring(lab, "Tank 1"), bring(lab, name, stored_as=np.float32)
    assert (lab.flags(first), lab.flags(copy), lab.report(copy).mean) == (set(), {"same_trace"}, None)
    duplicate = bring(lab, "Tank 1", seed=1)
    assert (lab.flags(duplicate), list(lab.report(duplicate).determinations)) == (set(), [first.id, duplicate.id])
    corrections.reject(lab.store, first.id, WITH_REASON)
    assert lab.flags(copy) == set()


def test_a_standard_or_control_sample_imported_twice_counts_once(lab):
    blend(lab)
    blend(lab)
    assert len(calibrations.in_force(lab.store, "sht0741", False).standards) == 1
    certified = {"certified.benzene": 0.84}
    assert bring(lab, "Control", role="qc", given=certified).passed
    assert bring(lab, "Control", GASOLINE | {"benzene": 2.0}, "qc", certified, seed=1).passed is False
    assert bring(lab, "Control", role="qc", given=certified).passed is None  # the good file again lifts no flag
    assert "after_failed_qc" in lab.flags(bring(lab, "Tank 1", seed=2))


def asked(lab):
    return [str(each.label) for each in routine.due(lab.store, methods.current(lab.store, lab.method), False)]


@pytest.mark.parametrize(("outcome", "words"), [("aborted", "was aborted"), ("fault", "was ended by a fault")])
def test_the_run_after_a_stopped_one_names_it(day, outcome, words):
    day.run("Tank 1", outcome=outcome)
    day.press(outcome="cancelled")
    [request] = asked(day)
    assert request.startswith(f"Run 5 (Tank 1) {words}")
    assert "Run a blank first" in request
    repeat = day.press(groups(GASOLINE))
    [flag] = reports.document(day.report(repeat))["flags"]
    assert flag.startswith(f"Run 5 (Tank 1) {words} before this one")
    assert (asked(day), day.flags(day.run("Tank 2"))) == ([], set())


def test_a_blank_cleans_out_after_an_abort_unless_it_is_stopped_too(day):
    day.run("Tank 1", outcome="aborted")
    day.queue("Clean-out", "blank", first=True)
    day.press(outcome="aborted")
    assert "Run 5 (Tank 1)" in asked(day)[0]
    assert day.press().passed
    assert (asked(day), day.flags(day.press(groups(GASOLINE)))) == ([], set())


def test_a_run_that_waits_for_its_calibration_shows_its_peaks(lab):
    found = lab.report(lab.run("Tank 1"))
    areas = {named.component: named.peak.area for named in reports.peaks(lab.store, found).peaks}
    assert (found.result, areas) == (None, pytest.approx({key: 100 * each for key, each in GASOLINE.items()}, rel=0.01))
