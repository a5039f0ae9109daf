"""From a job's sample to a measurement: its files read, and their signals given to the method's channels."""

from collections.abc import Sequence
from dataclasses import replace

from controller._job_file import Job, Sample, about
from controller.formats import Imported, pick_trace, read_file
from controller.methods.model import Injected, Measurement
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

_MICROVOLTS = {"V": 1e6, "mV": 1e3, "µV": 1.0}


class Loader:
    """Load the standards and blanks first: their signal units are the ones that other files are brought to."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._units: dict[str, str] = {}  # by channel
        self.notes: list[Text] = []

    def load(self, sample: Sample) -> Measurement:
        keys = sample.keys
        injections = self._job.method.injections(keys.role, sample.entries)
        injected, dates = [], []
        with about(keys.name):
            for files, injection in zip(keys.files_by_injection(), injections, strict=True):
                found: list[Trace] = []
                for file in files:
                    imported = read_file(
                        self._job.locate(file), time_unit=keys.time_unit, decimal=keys.decimal, encoding=keys.encoding
                    )
                    found += imported.traces
                    dates += [] if imported.acquired_at is None else [imported.acquired_at]
                    self._note(file, imported)
                channels = injection.channels
                traces = _for_channels(found, channels, keys.signals, ", ".join(files))
                events = {
                    index: [event for file in files for event in keys.events.get(file, {}).get(channel, ())]
                    for index, channel in enumerate(channels)
                }
                traces = [self._in_common_unit(t, c, sample) for t, c in zip(traces, channels, strict=True)]
                injected.append(Injected(traces, events))
        return Measurement(sample.key, keys.name, keys.role, sample.entries, injected, min(dates, default=None))

    def _note(self, file: str, imported: Imported) -> None:
        # The comment is where an exported run says that it was simulated.
        marks = [imported.comment] if "simulated" in imported.comment.lower() else []
        notes = [text("{file}: {cause}", file=file, cause=cause) for cause in [*marks, *imported.notes]]
        self.notes += [note for note in notes if note not in self.notes]

    def _in_common_unit(self, trace: Trace, channel: str, sample: Sample) -> Trace:
        if trace.unit and sample.keys.role in ("calibration", "blank"):
            self._units.setdefault(channel, trace.unit)
        unit = self._units.get(channel, trace.unit)
        if trace.unit in ("", unit):
            return replace(trace, name=channel)
        if not {unit, trace.unit} <= _MICROVOLTS.keys():
            raise InputError(
                text("The signal is in {unit}, but a standard or blank is in {other}.", unit=trace.unit, other=unit)
            )
        return Trace(trace.time_s, trace.signal * (_MICROVOLTS[trace.unit] / _MICROVOLTS[unit]), channel, unit)


def _for_channels(
    traces: Sequence[Trace], channels: Sequence[str], signals: Sequence[int | str] | None, files: str
) -> list[Trace]:
    """As the job says; or by name; or in order, where the numbers agree."""
    names = [trace.name.casefold() for trace in traces]
    if signals is not None:
        chosen = [pick_trace(traces, signal) for signal in signals[: len(channels)]]
    elif all(names.count(channel.casefold()) == 1 for channel in channels):
        chosen = [pick_trace(traces, channel) for channel in channels]
    else:
        chosen = list(traces)
    if len(set(chosen)) != len(channels):
        raise InputError(
            text(
                "The method needs the channels {channels}, and {file} holds {found}. "
                "List a file for each detector, or choose among the signals with a key such as signals = [1].",
                channels=", ".join(channels),
                file=files,
                found=", ".join(trace.name for trace in traces),
            )
        )
    return chosen
