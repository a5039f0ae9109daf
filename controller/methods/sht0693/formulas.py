"""The arithmetic of SH/T 0693-2000, in the order of its clauses. Eq. 4 to 9, the line, are in common/fit.py."""

from controller.methods.common.fit import Fit


def response_ratio(area: float, standard_area: float) -> float:
    """12.4.1, eq. 2: rsp = Ai / As, both from one injection."""
    return area / standard_area


def mass_ratio(aromatic_g: float, purity_percent: float, standard_g: float) -> float:
    """12.4.1, eq. 3: amt = Wi / Ws, on the pure aromatic (12.2)."""
    return aromatic_g * purity_percent / 100 / standard_g


def intercept_percent(fit: Fit, standard_g: float, sample_g: float) -> float:
    """12.4.3, eq. 13: w = 100·|b / m|·Ws / Wg, which a sample without the aromatic would seem to hold."""
    return 100 * abs(fit.intercept / fit.slope) * standard_g / sample_g


def found_ratio(response: float, slope: float, intercept: float) -> float:
    """14.1, eq. 15: Wi / Ws = (Ai / As - b) / m."""
    return max(0.0, (response - intercept) / slope)


def mass_percent(ratio: float, standard_g: float, sample_g: float) -> float:
    """14.1.1, eq. 16: w = 100·Wi / Wg, where `ratio` is Wi / Ws."""
    return 100 * ratio * standard_g / sample_g


def total(percents: list[float | None]) -> float | None:
    """14.1.3 and 14.2.2: the sum, if every aromatic has a value."""
    return None if None in percents else sum(percent or 0.0 for percent in percents)


def volume_percent(mass_percent: float, sample_density: float, aromatic_density: float) -> float:
    """14.2, eq. 17: v = w·Df / Di."""
    return mass_percent * sample_density / aromatic_density
