"""Which determinations are replicates of one sample, and whether they agree within r."""

from controller.methods.common.method import Method
from controller.methods.common.model import Check, Values, passed
from controller.store import calibrations, revisions, samples
from controller.store.database import Store
from controller.store.samples import Sample
from retrogc.common.text import text

# Determinations of one name are replicates within a shift of the first. Tomorrow's "Tank 3" is another sample.
SPAN_S = 12 * 3600.0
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


def series_of(store: Store, sample: Sample) -> int:
    """The series of replicates that the sample joins, or its own id."""
    for other in samples.namesakes(store, sample):
        if abs((sample.at or 0) - samples.series_start(store, other)) > SPAN_S:
            continue
        # A standard or control sample that is run again after a failure replaces the old one: in a mean with it,
        # it could never pass. So does a standard that was made up afresh.
        if sample.role == "calibration":
            failed = any(each.status != "passed" for each in calibrations.using(store, other)[:1])
            replaces = failed or other.entries != sample.entries
        else:
            replaces = other.passed is False
        return sample.id if replaces else other.series or other.id
    return sample.id
