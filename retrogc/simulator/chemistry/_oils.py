"""Petroleum, as narrow cuts of known boiling point."""

from bisect import bisect_left
from collections.abc import Sequence
from math import exp, pi, sin, sqrt, tau
from typing import NamedTuple

CUT_C = 0.8  # close enough for a column to merge neighbours into one smooth signal

# By carbon number, from GOST R 56720 Table 2.
ALKANE_C = dict(enumerate((
    36, 69, 98, 126, 151, 174, 196, 216, 235, 254, 271, 287, 302, 316, 330, 344, 356, 369, 380, 391, 402, 412, 422,
    430, 440, 449, 458, 466, 474, 481, 489, 496, 503, 509, 516, 522, 528, 534, 540, 545,
), start=5))  # fmt: skip
_ALKANES_C = tuple(ALKANE_C.values())

_SMOOTHING_C = 10.0
_CLUSTER_C = 1.5  # the standard deviation of an n-alkane with its nearest isomers


def interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Along straight lines between the points, and on past the first and last."""
    n = min(max(bisect_left(xs, x), 1), len(xs) - 1)
    return ys[n - 1] + (ys[n] - ys[n - 1]) * (x - xs[n - 1]) / (xs[n] - xs[n - 1])


class Oil(NamedTuple):
    outline: dict[float, float]  # roughly the percent off, by °C
    wax: float  # the part that clusters at the n-alkanes

    def cuts(self) -> list[tuple[float, float]]:
        """The middle of each in °C, and its mass %."""
        temperatures_c, percents = list(self.outline), list(self.outline.values())
        first_c, last_c = temperatures_c[0], temperatures_c[-1]
        amounts = {}
        for n in range(int((last_c - first_c + 2 * _SMOOTHING_C) / CUT_C)):
            cut_c = first_c - _SMOOTHING_C + (n + 0.5) * CUT_C
            below = interpolate(max(cut_c - _SMOOTHING_C, first_c), temperatures_c, percents)
            above = interpolate(min(cut_c + _SMOOTHING_C, last_c), temperatures_c, percents)
            amounts[cut_c] = (above - below) * self._texture(cut_c)
        total = sum(amounts.values())
        return [(cut_c, 100 * amount / total) for cut_c, amount in amounts.items()]

    def _texture(self, cut_c: float) -> float:
        """1 on average: a peak at each n-alkane, and the lesser humps of the isomers between."""
        n = bisect_left(_ALKANES_C, cut_c)
        if not 0 < n < len(_ALKANES_C):
            return 1.0
        below_c, above_c = _ALKANES_C[n - 1], _ALKANES_C[n]
        gap_c = above_c - below_c
        cluster = sum(exp(-0.5 * ((cut_c - alkane_c) / _CLUSTER_C) ** 2) for alkane_c in (below_c, above_c))
        isomers = 1 + gap_c / 130 * sin(tau * 3 * (cut_c - below_c) / gap_c) * sin(pi * (cut_c - below_c) / gap_c)
        return (1 - self.wax) * isomers + self.wax * gap_c * cluster / (_CLUSTER_C * sqrt(tau))


OILS = {
    # Follows batch 1 of GOST R 56720 Table 3, which is also reference oil 1 of SH/T 0558 Table B1.
    "reference_oil": Oil(
        {
            106: 0, 116: 0.6, 143: 5, 169: 10, 196: 15, 221: 20, 258: 30, 287: 40, 312: 50, 332: 60, 354: 70, 376: 80,
            404: 90, 425: 95, 450: 98.3, 475: 99.52, 498: 100,
        },
        wax=0.14,
    ),
    "diesel": Oil({135: 0, 165: 2, 200: 10, 240: 30, 275: 52, 310: 74, 345: 91, 372: 98, 398: 100}, wax=0.22),
    "jet": Oil({122: 0, 145: 4, 170: 20, 195: 48, 220: 76, 245: 93, 265: 98.5, 282: 100}, wax=0.18),
    "condensate": Oil(
        {64: 0, 66: 4, 100: 15, 140: 31, 190: 47, 250: 62, 320: 75, 400: 85, 470: 90.5, 545: 94, 640: 100}, wax=0.2
    ),
    "light_condensate": Oil(
        {64: 0, 66: 5, 100: 20, 140: 40, 190: 59, 250: 74, 320: 85, 400: 91.5, 470: 94.5, 545: 96.3, 620: 100}, wax=0.2
    ),
}  # fmt: skip
