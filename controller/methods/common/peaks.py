"""From a recorded injection to named peaks, with a check for everything that puts an area in doubt."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from controller.integration import Elution, Event, Group, Peak, integrate, name_peaks
from controller.methods.common.method import Injection
from controller.methods.common.model import Check, Injected, Measurement, NamedPeak
from controller.methods.common.precision import listed
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

PULSE_S = 3.0  # a valve's pressure pulse is over by then
_DRIFT = 0.03  # a peak may come this much later than expected
_CUT = 0.03  # of a peak's height: a Gaussian cut above this level loses over 0.4 % of its area
_STRETCHES = 50  # into which a trace is cut, to follow its level and noise
_LONGEST_GAP_S = 3.0  # a whole peak could hide in a longer one

_FAULTS = {
    "clipped": text("The signal was clipped, so the area is too small. Inject less, or use a less sensitive range."),
    "gap": text("Samples are missing inside the peak, so the area is uncertain."),
    "undersampled": text("The peak has too few samples across it for an exact area."),
    "negative": text("The signal dips below the baseline. Check the integration."),
    "truncated": text("The trace starts or ends inside the peak, so the area is too small."),
    "straddles": text("A peak lies across the edge of a window. Check the windows and the valve times."),
}


@dataclass(frozen=True)
class Reading:
    """One channel of one injection."""

    named: dict[str, Peak]  # a component without a peak is absent
    unnamed: list[Peak]
    whole: bool  # False where the trace misses a component's time altogether, so that no peak does not mean none
    checks: list[Check]
    shown: list[NamedPeak]
    labels: Mapping[str, Text]
    due_s: Mapping[str, float]  # where each single peak was expected in this run, allowing for its drift
    trace: Trace
    switches_s: Sequence[float]
    index: int
    channel: int
    drift: float = 0.0  # of the named peaks, as a fraction of their times
    doubtful: tuple[str, ...] = ()  # components whose names are in doubt

    def area(self, component: str) -> float:
        return max(self.named[component].area, 0.0) if component in self.named else 0.0

    def shifted(self, by: Mapping[str, float]) -> "Reading":
        """With these amounts added to the components' areas. One without a peak borrows any, for its area alone."""
        peaks = {name: self.named.get(name, self.shown[0].peak) for name in by}
        moved = {name: structs.replace(peak, area=self.area(name) + by[name]) for name, peak in peaks.items()}
        return replace(self, named=self.named | moved)


def injected(measured: Measurement, index: int) -> Injected:
    if index >= len(measured.injections):
        raise InputError(text("Injection {number} of {name} is missing.", number=index + 1, name=measured.name))
    return measured.injections[index]


def integrated(
    run: Injected, injection: Injection, channel: int, more: Sequence[Event] = ()
) -> tuple[Trace, list[Peak]]:
    """A channel's trace and peaks, under the method's events and then the run's own, which override them."""
    name = injection.channels[channel]
    if channel >= len(run.traces):
        words = text(
            "The method needs the signal of {channel}, but the run holds only {count} of its {needed} signals."
        )
        raise InputError(words.format(channel=name, count=len(run.traces), needed=len(injection.channels)))
    trace = run.traces[channel]
    events = [*injection.events.get(name, ()), *more, *run.events.get(channel, ())]
    return trace, integrate(trace.time_s, trace.signal, events, valve_times_s=_switches_s(run, injection))


def _switches_s(run: Injected, injection: Injection) -> Sequence[float]:
    """An imported file has no valve times, so the method's stand in."""
    return run.valve_times_s or [60 * step.at_min for step in injection.valves]


def read(
    measured: Measurement,
    injection: Injection,
    labels: Mapping[str, Text],
    *,
    index: int = 0,
    channel: int = 0,
    calibrated_s: Mapping[str, float] | None = None,
    elution: Elution | None = None,
    switched: bool = True,
) -> Reading:
    """Names those of the injection's components that `labels` has.

    `calibrated_s` is where the standards had them. `switched` says that the valves decide what this channel sees.
    """
    run = injected(measured, index)
    times = {name: at for name, at in injection.retention_min.items() if name in labels}
    windows_s = {name: (60 * at[0], 60 * at[1]) for name, at in times.items() if isinstance(at, tuple)}
    groups = [group for name, span_s in windows_s.items() for group in _groups(name, span_s, run.valve_times_s)]
    trace, peaks = integrated(run, injection, channel, groups)
    named = {peak.group: peak for peak in peaks if peak.group is not None and peak.group in times}
    expected_s = {name: 60 * at for name, at in times.items() if not isinstance(at, tuple) and name not in named}
    naming = name_peaks(peaks, expected_s, calibrated_s, elution)
    named |= naming.peaks
    names = {id(peak): name for name, peak in named.items()}

    spans_s = windows_s | {name: (at_s, at_s * (1 + _DRIFT)) for name, at_s in expected_s.items() if name not in named}
    whole, checks = _coverage(trace, injection.channels[channel], spans_s, labels)
    checks += faults(named, labels)
    checks += _cuts(trace, named, run.valve_times_s if switched else (), labels)
    if naming.doubtful:
        words = text(
            "The name is in doubt for: {components}. The peaks' times fit more than one component, or none well. "
            "Run a standard, and check the retention times."
        )
        words = words.format(components=listed([labels[name] for name in naming.doubtful]))
        checks.append(Check("doubtful_name", False, words, advisory=True))
    shown = [NamedPeak(index, channel, (name := names.get(id(p))), labels[name] if name else None, p) for p in peaks]
    unnamed = [peak for peak in peaks if id(peak) not in names]
    switches_s = _switches_s(run, injection)
    source = trace, switches_s, index, channel
    return Reading(named, unnamed, whole, checks, shown, labels, naming.due_s, *source, naming.drift, naming.doubtful)


def _groups(name: str, window_s: tuple[float, float], switches_s: Sequence[float]) -> Iterator[Group]:
    """The window, less the pulse of any valve that switches inside it."""
    start_s, end_s = window_s
    for at_s in sorted(switches_s):
        if start_s < at_s < end_s:
            yield Group(name=name, start_s=start_s, end_s=at_s)
        if at_s < end_s:
            start_s = max(start_s, at_s + PULSE_S)
    if start_s < end_s:
        yield Group(name=name, start_s=start_s, end_s=end_s)


def _coverage(
    trace: Trace, channel: str, spans_s: Mapping[str, tuple[float, float]], labels: Mapping[str, Text]
) -> tuple[bool, list[Check]]:
    first_s, last_s = float(trace.time_s[0]), float(trace.time_s[-1])
    steps_s = np.diff(trace.time_s)
    checks = []
    # A window may end with the run, whose last sample comes a moment sooner.
    if short := [name for name, (start_s, end_s) in spans_s.items() if start_s < first_s - 1 or end_s > last_s + 1]:
        words = text(
            "The trace runs from {first_min:.2f} to {last_min:.2f} min, which does not cover: {components}."
        ).format(first_min=first_s / 60, last_min=last_s / 60, components=listed([labels[name] for name in short]))
        checks.append(Check("short_trace", False, words))
    if len(steps_s) and steps_s.max() > max(_LONGEST_GAP_S, 5 * float(np.median(steps_s))):
        words = text(
            "{channel} has no samples for {gap_s:.0f} s after {at_min:.2f} min. A peak may be missing."
        ).format(channel=channel, gap_s=steps_s.max(), at_min=trace.time_s[steps_s.argmax()] / 60)
        checks.append(Check("gap_in_trace", False, words))
    if (out_s := _flame_out_s(trace)) is not None:
        words = text("{channel} drops and falls quiet at about {at_min:.1f} min. Check whether the flame went out.")
        checks.append(Check("flame_out", False, words.format(channel=channel, at_min=out_s / 60)))
    flat = not np.ptp(trace.signal)
    if flat:
        words = text("The signal of {channel} never changes. Check the flame and the cable.", channel=channel)
        checks.append(Check("flat_trace", False, words))
    return not flat and all(start_s < last_s and end_s > first_s for start_s, end_s in spans_s.values()), checks


def _flame_out_s(trace: Trace) -> float | None:
    """When the flame's standing current and its noise both vanish for good, an imported file's only sign of it."""
    if (size := len(trace.signal) // _STRETCHES) < 20:
        return None
    stretches = trace.signal[-size * _STRETCHES :].reshape(_STRETCHES, size)
    level, rough = np.median(stretches, axis=1), np.median(np.abs(np.diff(stretches, 2)), axis=1)
    for at in range(2, _STRETCHES - 2):  # the stretch in which it happens is of neither side
        lit, dark, lit_noise = np.sort(level[:at])[:2], level[at + 1 :], rough[:at].min()
        # A level baseline on both sides tells it from the end of a solvent's tail or of a crowd of peaks.
        steps_down = lit[0] - dark.max() > 10 * max(lit_noise, np.ptp(lit), np.ptp(dark))
        if steps_down and np.median(rough[at + 1 :]) < lit_noise / 5:
            return float(trace.time_s[(at + 1 - _STRETCHES) * size])
    return None


def faults(named: Mapping[str, Peak], labels: Mapping[str, Text]) -> Iterator[Check]:
    for flag, fault in _FAULTS.items():
        if faulty := [labels[name] for name, peak in named.items() if flag in peak.flags]:
            words = text("{components}: {fault}", components=listed(faulty), fault=fault)
            yield Check(flag, False, words, advisory=flag in ("undersampled", "straddles"))


def _cuts(
    trace: Trace, named: Mapping[str, Peak], switches_s: Sequence[float], labels: Mapping[str, Text]
) -> Iterator[Check]:
    for name, peak in named.items():
        if (at_s := cut_at_s(trace, peak, switches_s)) is not None:
            words = text("{component} was eluting when a valve switched at {at_min:.2f} min. Check the valve times.")
            yield Check(f"cut.{name}", False, words.format(component=labels[name], at_min=at_s / 60))


def cut_at_s(trace: Trace, peak: Peak, switches_s: Sequence[float]) -> float | None:
    """The switch just before or after a peak at which its signal stood well above the baseline, if there is one."""
    before_s = max((at_s for at_s in switches_s if at_s <= peak.rt_s), default=-np.inf)
    after_s = min((at_s for at_s in switches_s if at_s > peak.rt_s), default=np.inf)
    # A cut peak's own baseline may be drawn up its flank, so the floor is taken from the signal around it.
    reach_s = 3 * peak.width_s
    around = between(trace, max(before_s + PULSE_S, peak.start_s - reach_s), min(after_s, peak.end_s + reach_s))
    if not len(around):
        return None
    floor = float(np.percentile(around, 2))
    for at_s, near, beside in (
        (before_s, peak.start_s - before_s < reach_s, (before_s + PULSE_S / 2, before_s + PULSE_S)),
        (after_s, after_s - peak.end_s < reach_s, (after_s - 1.0, after_s)),
    ):
        level = between(trace, *beside) if near else around[:0]
        if len(level) and np.median(level) - floor > max(_CUT * (around.max() - floor), 20 * noise(peak)):
            return at_s
    return None


def between(trace: Trace, start_s: float, end_s: float) -> np.ndarray:
    return trace.signal[np.searchsorted(trace.time_s, start_s) : np.searchsorted(trace.time_s, end_s)]


def noise(peak: Peak) -> float:
    return peak.height / peak.signal_to_noise if peak.signal_to_noise > 0 else 0.0
