"""What only SH/T 0558 calculates. Eq. 1 to 3 and A1 serve GOST R 56720 too, and are in distillation/."""

from collections.abc import Mapping

import numpy as np

from controller.methods.distillation.slices import Floats


def slice_factors(time_s: Floats, retention_s: Mapping[str, float], factors: Mapping[str, float]) -> Floats:
    """Annex A: each slice takes the response factor of its time, read between the n-alkanes on either side."""
    known_s, known = zip(*sorted((retention_s[alkane], factor) for alkane, factor in factors.items()), strict=True)
    return np.asarray(np.interp(time_s, known_s, known))
