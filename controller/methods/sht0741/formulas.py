"""The arithmetic of SH/T 0741-2004, in the order of its clauses. Every mapping is by hydrocarbon group."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

REFERENCE = "non_benzene_aromatics"

# Table B.1: relative densities at 20 °C, by family and carbon number. 11 stands for 11 and over.
TABLE_B1 = {
    "paraffins": {4: 0.5788, 5: 0.6262, 6: 0.6594, 7: 0.6837, 8: 0.7025, 9: 0.7176, 10: 0.7300, 11: 0.7402},
    "naphthenes": {5: 0.7454, 6: 0.7636, 7: 0.7649, 8: 0.7747, 9: 0.7853, 10: 0.8103},
    "olefins": {4: 0.6037, 5: 0.6474, 6: 0.6794, 7: 0.7023, 8: 0.7229, 9: 0.7327, 10: 0.7408, 11: 0.7503},
    "aromatics": {7: 0.8670, 8: 0.8681, 9: 0.8707, 10: 0.8724, 11: 0.8730},
}
GROUP_OF = {"paraffins": "saturates", "naphthenes": "saturates", "olefins": "olefins", "aromatics": REFERENCE}


class Oxygenate(NamedTuple):
    name: str
    group: str  # in which it elutes (6.2)
    mass_percent: float  # C
    response: float  # f
    density: float  # d


def with_aromatics(percent: Mapping[str, float | None]) -> dict[str, float | None]:
    """3.5: aromatics are benzene and the non-benzene aromatics."""
    benzene, others = percent["benzene"], percent[REFERENCE]
    return {**percent, "aromatics": None if benzene is None or others is None else benzene + others}


def mass_factors(weighed: Mapping[str, float], areas: Mapping[str, float]) -> dict[str, float]:
    """10.2.1, eq. 1: f'i = mi·PA / (mA·Pi)."""
    return {name: weighed[name] * areas[REFERENCE] / (weighed[REFERENCE] * areas[name]) for name in areas}


def mass_percent(areas: Mapping[str, float], factors: Mapping[str, float]) -> dict[str, float]:
    """13.1.2, eq. 2: mi = 100·Pi·f'i / Σ Pi·f'i."""
    return normalised({name: area * factors[name] for name, area in areas.items()})


def volume_percent(masses: Mapping[str, float], densities: Mapping[str, float]) -> dict[str, float]:
    """13.1.3, eq. 3: Vi = 100·(Pi·f'i / di) / Σ (Pi·f'i / di). `masses` are Pi·f'i, or in proportion to them."""
    return normalised({name: mass / densities[name] for name, mass in masses.items()})


def response(factor: float) -> float:
    """Annex A's f. It calls f a relative mass factor, which by eq. 1 is above 1 for a weak responder.

    But A.1 and A.2 multiply by f, which is right only for a response, the reciprocal. An oxygenate always responds less
    than a hydrocarbon, so either kind can be told from its value.
    """
    return min(factor, 1 / factor)


def oxygenate_volume(oxygenate: Oxygenate) -> float:
    """Eq. A.1 and A.2: f·C / d, which is taken from the volume % of the olefins or the aromatics."""
    return oxygenate.response * oxygenate.mass_percent / oxygenate.density


def annex_a(volumes: Mapping[str, float], oxygenates: Sequence[Oxygenate]) -> dict[str, float]:
    """Eq. A.1 and A.2. The other groups are left as they are, and nothing is normalised again."""
    return {name: v - sum(oxygenate_volume(o) for o in oxygenates if o.group == name) for name, v in volumes.items()}


def mass_balance(
    masses: Mapping[str, float], factors: Mapping[str, float], oxygenates: Sequence[Oxygenate]
) -> dict[str, float]:
    """Not in the standard: mass % of the whole fuel, from eq. 2's `masses`.

    In 100 g of fuel, C g of an oxygenate reads as f·C·f'i g of its group, so eq. 2's 100 % stands for less than 100 g.
    """
    read_g = {i: sum(o.response * o.mass_percent * factors[i] for o in oxygenates if o.group == i) for i in masses}
    whole_g = 100 - sum(o.mass_percent for o in oxygenates) + sum(read_g.values())
    return {name: percent * whole_g / 100 - read_g[name] for name, percent in masses.items()}


def balanced_volume_percent(
    masses: Mapping[str, float], densities: Mapping[str, float], oxygenates: Sequence[Oxygenate]
) -> dict[str, float]:
    """Eq. 3 on the masses of `mass_balance`, with the oxygenates' volume in the sum."""
    volumes = {name: mass / densities[name] for name, mass in masses.items()}
    whole = sum(volumes.values()) + sum(o.mass_percent / o.density for o in oxygenates)
    return {name: 100 * volume / whole for name, volume in volumes.items()}


def make_up(entries: Mapping[str, float]) -> dict[str, list[tuple[float, float]]]:
    """Table B.2, from mass % by "family.carbons": each group's parts, as (density, mass %)."""
    parts: dict[str, list[tuple[float, float]]] = {}
    for family, densities in TABLE_B1.items():
        for carbons, density in densities.items():
            if percent := entries.get(f"{family}.{carbons}"):
                parts.setdefault(GROUP_OF[family], []).append((density, percent))
    return parts


def weighted_densities(entries: Mapping[str, float]) -> dict[str, float]:
    """Eq. B.1 to B.5: d = Σ Pi·di / Σ Pi. B.3 is the same mean over both saturated families."""
    return {group: fmean([d for d, _ in parts], [p for _, p in parts]) for group, parts in make_up(entries).items()}


def normalised(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: 100 * amount / sum(amounts.values()) for name, amount in amounts.items()}
