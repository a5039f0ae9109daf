"""Making calibrations from the standards that have been run."""

from msgspec.structs import replace

from controller.methods.common.model import Calibration, Check, IncompleteError
from controller.results import determination, measurements
from controller.store import calibrations, methods, revisions, runs, samples
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store, as_stored
from controller.store.methods import MethodVersion
from controller.store.samples import Sample
from retrogc.common.text import Text, text

_MOST_STANDARDS = 100


def current_standards(store: Store, method: str, simulated: bool, also: Sample | None = None) -> list[Sample]:
    """The latest series of each name within the method's span of the newest, oldest first.

    `also` is a standard whose result is stored, but which is not yet marked as done.
    """
    found = {each.id: each for each in samples.latest(store, method, "calibration", simulated, count=_MOST_STANDARDS)}
    if also:
        found[also.id] = also
    newest_first = sorted(found.values(), key=lambda each: -(each.sequence or 0))
    if not newest_first:
        return []
    newest = newest_first[0]
    span_s = _version(store, newest).method.calibration_span_h * 3600
    series = {newest.name: newest.series}
    for standard in newest_first:
        if span_s and abs((newest.at or 0) - (standard.at or 0)) <= span_s:
            series.setdefault(standard.name, standard.series)
    return [each for each in reversed(newest_first) if each.series == series.get(each.name)]


def calibrate(store: Store, standards: list[Sample], who: str) -> StoredCalibration | Text | None:
    """Returns the new calibration, or what is still missing, or None if nothing has changed."""
    newest = standards[-1]
    version = _version(store, newest)
    try:
        measured = [measurements.load(store, each) for each in standards]
        made = as_stored(version.method.calibrate(measured, measurements.blanks(store, version.method, newest)))
    except IncompleteError as error:
        return error.text
    except Exception as error:
        made = Calibration({}, checks=[Check("calibration", False, determination.explain(error))])
    # A doubt about a standard's run would pass unseen into every later result, so a person must look at it first.
    doubts = [
        Check(remark.code, False, text("{name}: {remark}", name=each.name, remark=remark.text), advisory=True)
        for each in standards
        for run in runs.of_sample(store, each.id)
        for remark in run.notices
    ]
    ids = [each.id for each in standards]
    for old in calibrations.using(store, newest):
        if (old.status, old.standards, old.calibration.parameters) == ("withdrawn", ids, made.parameters):
            words = text("This is the same as calibration {number}, which was withdrawn.", number=old.number)
            doubts.append(Check("calibration_withdrawn", False, words, advisory=True))
    made = replace(made, checks=made.checks + doubts, needs_confirmation=made.needs_confirmation or bool(doubts))
    with store.transaction():
        last = calibrations.newest(store, version.name, newest.simulated)
        if last and (last.standards, last.calibration) == (ids, made):
            return None
        for standard in (each for each in standards if each.note):  # that levels were still missing
            samples.update(store, standard, note=None)
        return calibrations.add(store, version, standards, made, who)


def _version(store: Store, standard: Sample) -> MethodVersion:
    revision = revisions.latest(store, standard.id)
    return methods.get(store, revision.recipe.method_id) if revision else methods.current(store, standard.method)
