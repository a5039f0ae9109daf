"""Adding revisions, each with the mean, limits and verdict that its report shows.

Replicates share a mean, so they get their new revisions together. A report that was approved is superseded by any of
them. Every revision is added here, so nothing can change a report without either.
"""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from controller.methods.common.model import Check, Result, Values, passed
from controller.results.replicates import DISAGREEMENT, with_disagreement
from controller.store import approvals, audit, methods, revisions, samples, specifications
from controller.store.audit import KIT, Actor
from controller.store.database import Store, as_stored
from controller.store.revisions import Details, Recipe, Revision, Summary
from controller.store.samples import ApprovalState, Conformity, Sample
from controller.store.specifications import Specification, Verdict
from retrogc.common.text import Text, text

BLANK_WITHDRAWN = Check("blank_withdrawn", False, text("The blank that was subtracted is no longer valid."))
_REPORTED_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def revise(store: Store, sample: Sample, recipe: Recipe, result: Result, who: str, reason: Text | None) -> None:
    """Call it in the transaction that gives `sample` its new state and series. Adds nothing if nothing has changed."""
    last = revisions.latest(store, sample.id)
    series = series_with(store, sample)
    before = list(last.summary.determinations) if last and last.summary else []
    cause = _cause(sample, last, recipe, result, joined=before != [each.id for each in series])
    if cause is None:
        mark(store, series)
        return
    if reason:
        cause = text("{change} Reason: {reason}", change=cause, reason=reason)
    _add(store, series, who, cause, own=(sample, recipe, result, reason))
    left_behind = (samples.get(store, each) for each in before if all(each != member.id for member in series))
    if former := next((each for each in left_behind if each.state == "done"), None):
        _add(store, series_with(store, former), who, cause)


def judge_again(store: Store, sample: Sample, who: str, cause: Text) -> None:
    """New revisions of its series with the same values, under today's limits."""
    _add(store, series_with(store, sample), who, cause)


def add_flag(store: Store, sample: Sample, flag: Check, who: str, reason: Text | None) -> None:
    """As a new revision with the same values, so that a LIMS which has the old one hears of it."""
    if last := revisions.latest(store, sample.id):
        revise(store, sample, last.recipe, replace(last.result, checks=[flag, *last.result.checks]), who, reason)


def series_with(store: Store, sample: Sample) -> list[Sample]:
    """The determinations of its report, oldest first: its replicates, or itself alone."""
    averaged = sample.role in ("sample", "qc") and sample.state == "done"
    return (samples.replicates(store, sample) if averaged else []) or [sample]


def limits_for(store: Store, sample: Sample) -> Specification | None:
    """As they are today."""
    return specifications.find(store, sample.method, sample.specification) if sample.role == "sample" else None


def summarise(store: Store, series: Sequence[Sample], stored: Sequence[Revision]) -> list[Summary]:
    """One for each determination, from its revision in `stored`."""
    return _summarise(store, series, stored, _mean(store, [(each.recipe, each.result) for each in stored]))


def mark(store: Store, series: Sequence[Sample], *, awaits_review: bool = True) -> None:
    """Copies into the samples' own rows what lists filter by."""
    closer_look = False
    for sample in series:
        last = revisions.latest(store, sample.id)
        assert last and last.summary
        judged = (sample.role, sample.state) == ("sample", "done")
        state: ApprovalState | None = "awaiting" if judged and awaits_review else None
        if reports := approvals.of_sample(store, sample.id):
            state = "superseded" if reports[0].cause else "approved"
        flagged = not all(check.passed for check in last.result.checks)
        closer_look |= flagged or last.edited or last.summary.verdict in ("outside", "doubtful")
        closer_look |= state == "superseded"
        listed = judged and state in ("awaiting", "superseded") and sample is series[-1]
        verdict, review = last.summary.verdict if judged else None, int(closer_look) if listed else None
        samples.update(store, sample, flagged=flagged, verdict=verdict, approval=state, review=review)


def _add(
    store: Store,
    series: Sequence[Sample],
    who: str,
    cause: Text,
    own: tuple[Sample, Recipe, Result, Text | None] | None = None,
) -> None:
    """`own` is the determination that changed. The others keep their results, and get `cause` as their reason."""
    before = [revisions.latest(store, each.id) for each in series]
    contents: list[tuple[Recipe, Result, Text | None]] = []
    for sample, last in zip(series, before, strict=True):
        if own and own[0].id == sample.id:
            contents.append(own[1:])
        else:
            assert last
            contents.append((last.recipe, last.result, cause))
    mean = _mean(store, [content[:2] for content in contents])
    added = []
    for sample, (recipe, result, reason) in zip(series, contents, strict=True):
        if sample.role == "sample" and sample.state == "done":
            result = with_disagreement(result, mean is not None and not passed(mean.checks))
        added.append(revisions.add(store, sample, recipe, result, who, reason))
    for last, new, summary in zip(before, added, _summarise(store, series, added, mean), strict=True):
        revisions.add_summary(store, new, replace(summary, correction=_correction(last, new)))
        _supersede(store, new.sample_id, who, cause)
    mark(store, series)


def _supersede(store: Store, sample_id: int, who: str, cause: Text) -> None:
    for approval in approvals.of_sample(store, sample_id)[:1]:
        if approval.cause is None:
            approvals.supersede(store, approval, who, cause)
            action = text("Report No. {number} was superseded. {cause}", number=approval.number, cause=cause)
            audit.record(store, Actor(who), action, sample_id=approval.sample_id)


def _correction(last: Revision | None, new: Revision) -> Text | None:
    changed = (last.entries, last.recipe) != (new.entries, new.recipe) if last else bool(new.recipe.edits)
    if changed and new.who != KIT.who:
        return text("{who}: {reason}", who=new.who, reason=new.reason)
    return last.summary.correction if last and last.summary else None


def _cause(sample: Sample, last: Revision | None, recipe: Recipe, result: Result, *, joined: bool) -> Text | None:
    """What has happened to the determination since `last`, in words for a superseded report. None if nothing has."""
    if last is None:
        return text("Determination #{id} was added.", id=sample.id)
    if sample.state == "rejected":
        return text("Determination #{id} was rejected.", id=sample.id)
    described = (sample.name, sample.role, sample.entries) == (last.name, last.role, last.entries)
    if not described or (last.summary and last.summary.details != _details(sample)):
        return text("The details of determination #{id} were changed.", id=sample.id)
    if recipe.edits != last.recipe.edits:
        return text("The integration of determination #{id} was edited.", id=sample.id)
    was, now = (with_disagreement(each, False) if sample.role == "sample" else each for each in (last.result, result))
    known = {check.code for check in was.checks if not check.passed}
    new = (check for check in now.checks if not check.passed and check.code not in known)
    flag = min(new, key=lambda check: check.advisory, default=None)
    if flag and recipe == last.recipe:
        return text("Determination #{id} has a new flag: {flag}", id=sample.id, flag=flag.text)
    if (recipe, now) != (last.recipe, was) or joined:
        return text("Determination #{id} was calculated again.", id=sample.id)
    return None


def _details(sample: Sample) -> Details:
    return Details(*(getattr(sample, key) for key in Details.__struct_fields__))


def _mean(store: Store, contents: Sequence[tuple[Recipe, Result]]) -> Result | None:
    """By the method version of the last determination."""
    if len(contents) < 2:
        return None
    method = methods.get(store, contents[-1][0].method_id).method
    return as_stored(method.combine([result.values for _, result in contents]))


def _summarise(
    store: Store, series: Sequence[Sample], stored: Sequence[Revision], mean: Result | None
) -> list[Summary]:
    numbers = {each.sample_id: each.number for each in stored}
    flagged = [each.sample_id for each in stored if any(not c.passed and c != DISAGREEMENT for c in each.result.checks)]
    words = text("Determination #{id}, which is part of the mean, has flags.")
    summaries = []
    for sample, revision in zip(series, stored, strict=True):
        others = [each for each in flagged if each != sample.id]
        checks = [Check("replicate_flagged", False, words.format(id=each), advisory=True) for each in others]
        own_mean = mean and replace(mean, checks=[*mean.checks, *checks])
        limits = limits_for(store, sample)
        verdicts = limits.judge(_judged_values(own_mean or revision.result, limits)) if limits else []
        every_check = [*revision.result.checks, *(own_mean.checks if own_mean else [])]
        verdict = conformity(verdicts, every_check) if limits else None
        summaries.append(Summary(_details(sample), numbers, own_mean, limits, verdicts, verdict))
    return summaries


def _judged_values(result: Result, limits: Specification) -> Values:
    """Rounded values are read from the report's own lines. One that is reported as "< 0.005" stays unrounded."""
    values = {quantity: dict(each) for quantity, each in result.values.items()}
    for line in result.lines if limits.rounded else []:
        if number := _REPORTED_NUMBER.match(line.shown):
            values.setdefault(line.quantity, {})[line.component] = float(number[0])
    return values


def conformity(verdicts: Sequence[Verdict], checks: Sequence[Check]) -> Conformity:
    """Against the specification as a whole. It is never inside with a flag, or with a value missing."""
    if any(verdict.inside is False for verdict in verdicts):
        return "outside"
    return "inside" if all(each.inside for each in verdicts) and all(each.passed for each in checks) else "doubtful"
