"""The least-squares line of a calibration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import fsum, log
from statistics import median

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

    def x_at(self, y: float) -> float:
        return (y - self.intercept) / self.slope

    def curve(self, points: Sequence[Point], label: Text, x_label: Text, y_label: Text) -> Curve:
        points = sorted(points, key=lambda point: point.x)
        caption = text("Slope {slope:.5g}, intercept {intercept:.3g}, r² {r_squared:.5f}").format(
            slope=self.slope, intercept=self.intercept, r_squared=self.r_squared
        )
        x, y = [point.x for point in points], [point.y for point in points]
        names = [text("{name}", name=point.standard) for point in points]
        return Curve(label, x_label, y_label, x, y, [self.slope * at + self.intercept for at in x], names, caption)


def fit_line(points: Sequence[Point], *, origin: bool = False, weight_power: int = 0) -> Fit:
    """SH/T 0693 eq. 4 to 9, on centred values. A point weighs 1 / x^`weight_power`.

    Through the `origin`, r² is still taken about the mean, so that it is as hard to pass.
    """
    if not points:
        return Fit(0.0, 0.0, 0.0)
    weights = [point.x**-weight_power for point in points]

    def total(term: Callable[[Point], float]) -> float:
        return fsum(weight * term(point) for weight, point in zip(weights, points, strict=True))

    mean_x, mean_y = total(lambda one: one.x) / fsum(weights), total(lambda one: one.y) / fsum(weights)
    pivot_x, pivot_y = (0.0, 0.0) if origin else (mean_x, mean_y)
    xx = total(lambda one: (one.x - pivot_x) ** 2)
    slope = total(lambda one: (one.x - pivot_x) * (one.y - pivot_y)) / xx if xx else 0.0
    intercept = pivot_y - slope * pivot_x
    yy, left = total(lambda one: (one.y - mean_y) ** 2), total(lambda one: (one.y - slope * one.x - intercept) ** 2)
    return Fit(slope, intercept, 0.0 if slope <= 0 else max(0.0, 1 - left / yy) if yy else 1.0)


def stray_level(points: Sequence[Point], r: Callable[[float], float]) -> tuple[Point, float] | None:
    """The level that lies over 2r from the others' line and moves results by over r/2, with its amount by that line.

    x is the amount as typed, and y the signal. r² hardly notices such a level.
    """
    if len({point.x for point in points}) < 3 or min(min(point.x, point.y) for point in points) <= 0:
        return None
    whole, usual, suspects = fit_line(points), median(point.y / point.x for point in points), []
    for point in points:
        others = [other for other in points if other is not point]
        # Weighted, so that the scatter of the highest level does not swamp the lowest.
        relative = fit_line([Point(1 / other.x, other.y / other.x, other.standard) for other in others])
        slope, intercept, without = relative.intercept, relative.slope, fit_line(others)
        if min(slope, whole.slope, without.slope) <= 0:
            continue
        off = [one for one in points if abs((one.y - intercept) / slope - one.x) > 2 * r(one.x)]
        if point in off and any(abs(whole.x_at(one.y) - without.x_at(one.y)) > r(one.x) / 2 for one in points):
            suspects.append((len(off), -abs(log(point.y / point.x / usual)), point, (point.y - intercept) / slope))
    # One bad level bends the line for the others too. It is the one whose absence leaves the rest in line.
    return min(suspects, key=lambda suspect: suspect[:2])[2:] if suspects else None


def count_levels(amounts: Sequence[float]) -> int:
    return min(1, len(amounts)) + sum(high > low * (1 + _SAME_LEVEL) for low, high in pairwise(sorted(amounts)))


def require_levels(amounts: Sequence[float], least: int, label: Text, clause: str = "") -> None:
    if (count := count_levels(amounts)) < least:
        words = text("The calibration needs {least} different levels of {component}, and has {count} so far.").format(
            least=least, component=label, count=count
        )
        raise IncompleteError(text("{cause} ({clause})", cause=words, clause=clause) if clause else words)
