"""The formulas of GOST R 56720 method B: the residue from an internal standard, and the composition."""

from collections.abc import Mapping
from dataclasses import dataclass

from controller.integration import Peak
from controller.methods.distillation.slices import Slices, Span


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


def theoretical_area(spiked: Areas, plain: Areas, sample_g: float, standard_g: float) -> float:
    """What the plain injection's area would be if all of it had eluted."""
    share = standard_g / (sample_g + standard_g)  # eq. 3
    ratio = plain.outside / spiked.outside  # eq. 4
    return (spiked.window * ratio - plain.window) * (1 - share) / share  # eq. 5


def residue_percent(eluted: float, theoretical: float) -> float:
    return 100 - 100 * eluted / theoretical  # eq. 6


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
