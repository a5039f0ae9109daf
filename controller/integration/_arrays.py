"""The checked trace, and array tools that treat all peaks at once."""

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


def runs(chosen: Bools) -> Ints:
    """Two rows: the first sample of each unbroken run, and the sample after its last."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).T


class Curve:
    """A signal whose mean over any window costs the same, so that each peak is smoothed to suit its own width.

    Positions count samples. They may be fractions, so that no result depends on where the samples happen to fall.
    """

    def __init__(self, time_s: Floats, signal: Floats) -> None:
        self.time_s, self.signal, self.last = time_s, signal, len(signal) - 1
        self._sums = np.zeros(len(signal) + 1)
        np.cumsum(signal, out=self._sums[1:])

    def mean(self, centre: Floats | Ints, half: Floats | Ints | float) -> Floats:
        """The mean from `centre - half` to `centre + half`. The window shrinks at the ends to stay centred."""
        middle = np.minimum(np.maximum(centre, 0), self.last) + 0.5
        reach = np.minimum(half + 0.5, np.minimum(middle, self.last + 1 - middle))
        return np.asarray((self._sum_to(middle + reach) - self._sum_to(middle - reach)) / (2 * reach))

    def _sum_to(self, edge: Floats) -> Floats:
        whole = edge.astype(np.intp)
        return np.asarray(self._sums.take(whole) + (edge - whole) * self.signal.take(whole, mode="clip"))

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
