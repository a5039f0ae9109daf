"""Preparing a job's files for the virtual electrometer, for `retrogc demo --replay`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import tomlkit

from controller.jobs.job_file import Job, Sample, about
from controller.jobs.loader import Loader
from controller.methods import library
from controller.methods.common.model import Injected
from controller.store import methods
from controller.store.audit import Actor
from controller.store.database import Store
from controller.store.revisions import Edit
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text
from retrogc.simulator.recording import Recording, Signal

# Of the 1 V output: above the level that means a flame is out, and below the one that means clipping.
_LOWEST_MV, _HIGHEST_MV = 5.0, 950.0
_SHORTEST_S, _LONGEST_S = 1.0, 24 * 3600.0
_FIRST = {"blank": 0, "calibration": 1}  # as at the bench; the rest keep the job's order


@dataclass(frozen=True)
class Replayed:
    sample: Sample
    recordings: Sequence[Path]  # one for each injection
    edits: tuple[Edit, ...]  # the job's events for these files


def prepare(job: Job, folder: Path) -> tuple[list[Replayed], list[Text]]:
    """Writes every injection into the folder. Also returns what had to be assumed about the files."""
    loader = Loader(job)
    ordered = sorted(job.samples, key=lambda sample: _FIRST.get(sample.keys.role, len(_FIRST)))
    loaded = [(sample, loader.load(sample).injections) for sample in ordered]
    ranges = _ranges([trace for _, injections in loaded for run in injections for trace in run.traces])
    # A job that gives its own retention times was not run on the method's timetable.
    switches_valves = "retention_min" not in job.overrides
    replayed = []
    for number, (sample, injections) in enumerate(loaded):
        paths = [folder / f"recording-{number}-{index}" for index in range(len(injections))]
        for path, run in zip(paths, injections, strict=True):
            with about(sample.keys.name):
                _recording(run, ranges, switches_valves).write(path)
        edits = (
            Edit(index, channel, event)
            for index, run in enumerate(injections)
            for channel, events in run.events.items()
            for event in events
        )
        replayed.append(Replayed(sample, paths, tuple(edits)))
    return replayed, loader.notes


def _ranges(traces: Sequence[Trace]) -> dict[str, tuple[float, float]]:
    """One range for each channel, because standards, blanks and samples must stay comparable."""
    ranges: dict[str, tuple[float, float]] = {}
    for trace in traces:
        levels = [float(trace.signal.min()), float(trace.signal.max()), *ranges.get(trace.name, ())]
        ranges[trace.name] = min(levels), max(levels)
    return ranges


def _recording(run: Injected, ranges: Mapping[str, tuple[float, float]], switches_valves: bool) -> Recording:
    from scipy.interpolate import Akima1DInterpolator  # slow to import, and the plain demo does without

    signals = {}
    for trace in run.traces:
        low, high = ranges[trace.name]
        signal_mv = _LOWEST_MV + (trace.signal - low) * (_HIGHEST_MV - _LOWEST_MV) / (high - low or 1.0)
        # Akima's slopes do not ring beside a spike or a clipped top.
        slopes = Akima1DInterpolator(trace.time_s, signal_mv, method="makima")(trace.time_s, 1)
        signals[trace.name] = Signal(trace.time_s.tolist(), signal_mv.tolist(), slopes.tolist())
    recording = Recording(signals, switches_valves)
    if not _SHORTEST_S <= recording.duration_s <= _LONGEST_S:
        raise InputError(text("A replayed file must end between 1 s and 24 h after its injection."))
    return recording


def install_method(store: Store, job: Job, by: Actor) -> str:
    """The name of the job's method in the store: a built-in one, or a copy with the job's own times and events."""
    if job.method_id in library.BUILT_IN and not job.overrides:
        return job.method_id
    tables = _without_none(msgspec.to_builtins(job.method))
    for injection, table in zip(job.method.injection, tables["injection"], strict=True):
        # A job's times may lie beyond the method's duration, which a method file does not allow.
        ends_min = [max(at) if isinstance(at, tuple) else at for at in injection.retention_min.values()]
        table["duration_min"] = max([injection.duration_min, *ends_min])
    name = methods.copy(store, tables["calculation"], f"{tables['calculation']}-replay", by).name
    return methods.edit(store, name, tomlkit.dumps(tables), by).name


def _without_none(value: Any) -> Any:
    """TOML has no null: a key is left out instead."""
    if isinstance(value, dict):
        return {str(key): _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list | tuple) else value
