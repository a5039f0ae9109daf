"""The checked trace, and array tools that treat all peaks at once."""

from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retrogc.common.text import InputError, text

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

_Number = TypeVar("_Number", np.float64, np.intp)

FEWEST_POINTS = 3
_LARGEST = 1e100  # squares and sums stay finite


def checked(time_s: ArrayLike, signal: ArrayLike) -> tuple[Floats, Floats]:
    try:
        times, values = np.asarray(time_s, dtype=float), np.asarray(signal, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(text("The times and the signal must be numbers.")) from None
    if times.ndim != 1 or times.shape != values.shape:
        raise InputError(text("The times and the signal must be two columns of the same length."))
    if len(times) < FEWEST_POINTS:
        raise InputError(text("A trace needs at least {fewest} points to be integrated.", fewest=FEWEST_POINTS))
    sound = (np.abs(times) < _LARGEST) & (np.abs(values) < _LARGEST)
    if not sound.all():
        raise InputError(text("Point {point} of the trace is missing or out of range.", point=np.argmin(sound) + 1))
    rising = times[1:] > times[:-1]
    if not rising.all():
        raise InputError(text("Time does not advance at point {point} of the trace.", point=np.argmin(rising) + 2))
    return times, values


class Curve:
    """A signal whose mean over any window costs the same, so that each peak is smoothed to suit its own width.

    Positions count samples, and may be fractions.
    """

    def __init__(self, time_s: Floats, signal: Floats, bridged: Bools | None = None) -> None:
        self.time_s = time_s
        self.signal = signal
        self.bridged = bridged  # the samples that are lines drawn under riders
        self.last = len(signal) - 1

    @cached_property
    def _sums(self) -> Floats:
        sums = np.zeros(len(self.signal) + 1)
        np.cumsum(self.signal, out=sums[1:])
        return sums

    def mean(self, centre: Floats | Ints, half: Floats | Ints) -> Floats:
        """The mean from `centre - half` to `centre + half`. The window shrinks at the ends to stay centred."""
        nearest = centre if centre.dtype == np.intp else centre + 0.5
        middle = np.minimum(np.maximum(nearest.astype(np.intp, copy=False), 0), self.last)
        reach = np.minimum(half.astype(np.intp, copy=False), np.minimum(middle, self.last - middle))
        total = self._sums[1:].take(middle + reach) - self._sums.take(middle - reach)
        return np.asarray(total / (2 * reach + 1))

    def time_at(self, position: Floats | Ints) -> Floats:
        inside = np.clip(position, 0, self.last)
        before = np.minimum(inside.astype(np.intp), self.last - 1)
        return np.asarray(self.time_s[before] + (inside - before) * (self.time_s[before + 1] - self.time_s[before]))


class Ranges:
    """Many ranges of samples, both ends included, laid end to end in one array."""

    def __init__(self, first: Ints, last: Ints) -> None:
        self.sizes = last - first + 1
        self.heads = np.cumsum(self.sizes) - self.sizes
        self.tails = self.heads + self.sizes - 1
        self.index = np.arange(self.sizes.sum()) + np.repeat(first - self.heads, self.sizes)

    def spread(self, values: NDArray[_Number]) -> NDArray[_Number]:
        """One value for each range, repeated along it."""
        return np.repeat(values, self.sizes)

    def argmax(self, values: Floats) -> Ints:
        """Where in `values` each range first reaches its maximum."""
        hits = np.flatnonzero(values == self.spread(np.maximum.reduceat(values, self.heads)))
        return np.asarray(hits[np.searchsorted(hits, self.heads)])
