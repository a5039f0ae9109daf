"""Storing a result as a revision, and recalculating the results that depend on it."""

import threading

from controller.methods.common.model import Check, IncompleteError, Result
from controller.results import determination, measurements, qc, replicates, summary, upgrade
from controller.results.calibration import calibrate, current_standards
from controller.store import methods, revisions, samples
from controller.store.audit import KIT
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store
from controller.store.revisions import Recipe
from controller.store.samples import Sample
from retrogc.common.text import InputError, Text, text

# Results depend on each other, so one is stored at a time. Calculating happens outside SQLite's own lock, which the
# recorder needs every second.
lock = threading.RLock()


def calculate_pending(store: Store) -> None:
    """Calculates every pending sample, in the order of their runs. After an upgrade, also a little of that work."""
    for sample_id in [sample.id for sample in samples.in_state(store, "pending")]:
        with lock:
            sample = samples.get(store, sample_id)
            if sample.state == "pending":
                recalculate(store, samples.update(store, sample, series=replicates.series_of(store, sample)))
    with lock:
        upgrade.summarise_some(store)


def retry_waiting(store: Store, method: str | None = None) -> None:
    with lock:
        for sample in samples.in_state(store, "waiting"):
            if method in (None, sample.method) and samples.get(store, sample.id).state == "waiting":
                recalculate(store, sample)


def recalculate(store: Store, sample: Sample, who: str = KIT.who, reason: Text | None = None) -> None:
    """By its usual recipe. Where there can be no result, the sample says why."""
    try:
        recipe = determination.usual_recipe(store, sample)
        result = determination.calculate(store, sample, recipe)
    except Exception as error:
        note = determination.explain(error)
        waiting = isinstance(error, IncompleteError)
        verdict = None if waiting or sample.role == "sample" else False
        state = "waiting" if waiting else "failed"
        if (sample.state, sample.note) != (state, note):
            with store.transaction():
                after = samples.update(store, sample, state=state, note=note, flagged=True, passed=verdict)
                # An empty revision tells a LIMS that the old values no longer hold.
                if (last := revisions.latest(store, sample.id)) and last.result.values:
                    gone = Result(checks=[Check("no_result", False, note)])
                    summary.revise(store, after, last.recipe, gone, who, reason)
            _apply_verdict(store, sample, after)
    else:
        with store.transaction():
            store_result(store, sample, recipe, result, who, reason)
        update_dependents(store, sample, who)


def store_result(store: Store, sample: Sample, recipe: Recipe, result: Result, who: str, reason: Text | None) -> None:
    """Call it in a transaction, and `update_dependents` after that."""
    # A result without any value, as when the flame was out, joins no series: its repeat would have no mean.
    empty = sample.role == "sample" and all(v is None for each in result.values.values() for v in each.values())
    alone = empty or any(check.code == "same_trace" for check in result.checks)
    series = None if alone else sample.series or replicates.series_of(store, sample)
    if alone:
        samples.leave_series(store, sample)
    # A standard stays pending until its calibration is made, so that after a power cut both are done again.
    state = "pending" if sample.role == "calibration" else "done"
    verdict = qc.verdict(sample.role, result.checks)
    after = samples.update(store, sample, state=state, note=None, passed=verdict, series=series)
    summary.revise(store, after, recipe, result, who, reason)


def update_dependents(store: Store, before: Sample, who: str) -> None:
    """`before` is the sample as it was before its new result was stored."""
    sample = samples.get(store, before.id)
    if sample.role == "calibration":
        standards = current_standards(store, sample.method, sample.simulated, also=sample)
        made = calibrate(store, standards, who) if sample in standards else None
        samples.update(store, sample, state="done", note=made if isinstance(made, Text) else None)
        if isinstance(made, StoredCalibration):
            apply_calibration(store, made)
    if sample.role == "blank":
        apply_blank(store, sample)
    _apply_verdict(store, before, sample)


def _apply_verdict(store: Store, before: Sample, after: Sample) -> None:
    if after.role in qc.CONTROLS and before.passed != after.passed:
        apply_control(store, after)
    compare_controls(store, after)


def apply_calibration(store: Store, calibration: StoredCalibration) -> None:
    """Calculates what waited for it, and gives it to the day's samples that had none or only yesterday's."""
    if calibration.status != "passed":
        return
    for sample in _samples_within_a_day(store, samples.get(store, calibration.standards[-1])):
        revision = revisions.latest(store, sample.id)
        if revision and revision.recipe != determination.usual_recipe(store, sample):
            reason = text("Calibration {number} came after the run.", number=calibration.number)
            recalculate(store, sample, reason=reason)
    retry_waiting(store, calibration.method)


def apply_blank(store: Store, blank: Sample) -> None:
    """The day's samples choose their blank again, so that the order of import makes no difference."""
    if not methods.current(store, blank.method).method.subtracts_blank:
        return
    for sample in _samples_within_a_day(store, blank):
        revision = revisions.latest(store, sample.id)
        if revision is None:
            continue
        try:
            unchanged = determination.calculate(store, sample, revision.recipe).blank_key == revision.result.blank_key
        except InputError:
            unchanged = False
        if not unchanged:
            recalculate(store, sample, reason=text("Another blank now serves this run."))
    standards = current_standards(store, blank.method, blank.simulated)
    if standards and standards[-1].note:  # it may have waited for a blank
        recalculate(store, standards[-1])
    retry_waiting(store, blank.method)


def apply_control(store: Store, control: Sample) -> None:
    """Raises or lifts the flag on the samples between this control sample and the next that has a verdict."""
    until = samples.next_verdict(store, control)
    failed = samples.failed_control(store, control.method, control.role, control.simulated, before=until) is not None
    for sample in samples.run_after(store, control, until):
        revision = revisions.latest(store, sample.id)
        if revision and failed != any(check.code == f"after_failed_{control.role}" for check in revision.result.checks):
            recalculate(store, sample, reason=text("The verdict on {name} changed.", name=control.name))


def compare_controls(store: Store, member: Sample) -> None:
    """When a control sample changes or goes, its later replicates may pass or fail because of it."""
    for sample in samples.replicates(store, member) if member.role == "qc" else []:
        revision = revisions.latest(store, sample.id)
        if revision and (sample.sequence or 0) >= (member.sequence or 0):
            method = methods.get(store, revision.recipe.method_id).method
            disagreeing = replicates.disagree(store, method, sample, revision.result.values)
            if disagreeing != (replicates.DISAGREEMENT in revision.result.checks):
                recalculate(store, sample, reason=text("A replicate was added, changed or taken out."))


def _samples_within_a_day(store: Store, sample: Sample) -> list[Sample]:
    found = samples.near(store, sample, ("sample", "qc"), measurements.DAY_S)
    return sorted(found, key=lambda each: each.sequence or 0)
