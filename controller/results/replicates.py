"""Which determinations are replicates of one sample, and whether they agree within r."""

import numpy as np
from msgspec.structs import replace

from controller.methods.common.method import Method
from controller.methods.common.model import Check, Result, Values, passed
from controller.store import calibrations, revisions, runs, samples
from controller.store.database import Store
from controller.store.samples import Sample
from controller.trace import Trace
from retrogc.common.text import text

# Determinations of one name are replicates within a shift of the first. Tomorrow's "Tank 3" is another sample.
SPAN_S = 12 * 3600.0
MOST = 25  # in a series. Each one that is added gives all the others a revision.
_SAME_LENGTH_S = 2.0
# It names no values, so that it stays true as the series changes. They are in the checks of the mean.
DISAGREEMENT = Check(
    "replicates_disagree", False, text("The replicates of this sample have not met the test against r.")
)


def disagree(store: Store, method: Method, sample: Sample, values: Values) -> bool:
    """A sample is compared with all its replicates, and a control sample only with the earlier ones."""
    series = {each.sequence or 0: revisions.values(store, each.id) for each in samples.replicates(store, sample)}
    series[own := sample.sequence or 0] = values
    held = [series[place] for place in sorted(series) if sample.role == "sample" or place <= own]
    return len(held) > 1 and not passed(method.combine(held).checks)


def with_disagreement(result: Result, disagreeing: bool) -> Result:
    """The flag always stands last, so that results compare equal however they came by it."""
    checks = [check for check in result.checks if check != DISAGREEMENT]
    return replace(result, checks=[*checks, DISAGREEMENT] if disagreeing else checks)


def copied_from(store: Store, sample: Sample) -> Sample | None:
    """For an import, an earlier sample of its role with the same traces: among its namesakes, or the latest runs."""
    made = runs.of_sample(store, sample.id)
    if not made or made[0].source != "file":
        return None
    recent = samples.latest(store, sample.method, sample.role, sample.simulated, before=sample.sequence, count=MOST)
    named = [each for other in samples.namesakes(store, sample) for each in samples.replicates(store, other)]
    own = [runs.traces(store, run.id)[0] for run in made]
    for other in sorted({*(each.id for each in named), *(each.id for each in recent)} - {sample.id}):
        for run, trace, theirs in zip(made, own, runs.of_sample(store, other), strict=False):
            alike = abs(run.duration_s - theirs.duration_s) < _SAME_LENGTH_S and theirs.id < run.id
            if alike and any(_same_signal(trace, each) for each in runs.traces(store, theirs.id)[:1]):
                return samples.get(store, other)
    return None


def _same_signal(one: Trace, other: Trace) -> bool:
    """Two injections differ by their noise. Two files of one injection differ by far less, whatever their formats."""
    if len(one.signal) != len(other.signal):
        return False
    noise = float(np.median(np.abs(np.diff(one.signal, 2))))
    return bool(np.all(np.abs(one.signal - other.signal) <= noise / 4 + 1e-6 * np.abs(one.signal)))


def series_of(store: Store, sample: Sample) -> int:
    """The series of replicates that the sample joins, or its own id."""
    for other in samples.namesakes(store, sample):
        if abs((sample.at or 0) - samples.series_start(store, other)) > SPAN_S:
            continue
        if len(samples.replicates(store, other)) >= MOST and other.series != sample.series:
            continue
        # A standard or control sample that is run again after a failure replaces the old one: in a mean with it,
        # it could never pass. So does a standard that was made up afresh, or imported again.
        if sample.role == "calibration":
            failed = any(each.status != "passed" for each in calibrations.using(store, other)[:1])
            replaces = failed or other.entries != sample.entries or copied_from(store, sample) is not None
        else:
            replaces = other.passed is False
        return sample.id if replaces else other.series or other.id
    return sample.id
