"""Setting peaks' names where they cover neither the trace nor each other.

The server cannot know how wide a plot will be shown. So names are placed twice, for the least size of a narrow plot and
of a wide one, and the style sheet shows one set. A larger plot only leaves more room.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from webui.plot import NARROW_PX, WIDE_PX, Floats, Name, Plot, Spot

_SIZES_PX = {"narrow": (NARROW_PX, 236), "wide": (WIDE_PX, 190)}  # a printed plot is wide, and the lowest
_LINE_PX = 14  # a line of words, across
_GAP_PX = 3
_MOST_NAMES = 50  # more than fit side by side
_BESIDE_PX = 9
_SHIFTS_PX = (0, _BESIDE_PX, -_BESIDE_PX, 16, -16, 26, -26)
_LIFTS_PX = (0, 8, 16, 28, 44)
_CLAIM_PX = 90  # a peak that comes this near to words from below could be taken for theirs

_Point = tuple[float, float]


@dataclass(frozen=True)
class _Box:
    """In pixels from the plot's top left."""

    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: "_Box") -> bool:
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )


_Choice = tuple[str, _Point, _Box]  # a style, the point that the words stand on, and their box


def place(plot: Plot, apexes: Sequence[Spot], x: Floats, y: Floats) -> list[Name]:
    """`x` and `y` are the trace as it is drawn. A name that finds no room appears once the reader zooms in."""
    names, apexes = [], sorted((apex for apex in apexes if 0 <= apex.x <= 100), key=lambda apex: apex.y)
    for size, (width_px, height_px) in _SIZES_PX.items():
        tops = _tops(plot.x.share(x) * width_px, (1 - plot.y.share(y)) * height_px, width_px, height_px)
        tips = [(apex.x * width_px / 100, apex.y * height_px / 100) for apex in apexes]
        taken: list[_Box] = []
        for apex, tip in list(zip(apexes, tips, strict=True))[:_MOST_NAMES]:
            choices = _choices(tip, _length_px(apex.words), tops)
            if free := _first_free(choices, tip, [other for other in tips if other != tip], tops, taken):
                style, foot, covered = free
                taken += covered
                at = round(100 * foot[0] / width_px, 2), round(100 * foot[1] / height_px, 2)
                names.append(Name(*at, apex.words, f"{size} {style}", apex if covered[1:] else None))
    return names


def _first_free(
    choices: Iterable[_Choice], tip: _Point, others: Sequence[_Point], tops: list[float], taken: Sequence[_Box]
) -> tuple[str, _Point, list[_Box]] | None:
    """Its style, its foot, and what it covers: the words' box, then the points of any line to the apex.

    Level words over another peak could be taken for that one's, so they are the last resort, and need a line.
    """
    last_resort = None
    for style, foot, box in choices:
        if any(other.meets(box) for other in taken):
            continue
        line = _leader(tip, foot)
        dots = [_Box(*point, *point) for point in line]
        through_peak = any(y > tops[min(int(x), len(tops) - 1)] for x, y in line[2:])
        if through_peak or any(other.meets(dot) for other in taken for dot in dots):
            continue
        near_x = [x for x, y in others if y < box.bottom + _CLAIM_PX]
        if style == "upright":
            # A name stays on its own side of each neighbour, and without a line it is plainly nearest to its own.
            low, high = sorted((tip[0], foot[0] if line else foot[0] + 1.5 * (foot[0] - tip[0])))
            if not any(low < x < high for x in near_x):
                return style, foot, [box, *dots]
        elif not any(box.left - _GAP_PX < x < box.right + _GAP_PX for x in near_x):
            return style, foot, [box, *dots]
        elif line:
            last_resort = last_resort or (style, foot, [box, *dots])
    return last_resort


def _length_px(words: str) -> float:
    """A little more than the usual fonts need."""
    return sum(12.0 if letter > "\u2e80" else 7.2 if letter > "\u0400" or letter.isupper() else 6.4 for letter in words)


def _tops(x_px: Floats, y_px: Floats, width_px: int, height_px: int) -> list[float]:
    """The highest point of the trace in each column of pixels."""
    tops = np.full(width_px, float(height_px))
    if len(x_px):
        edges = np.interp(np.arange(width_px + 1), x_px, y_px, height_px, height_px)
        tops = np.minimum(edges[:-1], edges[1:])
        inside = (x_px >= 0) & (x_px < width_px)
        np.minimum.at(tops, x_px[inside].astype(int), y_px[inside])
    found: list[float] = tops.tolist()
    return found


def _choices(tip: _Point, length_px: float, tops: list[float]) -> Iterable[_Choice]:
    """The places clear of the trace, the best first."""
    shapes = {  # how far the words reach to the left, to the right and upwards, and how they may be shifted
        "level": (length_px / 2, length_px / 2, _LINE_PX, [0]),
        "upright": (_LINE_PX / 2, _LINE_PX / 2, length_px, _SHIFTS_PX),
        "level starts": (0, length_px, _LINE_PX, [0]),
        "level ends": (length_px, 0, _LINE_PX, [0]),
    }
    found = []
    for rank, (style, (to_left, to_right, tall, shifts)) in enumerate(shapes.items()):
        for shift in shifts:
            left, right = tip[0] + shift - to_left, tip[0] + shift + to_right
            if left < 0 or right > len(tops):
                continue
            floor = min(tops[int(left) : int(right) + 1]) - _GAP_PX
            # Words too long to stand on the apex hang beside it. Those further off rise, to give their line a slope.
            wanted = max(tip[1] - _GAP_PX, tall) if abs(shift) <= _BESIDE_PX else tip[1] - abs(shift) / 2
            for lift in _LIFTS_PX:
                if (bottom := min(floor, wanted) - lift) >= tall:
                    cost = rank + abs(shift) + max(tip[1] - bottom, _GAP_PX)
                    found.append((cost, style, (tip[0] + shift, bottom), (left, bottom - tall, right, bottom)))
    return ((style, foot, _Box(*box)) for _, style, foot, box in sorted(found))


def _leader(tip: _Point, foot: _Point) -> list[_Point]:
    """Points along the line from an apex to its name. None where the name stands on the apex, or just beside it."""
    across, down = foot[0] - tip[0], foot[1] - tip[1]
    if abs(across) < _BESIDE_PX + 1 and down >= -2 * _GAP_PX:
        return []
    steps = int(max(abs(across), abs(down)) / 4) + 1
    return [(tip[0] + across * step / steps, tip[1] + down * step / steps) for step in range(steps)]
