"""Storing results, and following each new one through to whatever stands on it."""

import threading

from msgspec.structs import replace

from controller.methods.common.model import Check, IncompleteError, Result
from controller.results import calculating, calibrating, measurements, qc
from controller.store import methods, revisions, samples
from controller.store.audit import KIT
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store
from controller.store.revisions import Recipe, Revision
from controller.store.samples import Sample
from retrogc.common.text import InputError, Text, text

# Results stand on each other, so one is stored at a time. Calculating happens outside SQLite's own lock, which the
# recorder needs every second.
one_at_a_time = threading.RLock()


def settle(store: Store) -> None:
    """Calculates every pending sample, in the order of their runs."""
    for sample_id in [sample.id for sample in samples.in_state(store, "pending")]:
        with one_at_a_time:
            sample = samples.get(store, sample_id)
            if sample.state == "pending":
                recalculate(store, samples.update(store, sample, series=calculating.series_of(store, sample)))


def retry_waiting(store: Store, method: str | None = None) -> None:
    with one_at_a_time:
        for sample in samples.in_state(store, "waiting"):
            if method in (None, sample.method) and samples.get(store, sample.id).state == "waiting":
                recalculate(store, sample)


def recalculate(store: Store, sample: Sample, who: str = KIT.who, reason: Text | None = None) -> None:
    """By its usual recipe. Where there can be no result, the sample says why."""
    try:
        recipe = calculating.usual_recipe(store, sample)
        result = calculating.calculate(store, sample, recipe)
    except Exception as error:
        note = calculating.explain(error)
        waiting = isinstance(error, IncompleteError)
        verdict = None if waiting or sample.role == "sample" else False
        state = "waiting" if waiting else "failed"
        if (sample.state, sample.note) != (state, note):
            with store.transaction():
                # So that a LIMS which has the old values hears that they are gone.
                if (last := revisions.latest(store, sample.id)) and last.result.values:
                    gone = Result(checks=[Check("no_result", False, note)])
                    revisions.add(store, sample, last.recipe, gone, who, reason)
                after = samples.update(store, sample, state=state, note=note, flagged=True, passed=verdict)
            _follow_verdict(store, sample, after)
            follow_series(store, after)
    else:
        keep(store, sample, recipe, result, who, reason)


def keep(store: Store, sample: Sample, recipe: Recipe, result: Result, who: str, reason: Text | None) -> Revision:
    revision = revisions.add(store, sample, recipe, result, who, reason)
    verdict = qc.verdict(sample.role, result.checks)
    made = None
    if sample.role == "calibration":
        standards = calibrating.current_standards(store, sample.method, sample.simulated, also=sample)
        made = calibrating.calibrate(store, standards, who) if sample in standards else None
    # Marked as done last, so that after a power cut the whole of this is done again.
    flagged = not all(check.passed for check in result.checks)
    note = made if isinstance(made, Text) else None
    series = sample.series or calculating.series_of(store, sample)
    # One without any value, as when the flame was out, would leave its repeat without a mean.
    empty = sample.role == "sample" and all(v is None for each in result.values.values() for v in each.values())
    after = samples.update(
        store, sample, state="done", note=note, flagged=flagged, passed=verdict, series=None if empty else series
    )
    if isinstance(made, StoredCalibration):
        follow_calibration(store, made)
    if sample.role == "blank":
        follow_blank(store, after)
    _follow_verdict(store, sample, after)
    follow_series(store, replace(after, series=series))
    return revision


def follow_calibration(store: Store, calibration: StoredCalibration) -> None:
    """Calculates what waited for it, and gives it to the day's samples that had none or only yesterday's."""
    if calibration.status != "passed":
        return
    for sample in _the_days(store, samples.get(store, calibration.standards[-1])):
        revision = revisions.latest(store, sample.id)
        if revision and revision.recipe != calculating.usual_recipe(store, sample):
            recalculate(
                store, sample, reason=text("Calibration {number} came after the run.", number=calibration.number)
            )
    retry_waiting(store, calibration.method)


def follow_blank(store: Store, blank: Sample) -> None:
    """The day's samples choose their blank again, so that the order of import makes no difference."""
    if not methods.current(store, blank.method).method.subtracts_blank:
        return
    for sample in _the_days(store, blank):
        revision = revisions.latest(store, sample.id)
        if revision is None:
            continue
        try:
            unchanged = calculating.calculate(store, sample, revision.recipe).blank_key == revision.result.blank_key
        except InputError:
            unchanged = False
        if not unchanged:
            recalculate(store, sample, reason=text("Another blank now serves this run."))
    standards = calibrating.current_standards(store, blank.method, blank.simulated)
    if standards and standards[-1].note:  # it may have waited for a blank
        recalculate(store, standards[-1])
    retry_waiting(store, blank.method)


def follow_control(store: Store, control: Sample) -> None:
    """Raises or lifts the flag on the samples between this control sample and the next that has a verdict."""
    until = store.value(
        "SELECT min(sequence) FROM samples WHERE method = ? AND role = ? AND simulated = ? AND sequence > ? "
        "AND passed IS NOT NULL AND +state != 'rejected'",
        *(control.method, control.role, control.simulated, control.sequence),
    )
    failed = qc.failed_control(store, control.method, control.role, control.simulated, before=until) is not None
    for sample in store.all(
        Sample,
        "SELECT * FROM samples WHERE method = ? AND role = 'sample' AND simulated = ? AND sequence BETWEEN ? AND ? "
        "AND +state = 'done' ORDER BY sequence",
        *(control.method, control.simulated, control.sequence, until or 2**62),
    ):
        revision = revisions.latest(store, sample.id)
        if revision and failed != any(check.code == f"after_failed_{control.role}" for check in revision.result.checks):
            recalculate(store, sample, reason=text("The verdict on {name} changed.", name=control.name))


def follow_series(store: Store, member: Sample) -> None:
    """Raises or lifts the flag on each replicate when one of them comes, changes or goes."""
    if member.role not in ("sample", "qc"):
        return
    disagrees = None
    for sample in samples.replicates(store, member):
        revision = revisions.latest(store, sample.id)
        if revision is None or (sample.role == "qc" and (sample.sequence or 0) < (member.sequence or 0)):
            continue
        if disagrees is None or sample.role == "qc":
            method = methods.get(store, revision.recipe.method_id).method
            disagrees = calculating.disagrees(store, method, sample, revision.result.values)
        if disagrees != (calculating.DISAGREEMENT in revision.result.checks):
            recalculate(store, sample, reason=text("A replicate was added, changed or taken out."))


def _follow_verdict(store: Store, before: Sample, after: Sample) -> None:
    if after.role in qc.CONTROLS and before.passed != after.passed:
        follow_control(store, after)


def _the_days(store: Store, sample: Sample) -> list[Sample]:
    found = samples.near(store, sample, ("sample", "qc"), measurements.DAY_S)
    return sorted(found, key=lambda each: each.sequence or 0)
