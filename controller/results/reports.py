"""A sample's report: its result, mean, limits and verdict, for a page, a printer or a LIMS."""

from datetime import datetime
from typing import Any

from msgspec import Struct, to_builtins
from msgspec.structs import asdict, replace

from controller.methods.common.model import Check, Result
from controller.report import sample_document
from controller.results import determination, summary
from controller.store import approvals, calibrations, methods, revisions, runs, samples
from controller.store.approvals import Approval
from controller.store.calibrations import StoredCalibration
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.revisions import Revision, Summary
from controller.store.runs import Run
from controller.store.samples import Conformity, Sample
from controller.store.specifications import Specification, Verdict
from retrogc.common.text import text

# On every download of a simulated run. A file that bears it is simulated when it is imported again.
SIMULATED = text("Simulated on the virtual GC. This is not a measurement.")
_SUPERSEDED = Check("superseded", False, text("This revision is no longer the sample's result."))


class Report(Struct, frozen=True):
    sample: Sample
    runs: list[Run]
    version: MethodVersion
    revision_numbers: list[int]
    revision: Revision | None = None  # None where the sample has no valid result: `sample.note` says why
    result: Result | None = None  # the revision's, with a flag if it is no longer the latest
    calibration: StoredCalibration | None = None
    blank: Sample | None = None
    replicates: list[Sample] = []  # with this one, oldest first; empty if it stands alone
    mean: Result | None = None
    specification: Specification | None = None
    verdicts: list[Verdict] = []  # on the mean, if there is one
    conformity: Conformity | None = None
    determinations: dict[int, int] = {}  # each one's sample id and revision, with this one
    approval: Approval | None = None  # of this revision, or else the last one before it, which is superseded

    @property
    def checks(self) -> list[Check]:
        """Its own, and those of the mean."""
        return [check for each in (self.result, self.mean) if each for check in each.checks]

    @property
    def numbered(self) -> bool:
        """Whether this very revision was approved, even if the report has been superseded since."""
        return self.approval is not None and self.determinations.get(self.approval.sample_id) == self.approval.revision

    @property
    def current(self) -> bool:
        return self.result is not None and _SUPERSEDED not in self.result.checks


def gather(store: Store, sample_id: int, number: int | None = None) -> Report:
    """With the latest revision, unless `number` names another. All that it shows was stored with that revision."""
    sample, made = samples.get(store, sample_id), runs.of_sample(store, sample_id)
    numbers = revisions.numbers(store, sample_id)
    approval = next(iter(approvals.of_sample(store, sample_id, number)), None)
    if number is None and (not numbers or sample.state not in ("done", "rejected")):
        version = methods.get(store, made[0].method_id) if made else methods.current(store, sample.method)
        return Report(sample, made, version, numbers, approval=approval if approval and approval.cause else None)
    revision = revisions.get(store, sample_id, numbers[-1] if number is None else number)
    recipe, result = revision.recipe, revision.result
    current = revision.number == numbers[-1] and sample.state not in ("waiting", "failed", "stopped")
    sample = replace(sample, name=revision.name, role=revision.role, entries=revision.entries)
    result = result if current else replace(result, checks=[_SUPERSEDED, *result.checks])
    kept = revision.summary or _summary_of_old(store, sample, replace(revision, result=result), current)
    return Report(
        replace(sample, **asdict(kept.details)),
        made,
        methods.get(store, recipe.method_id),
        numbers,
        revision,
        result,
        None if recipe.calibration_id is None else calibrations.get(store, recipe.calibration_id),
        samples.find(store, int(result.blank_key)) if result.blank_key else None,
        [samples.get(store, each) for each in kept.determinations] if kept.mean else [],
        kept.mean,
        kept.specification,
        kept.verdicts,
        kept.verdict,
        kept.determinations,
        approval,
    )


def approved(store: Store, number: int) -> Report:
    approval = approvals.get(store, number)
    return gather(store, approval.sample_id, approval.revision)


def peaks(store: Store, found: Report) -> Result | None:
    """Its result, or the peaks alone of a run that is waiting for a calibration, a blank or an entry."""
    if found.result is None and found.sample.state == "waiting":
        return Result(peaks=determination.peaks(store, found.sample))
    return found.result


def determinations(store: Store, found: Report) -> list[Report]:
    """Those of its mean, each at the revision that went into it and without the flag of an old revision."""
    each_one = [gather(store, sample_id, number) for sample_id, number in found.determinations.items()]
    return [replace(each, result=each.revision and each.revision.result) for each in each_one] or [found]


def related(store: Store, found: Report) -> list[Approval]:
    """The other approved reports of any of its determinations, oldest first."""
    own = found.approval.number if found.approval and found.numbered else None
    listed = {each.number: each for id_ in found.determinations for each in approvals.of_sample(store, id_)}
    return [listed[number] for number in sorted(listed) if number != own]


def limits_changed(store: Store, found: Report) -> bool:
    return found.revision is not None and found.specification != summary.limits_for(store, found.sample)


def _summary_of_old(store: Store, sample: Sample, revision: Revision, current: bool) -> Summary:
    """A revision from format 1 has none, until `upgrade` reaches it. One that was replaced by then never gets one."""
    series = summary.series_with(store, sample) if current else [sample]
    stored = [revision if each.id == sample.id else revisions.latest(store, each.id) for each in series]
    made = summary.summarise(store, series, [each for each in stored if each])
    return made[[each.id for each in series].index(sample.id)]


def document(found: Report, result: Result | None = None) -> dict[str, Any]:
    """The JSON of `retrogc analyze` for one sample, with its provenance. The API and the export folder both give it.

    `result` stands in for a result that it lacks.
    """
    sample, version, revision, calibration = found.sample, found.version, found.revision, found.calibration
    return sample_document(sample.name, sample.role, result or found.result or Result()) | {
        "sample_id": sample.id,
        "state": sample.state,
        "note": sample.note and str(sample.note),
        "simulated": sample.simulated,
        "at": timestamp(sample.at),
        "operator": sample.operator,
        "batch": sample.batch,
        "sampled_at": timestamp(sample.sampled_at),
        "comment": sample.comment,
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
        and {"sample_ids": list(found.determinations), "revisions": list(found.determinations.values())}
        | {
            key: value
            for key, value in sample_document(sample.name, sample.role, found.mean).items()
            if key in ("results", "reported", "flags", "checks")
        },
        "specification": found.specification
        and {
            "name": found.specification.name,
            "verdict": found.conformity,
            "rounded": found.specification.rounded,
            "limits": [to_builtins(v.limit) | {"value": v.value, "inside": v.inside} for v in found.verdicts],
        },
        "approval": found.approval and approval_document(found.approval),
        "runs": [run_document(run) for run in found.runs],
    }


def approval_document(approval: Approval) -> dict[str, Any]:
    return {
        "report": approval.number,
        "status": "superseded" if approval.cause else "approved",
        "by": approval.who,
        "at": timestamp(approval.at),
        "comment": approval.comment,
        "superseded": approval.cause
        and {"by": approval.superseded_by, "at": timestamp(approval.superseded_at), "cause": str(approval.cause)},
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
