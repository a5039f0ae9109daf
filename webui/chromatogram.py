"""A trace as a plot, with its peaks, baselines, timetable marks and another run behind it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from controller.methods.common.model import NamedPeak
from controller.trace import Trace
from retrogc.common.text import text
from webui import labels
from webui.language import say
from webui.plot import Axis, Plot, Spot, thinned, uncrowded

_NARROWEST_S = 0.5
_MOST_GAIN = 1e6
_MARK_PX = 16
_HEADROOM = 0.2  # for the tallest peak's name
_VISIBLE = 0.02  # of the signal's range: less than this hardly shows in a plot
_HUMP = 0.03  # of the run: wider than any spike
_HUMP_MARGIN = 0.4  # its low tail sets the final boiling point
_MARGIN = 0.06  # of the peaks' span, on each side


@dataclass(frozen=True)
class Window:
    """What the reader has zoomed to. `gain` stretches the signal upwards from its lowest point."""

    start_s: float | None = None
    end_s: float | None = None
    gain: float = 1.0

    def within(self, first_s: float, last_s: float) -> tuple[float, float]:
        start_s = first_s if self.start_s is None else self.start_s
        end_s = last_s if self.end_s is None else self.end_s
        span_s = max(min(end_s - start_s, last_s - first_s), _NARROWEST_S)
        start_s = max(min(start_s, last_s - span_s), first_s)
        return start_s, start_s + span_s


def on_peaks(trace: Trace, peaks: Sequence[NamedPeak]) -> Window:
    """From the first to the last of the named peaks, and of whatever else would show."""
    time_s, signal = thinned(trace.time_s, trace.signal, trace.time_s[0], trace.time_s[-1])
    showing_s = time_s[np.abs(signal - np.median(signal)) > _VISIBLE * np.ptp(signal)]
    # Without peaks it opens on a distillation's hump, but not on a blank's spike.
    if not len(showing_s) or (not peaks and len(showing_s) < _HUMP * len(time_s)):
        return Window()
    kept = [each.peak for each in peaks if each.component or each.peak.height > _VISIBLE * np.ptp(signal)]
    first_s = min([float(showing_s[0]), *(peak.start_s for peak in kept)])
    last_s = max([float(showing_s[-1]), *(peak.end_s for peak in kept)])
    margin_s = (_MARGIN if peaks else _HUMP_MARGIN) * (last_s - first_s)
    return Window(max(first_s - margin_s, float(time_s[0])), min(last_s + margin_s, float(time_s[-1])))


@dataclass(frozen=True)
class Mark:
    """The timetable's steps at one time."""

    number: int
    at_s: float
    labels: list[str]


def marks(steps: Iterable[tuple[float, str]]) -> list[Mark]:
    grouped: dict[float, list[str]] = {}
    for at_s, label in sorted(steps, key=lambda step: step[0]):
        last_s = next(reversed(grouped), at_s)
        grouped.setdefault(last_s if at_s - last_s < 0.5 else at_s, []).append(label)
    return [Mark(number, at_s, each) for number, (at_s, each) in enumerate(grouped.items(), 1)]


def draw(
    trace: Trace,
    span_s: tuple[float, float],
    timetable: Sequence[Mark] = (),
    peaks: Sequence[NamedPeak] = (),
    overlay: Trace | None = None,
    gain: float = 1.0,
) -> Plot:
    time_s, signal = thinned(trace.time_s, trace.signal, *span_s)
    shown = [signal]
    if overlay:
        other_s, other = thinned(overlay.time_s, overlay.signal, *span_s)
        if overlay.unit != trace.unit and len(other) and len(signal):  # no common scale; the legend says so
            other = np.interp(other, (other.min(), other.max()), (signal.min(), signal.max()))
        shown.append(other)
    whole = Axis.around(np.concatenate(shown), below=0, above=0)
    height = (whole.high - whole.low) / min(max(gain, 1.0), _MOST_GAIN)
    # Stretched about the baseline's level, not about a dip below it.
    foot = whole.low if gain <= 1 or not len(signal) else max(whole.low, float(np.quantile(signal, 0.1)) - height / 5)
    plot = Plot(
        say(text("Chromatogram of {channel}", channel=trace.name)),
        Axis(span_s[0] / 60, span_s[1] / 60, say(text("min"))),
        Axis.around((foot, foot + height), say(trace.unit), above=_HEADROOM),
    )
    _add_peaks(plot, trace, Trace(time_s, signal), peaks)
    if overlay:
        plot.line("overlay", other_s / 60, other)
    plot.line("trace", time_s / 60, signal)
    for mark in timetable:
        if span_s[0] <= mark.at_s <= span_s[1]:
            plot.upright("mark", mark.at_s / 60)
    plot.marks = uncrowded((Spot(plot.x.percent(m.at_s / 60), 0, str(m.number)) for m in timetable), _MARK_PX)
    return plot


def _add_peaks(plot: Plot, trace: Trace, drawn: Trace, peaks: Sequence[NamedPeak]) -> None:
    shapes: dict[str, list[str]] = {"area": [], "area named": [], "area named other": [], "baseline": []}
    apexes, count = [], 0
    for named in sorted(peaks, key=lambda each: each.peak.start_s):
        peak = named.peak
        count += named.component is not None
        if peak.end_s < plot.x.low * 60 or peak.start_s > plot.x.high * 60:
            continue
        first, stop = np.searchsorted(drawn.time_s, (peak.start_s, peak.end_s))
        ends_s = np.array([peak.start_s, peak.end_s]).clip(drawn.time_s[0], drawn.time_s[-1])
        base = np.interp(ends_s, (peak.start_s, peak.end_s), (peak.baseline_start, peak.baseline_end))
        tops = np.interp(ends_s, trace.time_s, trace.signal)
        outline_s = np.r_[ends_s[0], ends_s[0], drawn.time_s[first:stop], ends_s[1], ends_s[1]]
        style = "area" if named.component is None else "area named" if count % 2 else "area named other"
        shapes[style].append(
            plot.path(outline_s / 60, np.r_[base[0], tops[0], drawn.signal[first:stop], tops[1], base[1]])
        )
        shapes["baseline"].append(plot.path(ends_s.repeat(2) / 60, (tops[0], *base, tops[1])))
        top = min(max(float(np.interp(peak.rt_s, trace.time_s, trace.signal)), plot.y.low), plot.y.high)
        apexes.append(plot.spot(peak.rt_s / 60, top, say(named.label) or named.component or ""))
    plot.paths += [(style, "".join(paths)) for style, paths in shapes.items() if paths]
    plot.names = labels.place(plot, [apex for apex in apexes if apex.words], drawn.time_s / 60, drawn.signal)
