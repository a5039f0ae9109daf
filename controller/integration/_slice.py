"""A peak before it is measured: a stretch of the trace over a straight baseline."""

from dataclasses import dataclass
from itertools import chain
from math import nan
from operator import attrgetter

import numpy as np

from controller.integration._arrays import Floats, Ranges

# Each layer is measured on the signal that is left when those before it are cut off.
RIDER, ORDINARY, HUMP = range(3)
_LINE = attrgetter("start_s", "end_s", "start_level", "end_level")


@dataclass(slots=True)
class Slice:
    start_s: float
    end_s: float
    start_level: float
    end_level: float
    code: str
    layer: int = ORDINARY
    shoulder_s: float = nan  # the time of a peak that has no maximum of its own
    gain: float = 0.0  # what the other reading of a close choice would add to the area
    deleted: bool = False

    def level_at(self, time_s: float) -> float:
        share = (time_s - self.start_s) / (self.end_s - self.start_s)
        return self.start_level + share * (self.end_level - self.start_level)


def columns(slices: list[Slice]) -> Floats:
    """Rows of the starts, the ends, and the levels at each."""
    return np.fromiter(chain.from_iterable(map(_LINE, slices)), float).reshape(-1, 4).T


def cut_off(time_s: Floats, signal: Floats, slices: list[Slice]) -> Floats:
    """The signal with these peaks replaced by their baselines."""
    if not slices:
        return signal
    start_s, end_s, start_level, end_level = columns(slices)
    ranges = Ranges(np.searchsorted(time_s, start_s), np.searchsorted(time_s, end_s, "right") - 1)
    slope = (end_level - start_level) / (end_s - start_s)
    rest = signal.copy()
    rest[ranges.index] = ranges.spread(start_level) + ranges.spread(slope) * (
        time_s[ranges.index] - ranges.spread(start_s)
    )
    return rest
