"""A whole method, calculated from a job's files by the code that calculates live runs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from controller import report
from controller._job_file import Job, about, read_job
from controller.methods.method import Method
from controller.methods.model import Calibration, Check, Measurement, Result, Role, passed
from retrogc.common.text import InputError, Text, text

__all__ = ["Analysis", "analyze"]

Progress = Callable[[Sequence[Measurement]], AbstractContextManager[Iterable[Measurement]]]


@dataclass(frozen=True)
class _Reported:
    name: str
    role: Role
    result: Result  # the mean, where there are replicates
    determinations: Sequence[Result]


@dataclass(frozen=True)
class Analysis:
    job: Job
    calibration: Calibration | None
    reported: Sequence[_Reported]

    def document(self) -> dict[str, Any]:
        calibration = self.calibration and {"standards": self._standards()} | report.calibration_document(
            self.calibration
        )
        return {
            "method": {"id": self.job.method_id, "standard": self.job.method.standard, "version": self.job.version},
            "samples": self._documents("sample", "qc"),
            "calibration": calibration,
            "blanks": self._documents("blank"),
            "column_checks": self._documents("check"),
            "scouting": self._documents("scouting"),
            "notes": [str(note) for note in self.job.notes],
        }

    def text(self) -> str:
        heading = f"{self.job.method.standard}: {self.job.method.title} (method version {self.job.version})"
        return "\n\n".join([heading, *(report.report_text(name, result) for name, result in self._sections())])

    def rows(self) -> report.Rows:
        rows: report.Rows = [["Method", self.job.method.standard, self.job.method_id, self.job.version]]
        rows += [["Note", str(note)] for note in self.job.notes]
        for name, result in self._sections():
            rows += [[], *report.report_rows(name, result)]
        return rows

    def _standards(self) -> list[str]:
        return [standard.key for standard in _with_role(self.job, "calibration")]

    def _documents(self, *roles: Role) -> list[dict[str, Any]]:
        return [
            report.sample_document(r.name, r.role, r.result)
            | {"determinations": [report.sample_document(r.name, r.role, one) for one in r.determinations]}
            for r in self.reported
            if r.role in roles
        ]

    def _sections(self) -> Iterable[tuple[str, Result]]:
        if self.calibration:
            yield f"Calibration: {', '.join(self._standards())}", Result(checks=self.calibration.checks)
        for r in self.reported:
            title = r.name if r.role == "sample" else f"{r.name} ({r.role})"
            for number, one in enumerate(r.determinations, 1):
                yield f"{title}, determination {number}", one
            yield f"{title}, mean of {len(r.determinations)}" if r.determinations else title, r.result


def analyze(path: Path, progress: Progress = nullcontext) -> Analysis:
    job = read_job(path)
    blanks = _with_role(job, "blank")
    calibration = _calibrate(job, blanks)
    by_name: dict[tuple[str, Role], list[tuple[Measurement, Result]]] = {}
    failed: dict[Role, str] = {}  # the latest control sample and column check, while they stand failed
    with progress([m for m in job.measurements if m.role != "calibration"]) as measurements:
        for measured in measurements:
            with about(measured.name):
                result = job.method.calculate(measured, calibration, blanks)
            if measured.role == "sample":
                result = replace(result, checks=[*result.checks, *map(_after_failed, failed.values())])
            elif measured.role in ("qc", "check"):
                failed.pop(measured.role, None)
                if not passed(result.checks):
                    failed[measured.role] = measured.name
            # Only results are averaged: each blank, column check and scouting run stands alone.
            name = measured.name if measured.role in ("sample", "qc") else measured.key
            by_name.setdefault((name, measured.role), []).append((measured, result))
    return Analysis(job, calibration, [_combined(job.method, *who, runs) for who, runs in by_name.items()])


def _with_role(job: Job, role: Role) -> list[Measurement]:
    """Sorted, so that no result depends on the order of the job."""
    return sorted((m for m in job.measurements if m.role == role), key=lambda m: m.key)


def _calibrate(job: Job, blanks: Sequence[Measurement]) -> Calibration | None:
    standards = _with_role(job, "calibration")
    if not standards:
        return None
    calibration = job.method.calibrate(standards, blanks)
    if not passed(calibration.checks):
        causes = " ".join(report.flags(check for check in calibration.checks if not check.advisory))
        raise InputError(text("The calibration failed, so no sample was calculated. {causes}", causes=causes))
    if calibration.needs_confirmation and not job.confirm_calibration:
        raise InputError(
            text(
                "The calibration is in doubt. {causes} If you have checked it, "
                "put confirm_calibration = true at the top of the job.",
                causes=" ".join(report.flags(calibration.checks)),
            )
        )
    return calibration


def _after_failed(name: str) -> Check:
    return Check("after_failed_qc", False, text("The control {name} failed before this run.", name=name))


def _combined(method: Method, name: str, role: Role, runs: list[tuple[Measurement, Result]]) -> _Reported:
    if len(runs) == 1:
        return _Reported(name, role, runs[0][1], [])
    if all(measured.acquired_at is not None for measured, _ in runs):
        runs = sorted(runs, key=lambda run: run[0].acquired_at or 0.0)
    results = [result for _, result in runs]
    with about(name):
        mean = method.combine([result.values for result in results])
    # Whoever reads only the mean must still see what was wrong with its parts.
    inherited = [
        replace(check, text=_numbered(number, check.text))
        for number, result in enumerate(results, 1)
        for check in result.checks
        if not check.passed
    ]
    return _Reported(name, role, replace(mean, checks=[*mean.checks, *inherited]), results)


def _numbered(number: int, flag: Text) -> Text:
    return text("Determination {number}: {flag}", number=number, flag=flag)
