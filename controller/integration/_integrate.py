"""The way from a trace to its peaks."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from controller.integration._arrays import Curve, Floats, checked
from controller.integration._baseline import slices_under
from controller.integration._detect import SIGNIFICANT, find_caps
from controller.integration._edits import Editor
from controller.integration._events import (
    Event,
    Group,
    MinimumArea,
    MinimumHeight,
    Off,
    Threshold,
    ValleyToValley,
    check,
)
from controller.integration._groups import grouped
from controller.integration._measure import measure
from controller.integration._noise import rms_noise
from controller.integration._peak import Peak
from controller.integration._slice import HUMP, ORDINARY, RIDER, cut_off
from controller.integration._transients import remove_transients

_THRESHOLD = 5.0


def integrate(time_s: ArrayLike, signal: ArrayLike, events: Iterable[Event] = ()) -> list[Peak]:
    """The peaks of a trace, in order of time. Raises InputError for a faulty trace or event."""
    times, raw = checked(time_s, signal)
    events = tuple(events)
    for event in events:
        check(event)
    values = raw - raw[0]
    rms = rms_noise(values) or 1.0
    significance, narrowest = np.full(len(times), SIGNIFICANT), np.zeros(len(times))
    caps = find_caps(values, rms, significance, narrowest)
    mended, steps = remove_transients(times, values, caps, rms)
    if (mended != values).any():
        caps = find_caps(mended, rms, significance, narrowest)
    v2v = np.zeros(len(times), bool)
    for event in events:
        if isinstance(event, ValleyToValley):
            v2v |= event.covers(times)
    slices = slices_under(Curve(times, mended), caps, rms, v2v)
    removed = steps + raw[0]
    slices = Editor(times, mended, removed, slices).apply(events)
    peaks = []
    for layer in (RIDER, ORDINARY, HUMP):
        chosen = [s for s in slices if s.layer == layer]
        peaks += measure(times, mended, [s for s in chosen if not s.deleted], rms, raw, removed)
        mended = cut_off(times, mended, chosen)
    peaks = grouped(_reported(peaks, events), [event for event in events if isinstance(event, Group)])
    peaks.sort(key=lambda peak: peak.rt_s)
    return peaks[:1] + [
        replace(b, resolution=1.18 * (b.rt_s - a.rt_s) / (a.width_s + b.width_s)) for a, b in zip(peaks, peaks[1:])
    ]


def _reported(peaks: list[Peak], events: Sequence[Event]) -> list[Peak]:
    rt_s = np.array([peak.rt_s for peak in peaks])
    least: Floats = np.tile([_THRESHOLD, 0.0, 0.0, 0.0], (len(peaks), 1))
    for event in events:
        match event:
            case Threshold():
                least[event.covers(rt_s), 0] = event.signal_to_noise
            case MinimumArea():
                least[event.covers(rt_s), 1] = event.area
            case MinimumHeight():
                least[event.covers(rt_s), 2] = event.height
            case Off():
                least[event.covers(rt_s), 3] = 1
    return [
        peak
        for peak, (ratio, area, height, off) in zip(peaks, least.tolist(), strict=True)
        if peak.code == "M"
        or (peak.signal_to_noise >= ratio and peak.area > area and peak.height >= height and not off)
    ]
