"""The arithmetic of NB/SH/T 0230-2019, in the order of its clauses. Contents are in % (V/V)."""

from collections.abc import Mapping, Sequence
from statistics import fmean, stdev


def rsd_percent(areas: Sequence[float]) -> float:
    """5.5: the relative standard deviation of one component's areas."""
    return 100 * stdev(areas) / fmean(areas)


def factor(percent: float, area: float, n_butane_area_per_percent: float) -> float:
    """9.2.2, eq. 1: a hydrocarbon's correction factor, relative to n-butane."""
    return percent / (area / n_butane_area_per_percent)


def oxygenate_percent(area: float, slope: float, intercept: float) -> float:
    """9.3.3, eq. 2. An oxygenate without a peak is zero, not the intercept."""
    return max(0.0, slope * area + intercept) if area else 0.0


def hydrocarbon_percent(corrected_areas: Mapping[str, float], oxygenates_percent: float) -> dict[str, float]:
    """12.1 and 12.2, eq. 3 and 4: the hydrocarbons share what the oxygenates leave, by factor × area."""
    total = sum(corrected_areas.values())
    return {name: (100 - oxygenates_percent) * area / total for name, area in corrected_areas.items()}
