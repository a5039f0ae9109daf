"""What a person may change after a run. Each change needs a reason, is audited, and leaves the old revision."""

from typing import Any

from msgspec.structs import asdict

from controller import queue
from controller.methods import library
from controller.methods.common.model import Check, Result
from controller.queue import Description
from controller.results import determination, qc, replicates, revision, summary
from controller.results.calibration import calibrate, current_standards
from controller.store import audit, calibrations, methods, revisions, samples, specifications, stamps
from controller.store.audit import Actor
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.revisions import Recipe, Revision
from controller.store.samples import Sample, Search
from controller.store.specifications import Limit
from retrogc.common.text import InputError, Text, text

_CALCULABLE = ("done", "waiting", "failed")
_SERIES_KEYS = ("name", "role", "batch", "sampled_at")
_JUDGED_AGAIN = 100  # samples, after a change of limits


def change_details(store: Store, sample_id: int, given: Description, by: Actor, *, seen: str | None = None) -> Sample:
    """While the sample is queued, no reason is needed. `seen` is the stamp of its description."""
    with revision.lock:
        with store.transaction():
            old = samples.get(store, sample_id)
            stamps.require_unchanged(seen, queue.describe(old))
            version = methods.get(store, determination.usual_recipe(store, old).method_id)
            given = queue.checked(store, version, given)
            if given == queue.describe(old):
                return old
            ran, wanted = (version.method.injections(each.role, each.entries) for each in (old, given))
            if tuple(ran) != tuple(wanted) and (not wanted or old.sequence is not None):
                raise InputError(text("That role needs other injections than were made. Queue it as a new sample."))
            if old.state != "queued":
                by.require_reason()
            sample = samples.update(store, old, **asdict(given), operator=old.operator or by.who)
            action = text("Changed the details of {name}", name=old.name)
            audit.record(store, by, action, old=queue.describe(old), new=given, sample_id=sample.id)
            if sample.state not in (*_CALCULABLE, "pending"):
                return sample
            former = [each.id for each in samples.replicates(store, old) if each.id != old.id]
            if (old.role, old.entries) != (sample.role, sample.entries):
                _withdraw_those_using(store, old, by)
            if any(getattr(old, key) != getattr(sample, key) for key in _SERIES_KEYS) or sample.series is None:
                samples.leave_series(store, sample)
                sample = samples.update(store, sample, series=replicates.series_of(store, sample), passed=None)
            # Marked pending in this commit, so that a power cut cannot leave the old result beside the new entries.
            sample = samples.update(store, sample, state="pending")
        revision.recalculate(store, sample, by.who, _reason(by))
        if old.role != sample.role or old.role in qc.CONTROLS:
            _recalculate_without(store, old, by)
        if former:
            revision.compare_controls(store, samples.get(store, former[0]))
    return samples.get(store, sample_id)


def preview(store: Store, sample_id: int, recipe: Recipe) -> Result:
    """What `reprocess` would store."""
    return determination.calculate(store, _calculable(store, sample_id), recipe)


def reprocess(store: Store, sample_id: int, recipe: Recipe, by: Actor, *, seen: str | None = None) -> Revision:
    """With other events, another calibration or another version of the method. If it fails, nothing changes."""
    by.require_reason()
    with revision.lock:
        require_revision(store, sample_id, seen)
        result = preview(store, sample_id, recipe)
        with store.transaction():
            sample, old = _calculable(store, sample_id), revisions.latest(store, sample_id)
            action = text("Reprocessed {name}", name=sample.name)
            audit.record(store, by, action, old=old and old.recipe, new=recipe, sample_id=sample_id)
            revision.store_result(store, sample, recipe, result, by.who, _reason(by))
        revision.update_dependents(store, sample, by.who)
        return revisions.get(store, sample_id, revisions.numbers(store, sample_id)[-1])


def reject(store: Store, sample_id: int, by: Actor, *, seen: str | None = None) -> None:
    """A spoilt determination stays in the history, but counts in no mean, chart or calibration, and as no blank."""
    by.require_reason()
    with revision.lock:
        with store.transaction():
            sample = _calculable(store, sample_id)
            require_revision(store, sample_id, seen)
            note = text("Rejected by {who}: {reason}", who=by.who, reason=by.reason)
            rejected = samples.update(store, sample, state="rejected", note=note, flagged=True)
            summary.add_flag(store, rejected, Check("rejected", False, note), by.who, _reason(by))
            action = text("Rejected {name}", name=sample.name)
            audit.record(store, by, action, old=sample.state, new="rejected", sample_id=sample_id)
            _withdraw_those_using(store, sample, by)
        _recalculate_without(store, sample, by)
        revision.compare_controls(store, sample)
        _recalculate_copies(store, sample)


def confirm_calibration(store: Store, calibration_id: int, by: Actor) -> None:
    """For one held in doubt. A failed calibration cannot be confirmed."""
    with revision.lock:
        with store.transaction():
            held = calibrations.get(store, calibration_id)
            if held.status != "unconfirmed":
                raise InputError(text("Calibration {number} is not waiting to be confirmed.", number=held.number))
            _set_status(store, held, "passed", by)
        revision.apply_calibration(store, calibrations.get(store, calibration_id))


def withdraw_calibration(store: Store, calibration_id: int, by: Actor, *, seen: str | None = None) -> None:
    """The one before comes back into force. Results that used this one keep their values, and are flagged."""
    by.require_reason()
    with revision.lock, store.transaction():
        held = calibrations.get(store, calibration_id)
        stamps.require_unchanged(seen, held.status)
        _set_status(store, held, "withdrawn", by)


def change_limits(store: Store, method: str, name: str, limits: list[Limit], by: Actor, **more: Any) -> None:
    """Saves a specification, and judges the method's latest samples by it. Approved reports keep their own limits."""
    with revision.lock, store.transaction():
        specifications.save(store, method, name, limits, by, **more)
        cause = text("The limits of {name} were changed.", name=name)
        for sample in reversed(samples.history(store, Search(method=method, role="sample"), _JUDGED_AGAIN)):
            last = revisions.latest(store, sample.id) if sample.state == "done" else None
            stale = last and last.summary and last.summary.specification != summary.limits_for(store, sample)
            if stale and sample.approval != "approved":
                summary.judge_again(store, sample, by.who, cause)


def accept_proposal(
    store: Store, sample_id: int, by: Actor, copy_name: str = "", *, seen: str | None = None
) -> MethodVersion:
    """Writes a scouting run's times into its method, or into a new copy, which a built-in method needs."""
    with store.transaction():
        sample, last = _calculable(store, sample_id), revisions.latest(store, sample_id)
        if sample.state != "done" or last is None or not last.result.proposal:
            raise InputError(text("{name} proposes no times.", name=sample.name))
        stamps.require_unchanged(seen, (last.number, methods.current(store, sample.method).id))
        version = (
            methods.copy(store, sample.method, copy_name, by)
            if copy_name.strip()
            else methods.current(store, sample.method)
        )
        why = Actor(by.who, by.reason or f"#{sample.id} {sample.name}")
        if queue.last_method(store).name == sample.method:  # or the next press would run the old times
            queue.choose_method(store, version.name, why)
        return methods.edit(store, version.name, library.apply_changes(version.source, last.result.proposal), why)


def require_revision(store: Store, sample_id: int, seen: str | None) -> None:
    """`seen` is the stamp of the latest revision's number, or of 0 where there was none."""
    stamps.require_unchanged(seen, max(revisions.numbers(store, sample_id), default=0))


def _calculable(store: Store, sample_id: int) -> Sample:
    sample = samples.get(store, sample_id)
    if sample.state not in _CALCULABLE:
        raise InputError(text("{name} has no finished run to calculate.", name=sample.name))
    return sample


def _reason(by: Actor) -> Text:
    return text("{reason}", reason=by.reason)  # as a value, so that it is never translated


def _set_status(store: Store, calibration: StoredCalibration, status: calibrations.Status, by: Actor) -> None:
    calibrations.set_status(store, calibration, status)
    action = text("Changed calibration {number} of {method}", number=calibration.number, method=calibration.method)
    audit.record(store, by, action, old=calibration.status, new=status)
    if (calibration.status, status) == ("passed", "withdrawn"):
        words = text("Calibration {number} has been withdrawn. Reprocess with another.", number=calibration.number)
        for sample in (samples.get(store, each) for each in revisions.standing_on(store, calibration.id)):
            if sample.state == "done" and sample.role in ("sample", "qc"):
                summary.add_flag(store, sample, Check("calibration_withdrawn", False, words), by.who, _reason(by))


def _recalculate_copies(store: Store, rejected: Sample) -> None:
    """A second import of its trace now stands by itself."""
    for sample in samples.run_after(store, rejected, (rejected.sequence or 0) + replicates.MOST):
        last = revisions.latest(store, sample.id) if sample.series is None else None
        if last and any(c.code == "same_trace" and c.text.values["id"] == rejected.id for c in last.result.checks):
            revision.recalculate(store, sample)


def _withdraw_those_using(store: Store, sample: Sample, by: Actor) -> None:
    for calibration in calibrations.using(store, sample) if sample.role == "calibration" else []:
        if calibration.status != "withdrawn":
            _set_status(store, calibration, "withdrawn", by)


def _recalculate_without(store: Store, sample: Sample, by: Actor) -> None:
    """Recalculates what depended on a blank, control sample or standard that was changed or rejected."""
    if sample.role == "blank":
        revision.apply_blank(store, sample)
        with store.transaction():  # samples more than a day away did not choose again
            for each in revisions.using_blank(store, sample):
                summary.add_flag(store, samples.get(store, each), summary.BLANK_WITHDRAWN, by.who, _reason(by))
    elif sample.role in qc.CONTROLS:
        revision.apply_control(store, sample)
    elif sample.role == "calibration":
        standards = current_standards(store, sample.method, sample.simulated)
        # Only what is left of a set is calibrated again: an older set would bring back one that was withdrawn.
        if standards and not any(
            each.standards == [s.id for s in standards] for each in calibrations.using(store, standards[-1])
        ):
            made = calibrate(store, standards, by.who)
            if isinstance(made, StoredCalibration):
                revision.apply_calibration(store, made)
