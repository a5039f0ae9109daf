"""The way from a trace to its peaks."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from controller.integration._arrays import checked
from controller.integration._automatic import find_slices
from controller.integration._clipping import clipped
from controller.integration._edits import Editor
from controller.integration._events import Add, Event, Group, check_event
from controller.integration._groups import grouped
from controller.integration._measure import measure
from controller.integration._noise import Noise
from controller.integration._peak import Peak
from controller.integration._sampling import evened, unheld
from controller.integration._settings import Settings
from controller.integration._slice import ORDINARY, RIDER, cut_off
from controller.integration._valves import without_pulses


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
    flat = clipped(values, noise.rms)
    found = find_slices(times, values, flat, noise, settings)
    removed = found.steps + raw[0]
    mended = found.signal
    for event in events:
        # A person who adds a peak may be overruling what took it for a spike or a pulse.
        if isinstance(event, Add):
            mended = np.where((times >= event.start_s) & (times <= event.end_s), raw - removed, mended)
    slices = Editor(times, mended, removed, noise.rms, found.slices).apply(events)
    riders, others = ([s for s in slices if s.layer == layer] for layer in (RIDER, ORDINARY))
    peaks = measure(times, mended, riders, noise.rms, flat, removed)
    peaks += measure(times, cut_off(times, mended, riders), others, noise.rms, flat, removed)
    peaks = without_pulses(settings.reported(peaks), list(valve_times_s))
    peaks = grouped(peaks, [event for event in events if isinstance(event, Group)])
    peaks.sort(key=lambda peak: peak.rt_s)
    return peaks[:1] + [replace(peak, resolution=_resolution(before, peak)) for before, peak in pairwise(peaks)]


def _resolution(before: Peak, peak: Peak) -> float:
    """From the widths at half height; 1.177 turns them into a Gaussian's widths at the base."""
    return 1.177 * (peak.rt_s - before.rt_s) / (before.width_s + peak.width_s)
