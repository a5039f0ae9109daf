"""Giving results from format 1 the summaries that they lack. It is done a few at a time, while runs go on."""

import logging

from controller.results import determination, summary
from controller.store import counters, revisions, samples
from controller.store.audit import KIT
from controller.store.database import Store
from controller.store.samples import Sample, Search

_log = logging.getLogger(__name__)

_AT_A_TIME = 100


def summarise_some(store: Store) -> None:
    """Newest first. Each keeps its revision, and gets the mean and verdict that its page showed before."""
    through = counters.get(store, "unsummarised")
    if not through:
        return
    found = samples.history(store, Search(before=through + 1), _AT_A_TIME)
    for sample in found:
        try:
            with store.transaction():
                _summarise(store, samples.get(store, sample.id))
        except Exception as error:  # one result that cannot be read must not hold up the others, or the export
            _log.error("Sample %s was left without a summary. %s", sample.id, determination.explain(error))
    counters.put(store, "unsummarised", (found[-1].sequence or 1) - 1 if found else 0)


def _summarise(store: Store, sample: Sample) -> None:
    last = revisions.latest(store, sample.id)
    if last is None or last.summary or sample.state not in ("done", "rejected"):
        return
    series = summary.series_with(store, sample)
    stored = [found for each in series if (found := revisions.latest(store, each.id))]
    for revision, made in zip(stored, summary.summarise(store, series, stored), strict=True):
        if revision.summary is None:
            revisions.add_summary(store, revision, made)
    summary.mark(store, series, awaits_review=any(each.approval for each in series))
    for member, revision in zip(series, stored, strict=True):
        blank = samples.get(store, int(revision.result.blank_key)) if revision.result.blank_key else None
        if blank and member.state == "done" and (blank.state, blank.role) != ("done", "blank"):
            summary.add_flag(store, member, summary.BLANK_WITHDRAWN, KIT.who, None)
