"""A supervisor's review: what awaits it, approving a report, and taking an approval back."""

from msgspec import Struct

from controller.results import corrections, revision, summary
from controller.store import approvals, audit, revisions, samples, settings
from controller.store.approvals import Approval
from controller.store.audit import Actor
from controller.store.database import Store
from controller.store.revisions import Revision, Summary
from controller.store.samples import Sample
from retrogc.common.text import InputError, text


class Awaiting(Struct, frozen=True):
    sample: Sample  # the last of its series
    determinations: list[Revision]
    superseded: bool = False  # a report of one of them was

    @property
    def flagged(self) -> bool:
        return any(not check.passed for each in self.determinations for check in each.result.checks)

    @property
    def edited(self) -> bool:
        return any(each.edited for each in self.determinations)


def awaiting(store: Store, skip: int, count: int) -> list[Awaiting]:
    """Those with a flag, an edit, a doubtful verdict or a superseded report come first."""
    return [
        Awaiting(
            last,
            _determinations(store, last),
            any(each.approval == "superseded" for each in summary.series_with(store, last)),
        )
        for last in samples.to_review(store, skip, count)
    ]


def approve(store: Store, sample_id: int, by: Actor, *, seen: str | None = None) -> Approval:
    """Freezes the report of the sample and its replicates. `by.reason` is printed on it as the comment."""
    with revision.lock, store.transaction():
        corrections.require_revision(store, sample_id, seen)
        sample = samples.get(store, sample_id)
        kept = _summary(store, sample)
        series, stored = summary.series_with(store, sample), _determinations(store, sample)
        if sample.approval == "approved":
            number = approvals.of_sample(store, sample_id)[0].number
            raise InputError(text("This is already approved, as Report No. {number}.", number=number))
        if list(kept.determinations) != [each.id for each in series]:
            raise InputError(text("A replicate is being calculated. Try again in a moment."))
        if all(value is None for each in stored[-1].result.values.values() for value in each.values()):
            raise InputError(text("{name} has no value to approve.", name=sample.name))
        if any(each.summary and each.summary.specification != kept.specification for each in stored):
            raise InputError(text("The determinations name different specifications. Give them all the same."))
        if (Awaiting(sample, stored).flagged or kept.verdict in ("outside", "doubtful")) and not by.reason.strip():
            raise InputError(text("This result has a flag, or is not inside its specification. Give a comment."))
        laboratory = settings.get(store, "laboratory") or ""
        approval = approvals.add(store, kept.determinations, by.who, by.reason, laboratory)
        action = text("Approved {name} as Report No. {number}", name=sample.name, number=approval.number)
        for each in series:
            audit.record(store, by, action, sample_id=each.id)
        summary.mark(store, series)
    return approval


def reopen(store: Store, sample_id: int, by: Actor, *, seen: str | None = None) -> None:
    """Takes back any approval, and judges the sample by today's limits. It then awaits review."""
    by.require_reason()
    with revision.lock, store.transaction():
        corrections.require_revision(store, sample_id, seen)
        sample = samples.get(store, sample_id)
        _summary(store, sample)
        audit.record(store, by, text("Sent {name} back for review", name=sample.name), sample_id=sample_id)
        cause = text("It was sent back for review. Reason: {reason}", reason=by.reason)
        summary.judge_again(store, sample, by.who, cause)


def _summary(store: Store, sample: Sample) -> Summary:
    last = revisions.latest(store, sample.id)
    if (sample.role, sample.state) != ("sample", "done") or last is None:
        raise InputError(text("Only the finished result of a sample can be approved."))
    if last.summary is None:
        raise InputError(text("Results from before the upgrade are still being prepared. Try again in a few minutes."))
    return last.summary


def _determinations(store: Store, sample: Sample) -> list[Revision]:
    return [last for each in summary.series_with(store, sample) if (last := revisions.latest(store, each.id))]
