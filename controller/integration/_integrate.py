"""The way from a trace to its peaks."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from controller.integration._arrays import checked
from controller.integration._automatic import find_slices
from controller.integration._edits import Editor
from controller.integration._events import Add, Event, Group, check_event
from controller.integration._groups import grouped
from controller.integration._measure import measure
from controller.integration._noise import Noise
from controller.integration._peak import Peak
from controller.integration._sampling import evened, gaps, unheld
from controller.integration._settings import Settings
from controller.integration._slice import Slice, cut_off
from controller.integration._upsets import unlike_pulses


def integrate(
    time_s: ArrayLike, signal: ArrayLike, events: Iterable[Event] = (), *, valve_times_s: Iterable[float] = ()
) -> list[Peak]:
    """The peaks of a trace, in order of time. Raises InputError for a faulty trace or event."""
    times, raw = evened(*unheld(*checked(time_s, signal)))
    events = tuple(events)
    for event in events:
        check_event(event)
    values = raw - raw[0]
    noise, settings = Noise(values), Settings(times, events)
    noise.rms = noise.rms or 1.0  # a constant signal has no peaks at any noise
    valve_times_s = list(valve_times_s)
    found = find_slices(times, values, noise, settings, valve_times_s)
    removed = found.steps + raw[0]
    mended = found.signal
    for event in events:
        # A person who adds a peak may be overruling what took it for a spike or a pulse.
        if isinstance(event, Add):
            mended = np.where((times >= event.start_s) & (times <= event.end_s), raw - removed, mended)
    slices = Editor(times, mended, removed, noise.rms, found.slices).apply(events)
    peaks: list[Peak] = []
    pieces: list[Slice] = []
    gap = gaps(times)
    for layer in sorted({piece.layer for piece in slices}):
        mended, pieces = cut_off(times, mended, pieces), [piece for piece in slices if piece.layer == layer]
        peaks += measure(times, mended, pieces, noise.rms, found.flat, gap, removed)
    peaks = unlike_pulses(settings.reported(peaks), valve_times_s)
    peaks = grouped(peaks, [event for event in events if isinstance(event, Group)], found.gains)
    peaks.sort(key=lambda peak: peak.rt_s)
    return peaks[:1] + [replace(peak, resolution=_resolution(before, peak)) for before, peak in pairwise(peaks)]


def _resolution(before: Peak, peak: Peak) -> float:
    """From the widths at half height; 1.177 turns them into a Gaussian's widths at the base."""
    return 1.177 * (peak.rt_s - before.rt_s) / (before.width_s + peak.width_s)
