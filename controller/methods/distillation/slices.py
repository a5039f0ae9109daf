"""A run as area slices: the blank taken off, and the zero set."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.integration import adc_step, clipped, gaps, noise
from controller.trace import Trace
from retrogc.common.text import InputError, text

Floats = NDArray[np.float64]
Span = tuple[float, float]  # seconds

_FEWEST_POINTS = 100
_ZERO_BLOCKS = 30  # at most this many open the run and give the zero
_ONSET_SHARE = 1e-4  # of the area: once this much is out, the baseline is over
_TAIL_BLOCKS = 60  # these close the run and give the scatter
_DEVIATIONS = 4.0  # how far a level must stand above the scatter to be real
STEADY_PER_S = 1e-6  # of the total: a level that ends the run below this is baseline, not sample


@dataclass(frozen=True, eq=False)
class Signal:
    """A signal, and its means over blocks of about a second, on which levels are judged."""

    time_s: Floats
    values: Floats

    @classmethod
    def of(cls, trace: Trace) -> "Signal":
        if len(trace.time_s) < _FEWEST_POINTS:
            words = text("The trace has {count} points; a distillation needs at least {least}.")
            raise InputError(words.format(count=len(trace.time_s), least=_FEWEST_POINTS))
        return cls(trace.time_s, trace.signal)

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @property
    def step_s(self) -> float:
        return self.duration_s / (len(self.time_s) - 1)

    @cached_property
    def rms(self) -> float:
        return noise(self.time_s, self.values)

    @cached_property
    def block_s(self) -> Floats:
        return self._means(self.time_s)

    @cached_property
    def blocks(self) -> Floats:
        return self._means(self.values)

    @cached_property
    def levels(self) -> Floats:
        """The blocks without spikes: each is the median of itself and its neighbours."""
        padded = np.pad(self.blocks, 1, mode="reflect")
        return np.asarray(np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0))

    @cached_property
    def uncertainty(self) -> float:
        """The least change of level that is not noise. Averaging cannot see below an ADC step that nothing dithers."""
        bends = np.diff(self.blocks[-_TAIL_BLOCKS:], 2)
        scatter = float(np.median(np.abs(bends))) / (0.6745 * 6**0.5)
        # What still elutes at the end of the run inflates that scatter, but a mean is never noisier than its points.
        return max(_DEVIATIONS * min(scatter, self.rms), min(adc_step(self.values), _DEVIATIONS * self.rms))

    @cached_property
    def baseline_blocks(self) -> int:
        """How many blocks open the run before anything elutes."""
        opening = self.levels[:_ZERO_BLOCKS]
        risen = np.maximum(opening - opening.min() - self.uncertainty, 0)
        whole = np.maximum(self.levels - opening.min(), 0).sum()
        return int(np.searchsorted(np.cumsum(risen), _ONSET_SHARE * whole, "right"))

    def peak_in(self, span: Span) -> tuple[float, float]:
        """The area above the chord that joins the span's ends, and the area below it."""
        inside = (self.time_s >= span[0]) & (self.time_s <= span[1])
        if inside.sum() < 2:
            return 0.0, 0.0
        time_s, values = self.time_s[inside], self.values[inside]
        below = float(values[0] + values[-1]) / 2 * float(time_s[-1] - time_s[0])
        return float(np.trapezoid(values, time_s)) - below, below

    def first_clipped_s(self, left_out: Sequence[Span], end_s: float) -> float | None:
        return self._first(clipped(self.values, self.rms), left_out, end_s)

    def first_gap_s(self, left_out: Sequence[Span], end_s: float) -> float | None:
        return self._first(gaps(self.time_s), left_out, end_s)

    def _first(self, where: NDArray[np.bool_], left_out: Sequence[Span], end_s: float) -> float | None:
        times_s = self.time_s[where & ~within(self.time_s, left_out) & (self.time_s <= end_s)]
        return float(times_s[0]) if len(times_s) else None

    def _means(self, values: Floats) -> Floats:
        size = int(np.clip(round(1 / self.step_s), 1, len(values) // 10))
        return np.asarray(values[: len(values) // size * size].reshape(-1, size).mean(axis=1))


def within(time_s: Floats, spans: Sequence[Span]) -> NDArray[np.bool_]:
    inside = np.zeros(len(time_s), bool)
    for start_s, end_s in spans:
        inside |= (time_s >= start_s) & (time_s <= end_s)
    return inside


def less_blank(sample: Signal, blank: Signal) -> Signal:
    """The sample less the blank, on the sample's own time axis, zeroed on the baseline before anything elutes."""
    net = Signal(sample.time_s, sample.values - np.interp(sample.time_s, blank.time_s, blank.values))
    return Signal(net.time_s, net.values - np.median(net.blocks[: max(sample.baseline_blocks, 1)]))


@dataclass(frozen=True, eq=False)
class Slices:
    """The corrected signal, with the windows that are left out set to zero.

    A slice lies between two points. Negative slices are kept: dropping them would turn noise into area.
    """

    net: Signal
    uncertainty: float

    @cached_property
    def cumulative(self) -> Floats:
        values = self.net.values
        return np.append(0.0, np.cumsum(np.diff(self.net.time_s) * (values[1:] + values[:-1]) / 2))

    def area_to(self, time_s: float) -> float:
        return float(self.areas_to(time_s))

    def areas_to(self, time_s: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(time_s, float), self.net.time_s, self.cumulative))

    def times_at(self, areas: ArrayLike) -> Floats:
        """When the cumulative area first reaches each of `areas`, none of which may exceed its maximum."""
        wanted, time_s, cumulative = np.asarray(areas, float), self.net.time_s, self.cumulative
        after = np.clip(np.searchsorted(np.maximum.accumulate(cumulative), wanted), 1, len(time_s) - 1)
        share = (wanted - cumulative[after - 1]) / (cumulative[after] - cumulative[after - 1])
        return np.asarray(time_s[after - 1] + share * (time_s[after] - time_s[after - 1]))

    def holds_sample(self, end_s: float) -> bool:
        """False for the difference of two empty runs."""
        tall = self.net.levels[self.net.block_s <= end_s].max(initial=0.0) > 20 * self.uncertainty
        return bool(tall and self.area_to(end_s) > self.uncertainty * self.net.duration_s)

    def area_below_zero(self) -> float:
        return float(np.trapezoid(np.maximum(-self.net.levels - self.uncertainty, 0), self.net.block_s))

    def ends_on_baseline(self, allowance: float = 0.0) -> bool:
        """Whether the run's last level is too low to be sample, with `allowance` for a baseline that has moved."""
        steady = STEADY_PER_S * float(self.cumulative.max())
        return bool(self.net.levels[-3:].mean() <= steady + self.uncertainty + allowance)

    def less(self, values: Floats) -> "Slices":
        return Slices(Signal(self.net.time_s, self.net.values - values), self.uncertainty)
