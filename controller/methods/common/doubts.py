"""Separation and baseline: how far each area could be wrong, and whether that moves a reported value by over r/2."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log
from statistics import median

import numpy as np

from controller.integration import Peak
from controller.methods.common.method import Method
from controller.methods.common.model import Calibration, Check, Values
from controller.methods.common.peaks import PULSE_S, Reading, between, noise
from controller.trace import Trace
from retrogc.common.text import Text, text

# Between injections of one gas on a real packed column, a peak's shape and relative width rarely change by this much.
_SAME_SHAPE = 0.02
_SAME_WIDTH = 0.03
_LIKE_WIDTH = 0.12  # against another component's peak
_SAME_LOAD = (0.2, 2.0)  # a peak's area over a standard's; further apart, overloading may change the shape

_NEIGHBOUR = text("{peak} is not fully separated from the peak at {at_min:.2f} min.")
_NO_BASELINE = text(
    "The signal does not come back to the baseline between {peak} and its neighbour, at {at_min:.2f} min."
)
_HIDDEN = text("{peak} has no peak of its own, but could be hidden in the peak at {at_min:.2f} min.")
_WIDER = text("{peak}, at {at_min:.2f} min, is wider than in the calibration, so it may hide another peak.")
_SHAPE = text(
    "{peak}, at {at_min:.2f} min, has another shape than in the calibration: "
    "it may hide another peak, or its baseline may be disturbed."
)
_STEP = text("The baseline steps under {peak}, at {at_min:.2f} min.")
_TAILING = text("{peak} is still tailing at {at_min:.2f} min, where its area ends.")
_CUT_OFF = text("{peak} ends abruptly at {at_min:.2f} min, as when the flame goes out or a valve cuts it.")
_TWO_WAYS = text("The baseline of {peak}, at {at_min:.2f} min, can be drawn in two ways.")


@dataclass(frozen=True)
class _Doubt:
    kind: str  # "separation" or "baseline"
    component: str
    cause: Text  # a sentence about {peak} and {at_min}
    at_s: float
    shifts: dict[str, float]  # by component: what its area would gain under the other reading


def weigh(
    method: Method,
    readings: Sequence[Reading],
    calculate: Callable[[Sequence[Reading]], Values],
    calibration: Calibration | None = None,
    *,
    shaped_like: Mapping[str, str] | None = None,
) -> list[Check]:
    """A flag for each peak whose doubt could move a reported value by more than r/2; or else one passed check.

    `calculate` is the method's arithmetic, which is repeated under each doubt. With a `calibration`, each single
    peak's shape is compared with the standards'. `shaped_like` adds others, each with the component to compare it
    with: a window that should hold one peak, or a component that no standard holds.
    """
    labels, found = method.components()[method.quantity], calculate(readings).get(method.quantity, {})
    halves = {name: method.yardstick(name, value) / 2 for name, value in found.items() if value is not None}
    checks: dict[str, Check] = {}
    for number, reading in enumerate(readings if halves else ()):
        for doubt in _doubts(reading, calibration, shaped_like or {}):
            if doubt.component in checks:
                continue
            # A little of each area is left, as a method may divide by it.
            shifts = {name: max(by, -0.99 * reading.area(name)) for name, by in doubt.shifts.items()}
            other = calculate([*readings[:number], reading.shifted(shifts), *readings[number + 1 :]])
            moves = {name: abs((other[method.quantity].get(name) or 0.0) - (found[name] or 0.0)) for name in halves}
            worst = max(halves, key=lambda name: moves[name] / halves[name])
            if moves[worst] > halves[worst]:
                cause = doubt.cause.format(peak=reading.labels[doubt.component], at_min=doubt.at_s / 60)
                words = _flag(doubt.kind, cause, labels[worst], moves[worst], halves[worst])
                checks[doubt.component] = Check(f"{doubt.kind}.{doubt.component}", False, words, advisory=True)
    if checks or not halves:
        return list(checks.values())
    return [Check("separation", True, text("The peaks' separation and baselines are good to within half of r."))]


def _flag(kind: str, cause: Text, label: Text, move: float, half_r: float) -> Text:
    if kind == "separation":
        remedy = text("Look at the peak, and check the column and the valve times.")
    else:
        remedy = text("Look at the baseline, and draw it by hand or inject again.")
    words = text("{cause} That could move {component} by {move:.2g}, where half of r is {limit:.2g}. {remedy}")
    return words.format(cause=cause, component=label, move=move, limit=half_r, remedy=remedy)


def _doubts(reading: Reading, calibration: Calibration | None, shaped_like: Mapping[str, str]) -> Iterator[_Doubt]:
    """The plainest causes come first. A peak integrated by hand has been judged, so only its shape is tested."""
    names = {id(peak): name for name, peak in reading.named.items()}
    for one, other, area in _shared_areas(reading):
        if "M" not in (one.code, other.code):
            shifts = {names[id(peak)]: by for peak, by in ((one, -area), (other, area)) if id(peak) in names}
            peak, neighbour = (one, other) if id(one) in names else (other, one)
            if shifts and neighbour.group:  # a group's own time is that of its tallest peak, which may be far off
                at_s = peak.start_s if neighbour.rt_s < peak.rt_s else peak.end_s
                yield _Doubt("baseline", names[id(peak)], _NO_BASELINE, at_s, shifts)
            elif shifts:
                yield _Doubt("separation", names[id(peak)], _NEIGHBOUR, neighbour.rt_s, shifts)
    for name, at_s in reading.due_s.items():
        host = next((one.peak for one in reading.shown if one.peak.start_s < at_s < one.peak.end_s), None)
        if name not in reading.named and host and host.code != "M":
            area = _hidden_area(reading.trace, host, at_s)
            shifts = {name: area} | ({names[id(host)]: -area} if id(host) in names else {})
            yield _Doubt("separation", name, _HIDDEN, host.rt_s, shifts)
    for name, peak in reading.named.items():
        if peak.code != "M" and peak.height > 0:
            for cause, at_s, area in _baseline_doubts(reading, peak):
                yield _Doubt("baseline", name, cause, at_s, {name: area})
    if calibration:
        yield from _unlike_the_standards(reading, calibration, shaped_like)


def _shared_areas(reading: Reading) -> Iterator[tuple[Peak, Peak, float]]:
    """Each two peaks that touch, the smaller first, with the area that may have gone to the wrong one."""
    peaks = [one.peak for one in reading.shown if one.peak.area > 0]
    ordinary = [peak for peak in peaks if peak.code != "T"]
    for earlier, later in pairwise(ordinary):
        if _touch(earlier, later) and (earlier in reading.named.values() or later in reading.named.values()):
            smaller, larger = sorted((earlier, later), key=lambda peak: peak.area)
            yield smaller, larger, min(_across_drop(reading.trace, earlier, later), smaller.area)
    for rider in (peak for peak in peaks if peak.code == "T"):
        if parent := next((peak for peak in ordinary if peak.start_s <= rider.rt_s <= peak.end_s), None):
            yield rider, parent, -_under_skim(rider, parent)


def _touch(earlier: Peak, later: Peak) -> bool:
    return abs(later.start_s - earlier.end_s) < 0.1 * min(earlier.width_s, later.width_s)


def _across_drop(trace: Trace, earlier: Peak, later: Peak) -> float:
    """A drop line gives each peak the other's tail. The two tails cancel only if they fall equally steeply.

    Near a valley of height h, flanks that decay with the lengths a and b leave h·(a - b) on the wrong side. Each takes
    about two such lengths to reach 4h. A tenth of their sum is added, because real flanks are not exponential.
    """
    before = between(trace, earlier.rt_s, earlier.end_s)[::-1] - earlier.baseline_end
    after = between(trace, later.start_s, later.rt_s) - later.baseline_start
    if not len(before) or not len(after):
        return 0.0
    valley = float(before[0] + after[0]) / 2
    if valley < 3 * noise(earlier):
        return 0.0
    step_s = (later.rt_s - earlier.rt_s) / (len(before) + len(after))
    a, b = (step_s * int(np.argmax(y >= min(4 * valley, (y.max() + valley) / 2))) / 2 for y in (before, after))
    return valley * (abs(a - b) + (a + b) / 10)


def _under_skim(rider: Peak, parent: Peak) -> float:
    """A skim is straight, but the flank under it sags like an exponential."""
    base = min(parent.baseline_start, parent.baseline_end)
    low, high = sorted((rider.baseline_start - base, rider.baseline_end - base))
    low = max(low, high / 20)
    if high <= 1.001 * low:
        return 0.0
    return (rider.end_s - rider.start_s) * ((high + low) / 2 - (high - low) / log(high / low))


def _hidden_area(trace: Trace, host: Peak, at_s: float) -> float:
    """A peak shows no shoulder if it is lower than a third of what the host's signal changes by across it."""
    around = between(trace, at_s - host.width_s / 2, at_s + host.width_s / 2)
    return max(0.0, float(np.ptp(around)) - 8 * noise(host)) * host.width_s / 3 if len(around) else 0.0


def _baseline_doubts(reading: Reading, peak: Peak) -> Iterator[tuple[Text, float, float]]:
    """Each cause, with its time and the area that it puts in doubt."""
    if peak.group:  # a single peak may end as steeply from overloading
        yield _CUT_OFF, *_cut_off(reading.trace, peak)
    if peak.code != "T":
        rise, before, after = _rise_and_drifts(reading, peak)
        floor = 3 * noise(peak)
        # The baseline ends above where it began, and the signal is still falling towards that level.
        yield _TAILING, peak.end_s, max(0.0, min(rise, -after) - floor) * (peak.end_s - peak.start_s)
        step = max(0.0, rise - max(0.0, before, after) - floor, min(0.0, before, after) - rise - floor)
        yield _STEP, peak.rt_s, step * peak.area / peak.height
    if peak.other_area is not None:
        yield _TWO_WAYS, peak.rt_s, peak.other_area - peak.area


def _cut_off(trace: Trace, peak: Peak) -> tuple[float, float]:
    """A Gaussian peak takes 0.37 widths to fall from 10 % of its height to 1 %. One that takes 0.1 was cut off."""
    first, last = np.searchsorted(trace.time_s, (peak.rt_s, peak.end_s + peak.width_s))
    time_s, above = trace.time_s[first:last], trace.signal[first:last] - max(peak.baseline_start, peak.baseline_end)
    high = np.flatnonzero((above > peak.height / 10) & (time_s < peak.end_s))
    if not len(high):
        return peak.end_s, 0.0
    at_s = float(time_s[high[-1]])
    before, after = (np.interp(at_s + way * peak.width_s / 10, time_s, above) for way in (-1, 1))
    return at_s, float(before) * peak.width_s if after < peak.height / 100 < before / 10 else 0.0


def _rise_and_drifts(reading: Reading, peak: Peak) -> tuple[float, float, float]:
    """How far the baseline rises under a peak and those fused with it; and would, at the drift before and after."""
    peaks = [one.peak for one in reading.shown if one.peak.code != "T"]
    first = last = peaks.index(peak)

    def fused(one: Peak, next_one: Peak) -> bool:
        return _touch(one, next_one) and not any(one.rt_s < at_s < next_one.rt_s for at_s in reading.switches_s)

    while first > 0 and fused(peaks[first - 1], peaks[first]):
        first -= 1
    while last + 1 < len(peaks) and fused(peaks[last], peaks[last + 1]):
        last += 1
    head, tail, trace = peaks[first], peaks[last], reading.trace
    start_s, end_s, start_level, end_level = head.start_s, tail.end_s, head.baseline_start, tail.baseline_end
    # A valve's step well clear of the apex is no step under the peak, so the level is read on the near side of it.
    for at_s in sorted(reading.switches_s):
        if head.start_s < at_s + PULSE_S < head.rt_s - 1.5 * head.width_s:
            start_s, start_level = at_s + PULSE_S, _level(trace, at_s + PULSE_S, at_s + PULSE_S + 1)
        elif tail.rt_s + 1.5 * tail.width_s < at_s - 0.5 < end_s:
            end_s, end_level = at_s - 0.5, _level(trace, at_s - 1.5, at_s - 0.5)
    span_s = end_s - start_s
    before_s = [one.end_s for one in peaks[:first]] + [s + PULSE_S for s in reading.switches_s if s < start_s]
    after_s = [one.start_s for one in peaks[last + 1 :]] + [s - 0.5 for s in reading.switches_s if s > end_s]
    from_s = max(start_s - span_s / 2, float(trace.time_s[0]), *before_s)
    to_s = min(end_s + span_s / 2, float(trace.time_s[-1]), *after_s)
    # Where there is little room beside the peak, the drift is measured just inside it.
    sides_s = (from_s, max(start_s, from_s + span_s / 8)), (min(end_s, to_s - span_s / 8), to_s)
    before, after = (
        (_level(trace, (a + b) / 2, b) - _level(trace, a, (a + b) / 2)) * 2 * span_s / (b - a) for a, b in sides_s
    )
    return end_level - start_level, before, after


def _level(trace: Trace, start_s: float, end_s: float) -> float:
    samples = between(trace, start_s, end_s)
    return float(np.median(samples) if len(samples) else np.interp((start_s + end_s) / 2, trace.time_s, trace.signal))


def _unlike_the_standards(
    reading: Reading, calibration: Calibration, shaped_like: Mapping[str, str]
) -> Iterator[_Doubt]:
    """A hidden stranger, or a baseline drawn too low or too high, changes a peak's area more than its height."""
    pairs = {}
    for name, peak in reading.named.items():
        standards = calibration.named(shaped_like.get(name, name), reading.index, reading.channel)
        alike = [one for one in standards if _SAME_LOAD[0] * one.area < peak.area < _SAME_LOAD[1] * one.area]
        if (peak.group is None or name in shaped_like) and peak.height > 0 and alike:
            pairs[name] = peak, min(alike, key=lambda one: abs(log(peak.area / one.area)))
    spread = {name: peak.area / peak.height * one.height / one.area for name, (peak, one) in pairs.items()}
    own = [name for name in pairs if shaped_like.get(name, name) == name]
    for name, (peak, standard) in pairs.items():
        slack = 10 / peak.signal_to_noise + 10 / standard.signal_to_noise + abs(log(peak.area / standard.area)) / 100
        # A column that ages widens all its peaks, so each is held against the others.
        if others := [spread[other] for other in own if other != name]:
            wider = spread[name] / median(others) - 1
            if wider > (_SAME_WIDTH if name in own else _LIKE_WIDTH) + slack + abs(median(others) - 1) / 2:
                yield _Doubt("separation", name, _WIDER, peak.rt_s, {name: -wider / (1 + wider) * peak.area})
        # Area over height and width does not change with broadening. It shows about two thirds of an added area.
        fuller = spread[name] * standard.width_s / peak.width_s - 1
        if abs(fuller) > _SAME_SHAPE + slack:
            yield _Doubt("baseline", name, _SHAPE, peak.rt_s, {name: -1.5 * fuller / (1 + fuller) * peak.area})
