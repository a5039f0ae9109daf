"""The result of one determination: the method's calculation, and the flags that come from earlier runs."""

import logging
import sqlite3
from contextlib import suppress

from msgspec.structs import replace

from controller.methods.common.model import Check, NamedPeak, Result
from controller.methods.common.peaks import read
from controller.results import clean_out, measurements, qc, replicates, routine
from controller.store import calibrations, methods, revisions, runs, samples
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store, as_stored
from controller.store.methods import MethodVersion
from controller.store.revisions import Recipe
from controller.store.samples import Sample
from retrogc.common.text import InputError, Text, text

_log = logging.getLogger(__name__)


def usual_recipe(store: Store, sample: Sample) -> Recipe:
    """That of its latest revision; for a new sample, the method that ran it and the calibration in force."""
    if revision := revisions.latest(store, sample.id):
        recipe = revision.recipe
    else:
        made = runs.of_sample(store, sample.id)
        recipe = Recipe(made[0].method_id if made else methods.current(store, sample.method).id, None)
    if sample.role in ("calibration", "scouting"):
        return replace(recipe, calibration_id=None)
    used = None if recipe.calibration_id is None else calibrations.get(store, recipe.calibration_id)
    in_force = calibrations.in_force(store, sample.method, sample.simulated)
    if used and used.status == "passed" and not _outdated(store, sample, recipe, used, in_force):
        return recipe
    return replace(recipe, calibration_id=in_force.id if in_force else None)


def calculate(store: Store, sample: Sample, recipe: Recipe) -> Result:
    """Stores nothing, so it also shows what an edit would do."""
    version = methods.get(store, recipe.method_id)
    used = None if recipe.calibration_id is None else calibrations.get(store, recipe.calibration_id)
    if version.name != sample.method or (used and (used.method, used.simulated) != (sample.method, sample.simulated)):
        raise InputError(text("That version or calibration is of another method, or only one of the two is simulated."))
    if used and used.status != "passed":
        raise InputError(text("Calibration {number} has not passed, so it cannot be used.", number=used.number))
    measured = measurements.load(store, sample, recipe.edits)
    for edit in recipe.edits:
        traces = measured.injections[edit.injection].traces if 0 <= edit.injection < len(measured.injections) else []
        if not 0 <= edit.channel < len(traces):
            raise InputError(text("An edit names a trace that this sample does not have."))
    method = version.method
    result = method.calculate(measured, used.calibration if used else None, measurements.blanks(store, method, sample))
    remarks = [remark for run in runs.of_sample(store, sample.id) for remark in run.notices]
    checks = [*(clean_out.as_check(remark, sample.role) for remark in remarks), *result.checks]
    if sample.role in ("sample", "qc"):
        checks += _calibration_checks(store, sample, version, used) + _scale_checks(store, sample, used, result)
    original = replicates.copied_from(store, sample) if sample.role in ("sample", *qc.CONTROLS) else None
    if original:
        words = text("This is the trace of #{id} again, so it is no new determination. Reject the one that is wrong.")
        checks.append(Check("same_trace", False, words.format(id=original.id), advisory=True))
    if sample.role == "qc" and not original:
        checks += qc.chart_checks(store, method, sample, result)
    if sample.role == "sample":
        checks += routine.checks(store, version, sample)
        for role in qc.CONTROLS:
            if failed := samples.failed_control(store, sample.method, role, sample.simulated, before=sample.sequence):
                checks.append(qc.after_failure(role, failed.name))
    averaged = sample.role in ("sample", "qc") and not original
    disagreeing = averaged and replicates.disagree(store, method, sample, result.values)
    return as_stored(replicates.with_disagreement(replace(result, checks=checks), disagreeing))


def peaks(store: Store, sample: Sample) -> list[NamedPeak]:
    """For a sample that cannot be calculated yet. The method's own times name them, where it has one detector."""
    method, measured = (
        methods.get(store, usual_recipe(store, sample).method_id).method,
        measurements.load(store, sample),
    )
    found: list[NamedPeak] = []
    for index, injection in enumerate(method.injections(sample.role, sample.entries)):
        labels = {} if injection.channels[1:] else next(iter(method.known_components().values()), {})
        for channel in range(len(injection.channels)):
            with suppress(InputError):  # the trace is still shown
                found += read(measured, injection, labels, index=index, channel=channel).shown
    return found


def explain(error: Exception) -> Text:
    """Why there is no result. A bug is logged and noted, not raised, so that one bad trace holds up no other."""
    if isinstance(error, sqlite3.Error):
        raise error
    if isinstance(error, InputError):
        return error.text
    _log.error("A calculation failed", exc_info=error)
    return text("The calculation failed ({cause}).", cause=repr(error))


def _outdated(
    store: Store, sample: Sample, recipe: Recipe, used: StoredCalibration, in_force: StoredCalibration | None
) -> bool:
    """Whether the method wants a daily calibration, and the sample's day has had one since `used`."""
    method = methods.get(store, recipe.method_id).method
    daily = any((each.role, each.every) == ("calibration", "day") for each in method.routine)
    todays = in_force is not None and in_force.id > used.id and routine.same_day(in_force.at, sample.at)
    return daily and todays and not routine.same_day(used.at, sample.at)


def _came_before(store: Store, calibration: StoredCalibration, sample: Sample) -> bool:
    """By its date, or in the order of runs: an import counts as the latest run, whatever its date."""
    standard = samples.get(store, calibration.standards[-1])
    return calibration.at <= (sample.at or 0) or (standard.sequence or 0) < (sample.sequence or 0)


def _calibration_checks(
    store: Store, sample: Sample, version: MethodVersion, used: StoredCalibration | None
) -> list[Check]:
    checks = []
    newest = calibrations.newest(store, sample.method, sample.simulated)
    if newest and newest.status != "passed" and _came_before(store, newest, sample):
        words = text("The latest calibration, {number}, has not passed and was not used.", number=newest.number)
        checks.append(Check("calibration_not_passed", False, words))
    if used and methods.get(store, used.method_id).version != version.version:
        words = text("Calibration {number} was made with another version of the method.", number=used.number)
        checks.append(Check("calibration_version", False, words, advisory=True))
    # An imported calibration comes into force like any other, but may be from another instrument or year.
    if used and sample.boot and any(run.source == "file" for run in runs.of_sample(store, used.standards[-1])):
        words = text("Calibration {number} was made from an imported file, not on this kit.", number=used.number)
        checks.append(Check("calibration_imported", False, words, advisory=True))
    return checks


def _scale_checks(store: Store, sample: Sample, used: StoredCalibration | None, result: Result) -> list[Check]:
    """Areas can be compared only between signals of one unit, recorded on one range."""
    related = [sample.id, *(used.standards if used else ()), *([int(result.blank_key)] if result.blank_key else ())]
    ranges = {pair for each in related for run in runs.of_sample(store, each) for pair in run.detector_ranges.items()}
    if all(len(pairs) == len(dict(pairs)) for pairs in (ranges, runs.units(store, related))):  # one value a channel
        return []
    words = text("The detector's range or the signal's unit differs from that of the calibration or the blank.")
    return [Check("detector_range", False, words)]
