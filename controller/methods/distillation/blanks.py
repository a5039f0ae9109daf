"""What a blank holds beside its bleed, and putting the candidates in order."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.integration import Peak
from controller.methods.common.model import Measurement
from controller.methods.distillation.slices import Floats, Signal, Span, within

DAY_S = 24 * 3600.0
_PLATEAU_SHARE = 0.04  # the end of the run that must be level
_LIKE_SHARE = 0.4  # of a peak's height
_QUIET = 30.0  # times the noise, over the whole run: the residue that any blank may hold


@dataclass(frozen=True, eq=False)
class Blank:
    measured: Measurement
    signal: Signal
    solvent_s: Span | None

    @cached_property
    def bleed(self) -> Floats:
        """The highest line under the signal that never falls. Bleed only rises with the oven; all else is residue."""
        levels = self.signal.levels
        # A dip, such as the injection's pressure pulse, must not drag down the whole line before it.
        floor = np.minimum(np.median(levels[: max(self.signal.baseline_blocks, 1)]), np.quantile(levels, 0.1))
        return np.minimum.accumulate(np.maximum(levels, floor)[::-1])[::-1]

    @cached_property
    def _excess(self) -> Floats:
        return np.maximum(self.signal.blocks - self.bleed - self.signal.uncertainty, 0)

    @cached_property
    def _in_window(self) -> Floats:
        return self._excess * within(self.signal.block_s, [self.solvent_s] if self.solvent_s else [])

    @cached_property
    def peaks(self) -> Floats:
        """Each block's height above the bleed, outside the solvent window."""
        return self._excess - self._in_window

    @cached_property
    def residue(self) -> float:
        return float(np.trapezoid(self.peaks, self.signal.block_s))

    @cached_property
    def shows_solvent(self) -> bool:
        """Whether the window holds a peak, and no other in the run is much taller."""
        if not self.solvent_s or not self._in_window.any():
            return False
        start_s, end_s = self.solvent_s
        edges = np.interp(self.solvent_s, self.signal.block_s, self._excess).mean()
        above, _ = self.signal.peak_in((start_s, end_s))
        return bool(above > 0 and self._in_window.max() - edges > max(self._excess.max() / 2, 10 * self.signal.rms))

    def has_peak_like(self, peak: Peak) -> bool:
        """Whether the blank has a peak at the same time that is too tall to be carry-over."""
        near = np.abs(self.signal.block_s - peak.rt_s) <= peak.width_s / 2
        return bool(self._excess[near].max(initial=0.0) > _LIKE_SHARE * peak.height)

    @cached_property
    def content(self) -> bytes:
        return hashlib.sha256(self.signal.values.tobytes() + self.signal.time_s.tobytes()).digest()

    @property
    def plateau_percent(self) -> float:
        """By how much of its whole rise the level still changes at the end of the run, noise apart."""
        levels = self.signal.levels
        end = levels[-max(4, round(_PLATEAU_SHARE * len(levels))) :]
        change = abs(float(np.polyfit(np.linspace(0, 1, len(end)), end, 1)[0]))
        rise = max(float(np.ptp(levels[levels <= end.max()])), self.signal.rms)
        return 100 * max(change - max(self.signal.uncertainty, 3 * self.signal.rms), 0) / rise

    @property
    def background(self) -> float:
        """The area of bleed, solvent and noise, which any blank may hold."""
        area = float(np.trapezoid(self.bleed - self.bleed[0] + self._in_window, self.signal.block_s))
        return area + _QUIET * self.signal.rms * self.signal.duration_s


def by_preference(blanks: Sequence[Blank], acquired_at: float | None) -> list[Blank]:
    """The day's latest before the sample, the day's earliest after it, the undated, then the nearest of other days.

    Among equals the cleanest comes first. Neither the order given nor a name has any say.
    """

    def rank(blank: Blank) -> tuple[int, float, float, bytes]:
        if acquired_at is None or blank.measured.acquired_at is None:
            group, apart_s = 2, 0.0
        else:
            apart_s = blank.measured.acquired_at - acquired_at
            group = 3 if abs(apart_s) > DAY_S else int(apart_s > 0)
        return group, abs(apart_s), blank.residue, blank.content

    # Only copies of one trace are still tied, and the key then settles which of them is recorded.
    return sorted(blanks, key=lambda blank: (rank(blank), blank.measured.key))
