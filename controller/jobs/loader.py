"""From a job's sample to a measurement: its files read, and their signals given to the method's channels."""

from dataclasses import replace

from controller.channels import MILLIVOLTS, for_channels
from controller.formats import Imported, read_file
from controller.jobs.job_file import Job, Sample, about
from controller.methods.common.model import Injected, Measurement
from controller.results.reports import SIMULATED
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text


class Loader:
    """Load the standards and blanks first: their signal units are the ones that other files are brought to."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._units: dict[str, str] = {}  # by channel
        self.notes: list[Text] = []
        self.simulated = False  # whether any file came from the virtual GC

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
                traces = for_channels(found, channels, keys.signals, ", ".join(files))
                events = {
                    index: [event for file in files for event in keys.events.get(file, {}).get(channel, ())]
                    for index, channel in enumerate(channels)
                }
                traces = [self._in_common_unit(t, c, sample) for t, c in zip(traces, channels, strict=True)]
                injected.append(Injected(traces, events))
        return Measurement(sample.key, keys.name, keys.role, sample.entries, injected, min(dates, default=None))

    def _note(self, file: str, imported: Imported) -> None:
        self.simulated |= str(SIMULATED) in imported.comment
        notes = [text("{file}: {cause}", file=file, cause=cause) for cause in imported.notes]
        self.notes += [note for note in notes if note not in self.notes]

    def _in_common_unit(self, trace: Trace, channel: str, sample: Sample) -> Trace:
        if trace.unit and sample.keys.role in ("calibration", "blank"):
            self._units.setdefault(channel, trace.unit)
        unit = self._units.get(channel, trace.unit)
        if trace.unit in ("", unit):
            return replace(trace, name=channel)
        if not {unit, trace.unit} <= MILLIVOLTS.keys():
            raise InputError(
                text("The signal is in {unit}, but a standard or blank is in {other}.", unit=trace.unit, other=unit)
            )
        return Trace(trace.time_s, trace.signal * (MILLIVOLTS[trace.unit] / MILLIVOLTS[unit]), channel, unit)
