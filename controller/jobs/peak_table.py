"""One signal of one file, integrated without a method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec import Struct

from controller import report
from controller.formats import Imported, pick_trace, read_file, write_andi, write_csv, write_json
from controller.integration import Event, Peak, integrate, undersampled
from controller.trace import Trace
from retrogc.common.files import parse_toml, read_text
from retrogc.common.text import Text, text

__all__ = ["PeakTable", "integrate_file"]


class _EventsFile(Struct, forbid_unknown_fields=True):
    events: tuple[Event, ...]


@dataclass(frozen=True)
class PeakTable:
    imported: Imported
    trace: Trace
    peaks: Sequence[Peak]
    notes: Sequence[Text]

    def json(self) -> bytes:
        return write_json(
            {
                "sample": self.imported.sample_name,
                "comment": self.imported.comment,
                "signal": self.trace.name,
                "unit": self.trace.unit,
                "peaks": self.peaks,
                "notes": [str(note) for note in self.notes],
            }
        )

    def csv(self) -> bytes:
        comment = self.imported.comment  # an exported run says here that it was simulated
        return write_csv([*report.peak_rows(self.peaks), *([[], [comment]] if comment else [])])

    def cdf(self) -> bytes:
        file = self.imported
        return write_andi(
            self.trace, self.peaks, sample_name=file.sample_name, acquired_at=file.acquired_at, comment=file.comment
        )

    def text(self) -> str:
        trace = self.trace
        span = f"{len(trace.time_s)} points, {trace.time_s[0] / 60:.2f} to {trace.time_s[-1] / 60:.2f} min"
        heading = ", ".join(filter(None, [self.imported.sample_name, self.imported.comment, trace.name]))
        return f"{heading}: {span}\n\n{report.peak_text(self.peaks, trace.unit)}"


def integrate_file(
    path: Path, channel: str | None, events_path: Path | None, progress: Callable[[str], None], **reading: str | None
) -> PeakTable:
    events = parse_toml(read_text(events_path), _EventsFile, str(events_path)).events if events_path else ()
    progress("Reading")
    imported = read_file(path, **reading)
    traces, notes = imported.traces, [*imported.notes]
    if channel is None:
        trace = min(traces, key=lambda one: (one.name.upper() != "FID1", "FID" not in one.name.upper()))
        if len(traces) > 1:
            notes.append(text("Only the signal {name} was integrated. Choose another with --channel.", name=trace.name))
    else:
        trace = pick_trace(traces, channel)
    progress(f"Integrating {len(trace.time_s)} points")
    peaks = integrate(trace.time_s, trace.signal, events)
    if undersampled(trace.signal):
        notes.append(
            text(
                "Peaks or spikes are only a sample or two wide, so peaks may be missing and areas rough. Sample faster."
            )
        )
    return PeakTable(imported, trace, peaks, notes)
