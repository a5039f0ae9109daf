"""What only SH/T 0558 calculates. Eq. 1, 3 and A1 serve GOST R 56720 too, and are in distillation/."""

from collections.abc import Mapping

import numpy as np

from controller.methods.distillation.slices import STEADY_PER_S, Floats, Slices


def end_of_elution_s(slices: Slices, rate_per_s: float) -> float | None:
    """9.5.3, eq. 2: from the end backwards, where area first accrues faster than `rate_per_s` of the total.

    The rate may lie below the noise or the drift, so it is never taken lower than the level that ends the run.
    None if the run ended before elution did.
    """
    levels, block_s = slices.net.levels, slices.net.block_s
    last_level = float(np.median(levels[-10:]))
    total = float(slices.cumulative.max())
    for _ in range(3):  # the total runs to the end of elution, so each depends a little on the other
        floor = min(max(last_level, 0.0), STEADY_PER_S * total) + slices.uncertainty
        eluting = np.flatnonzero(levels > max(rate_per_s * total, floor))
        after = eluting[-1] + 1 if len(eluting) else 0
        finished = after < len(levels) - 1
        end_s = float(block_s[after] if finished else slices.net.time_s[-1])
        total = max(slices.area_to(end_s), 0.0)
    # Noise alone may carry the last blocks over the line.
    return end_s if finished or slices.ends_on_baseline() else None


def slice_factors(time_s: Floats, retention_s: Mapping[str, float], factors: Mapping[str, float]) -> Floats:
    """Annex A: each slice takes the response factor of its time, read between the n-alkanes on either side."""
    known_s, known = zip(*sorted((retention_s[alkane], factor) for alkane, factor in factors.items()), strict=True)
    return np.asarray(np.interp(time_s, known_s, known))
