"""One detector's signal, whether recorded or imported."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trace:
    time_s: NDArray[np.float64]  # strictly rising, not always evenly
    signal: NDArray[np.float64]
    name: str = "FID1"
    unit: str = ""
