"""The geometry of a plot, for templates/_plot.html.

Lines are drawn in a box that stretches with the page. Words are placed by percentages, so they keep their size.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from webui.language import figures

BOX = 2000  # the stretching box's side, in its own units
COLUMNS = 600  # a trace is thinned to this many
# The least width of a plot on a phone, and where the style sheet shows the words marked `wide`.
NARROW_PX, WIDE_PX = 250, 560
_FAR = 200.0  # boxes; a line that leaves the plot is cut here, because browsers drop one with huge coordinates

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    title: str = ""

    @classmethod
    def around(
        cls, values: ArrayLike, title: str = "", below: float = 0.06, above: float = 0.06, least: float = 0.0
    ) -> "Axis":
        """With margins, as shares of the values' span. That span is taken as `least` where it is less."""
        known = np.asarray(values, np.float64)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        if high - low < least:
            low, high = (low + high - least) / 2, (low + high + least) / 2
        if high - low <= 1e-9 * max(abs(low), abs(high), 1e-200):
            half = 0.01 * abs(low) or 0.5
            low, high = low - half, high + half
        return cls(low - below * (high - low), high + above * (high - low), title)

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, np.float64) - self.low) / (self.high - self.low)

    def percent(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    def ticks(self) -> list[tuple[float, str]]:
        """Three to six round values: each one's place in percent, and its label."""
        least = (self.high - self.low) / 6
        power = _exponent(least)
        step = next(m * 10.0**power for m in (1, 2, 5, 10) if m * 10.0**power > least)
        decimals = max(0, -_exponent(step))
        values = [n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]
        labels = [f"{value:.{decimals}f}" for value in values]
        if step >= 1e5 or decimals > 5:
            digits = _exponent(max(map(abs, values))) - _exponent(step)
            labels = [f"{v:.{digits}e}".replace("e+0", "e").replace("e-0", "e-") if v else "0" for v in values]
        return [(self.percent(value), figures(label)) for value, label in zip(values, labels, strict=True)]


def _exponent(value: float) -> int:
    return math.floor(math.log10(value) + 1e-9)


@dataclass(frozen=True)
class Spot:
    """Something at a point: a dot, a tick or a numbered mark. Places are percentages from the top left."""

    x: float
    y: float
    words: str = ""
    style: str = ""


@dataclass(frozen=True)
class Name(Spot):
    apex: Spot | None = None  # where a line must show which peak is meant


@dataclass
class Plot:
    title: str
    x: Axis
    y: Axis
    x_ticks: list[Spot] | None = None  # in place of round numbers
    paths: list[tuple[str, str]] = field(default_factory=list)  # style and SVG path, from the back to the front
    dots: list[Spot] = field(default_factory=list)
    names: list[Name] = field(default_factory=list)
    marks: list[Spot] = field(default_factory=list)

    def path(self, x: ArrayLike, y: ArrayLike) -> str:
        shares = np.column_stack([self.x.share(x), 1 - self.y.share(y)])
        points = np.rint(BOX * shares[np.isfinite(shares).all(axis=1)].clip(-_FAR, _FAR)).astype(int)
        if len(points) < 2:
            return ""
        steps = np.diff(points, axis=0)
        moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist())).replace(" -", "-")
        return f"M{points[0, 0]} {points[0, 1]}l{moves or '0 0'}"

    def line(self, style: str, x: ArrayLike, y: ArrayLike) -> None:
        self.paths.append((style, self.path(x, y)))

    def upright(self, style: str, x: float) -> None:
        """Without numpy, as the live page draws one for each step of the timetable, every second."""
        self.paths.append((style, f"M{round(BOX * self.x.percent(x) / 100)} {BOX}l0-{BOX}"))

    def level(self, style: str, y: float) -> None:
        self.line(style, (self.x.low, self.x.high), (y, y))

    def spot(self, x: float, y: float, words: str = "", style: str = "") -> Spot:
        return Spot(self.x.percent(x), round(100 - self.y.percent(y), 2), words, style)


def thinned(x: Floats, y: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The window and one point on each side of it. Each column keeps its least and greatest, so no peak is lost."""
    first, stop = max(int(np.searchsorted(x, low)) - 1, 0), int(np.searchsorted(x, high, "right")) + 1
    x, y = x[first:stop], y[first:stop]
    if len(x) <= 2 * COLUMNS:
        return x, y
    edges = np.searchsorted(x, np.linspace(low, high, COLUMNS + 1))
    starts = np.unique(np.r_[0, edges[edges < len(x)], len(x) - 1])
    ends = np.r_[starts[1:], len(x)] - 1
    least, greatest, rising = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts), y[starts] <= y[ends]
    levels = np.column_stack([np.where(rising, least, greatest), np.where(rising, greatest, least)])
    return np.column_stack([x[starts], x[ends]]).ravel(), levels.ravel()


def uncrowded(spots: Iterable[Spot], gap_px: float) -> list[Spot]:
    """Those that fit side by side, the earliest first. Those that fit only on a wide plot are marked `wide`."""
    kept: list[Spot] = []
    waiting = [spot for spot in spots if 0 <= spot.x <= 100]
    for width_px, style in ((NARROW_PX, ""), (WIDE_PX, " wide")):
        for spot in waiting:
            if all(abs(spot.x - other.x) * width_px / 100 >= gap_px for other in kept):
                kept.append(Spot(spot.x, spot.y, spot.words, spot.style + style))
    return kept
