"""What the proposals of valve times share: where a peak starts and ends, and the changes that follow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from controller.integration import Peak, widths_at
from controller.methods.common.method import Injection
from controller.methods.common.model import Change, Check, Measurement, NamedPeak, Result
from controller.methods.common.peaks import injected, integrated
from controller.trace import Trace
from retrogc.common.text import Text, text

_EDGE = 0.002  # of its height: a Gaussian peak has 0.02 % of its area beyond this level
_CLEAR = 20.0  # signal-to-noise


@dataclass(frozen=True)
class Scouted:
    """One channel of a scouting run."""

    trace: Trace
    peaks: list[Peak]
    index: int
    channel: int

    def major(self, share: float, start_s: float = 0.0, end_s: float = float("inf")) -> list[Peak]:
        """The clear peaks of a span that have at least this share of the largest one's area."""
        clear = [peak for peak in self.peaks if start_s < peak.rt_s < end_s and peak.signal_to_noise > _CLEAR]
        return [peak for peak in clear if peak.area >= share * max(other.area for other in clear)]

    def limits_s(self, peak: Peak) -> tuple[float, float]:
        """When the peak leaves the baseline, and when it is back."""
        level = min(0.5, max(_EDGE, 3 / peak.signal_to_noise))
        front_s, back_s = widths_at(self.trace.time_s, self.trace.signal, peak, level)
        return peak.rt_s - front_s, peak.rt_s + back_s

    def shown(self, named: Mapping[str, Peak], labels: Mapping[str, Text]) -> list[NamedPeak]:
        names = {id(peak): name for name, peak in named.items()}
        return [
            NamedPeak(self.index, self.channel, (name := names.get(id(peak))), labels[name] if name else None, peak)
            for peak in self.peaks
        ]


def scouted(measured: Measurement, injection: Injection, index: int = 0, channel: int = 0) -> Scouted:
    return Scouted(*integrated(injected(measured, index), injection, channel), index, channel)


def minutes(seconds: float) -> float:
    """Rounded like the times in a method file."""
    return round(seconds / 60, 2)


def refused(words: Text, clause: str, peaks: Sequence[NamedPeak]) -> Result:
    return Result(checks=[Check("scouting", False, words, clause)], peaks=list(peaks))


def changes(index: int, old: Injection, new: Injection, labels: Mapping[str, Text]) -> list[Change]:
    """Every time that differs between two forms of one injection."""
    pairs = zip(_times(old, labels), _times(new, labels), strict=True)
    return [
        Change(("injection", index, *path), label, before, after)
        for (path, label, before), (_, _, after) in pairs
        if before != after
    ]


def _times(injection: Injection, labels: Mapping[str, Text]) -> Iterator[tuple[tuple[str | int, ...], Text, float]]:
    for number, valve in enumerate(injection.valves):
        yield ("valves", number, "at_min"), Text(valve.label), valve.at_min
    for number, zone in enumerate(injection.zones):
        yield ("zones", number, "at_min"), Text(zone.label), zone.at_min
    for name, at in injection.retention_min.items():
        if isinstance(at, tuple):
            yield ("retention_min", name, 0), text("{component}: start of the window", component=labels[name]), at[0]
            yield ("retention_min", name, 1), text("{component}: end of the window", component=labels[name]), at[1]
        else:
            yield ("retention_min", name), text("{component}: retention time", component=labels[name]), at
    yield ("duration_min",), text("Length of the run"), injection.duration_min
