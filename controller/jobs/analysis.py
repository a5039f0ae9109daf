"""A whole method, calculated from a job's files by the code that calculates live runs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from controller import report
from controller.jobs.job_file import Job, Sample, about, read_job
from controller.jobs.loader import Loader
from controller.methods.common.method import Method
from controller.methods.common.model import Calibration, Check, Measurement, Result, Role, Values, passed
from controller.results import qc
from controller.results.reports import SIMULATED
from retrogc.common.text import InputError, Text, text

__all__ = ["Analysis", "analyze"]

_AVERAGED: tuple[Role, ...] = ("sample", "qc")  # each blank, column check and scouting run stands alone
_NO_CLEAN_BLANK = text("No blank of this job passed, so the result may hold what an earlier run left behind.")


@dataclass(frozen=True)
class _Determination:
    sample: Sample
    acquired_at: float | None
    fingerprint: int  # of its signals, which a copy under another name shares
    result: Result

    def document(self) -> dict[str, Any]:
        keys = self.sample.keys
        return report.sample_document(keys.name, keys.role, self.result) | {"files": keys.files}


@dataclass(frozen=True)
class _Reported:
    name: str
    role: Role
    result: Result  # the mean, where there are replicates
    determinations: Sequence[_Determination]

    def document(self) -> dict[str, Any]:
        if len(self.determinations) == 1:
            return self.determinations[0].document() | {"name": self.name, "determinations": []}
        parts = [one.document() for one in self.determinations]
        return report.sample_document(self.name, self.role, self.result) | {"files": [], "determinations": parts}


@dataclass(frozen=True)
class Analysis:
    job: Job
    calibration: Calibration | None
    reported: Sequence[_Reported]
    notes: Sequence[Text]  # what had to be assumed about the files
    simulated: bool

    def document(self) -> dict[str, Any]:
        calibration = None
        if self.calibration:
            calibration = {"standards": self._standards(), **report.calibration_document(self.calibration)}
        return {
            "method": {"id": self.job.method_id, "standard": self.job.method.standard, "version": self.job.version},
            "overrides": self.job.overrides,
            "simulated": self.simulated,
            "samples": self._documents("sample", "qc"),
            "calibration": calibration,
            "blanks": self._documents("blank"),
            "column_checks": self._documents("check"),
            "scouting": self._documents("scouting"),
            "notes": [str(note) for note in self.notes],
        }

    def text(self) -> str:
        method = self.job.method
        heading = report.printable(f"{method.standard}: {method.title} ({self.job.method_id}, {self.job.version})")
        heading += f"\n{SIMULATED}" if self.simulated else ""
        return "\n\n".join([heading, *(report.report_text(name, result) for name, result in self._sections())])

    def rows(self) -> report.Rows:
        rows: report.Rows = [["Method", self.job.method.standard, self.job.method_id, f"version {self.job.version}"]]
        rows += [["Note", str(note)] for note in [SIMULATED] * self.simulated + [*self.notes]]
        for name, result in self._sections():
            rows += [[], *report.report_rows(name, result)]
        return rows

    def _standards(self) -> list[str]:
        return [standard.key for standard in _with_role(self.job, "calibration")]

    def _documents(self, *roles: Role) -> list[dict[str, Any]]:
        return [one.document() for one in self.reported if one.role in roles]

    def _sections(self) -> Iterator[tuple[str, Result]]:
        if self.calibration:
            yield f"Calibration: {', '.join(self._standards())}", Result(checks=self.calibration.checks)
        for one in self.reported:
            title = one.name if one.role == "sample" else f"{one.name} ({one.role})"
            if len(one.determinations) > 1:
                for number, part in enumerate(one.determinations, 1):
                    yield f"{title}, determination {number}", part.result
                title = f"{title}, mean of {len(one.determinations)}"
            yield title, one.result


def analyze(path: Path, progress: Callable[[str], None] = lambda step: None, **reading: str | None) -> Analysis:
    """`reading` holds the options of `read_file`, for where the job gives none."""
    job = read_job(path, reading)
    loader = Loader(job)
    progress("Calibrating")
    standards = [loader.load(sample) for sample in _with_role(job, "calibration")]
    blanks = {sample.key: loader.load(sample) for sample in _with_role(job, "blank")}
    calibration = _calibrate(job, standards, [*blanks.values()]) if standards else None

    samples = [sample for sample in job.samples if sample.keys.role != "calibration"]
    samples.sort(key=lambda sample: sample.keys.role != "blank")
    by_name: dict[tuple[str, Role], list[_Determination]] = {}
    failed: dict[Role, list[Check]] = {}  # the flags that later samples get
    controls: dict[str, list[Values]] = {}  # each control sample's replicates, since it last failed
    for number, sample in enumerate(samples, 1):
        name, role = sample.keys.name, sample.keys.role
        progress(f"Calculating {number} of {len(samples)}")
        measured = blanks[sample.key] if role == "blank" else loader.load(sample)
        with about(name):
            result = job.method.calculate(measured, calibration, [*blanks.values()])
        if role == "sample":
            result = replace(result, checks=[*result.checks, *chain(*failed.values())])
        elif role == "blank":  # a distillation judges each blank against the sample instead
            if job.method.subtracts_blank or passed(result.checks):
                failed[role] = []
            else:
                failed.setdefault(role, [Check("blank_failed", False, _NO_CLEAN_BLANK)])
        elif role in qc.CONTROLS:
            verdict = qc.verdict(role, result.checks)
            if role == "qc":  # duplicates must also agree (SH/T 0741 12, NB/SH/T 0230 11)
                series = [*controls.get(name, []), result.values]
                if len(series) > 1 and not passed(job.method.combine(series).checks):
                    verdict = False
                controls[name] = [] if verdict is False else series
            if verdict is not None:
                failed[role] = [] if verdict else [qc.after_failure(role, name)]
        group = by_name.setdefault((name if role in _AVERAGED else sample.key, role), [])
        signals = frozenset(hash(trace.signal.tobytes()) for run in measured.injections for trace in run.traces)
        group.append(_Determination(sample, measured.acquired_at, hash(signals), result))
    reported = [_combined(job.method, name, role, group) for (name, role), group in by_name.items()]
    return Analysis(job, calibration, reported, loader.notes, loader.simulated)


def _with_role(job: Job, role: Role) -> list[Sample]:
    """Sorted, so that no result depends on the order of the job."""
    return sorted((sample for sample in job.samples if sample.keys.role == role), key=lambda sample: sample.key)


def _calibrate(job: Job, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
    calibration = job.method.calibrate(standards, blanks)
    if not passed(calibration.checks):
        causes = " ".join(report.flags(check for check in calibration.checks if not check.advisory))
        raise InputError(text("The calibration failed, so no sample was calculated. {causes}", causes=causes))
    if calibration.needs_confirmation and not job.confirm_calibration:
        raise InputError(
            text(
                "The calibration is in doubt. {causes} If you have checked it, "
                "put confirm_calibration = true at the top of the job."
            ).format(causes=" ".join(report.flags(calibration.checks)))
        )
    return calibration


def _combined(method: Method, name: str, role: Role, parts: list[_Determination]) -> _Reported:
    if len(parts) == 1:
        return _Reported(name, role, parts[0].result, parts)
    if all(part.acquired_at is not None for part in parts):
        parts = sorted(parts, key=lambda part: part.acquired_at or 0.0)
    with about(name):
        mean = method.combine([part.result.values for part in parts])
        entries = {key: entry for part in parts for key, entry in part.sample.entries.items()}
        checks = [*mean.checks, *method.compare(role, entries, mean.values)]
    if len({part.fingerprint for part in parts}) < len(parts):
        words = text("Two replicates have the same files, so their agreement proves nothing.")
        checks.append(Check("same_files", False, words, advisory=True))
    # Whoever reads only the mean must still see what was wrong with its parts.
    checks += [
        replace(check, text=text("Determination {number}: {flag}", number=number, flag=check.text))
        for number, part in enumerate(parts, 1)
        for check in part.result.checks
        if not check.passed
    ]
    return _Reported(name, role, replace(mean, checks=checks), parts)
