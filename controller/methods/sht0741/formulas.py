"""The arithmetic of SH/T 0741-2004, in the order of its clauses. Every mapping is by hydrocarbon group."""

from collections.abc import Mapping
from statistics import fmean

REFERENCE = "non_benzene_aromatics"

# Table B.1: relative densities at 20 °C, by family and carbon number. 11 stands for 11 and over.
TABLE_B1 = {
    "paraffins": {4: 0.5788, 5: 0.6262, 6: 0.6594, 7: 0.6837, 8: 0.7025, 9: 0.7176, 10: 0.7300, 11: 0.7402},
    "naphthenes": {5: 0.7454, 6: 0.7636, 7: 0.7649, 8: 0.7747, 9: 0.7853, 10: 0.8103},
    "olefins": {4: 0.6037, 5: 0.6474, 6: 0.6794, 7: 0.7023, 8: 0.7229, 9: 0.7327, 10: 0.7408, 11: 0.7503},
    "aromatics": {7: 0.8670, 8: 0.8681, 9: 0.8707, 10: 0.8724, 11: 0.8730},
}
GROUP_OF = {"paraffins": "saturates", "naphthenes": "saturates", "olefins": "olefins", "aromatics": REFERENCE}


def with_aromatics(percent: Mapping[str, float]) -> dict[str, float | None]:
    """3.5: aromatics are benzene and the non-benzene aromatics."""
    return {**percent, "aromatics": percent["benzene"] + percent[REFERENCE]}


def mass_factors(weighed: Mapping[str, float], areas: Mapping[str, float]) -> dict[str, float]:
    """10.2.1, eq. 1: f'i = mi·PA / (mA·Pi)."""
    return {name: weighed[name] * areas[REFERENCE] / (weighed[REFERENCE] * areas[name]) for name in areas}


def mass_percent(areas: Mapping[str, float], factors: Mapping[str, float]) -> dict[str, float]:
    """13.1.2, eq. 2: mi = 100·Pi·f'i / Σ Pi·f'i."""
    return normalised({name: area * factors[name] for name, area in areas.items()})


def volume_percent(masses: Mapping[str, float], densities: Mapping[str, float]) -> dict[str, float]:
    """13.1.3, eq. 3: Vi = 100·(Pi·f'i / di) / Σ (Pi·f'i / di). `masses` are Pi·f'i, or in proportion to them."""
    return normalised({name: mass / densities[name] for name, mass in masses.items()})


def oxygenate_volume(factor: float, mass_percent: float, density: float) -> float:
    """Eq. A.1 and A.2: f·C / d, which is taken from the volume % of the olefins or the aromatics."""
    return factor * mass_percent / density


def weighted_densities(entries: Mapping[str, float]) -> dict[str, float]:
    """Eq. B.1 to B.5, from mass % by "family.carbons". B.3 is the same mean over both saturated families."""
    parts: dict[str, list[tuple[float, float]]] = {}
    for family, densities in TABLE_B1.items():
        for carbons, density in densities.items():
            if percent := entries.get(f"{family}.{carbons}"):
                parts.setdefault(GROUP_OF[family], []).append((density, percent))
    return {group: fmean([d for d, _ in found], [percent for _, percent in found]) for group, found in parts.items()}


def normalised(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: 100 * amount / sum(amounts.values()) for name, amount in amounts.items()}
