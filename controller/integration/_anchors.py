"""The level of the baseline on either side of each peak."""

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints
from controller.integration._detect import Caps

_PRECISE = 3000.0  # an average is long enough when its noise is this many times under the peak's height
_LONGEST = 10.0  # sigmas
_SURE = 2.0  # deviations, on each side, for a bend of the baseline

Point = tuple[float, float]


def anchors(
    curve: Curve, caps: Caps, rms: float, start: Ints, end: Ints, alone: Bools
) -> tuple[list[Point], list[Point]]:
    """The time and level of the baseline just before and just after each peak.

    A weak peak needs a longer average than a strong one.
    """
    feet, way = np.array([start, end]), np.array([[-1], [1]])
    room = np.array([start - np.append(0, end[:-1]), np.append(start[1:], curve.last) - end]).clip(0)
    wanted = np.clip((_PRECISE * rms / caps.height) ** 2, caps.sigma / 2, _LONGEST * caps.sigma)
    half = np.minimum(wanted, room) // 2
    centre = feet + way * half
    half = np.maximum(half, np.where(wanted > caps.sigma, caps.sigma // 2, caps.sigma // 4))
    centre = np.clip(centre, half, curve.last - half)
    # Under a peak that stands alone on a bend, the line moves so as to cut off as much as the curve would.
    middle, span = feet.mean(axis=0), end - start
    sag = ((middle - centre[0]) * (middle - centre[1]) + span**2 / 12) / 2 - (half**2).sum(axis=0) / 12
    level = curve.mean(centre, half) + alone * _bend(curve, caps, rms, feet, room) * sag
    before, after = (
        list(zip(t, y, strict=True)) for t, y in zip(curve.time_at(centre).tolist(), level.tolist(), strict=True)
    )
    return before, after


def _bend(curve: Curve, caps: Caps, rms: float, feet: Ints, room: Ints) -> Floats:
    """The baseline's second derivative, where both sides agree on it. A tail or a neighbour shows on one side only."""
    way, half = np.array([[-1], [1]]), np.minimum(room / 4, 2 * caps.sigma) // 1
    near, length = feet + way * half, 2 * half + 1
    inner, outer = curve.mean(near, half), curve.mean(near + way * length, half)
    between = np.maximum(near[1] - near[0], 1)
    turn = (outer - inner) / length - way * (inner[1] - inner[0]) / between
    sure = (np.abs(turn) > _SURE * rms * np.sqrt(2 / length) / length) & (half >= caps.sigma / 2)
    bends = turn / ((between + length) / 2)
    agreed = sure.all(axis=0) & (bends[0] * bends[1] > 0)
    least = np.abs(bends).min(axis=0)
    return np.asarray(agreed * np.sign(bends[0]) * np.minimum(np.abs(bends).mean(axis=0), 1.5 * least))
