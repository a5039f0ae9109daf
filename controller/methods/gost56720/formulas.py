"""The formulas of GOST R 56720. Eq. 1 and 2 and the curve are in distillation/, and eq. 10 to 14 in metrology.py."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controller.integration import Peak
from controller.methods.distillation.slices import Slices, Span

RESIDUE = "residue"
STANDARD = (14, 17)  # the first and last n-alkane of the internal standard
LAST = 44  # areas run to this n-alkane (14.1.3)
_SLOPE_S = 5.0  # a slope is taken between the means of two stretches of this length
_PEAK_END = 1.5  # widths at half height after the apex, by which 99.98 % of a Gaussian peak is out


def end_of_elution_s(slices: Slices, slope_per_s: float) -> float:
    """10.3: from the end backwards, where the signal first changes each second by more than `slope_per_s` of the area.

    The signal need not be back on the baseline there. What noise could add to a slope is allowed for.
    """
    levels, block_s = slices.net.levels, slices.net.block_s
    step_s = float(block_s[-1] - block_s[0]) / (len(block_s) - 1)
    count = int(np.clip(round(_SLOPE_S / step_s), 1, len(levels) // 4))
    means = np.convolve(levels, np.ones(count) / count, "valid")
    changes = np.abs(means[count:] - means[:-count]) - slices.uncertainty
    steep = np.flatnonzero(changes / (count * step_s) > slope_per_s * slices.cumulative.max())
    return float(block_s[steep[-1] + count if len(steep) else -1])


def standard_window_s(alkane_s: Mapping[int, float]) -> Span:
    return alkane_s[STANDARD[0]] * 0.95, alkane_s[STANDARD[1]] * 1.05  # 14.2.1


@dataclass(frozen=True)
class Areas:
    """One injection's area up to n-C44, and the part of it in the internal standard's window (14.1.3, 14.2.1)."""

    whole: float
    window: float

    @classmethod
    def of(cls, slices: Slices, window_s: Span, end_s: float) -> "Areas":
        return cls(slices.area_to(end_s), slices.area_to(window_s[1]) - slices.area_to(window_s[0]))

    @property
    def outside(self) -> float:
        return self.whole - self.window


def theoretical_area(
    spiked: Areas, plain: Areas, sample_g: float, standard_g: float, ratio: float | None = None
) -> float:
    """What the plain injection's area would be if all of it had eluted. A `ratio` replaces eq. 4."""
    share = standard_g / (sample_g + standard_g)  # eq. 3
    ratio = ratio or plain.outside / spiked.outside  # eq. 4
    return (spiked.window * ratio - plain.window) * (1 - share) / share  # eq. 5


def residue_percent(eluted: float, theoretical: float) -> float:
    return 100 - eluted / theoretical * 100  # eq. 6


def fraction_ends_s(alkane_s: Mapping[int, float], ladder: Mapping[int, Peak]) -> dict[int, float]:
    """14.4 does not bound the fractions. Each ends just after its n-alkane's peak, and at most halfway to the next.

    `ladder` gives the peaks' widths. Without any, as from a table, a fraction ends a fifth of the way to the next.
    """
    numbers, ends_s = sorted(ladder), {}
    backs = [2 - 2 / (1 + (ladder[number].asymmetry or 1.0)) for number in numbers]  # 1 for a symmetrical peak
    tails_s = [_PEAK_END * ladder[number].width_s * back for number, back in zip(numbers, backs, strict=True)]
    for number in range(6, LAST + 1):
        gap_s = alkane_s[min(number + 1, LAST)] - alkane_s[min(number, LAST - 1)]
        tail_s = float(np.interp(number, numbers, tails_s)) if numbers else gap_s / 5
        ends_s[number] = alkane_s[number] + min(tail_s, gap_s / 2)
    return ends_s


@dataclass(frozen=True)
class Composition:
    """Mass % of the sample, by eq. 7 to 9."""

    slices: Slices
    end_s: float
    light: Mapping[str, Peak]  # C1 to C5
    factors: Mapping[str, float]  # Table 6; from the hexanes on, 1
    residue_percent: float
    unseen_percent: float  # hydrogen sulfide, mercaptan sulfur and water

    def of_light(self, component: str) -> float:
        peak = self.light.get(component)
        return self._percent(peak.area * self.factors[component]) if peak else 0.0

    def up_to(self, time_s: float) -> float:
        return self._percent(self._weighted_to(time_s))

    def _weighted_to(self, time_s: float) -> float:
        extra = sum(peak.area * (self.factors[name] - 1) for name, peak in self.light.items() if peak.rt_s <= time_s)
        return self.slices.area_to(time_s) + extra

    def _percent(self, weighted: float) -> float:
        normalised = 100 * weighted / self._weighted_to(self.end_s)  # eq. 7
        with_residue = normalised * (100 - self.residue_percent) / 100  # eq. 8
        return with_residue * (100 - self.unseen_percent) / 100  # eq. 9
