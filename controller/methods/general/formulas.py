"""The arithmetic of the four quantitations."""

from collections.abc import Mapping, Sequence
from statistics import geometric_mean


def normalised(areas: Mapping[str, float]) -> dict[str, float]:
    """Area %; or, of areas times their factors, a normalisation."""
    total = sum(areas.values())
    return {name: 100 * area / total if total else 0.0 for name, area in areas.items()}


def relative_factors(runs: Sequence[Mapping[str, float]], typed: Mapping[str, float]) -> list[dict[str, float]]:
    """Each run's amounts over areas, freed of the size of its injection.

    A run is scaled to agree, on the components that they share, with the `typed` factors and the runs before it.
    Where it shares none, it is taken to be as large an injection as the last. Without typed factors the first is 1.
    """
    known, scaled = dict(typed), []
    scale = 1 / next(iter(runs[0].values()))
    for run in runs:
        if shared := [known[name] / factor for name, factor in run.items() if name in known]:
            scale = geometric_mean(shared)
        scaled.append({name: scale * factor for name, factor in run.items()})
        known = scaled[-1] | known
    return scaled


def by_line(response: float, slope: float, intercept: float) -> float:
    """An area gives an amount; an area over the internal standard's gives an amount over the internal standard's.

    A component without a peak is zero, not the intercept.
    """
    return max(0.0, (response - intercept) / slope) if response else 0.0
