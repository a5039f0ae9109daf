"""The sample's own n-alkanes, which show whether the boiling-point scale holds for its run (GOST R 56720 10.1)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from controller.methods.distillation.formulas import Scale
from controller.methods.distillation.slices import Floats, Slices

_STEPS = 100  # points of the search for each carbon number
_WIDEST = 0.5  # carbon numbers: what is wider than this is the hump, and no peak
_REACH = 0.4  # carbon numbers on either side, within which an n-alkane is the tallest peak …
_DOMINANCE = 1.5  # … by this factor
_LEAST_SHARE = 0.05  # of the hump under it
_IN_STEP = 0.08  # by how much two n-alkanes may be more or less than one carbon number apart
_FEWEST_IN_STEP = 5  # fewer peaks may be in step by chance
_FEWEST_COMPARED = 3
_PLACED_C = 40.0  # the scale places an n-alkane well between points that are no further apart


@dataclass(frozen=True, eq=False)
class Shift:
    """By how much the sample's n-alkanes come later than the scale expects. Empty where the sample shows none."""

    expected_s: Floats
    late_s: Floats

    def __bool__(self) -> bool:
        return bool(len(self.late_s))

    def moved(self, time_s: ArrayLike) -> Floats:
        """The times in the sample's run that answer to these in the n-alkane run."""
        time_s = np.asarray(time_s, float)
        return time_s + np.interp(time_s, self.expected_s, self.late_s) if self else time_s

    def smoothed(self) -> "Shift":
        """The median of each three, as an isomer under any one n-alkane displaces its apex."""
        return Shift(self.expected_s, np.median(self._threes(), axis=1)) if self else self

    def sure(self) -> "Shift":
        """The least that three n-alkanes in a row agree on."""
        threes = self._threes()
        return Shift(self.expected_s, np.maximum(threes.min(axis=1), 0) + np.minimum(threes.max(axis=1), 0))

    def _threes(self) -> Floats:
        return sliding_window_view(np.pad(self.late_s, 1, mode="reflect"), 3)


def find_shift(slices: Slices, scale: Scale, alkanes_c: Mapping[int, float]) -> Shift:
    """n-Alkanes are told from other peaks by standing out at steps of one carbon number, wherever the scale puts them.

    A shift of more than half a step is therefore taken for a smaller one the other way.
    """
    numbers = [number for number in alkanes_c if number >= 5]
    if len(numbers) < _FEWEST_IN_STEP:
        return Shift(np.empty(0), np.empty(0))
    alkane_s = np.array([scale.time_at(alkanes_c[number]) for number in numbers])
    carbons = np.arange(numbers[0], numbers[-1], 1 / _STEPS)
    edges_s = np.interp(np.append(carbons, numbers[-1]) - 0.5 / _STEPS, numbers, alkane_s)
    signal = np.diff(np.interp(edges_s, slices.net.time_s, slices.cumulative)) / np.diff(edges_s)
    apexes = numbers[0] + _tall_apexes(signal, slices.uncertainty) / _STEPS

    pairs = []
    for series in np.split(apexes, np.flatnonzero(np.abs(np.diff(apexes) - 1) > _IN_STEP) + 1):
        if len(series) >= _FEWEST_IN_STEP:
            first = round(float(np.median(series - np.arange(len(series)))))
            for number, apex in enumerate(series, first):
                if number in alkanes_c and _is_placed(scale, alkanes_c[number]):
                    pairs.append((scale.time_at(alkanes_c[number]), float(np.interp(apex, numbers, alkane_s))))
    expected_s, found_s = np.array(sorted(pairs) if len(pairs) >= _FEWEST_COMPARED else []).reshape(-1, 2).T
    return Shift(expected_s, found_s - expected_s)


def _tall_apexes(signal: Floats, uncertainty: float) -> Floats:
    """Where the peaks are that stand well above the hump and their neighbours, in fractions of a point."""
    half, reach = round(_WIDEST * _STEPS / 2), round(_REACH * _STEPS)
    hump = _around(_around(signal, half).min(axis=1), half).max(axis=1)
    height = signal - hump
    crests = np.where(height == _around(height, half // 3).max(axis=1), height, 0.0)
    others = np.delete(_around(crests, reach), reach, axis=1).max(axis=1)
    tall = crests > np.maximum(_DOMINANCE * others, np.maximum(_LEAST_SHARE * hump, 10 * uncertainty))
    tops = np.maximum(_around(height, half)[tall] - 0.7 * height[tall, None], 0)
    return np.asarray(np.flatnonzero(tall) + tops @ np.arange(-half, half + 1) / tops.sum(axis=1))


def _around(values: Floats, half: int) -> Floats:
    return sliding_window_view(np.pad(values, half), 2 * half + 1)


def _is_placed(scale: Scale, at_c: float) -> bool:
    apart_c = scale.temperature_c - at_c
    between_c = apart_c[apart_c >= 0].min(initial=np.inf) - apart_c[apart_c <= 0].max(initial=-np.inf)
    return bool(np.abs(apart_c).min() <= 1 or between_c <= _PLACED_C)
