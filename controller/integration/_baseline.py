"""From caps to slices: where each peak meets the baseline, and which peaks share one."""

from itertools import pairwise

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges
from controller.integration._detect import Caps
from controller.integration._slice import Slice

_WALK = 2.0 * 1.13 ** np.arange(34)  # distances from the apex, in sigmas, at which a foot is sought
_STRAIGHT = 1e-4  # of the height: a bend below this is baseline, however quiet the trace
_Point = tuple[float, float]


def slices_under(curve: Curve, caps: Caps, rms: float, valley_to_valley: Bools) -> list[Slice]:
    if not len(caps):
        return []
    start, has_start = feet(curve, caps, rms, -1)
    end, has_end = feet(curve, caps, rms, 1)
    fused = ~(has_end[:-1] & has_start[1:])
    valley, valley_level, is_shoulder = _valleys(curve, caps, fused, rms)
    crossed = end[:-1] > start[1:]
    between = np.where(fused, valley, (end[:-1] + start[1:]) // 2)
    end[:-1] = np.where(fused | crossed, between, end[:-1])
    start[1:] = np.where(fused | crossed, between, start[1:])
    before = _anchors(curve, caps, rms, start, np.append(0, end[:-1]))
    after = _anchors(curve, caps, rms, end, np.append(start[1:], curve.last))
    start_s, end_s = curve.time_s[start].tolist(), curve.time_s[end].tolist()
    apex_s, levels, forced = curve.time_s[caps.apex].tolist(), valley_level.tolist(), valley_to_valley[valley].tolist()

    slices = []
    for first, stop in pairwise([0, *(np.flatnonzero(~fused) + 1).tolist(), len(caps)]):
        points = [before[first], *((end_s[i], levels[i]) for i in range(first, stop - 1)), after[stop - 1]]
        for left, right in pairwise(_lower_hull(points, [True, *forced[first : stop - 1], True])):
            (t0, y0), (t1, y1) = points[left], points[right]
            slope = (y1 - y0) / (t1 - t0) if t1 > t0 else 0.0
            for i in range(first + left, first + right):
                code = "VB"[i == first + left] + "VB"[i == first + right - 1]
                a, b = start_s[i], end_s[i]
                if b > a:
                    shoulder_s = apex_s[i] if is_shoulder[i] else None
                    slices.append(
                        Slice(a, b, y0 + slope * (a - t0), y0 + slope * (b - t0), code, shoulder_s=shoulder_s)
                    )
    return slices


def feet(curve: Curve, caps: Caps, rms: float, way: int) -> tuple[Ints, Bools]:
    """Walk from each apex until the signal runs straight. Where it never does, the foot is the end of the walk."""
    apex, sigma = caps.apex[:, None], caps.sigma[:, None]
    if way > 0:
        room = np.append(np.diff(caps.apex) - 2 * caps.sigma[1:], curve.last - caps.apex[-1])
    else:
        room = np.append(caps.apex[0], np.diff(caps.apex) - 2 * caps.sigma[:-1])
    distance = sigma * _WALK
    stride = np.rint(np.maximum(sigma, distance / 4))
    half = stride // 2
    near, middle, far = (curve.mean(apex + way * (np.rint(distance) + k * stride), half) for k in range(3))
    tolerance = 1.5 * rms * np.sqrt(6 / (2 * half + 1)) + _STRAIGHT * caps.height[:, None]
    straight = (np.abs(near - 2 * middle + far) < tolerance) & (distance + 2 * stride <= room[:, None])
    straight &= _WALK > 2.5
    rows, first, found = np.arange(len(caps)), np.argmax(straight, axis=1), straight.any(axis=1)
    reach = np.where(found, (distance + stride / 2)[rows, first], np.minimum(room, 8 * caps.sigma))
    return np.clip(caps.apex + way * np.rint(reach).astype(np.intp), 0, curve.last), found


def _valleys(curve: Curve, caps: Caps, fused: Bools, rms: float) -> tuple[Ints, Floats, Bools]:
    """The drop line after each fused peak, the signal's level there, and which peaks are shoulders."""
    valley, level, is_shoulder = caps.apex[:-1].copy(), np.zeros(len(fused)), np.zeros(len(caps), bool)
    at = np.flatnonzero(fused)
    if not len(at):
        return valley, level, is_shoulder
    ranges = Ranges(caps.apex[at], caps.apex[at + 1])
    half = np.minimum(caps.sigma[at], caps.sigma[at + 1]) / 4
    smooth = curve.mean(ranges.index, ranges.spread(half))
    left, right = smooth[ranges.heads], smooth[ranges.tails]
    lowest = ranges.argmax(-smooth)
    shallow = (lowest == ranges.heads) | (lowest == ranges.tails)
    chord = ranges.spread((right - left) / (ranges.sizes - 1)) * ranges.index
    chosen = np.where(shallow, ranges.argmax(chord - smooth), lowest)
    valley[at], level[at] = ranges.index[chosen], smooth[chosen]
    is_shoulder[(at + (left > right))[shallow]] = True
    return valley, level, is_shoulder


def _anchors(curve: Curve, caps: Caps, rms: float, foot: Ints, neighbour: Ints) -> list[_Point]:
    """The baseline just outside each foot. A weak peak needs a longer average than a strong one."""
    wanted = np.clip((3000 * rms / caps.height) ** 2, caps.sigma / 2, 6 * caps.sigma)
    half = np.minimum(wanted, np.abs(neighbour - foot)) // 2
    centre = foot + np.sign(neighbour - foot) * half
    level = curve.mean(centre, np.maximum(half, caps.sigma / 4))
    return list(zip(curve.time_at(centre).tolist(), level.tolist(), strict=True))


def _lower_hull(points: list[_Point], forced: list[bool]) -> list[int]:
    """A string stretched under the points, and pinned to the forced ones: a baseline never cuts through a valley."""
    hull = [0]
    for i in range(1, len(points)):
        while not forced[hull[-1]]:
            (t0, y0), (t1, y1), (t2, y2) = points[hull[-2]], points[hull[-1]], points[i]
            if (y1 - y0) * (t2 - t0) < (y2 - y0) * (t1 - t0):
                break
            hull.pop()
        hull.append(i)
    return hull
