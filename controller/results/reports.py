"""A sample's report: its result, mean, limits and verdict, for a page, a printer or a LIMS."""

from datetime import datetime
from typing import Any, Literal

from msgspec import Struct, to_builtins
from msgspec.structs import replace

from controller.methods.common.model import Check, Result, passed
from controller.report import sample_document
from controller.store import calibrations, methods, revisions, runs, samples, specifications
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.revisions import Revision
from controller.store.runs import Run
from controller.store.samples import Sample
from controller.store.specifications import Specification, Verdict
from retrogc.common.text import text

# On every download of a simulated run. A file that bears it is simulated when it is imported again.
SIMULATED = text("Simulated on the virtual GC. This is not a measurement.")


class Report(Struct, frozen=True):
    sample: Sample
    runs: list[Run]
    version: MethodVersion
    revision_numbers: list[int]
    revision: Revision | None = None  # None where the sample has no valid result: `sample.note` says why
    result: Result | None = None  # the revision's, with flags for what has happened since
    calibration: StoredCalibration | None = None
    blank: Sample | None = None
    replicates: list[Sample] = []  # with this one, oldest first; empty if it stands alone
    mean: Result | None = None
    specification: Specification | None = None
    verdicts: list[Verdict] = []  # on the mean, if there is one

    @property
    def checks(self) -> list[Check]:
        """Its own, and those of the mean."""
        return [check for each in (self.result, self.mean) if each for check in each.checks]

    @property
    def conformity(self) -> Literal["inside", "outside", "doubtful"]:
        """Against the specification as a whole. It is never inside with a flag, or with a value missing."""
        if any(verdict.inside is False for verdict in self.verdicts):
            return "outside"
        sound = all(verdict.inside for verdict in self.verdicts) and all(check.passed for check in self.checks)
        return "inside" if sound else "doubtful"


def gather(store: Store, sample_id: int, number: int | None = None) -> Report:
    """With the latest revision, unless `number` names another."""
    sample, made = samples.get(store, sample_id), runs.of_sample(store, sample_id)
    numbers = revisions.numbers(store, sample_id)
    if number is None and (not numbers or sample.state not in ("done", "rejected")):
        version = methods.get(store, made[0].method_id) if made else methods.current(store, sample.method)
        return Report(sample, made, version, numbers)
    revision = revisions.get(store, sample_id, numbers[-1] if number is None else number)
    recipe, result = revision.recipe, revision.result
    version = methods.get(store, recipe.method_id)
    calibration = None if recipe.calibration_id is None else calibrations.get(store, recipe.calibration_id)
    blank = samples.find(store, int(result.blank_key)) if result.blank_key else None
    current = revision.number == numbers[-1] and sample.state not in ("waiting", "failed", "stopped")
    replicates = samples.replicates(store, sample) if current and sample.role in ("sample", "qc") else []
    mean = _mean(store, version, sample, replicates) if len(replicates) > 1 and sample in replicates else None
    specification = specifications.find(store, sample.method, sample.specification) if sample.role == "sample" else None
    return Report(
        replace(sample, name=revision.name, role=revision.role, entries=revision.entries),
        made,
        version,
        numbers,
        revision,
        replace(result, checks=[*_later_flags(current, blank), *result.checks]),
        calibration,
        blank,
        replicates if mean else [],
        mean,
        specification,
        specification.judge((mean or result).values) if specification else [],
    )


def is_outside(store: Store, sample: Sample) -> bool:
    """As `gather` would find, but quickly enough for every row of a list."""
    judged = (sample.role, sample.state) == ("sample", "done")
    if not (judged and (specification := specifications.find(store, sample.method, sample.specification))):
        return False
    series = [revisions.values(store, each.id) for each in samples.replicates(store, sample) or [sample]]
    values = methods.current(store, sample.method).method.combine(series).values if series[1:] else series[0]
    return any(verdict.inside is False for verdict in specification.judge(values))


def _mean(store: Store, version: MethodVersion, sample: Sample, replicates: list[Sample]) -> Result:
    mean = version.method.combine([revisions.values(store, each.id) for each in replicates])
    for other in replicates if passed(mean.checks) else []:  # where they disagree, all are flagged for that
        if other.flagged and other.id != sample.id:
            words = text("Determination #{id}, which is part of the mean, has flags.", id=other.id)
            mean.checks.append(Check("replicate_flagged", False, words, advisory=True))
    return mean


def _later_flags(current: bool, blank: Sample | None) -> list[Check]:
    checks = [] if current else [Check("superseded", False, text("This revision is no longer the sample's result."))]
    if blank and (blank.state, blank.role) != ("done", "blank"):
        checks.append(Check("blank_withdrawn", False, text("The blank that was subtracted is no longer valid.")))
    return checks


def document(found: Report) -> dict[str, Any]:
    """The JSON of `retrogc analyze` for one sample, with its provenance. The API and the export folder both give it."""
    sample, version, revision, calibration = found.sample, found.version, found.revision, found.calibration
    return sample_document(sample.name, sample.role, found.result or Result()) | {
        "sample_id": sample.id,
        "state": sample.state,
        "note": sample.note and str(sample.note),
        "simulated": sample.simulated,
        "at": timestamp(sample.at),
        "operator": sample.operator,
        "entries": sample.entries,
        "method": {"id": version.name, "standard": version.method.standard, "version": version.version},
        "calibration": calibration and {"id": calibration.id, "number": calibration.number},
        "blank": found.blank and found.blank.name,
        "blank_sample_id": found.blank and found.blank.id,
        "revision": revision
        and {
            "number": revision.number,
            "at": timestamp(revision.at),
            "by": revision.who,
            "reason": revision.reason and str(revision.reason),
            "edits": to_builtins(revision.recipe.edits),
        },
        "mean": found.mean
        and {"sample_ids": [each.id for each in found.replicates]}
        | {
            key: value
            for key, value in sample_document(sample.name, sample.role, found.mean).items()
            if key in ("results", "reported", "flags", "checks")
        },
        "specification": found.specification
        and {
            "name": found.specification.name,
            "verdict": found.conformity,
            "limits": [to_builtins(v.limit) | {"value": v.value, "inside": v.inside} for v in found.verdicts],
        },
        "runs": [run_document(run) for run in found.runs],
    }


def run_document(run: Run) -> dict[str, Any]:
    return {
        "id": run.id,
        "sample_id": run.sample_id,
        "injection": run.injection + 1,
        "outcome": run.outcome,
        "source": run.source,
        "file_name": run.file_name,
        "at": timestamp(run.at),
        "clock_synchronised": run.clock_synchronised,
        "simulated": run.simulated,
        "duration_s": run.duration_s,
        "detector_ranges": run.detector_ranges,
        "steps": to_builtins(run.steps),
        "notices": [{"at_s": each.at_s, "code": each.code, "message": str(each.text)} for each in run.notices],
    }


def file_stem(sample: Sample, revision: int | None) -> str:
    """The name of a result's downloads and exported files, which holds nothing that a person typed."""
    return f"{'simulated' if sample.simulated else 'sample'}-{sample.id:06}{f'-r{revision}' if revision else ''}"


def timestamp(at: float | None) -> str | None:
    return None if at is None else datetime.fromtimestamp(at).astimezone().isoformat(timespec="seconds")
