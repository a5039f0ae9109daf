"""The arithmetic that SH/T 0558 and GOST R 56720 share, in the order of their clauses."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from controller.integration import Peak
from controller.methods.distillation.slices import Floats, Slices

RETENTION = "retention_s"
TEMPERATURE = "boiling_point_c"
RESPONSE = "response_factor"
DOUBT = "doubt"  # holds "above_c" where the last n-alkane alone is in doubt
REFERENCE_ALKANE = 10  # response factors are relative to n-decane
PERCENT_OFF = {"IBP": 0.5, **{str(percent): float(percent) for percent in range(1, 100)}, "FBP": 99.5}


def resolution(first: Peak, second: Peak) -> float:
    """8.3, eq. 1 of both standards."""
    return 2 * (second.rt_s - first.rt_s) / (1.699 * (first.width_s + second.width_s))


def blend_percent(amounts_g: Mapping[int, float], solvent_g: float) -> dict[int, float]:
    """GOST R 56720 9.3.3, eq. 2."""
    return {number: 100 * grams / (sum(amounts_g.values()) + solvent_g) for number, grams in amounts_g.items()}


@dataclass(frozen=True, eq=False)
class Scale:
    """9.3 of both: straight lines join the calibration's points. The first and last lines run on beyond them."""

    time_s: Floats
    temperature_c: Floats

    @classmethod
    def of(cls, parameters: Mapping[str, Mapping[str, float]]) -> "Scale":
        points = sorted((time_s, parameters[TEMPERATURE][key]) for key, time_s in parameters[RETENTION].items())
        return cls(*np.array(points, float).T)

    def temperatures_at(self, time_s: ArrayLike) -> Floats:
        return _along(np.asarray(time_s, float), self.time_s, self.temperature_c)

    def times_at(self, temperature_c: ArrayLike) -> Floats:
        return _along(np.asarray(temperature_c, float), self.temperature_c, self.time_s)

    def time_at(self, temperature_c: float) -> float:
        return float(self.times_at(temperature_c))

    def covers(self, temperature_c: float) -> bool:
        return bool(self.temperature_c[0] <= temperature_c <= self.temperature_c[-1])


def _along(at: Floats, x: Floats, y: Floats) -> Floats:
    i = np.clip(np.searchsorted(x, at), 1, len(x) - 1)
    return np.asarray(y[i - 1] + (at - x[i - 1]) * (y[i] - y[i - 1]) / (x[i] - x[i - 1]))


def point_times_s(slices: Slices, total: float, recovered: float) -> dict[str, float]:
    """SH/T 0558 10, GOST 10.5: when each percent of `total` is off. Points beyond the area `recovered` have no time."""
    areas = {point: percent / 100 * total for point, percent in PERCENT_OFF.items()}
    areas = {point: area for point, area in areas.items() if area <= recovered}
    return dict(zip(areas, slices.times_at(list(areas.values())).tolist(), strict=True))


def boiling_points(times_s: Mapping[str, float], scale: Scale) -> dict[str, float | None]:
    found = dict(zip(times_s, scale.temperatures_at(list(times_s.values())).tolist(), strict=True))
    return {point: found.get(point) for point in PERCENT_OFF}


def percent_off(slices: Slices, total: float, scale: Scale, at_c: float) -> float:
    """SH/T 0558 eq. 3, GOST 10.5: the share of `total` that is off at a temperature."""
    return float(np.clip(100 * slices.area_to(scale.time_at(at_c)) / total, 0, 100))


def response_factors(amounts_g: Mapping[int, float], alkanes: Mapping[int, Peak]) -> dict[int, float]:
    """SH/T 0558 eq. A1. Empty where the alkanes were not weighed."""
    per_area = {number: grams / alkanes[number].area for number, grams in amounts_g.items()}
    return {n: value / per_area[REFERENCE_ALKANE] for n, value in per_area.items() if REFERENCE_ALKANE in per_area}
