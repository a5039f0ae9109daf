"""From retention time to boiling point, and back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from controller.methods.distillation.slices import Floats

RETENTION = "retention_s"
TEMPERATURE = "boiling_point_c"
RESPONSE = "response_factor"
DOUBT = "doubt"  # holds "above_c" where the last n-alkane alone is in doubt


@dataclass(frozen=True, eq=False)
class Scale:
    """Straight lines between the calibration's points. The first and last lines run on beyond them."""

    time_s: Floats
    temperature_c: Floats

    @classmethod
    def of(cls, parameters: Mapping[str, Mapping[str, float]]) -> "Scale":
        points = sorted((time_s, parameters[TEMPERATURE][key]) for key, time_s in parameters[RETENTION].items())
        return cls(*np.array(points, float).T)

    def temperatures_at(self, time_s: ArrayLike) -> Floats:
        return _along(np.asarray(time_s, float), self.time_s, self.temperature_c)

    def time_at(self, temperature_c: float) -> float:
        return float(_along(np.asarray(temperature_c, float), self.temperature_c, self.time_s))

    def covers(self, temperature_c: float) -> bool:
        return bool(self.temperature_c[0] <= temperature_c <= self.temperature_c[-1])


def _along(at: Floats, x: Floats, y: Floats) -> Floats:
    i = np.clip(np.searchsorted(x, at), 1, len(x) - 1)
    return np.asarray(y[i - 1] + (at - x[i - 1]) * (y[i] - y[i - 1]) / (x[i] - x[i - 1]))
