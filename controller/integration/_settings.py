"""What the timed events ask for at each time. Where two of a kind overlap, the later in the list holds."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints
from controller.integration._events import (
    Event,
    Group,
    HorizontalBaseline,
    MinimumArea,
    MinimumHeight,
    Off,
    Skim,
    Threshold,
    ValleyToValley,
    Width,
)
from controller.integration._noise import CLEAR
from controller.integration._peak import Peak

_Timed = TypeVar(
    "_Timed", Off, Group, Threshold, Width, MinimumArea, MinimumHeight, ValleyToValley, HorizontalBaseline, Skim
)

_SIGNIFICANT = 5.5  # deviations of the curvature: noise passes this about once in 10⁸ samples
_NARROWEST = 1 / 3  # of a width event's width


class Settings:
    def __init__(self, time_s: Floats, events: Sequence[Event]) -> None:
        self._time_s, self._events = time_s, events
        self.horizontal = [event for event in events if isinstance(event, HorizontalBaseline)]
        lowest = min((e.signal_to_noise for e in events if isinstance(e, Threshold)), default=CLEAR)
        self.least_significance = float(_significance(np.array(lowest)))

    def significance(self, at: Floats | Ints) -> Floats:
        return _significance(self._threshold(self._at_s(at)))

    def narrowest_sigma(self, at: Floats | Ints) -> Floats:
        """In samples. Zero where the width is left to the trace."""
        after = np.clip(at, 1, len(self._time_s) - 1).astype(np.intp)
        step_s = self._time_s[after] - self._time_s[after - 1]
        return np.asarray(self._narrowest_s(self._at_s(at)) / np.sqrt(8 * np.log(2)) / step_s)

    def valley_to_valley(self, at: Floats | Ints) -> Bools:
        return self._value(ValleyToValley, self._at_s(at), lambda _: 1) > 0

    def grouped(self, at: Floats | Ints) -> Bools:
        return self._value(Group, self._at_s(at), lambda _: 1) > 0

    def skim(self, at: Floats | Ints) -> Floats:
        """Above zero where skimming is forced, and below where it is forbidden."""
        return self._value(Skim, self._at_s(at), lambda event: 1 if event.on else -1)

    def reported(self, peaks: list[Peak]) -> list[Peak]:
        """What a person drew is always reported, and so is an area that their horizontal baseline made negative."""
        fields = [(p.rt_s, p.area, p.height, p.width_s, p.signal_to_noise) for p in peaks]
        rt_s, area, height, width_s, ratio = np.array(fields).reshape(-1, 5).T
        large = (
            (ratio >= self._threshold(rt_s))
            & (area >= self._value(MinimumArea, rt_s, lambda event: event.area, -np.inf))
            & (height >= self._value(MinimumHeight, rt_s, lambda event: event.height))
            & (width_s >= self._narrowest_s(rt_s))
        )
        sunk = (area <= 0) & (self._value(HorizontalBaseline, rt_s, lambda _: 1) > 0)
        kept = (large | sunk) & (self._value(Off, rt_s, lambda _: 1) == 0)
        return [peak for peak, keep in zip(peaks, kept, strict=True) if keep or peak.code == "M"]

    def _at_s(self, at: Floats | Ints) -> Floats:
        return self._time_s.take(at.astype(np.intp), mode="clip")

    def _threshold(self, time_s: Floats) -> Floats:
        return self._value(Threshold, time_s, lambda event: event.signal_to_noise, CLEAR)

    def _narrowest_s(self, time_s: Floats) -> Floats:
        return _NARROWEST * self._value(Width, time_s, lambda event: event.width_s)

    def _value(self, kind: type[_Timed], time_s: Floats, read: Callable[[_Timed], float], default: float = 0) -> Floats:
        values = np.full(len(time_s), float(default))
        for event in self._events:
            if isinstance(event, kind):
                values[event.covers(time_s)] = read(event)
        return values


def _significance(threshold: Floats) -> Floats:
    """A lower threshold searches harder. A higher one only reports less, so that the other areas stay as they are."""
    return np.clip(threshold / CLEAR * _SIGNIFICANT, _SIGNIFICANT / 2, _SIGNIFICANT)
