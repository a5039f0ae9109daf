"""The least-squares line of a calibration."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import fsum
from statistics import fmean

from controller.methods.common.model import Curve, IncompleteError
from retrogc.common.text import Text, text

_SAME_LEVEL = 0.02  # amounts nearer than this are one level, run twice


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    standard: str


@dataclass(frozen=True)
class Fit:
    slope: float
    intercept: float
    r_squared: float  # 0 where the points do not rise, so that such a line passes no test

    def curve(self, points: Sequence[Point], label: Text, x_label: Text, y_label: Text) -> Curve:
        points = sorted(points, key=lambda point: point.x)
        caption = text("Slope {slope:.5g}, intercept {intercept:.3g}, r² {r_squared:.5f}").format(
            slope=self.slope, intercept=self.intercept, r_squared=self.r_squared
        )
        x, y = [point.x for point in points], [point.y for point in points]
        names = [text("{name}", name=point.standard) for point in points]
        return Curve(label, x_label, y_label, x, y, [self.slope * at + self.intercept for at in x], names, caption)


def fit_line(points: Sequence[Point]) -> Fit:
    """SH/T 0693 eq. 4 to 9, on centred values."""
    if not points:
        return Fit(0.0, 0.0, 0.0)
    mean_x, mean_y = fmean(point.x for point in points), fmean(point.y for point in points)
    xy = fsum((point.x - mean_x) * (point.y - mean_y) for point in points)
    xx = fsum((point.x - mean_x) ** 2 for point in points)
    yy = fsum((point.y - mean_y) ** 2 for point in points)
    slope = xy / xx if xx else 0.0
    return Fit(slope, mean_y - slope * mean_x, xy**2 / (xx * yy) if slope > 0 else 0.0)


def require_levels(amounts: Sequence[float], least: int, label: Text, clause: str) -> None:
    count = min(1, len(amounts)) + sum(high > low * (1 + _SAME_LEVEL) for low, high in pairwise(sorted(amounts)))
    if count < least:
        words = text("The calibration needs {least} different levels of {component}, and has {count} so far.").format(
            least=least, component=label, count=count
        )
        raise IncompleteError(text("{cause} ({clause})", cause=words, clause=clause))
