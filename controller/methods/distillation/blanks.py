"""Judging a blank by its signal, and putting the candidates in order."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.integration import Peak
from controller.methods.common.model import Check, Measurement
from controller.methods.distillation.settings import Settings
from controller.methods.distillation.slices import Floats, Signal, Span, within
from retrogc.common.text import text

DAY_S = 24 * 3600.0
_PLATEAU_SHARE = 0.04  # the end of the run that must be level
_LENGTH_SHARE = 0.01  # by how much a blank may be shorter than the sample's run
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
    def residue(self) -> float:
        """The area above the bleed, outside the solvent window."""
        return float(np.trapezoid(self._excess - self._in_window, self.signal.block_s))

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
        """At that peak's time, and too tall to be carry-over of it."""
        near = np.abs(self.signal.block_s - peak.rt_s) <= peak.width_s / 2
        return bool(self._excess[near].max(initial=0.0) > _LIKE_SHARE * peak.height)

    @cached_property
    def content(self) -> bytes:
        return hashlib.sha256(self.signal.values.tobytes() + self.signal.time_s.tobytes()).digest()

    def own_checks(self, method: Settings) -> list[Check]:
        """What holds or fails whatever the sample."""
        if not np.ptp(self.signal.values):
            words = text("The blank's signal never changes. Check the flame and the signal cable.")
            return [Check("blank_signal", False, words, method.cite("blank"))]
        levels = self.signal.levels
        end = levels[-max(4, round(_PLATEAU_SHARE * len(levels))) :]
        change = abs(float(np.polyfit(np.linspace(0, 1, len(end)), end, 1)[0]))
        rise = max(float(np.ptp(levels[levels <= end.max()])), self.signal.rms)
        percent = 100 * max(change - max(self.signal.uncertainty, 3 * self.signal.rms), 0) / rise
        words = text(
            "At the end of the run the blank's level still changes by {percent:.1f} % of its rise; the limit is "
            "{limit} %. A longer final hold gives a steadier plateau."
        ).format(percent=percent, limit=method.limits.plateau_percent)
        return [Check("blank_plateau", percent <= method.limits.plateau_percent, words, method.cite("blank"))]

    def checks_alone(self, method: Settings) -> list[Check]:
        """With no sample to measure it by, the residue is held against the blank's own bleed, solvent and noise."""
        background = float(np.trapezoid(self.bleed - self.bleed[0] + self._in_window, self.signal.block_s))
        limit = background + _QUIET * self.signal.rms * self.signal.duration_s
        if self.residue <= limit:
            words = text(
                "The blank's residue is {residue:.4g}, so it serves samples whose area is above {least:.4g}."
            ).format(residue=self.residue, least=100 * self.residue / method.limits.blank_percent)
        else:
            words = text(
                "This is not an empty run: its peaks have an area of {residue:.4g}, against {limit:.4g} of bleed, "
                "solvent and noise. Check the vial and the solvent window, then run another blank."
            ).format(residue=self.residue, limit=limit)
        return [Check("blank_residue", self.residue <= limit, words, method.cite("blank")), *self.own_checks(method)]

    def checks_for(self, method: Settings, sample: Signal, area: float, below_zero: float) -> list[Check]:
        """`area` is the sample's, and `below_zero` what is negative of it, both with this blank taken off."""
        limit, clause = method.limits.blank_percent, method.cite("blank")
        residue, negative = (100 * part / area for part in (self.residue, below_zero))
        words = text("The blank's residue is {percent:.3f} % of the sample's area; it must be under {limit} %.").format(
            percent=residue, limit=limit
        )
        checks = [Check("blank_residue", residue < limit, words, clause), *self.own_checks(method)]
        if negative >= limit:
            words = text(
                "With the blank taken off, {percent:.2f} % of the sample's area lies below zero; the limit is "
                "{limit} %. The baseline has changed: run another blank."
            ).format(percent=negative, limit=limit)
            checks.append(Check("blank_fit", False, words, clause))
        own_s = self.signal.time_s
        if max(own_s[0] - sample.time_s[0], sample.time_s[-1] - own_s[-1]) > _LENGTH_SHARE * sample.duration_s:
            words = text(
                "The blank runs from {start_min:.2f} to {end_min:.2f} min, and does not cover the sample's "
                "{length_min:.2f} min."
            ).format(start_min=own_s[0] / 60, end_min=own_s[-1] / 60, length_min=sample.time_s[-1] / 60)
            checks.append(Check("blank_length", False, words, method.cite("blank_length")))
        return checks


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
