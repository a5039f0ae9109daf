"""Stored samples in the shape that the methods take."""

from collections.abc import Sequence

from controller.integration import Event
from controller.methods.common.method import Method
from controller.methods.common.model import Injected, Measurement
from controller.results import clean_out
from controller.store import revisions, runs, samples
from controller.store.database import Store
from controller.store.revisions import Edit
from controller.store.samples import Sample

DAY_S = 24 * 3600.0
_MOST_BLANKS = 8  # each is unpacked and judged, for every sample


def load(store: Store, sample: Sample, edits: Sequence[Edit] | None = None) -> Measurement:
    """Its key is the sample's id. Without `edits`, it has those of its latest revision."""
    if edits is None:
        revision = revisions.latest(store, sample.id)
        edits = revision.recipe.edits if revision else ()
    injections = []
    for run in runs.of_sample(store, sample.id):
        events: dict[int, list[Event]] = {}
        for edit in edits:
            if edit.injection == run.injection:
                events.setdefault(edit.channel, []).append(edit.event)
        valve_times_s = [step.actual_s for step in run.steps if step.valve]
        injections.append(Injected(runs.traces(store, run.id), events, valve_times_s))
    acquired_at = sample.at if sample.dated else None
    return Measurement(str(sample.id), sample.name, sample.role, sample.entries, injections, acquired_at)


def blanks(store: Store, method: Method, sample: Sample) -> list[Measurement]:
    """The candidates, among which the method chooses: those within a day, or failing that the latest."""
    if not method.subtracts_blank or sample.role == "blank":
        return []
    found = samples.near(store, sample, ("blank",), DAY_S)[:_MOST_BLANKS]
    # One that cleaned out after an abort holds that sample's remains, so it serves only if there is no other.
    found = [blank for blank in found if not _cleaned_out(store, blank)] or found
    return [load(store, blank) for blank in found or samples.latest(store, sample.method, "blank", sample.simulated)]


def _cleaned_out(store: Store, blank: Sample) -> bool:
    return any(remark.code == clean_out.CODE for run in runs.of_sample(store, blank.id) for remark in run.notices)
