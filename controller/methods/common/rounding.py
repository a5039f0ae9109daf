"""Rounding for the report: once, half to even, in decimal."""

from decimal import ROUND_HALF_EVEN, Decimal


def rounded(value: float, step: float) -> str:
    """`value` to the nearest multiple of `step`, with the step's decimals: (12.25, 0.1) is "12.2"."""
    unit = Decimal(repr(float(step))).normalize()
    # Twelve digits: the mean of 0.1 and 0.2 is the tie 0.15, though binary arithmetic lands a hair above it.
    steps = (Decimal(f"{value:.12g}") / unit).to_integral_value(ROUND_HALF_EVEN)
    decimals = max(0, -int(unit.as_tuple().exponent))
    return f"{steps * unit + 0:.{decimals}f}"  # adding 0 drops the sign of -0


def at_most(value: float, limit: float) -> bool:
    """A value on the limit is inside it, whatever binary arithmetic has done to its last digits."""
    return value <= limit + 1e-12 * max(1.0, abs(limit))
