"""From caps to slices: which peaks share a baseline, where it lies, and where the drop lines stand."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from controller.integration._anchors import Point, anchors
from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges
from controller.integration._detect import BROADER, Caps
from controller.integration._feet import feet, on_flank, past_tails
from controller.integration._settings import Settings
from controller.integration._slice import Slice

# The next three count the sum of the sigmas of the peaks on either side of a valley.
_APART = 4.0  # between the apexes of resolved peaks
_CLEAR = 2.0  # of straight signal, which is baseline beyond doubt
_BROAD = 15.0  # the narrowest rise and fall that a baseline makes
_SLOW = 0.22  # of the run: the same, where it is seen only in valleys
_MATTERS = 1e-3  # of the height of the second tallest peak; the tallest may be a solvent
_FILLED = 0.25  # of the median height: how far the unresolved peaks of a crowd may lift its valleys
_CROWD = 15  # peaks: under so many, a raised baseline is more likely than tails
_OVERLAP = 4.0  # times the mean rise of a valley's sides within a sigma: what is left of a tail
_LONG_TAIL = 10.0  # sigmas: a tail that lasts so long falls too slowly for that rule
_CUTS = 0.3  # of a valley's lift: how far the signal may sink under a line from it
_LEVEL = 1e-3  # of the smaller neighbour's height: valleys that differ by less are level
_TOUCHES = 2.0  # times the noise: a valley no higher than this has returned to the baseline


def slices_under(curve: Curve, caps: Caps, rms: float, settings: Settings) -> list[Slice]:
    if not len(caps):
        return []
    start, has_start = feet(curve, caps, rms, -1)
    end, has_end = feet(curve, caps, rms, 1)
    past_tails(curve, caps, rms, end, has_end, has_start)
    sigmas = caps.sigma[:-1] + caps.sigma[1:]
    # What is straight beside a peak a hundred times taller may still be its flank.
    unequal = np.abs(np.diff(np.log10(caps.height))) > 2
    straight = has_end[:-1] & has_start[1:] & ~(unequal & (end[:-1] >= start[1:]))
    clear = straight & (start[1:] - end[:-1] > _CLEAR * sigmas)
    valley, level, is_shoulder = _valleys(curve, caps, end, np.flatnonzero(~clear), rms)
    held, crowd = _held(curve, caps, np.where(clear, start[1:], valley), valley, level, (start[0], end[-1]), rms)
    rests = np.flatnonzero(straight & ~clear & (held > _BROAD * sigmas))
    fused = ~clear
    fused[rests] = _is_ledge(curve, valley[rests], level[rests], sigmas[rests], rms)
    # The run lasts until its last peak that matters, however much baseline is recorded after that.
    run = caps.apex[caps.height >= _MATTERS * np.sort(caps.height)[-2:][0]][-1]
    # The cap of a small peak beside a tall one is far narrower than the peak.
    wider = np.maximum(caps.sigma[:-1], caps.sigma[1:])
    slow = _apart(caps, valley) & (held > np.maximum(_SLOW * run, _BROAD * 2 * wider)) & ~settings.grouped(valley)
    overlap = np.where(slow, _overlap(curve, caps, valley, wider, level, crowd, rms), np.inf)
    overlap[settings.valley_to_valley(valley)] = -np.inf

    meet = fused | (end[:-1] > start[1:])
    between = np.where(fused, valley, (end[:-1] + start[1:]) // 2)
    # A sharp peak that has a foot ends there: what lies beyond is the flank of the hump beside it.
    widening = caps.sigma[1:] / caps.sigma[:-1]
    between = np.where(fused & has_end[:-1] & (widening > 2 * BROADER), np.minimum(between, end[:-1]), between)
    between = np.where(fused & has_start[1:] & (2 * BROADER * widening < 1), np.maximum(between, start[1:]), between)
    end[:-1], start[1:] = np.where(meet, between, end[:-1]), np.where(meet, between, start[1:])
    before, after = anchors(curve, caps, rms, start, end, alone=~(np.append(False, fused) | np.append(fused, False)))
    start_s, end_s = curve.time_s[start].tolist(), curve.time_s[end].tolist()
    valleys = list(zip(curve.time_s[valley].tolist(), level.tolist(), strict=True))
    shoulder_s = np.where(is_shoulder, curve.time_s[caps.apex], np.nan).tolist()

    slices = []
    for first, stop in pairwise([0, *(np.flatnonzero(~fused) + 1).tolist(), len(caps)]):
        points = [before[first], *valleys[first : stop - 1], after[stop - 1]]
        # Where the trace begins or ends on a flank, the baseline is carried on level.
        pins = _pins(curve, points, overlap[first : stop - 1], caps.height[first:stop], rms)
        for edge, way, reached in ((0, -1, start[first] == 0), (-1, 1, end[stop - 1] == curve.last)):
            if reached:
                inner = points[::-way][1 : 2 + pins[::-way][1:].index(True)]
                floor = min(level for _, level in inner)
                if _cut_short(curve, caps.sigma[edge], way, floor, rms):
                    points[edge] = (points[edge][0], floor)
        for left, right in pairwise(lower_hull(points, pins)):
            (t0, y0), (t1, y1) = points[left], points[right]
            slope = (y1 - y0) / (t1 - t0) if t1 > t0 else 0.0
            marks = ["B" if y - y0 - slope * (t - t0) < _TOUCHES * rms else "V" for t, y in points[left + 1 : right]]
            for i, code in enumerate(map("".join, pairwise(["B", *marks, "B"])), first + left):
                a, b = start_s[i], end_s[i]
                if b > a:
                    slices.append(
                        Slice(a, b, y0 + slope * (a - t0), y0 + slope * (b - t0), code, shoulder_s=shoulder_s[i])
                    )
    return slices


def lower_hull(points: list[Point], pinned: list[bool]) -> list[int]:
    """The corners of a string stretched under the points and pinned to some: a baseline never cuts through a valley."""
    hull = [0]
    for i, (t2, y2) in enumerate(points[1:], 1):
        while not pinned[hull[-1]]:
            (t0, y0), (t1, y1) = points[hull[-2]], points[hull[-1]]
            if (y1 - y0) * (t2 - t0) < (y2 - y0) * (t1 - t0):
                break
            hull.pop()
        hull.append(i)
    return hull


def _overlap(curve: Curve, caps: Caps, valley: Ints, sigma: Floats, level: Floats, crowd: Floats, rms: float) -> Floats:
    """How far above the baseline the tails of its neighbours could lift each valley; zero in a crowd."""
    earlier, before, after = curve.mean(valley + np.array([[-2], [-1], [1]]) * sigma, sigma / 4)
    bound = _OVERLAP * ((before + after) / 2 - level)
    left = caps[np.arange(len(valley))]
    least = 5 * rms + _LEVEL * left.height
    tail = on_flank(curve, left, 1, valley - left.apex, level, (earlier - before) / sigma, least)
    bound[tail & (valley - left.apex > _LONG_TAIL * left.sigma)] = np.inf
    return np.where(crowd > _CROWD, 0, bound)


def _pins(curve: Curve, points: list[Point], overlap: Floats, heights: Floats, rms: float) -> list[bool]:
    """The ends of a cluster, and those of its valleys that stand higher over a taut baseline than overlap explains."""
    pins = [True, *[False] * len(overlap), True]
    if len(overlap) and overlap.min() < np.inf:
        time_s, level = np.array(points).T
        hull = lower_hull(points, pins)
        crowded = overlap == 0
        lift = (level - np.interp(time_s, time_s[hull], level[hull]))[1:-1]
        # A crowd whose deepest valleys are lifted only a little stands on peaks too small to be resolved.
        if crowded.any() and lift[crowded].max() < _FILLED * np.median(heights):
            overlap = np.where(crowded, np.inf, overlap)
        pins[1:-1] = (lift > overlap).tolist()
        # A tail ends far out, and a line to there from a valley that other tails lift would run through the air.
        while any(pins[1:-1]) and pins[last := lower_hull(points, pins)[-2]] and overlap[last - 1] > -np.inf:
            span = slice(*np.searchsorted(curve.time_s, time_s[-2:]))
            line = np.interp(curve.time_s[span], time_s[[last, -1]], level[[last, -1]])
            if (line - curve.signal[span]).max(initial=0) < _CUTS * lift[last - 1] + 4 * rms:
                break
            pins[last] = False
    return pins


def _is_ledge(curve: Curve, valley: Ints, level: Floats, sigmas: Floats, rms: float) -> Bools:
    """Whether straight stretches are shoulders after all: the signal soon falls far below them, on both sides."""
    distance = sigmas * np.arange(1, _BROAD)[:, None]
    around = curve.mean(np.array([valley - distance, valley + distance]), sigmas / 4)
    lower = around < level - 10 * rms - _LEVEL * (around.max(axis=(0, 1)) - level)
    return np.asarray(np.where(lower, distance, np.inf).min(axis=1).sum(axis=0) < _BROAD * sigmas)


def _valleys(curve: Curve, caps: Caps, end: Ints, at: Ints, rms: float) -> tuple[Ints, Floats, Bools]:
    """The lowest point after each of the peaks `at` (the others' feet stand in), its level, and the shoulders."""
    valley, level = end[:-1].copy(), curve.mean(end[:-1], caps.sigma[:-1] / 2)
    is_shoulder = np.zeros(len(caps), bool)
    if len(at):
        ranges = Ranges(caps.apex[at], caps.apex[at + 1])
        half = (np.minimum(caps.sigma[at], caps.sigma[at + 1]) / 4).astype(np.intp)
        smooth = curve.mean(ranges.index, ranges.spread(half))
        lowest, falling = ranges.argmax(-smooth), smooth[ranges.heads] > smooth[ranges.tails]
        shallow = np.minimum(smooth[ranges.heads], smooth[ranges.tails]) - smooth[lowest] < rms
        # As a valley fills up, it ends as the flattest point: the shoulder's inner inflection.
        inset = np.minimum(caps.sigma[at + falling].astype(np.intp), ranges.sizes // 2)
        chosen = np.where(shallow, np.where(falling, ranges.tails - inset, ranges.heads + inset), lowest)
        valley[at] = ranges.index[chosen]
        # The lowest point of a wide valley is a dip of the noise; its level takes a longer average.
        left, right = caps[at], caps[at + 1]
        room = np.minimum(valley[at] - left.apex - 3 * left.sigma, right.apex - 3 * right.sigma - valley[at])
        half = np.clip(room / 3, np.minimum(left.sigma, right.sigma) / 4, np.maximum(left.sigma, right.sigma) / 2)
        level[at] = curve.mean(valley[at], half)
        is_shoulder[(at + falling)[shallow]] = True
    return valley, level, is_shoulder


def _apart(caps: Caps, valley: Ints) -> Bools:
    """Whether the maxima on either side of each valley are resolved. A shoulder does not count."""
    index = np.arange(len(caps))
    left = caps[np.maximum.accumulate(np.where(caps.summit, index, 0))[:-1]]
    right = caps[np.minimum.accumulate(np.where(caps.summit, index, index[-1])[::-1])[::-1][1:]]
    middle = (valley - left.apex > 2 * left.sigma) & (right.apex - valley > 2 * right.sigma)
    return middle & (right.apex - left.apex > _APART * (left.sigma + right.sigma))


def _held(
    curve: Curve, caps: Caps, opens: Ints, closes: Ints, level: Floats, ends: tuple[int, int], rms: float
) -> tuple[Floats, Floats]:
    """For how many samples around each valley no other is lower, and how many peaks stand there.

    Drift and bleed hold a level for long. Overlapping tails lift a valley only briefly. A stretch of clear baseline
    `closes` the peaks before it at one sample, and `opens` those after it at another.
    """
    outer = curve.mean(np.array(ends), caps.sigma[[0, -1]] / 2)
    margin = 3 * rms + _LEVEL * np.minimum(caps.height[:-1], caps.height[1:])
    levels = np.append(outer[0], np.where(opens == closes, level, curve.mean(opens, caps.sigma[1:] / 2)))
    before = _since_lower(np.append(ends[0], opens), levels, np.append(-np.inf, level - margin))[:, 1:]
    after = _since_lower(
        -np.append(closes, ends[1])[::-1], np.append(level, outer[1])[::-1], np.append(level - margin, -np.inf)[::-1]
    )[:, :0:-1]
    samples, peaks = before + after
    return samples, peaks


def _since_lower(at: Ints, levels: Floats, limits: Floats) -> Floats:
    """Rows of the samples and the peaks since the last level that was below each limit."""
    lows: list[float] = []
    owners: list[int] = []
    found = []
    for i, (level, limit) in enumerate(zip(levels.tolist(), limits.tolist(), strict=True)):
        lower = bisect_left(lows, limit)
        found.append(owners[lower - 1] if lower else -1)
        kept = bisect_left(lows, level)
        lows[kept:], owners[kept:] = [level], [i]
    last = np.array(found)
    return np.array([np.where(last < 0, np.inf, at - at[last]), np.where(last < 0, 0, np.arange(len(at)) - last)])


def _cut_short(curve: Curve, sigma: float, way: int, floor: float, rms: float) -> bool:
    edge = curve.last if way > 0 else 0
    inner, outer = curve.mean(edge - way * sigma * np.array([0.75, 0.25]), np.full(2, sigma / 4))
    return bool(outer - floor > 5 * rms and inner - outer > max(rms, (outer - floor) / 10))
