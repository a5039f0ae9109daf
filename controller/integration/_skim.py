"""Riders: peaks on the tail of a much larger one, or on top of a much broader one, skimmed off along a tangent."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges
from controller.integration._baseline import lower_hull
from controller.integration._detect import BROADER, Caps
from controller.integration._feet import foot_distance, on_flank
from controller.integration._slice import RIDER, Slice

_SMALLER = 10.0  # how many times the rider's area or height its parent has
_CLEAR = 9.0  # parent's sigmas: closer, the flank must be as high as the rider, or the two merely overlap
_CLOSE = 3.5  # parent's sigmas: a closer cap is a shoulder, whose curvature understates its size
_CARRIED = 0.03  # of the rider's height: how high the flank must still be beyond it
_FAR, _FAINT = 30.0, 0.015  # so many sigmas out, this share is enough: a drop line would take the rest of the tail
_SLOW = 0.3  # and as a share of what it fell under the rider
_FURTHER = 0.35  # of the tangent's slope: how steeply the flank must go on falling there
_FUSED = 3.5  # times the sum of two riders' sigmas: closer ones share a tangent
_FOOTLESS = 7.0  # sigmas: the reach of a rider that shows no foot
_CUT = 0.05  # of a rider's area: what its line may cut off a dome
_LEAST_REACH = 2.75  # sigmas, whatever it cuts off
_TOUCH = np.geomspace(1.0, 16.0, 25)  # sigmas from the apex, where a tangent may touch
_BETWEEN = np.linspace(0, 1, 12)[:, None]
_LONGEST = 100.0  # sigmas of a tail


@dataclass(frozen=True)
class _Tangents:
    """One for each run of fused caps. `at` and `level` have a row for the start and a row for the end."""

    first: Ints
    last: Ints
    at: Ints
    level: Floats


def skim(curve: Curve, caps: Caps, rms: float, asked: Floats) -> tuple[list[Slice], Bools]:
    """The riders' slices, and which caps they are. `asked` is above zero to force a skim, and below to forbid one."""
    if len(caps) < 2:
        return [], np.zeros(len(caps), bool)
    rides, reach = _on_top(caps)
    rides &= asked >= 0
    sharp = caps[rides]
    tangents = _tangents(curve, sharp, np.ones(len(sharp), bool), reach[rides], rms)
    slices = _divided(curve, sharp, tangents, np.ones(len(tangents.first), bool))
    parents = _parents(curve, caps, asked > 0)
    tangents = _tangents(curve, caps, (parents >= 0) & (asked >= 0) & ~rides, np.full(len(caps), np.inf), rms)
    carried = _carried(curve, caps, parents, tangents, asked > 0, rms)
    slices += _divided(curve, caps, tangents, carried)
    rides[Ranges(tangents.first[carried], tangents.last[carried]).index] = True
    slices.sort(key=lambda piece: piece.start_s)
    for before, after in pairwise(slices):
        if before.end_s > after.start_s:
            middle_s = (after.start_s + min(before.end_s, after.end_s)) / 2
            before.end_level, after.start_level = before.level_at(middle_s), after.level_at(middle_s)
            before.end_s = after.start_s = middle_s
    return [piece for piece in slices if piece.end_s > piece.start_s], rides


def _on_top(caps: Caps) -> tuple[Bools, Floats]:
    """Which caps stand on a hump, and how far each may reach: on its dome no line touches, and a long one cuts deep."""
    hump, peak = caps.pairs(3.0)
    stands = (BROADER * caps.sigma[peak] < caps.sigma[hump]) & (_CARRIED * caps.height[peak] < caps.height[hump])
    under, rider, peak = caps[hump[stands]], caps[peak[stands]], peak[stands]
    square = ((rider.apex - under.apex) / under.sigma) ** 2
    dome = np.maximum((1 - square) * np.exp(-square / 2), 1e-9) * under.height / under.sigma**2
    # A chord of half-length L cuts ⅔ × curvature × L³ off a dome.
    half = np.cbrt(1.5 * _CUT * np.sqrt(2 * np.pi) * rider.height * rider.sigma / dome)
    reach = np.full(len(caps), np.inf)
    np.minimum.at(reach, peak, np.maximum(half, _LEAST_REACH * rider.sigma))
    return np.isfinite(reach), reach


def _parents(curve: Curve, caps: Caps, forced: Bools) -> Ints:
    """For each cap, the nearest large one on whose tail it might ride; -1 for none."""
    # A cap understates a peak that tails, so a parent's bulk is read from the signal, as far as the next peak.
    flank = np.minimum(np.append(np.diff(caps.apex) - 3 * caps.sigma[1:], 0), _LONGEST * caps.sigma).clip(0)
    floor = curve.mean(caps.apex - 4 * caps.sigma, caps.sigma / 3)
    tail_area = (curve.mean(caps.apex + flank / 2, flank / 2) - floor) * flank / np.sqrt(2 * np.pi)
    heights, areas = caps.height.tolist(), (caps.height * caps.sigma).tolist()
    bulks, ratios = np.maximum(areas, tail_area).tolist(), np.where(forced, 1.0, _SMALLER).tolist()
    parents = [-1] * len(caps)
    larger: list[int] = []
    for i in range(len(caps)):
        while larger and bulks[larger[-1]] < areas[i]:
            larger.pop()
        for j in larger[:-30:-1]:
            if bulks[j] > ratios[i] * areas[i] or heights[j] > ratios[i] * heights[i]:
                parents[i] = j
                break
        larger.append(i)
    return np.array(parents)


def _tangents(curve: Curve, caps: Caps, chosen: Bools, reach: Floats, rms: float) -> _Tangents:
    """The lines that touch the signal on both sides of the chosen caps."""
    if not chosen.any():
        return _Tangents(caps.apex[:0], caps.apex[:0], np.empty((2, 0), np.intp), np.empty((2, 0)))
    close = np.diff(caps.apex) < _FUSED * (caps.sigma[:-1] + caps.sigma[1:])
    joined = chosen[:-1] & chosen[1:] & close & (np.abs(np.diff(np.log(caps.sigma))) < 1)
    first, last = np.flatnonzero(chosen & ~np.append(False, joined)), np.flatnonzero(chosen & ~np.append(joined, False))
    walls = np.concatenate(([0], caps.apex, [curve.last]))
    places, levels = [], []
    for end, way in ((first, -1), (last, 1)):
        outer = caps[end]
        room = np.abs(walls[end + 1 + way] - outer.apex).astype(float)
        foot = foot_distance(curve, outer, room, rms, way, curved=True)
        room = np.minimum(room, np.where(np.isnan(foot), _FOOTLESS * outer.sigma, foot))
        room = np.minimum(room, reach[end])
        distance = np.minimum(np.ceil(outer.sigma[:, None] * _TOUCH), room[:, None]).astype(np.intp)
        places.append(outer.apex[:, None] + way * distance)
        levels.append(curve.mean(places[-1], outer.sigma[:, None] / 3))
    place, level = np.array(places), np.array(levels)
    time_s, rows, touch = curve.time_s[place], np.arange(len(first)), np.full((2, len(first)), len(_TOUCH) * 2 // 5)
    # Swing each end in turn about the other, as low as it will go.
    for side in (1, 0) * 3:
        pivot = (1 - side, rows, touch[1 - side], None)
        run_s = np.maximum(np.abs(time_s[side] - time_s[pivot]), 1e-12)
        touch[side] = np.argmin((level[side] - level[pivot]) / run_s, axis=1)
    ends = (np.arange(2)[:, None], rows, touch)
    return _Tangents(first, last, place[ends], level[ends])


def _carried(curve: Curve, caps: Caps, parents: Ints, runs: _Tangents, forced: Bools, rms: float) -> Bools:
    """Whether a parent's tail runs under each tangent and goes on beyond it. If it does not, a drop line is better."""
    if not len(runs.first):
        return np.zeros(0, bool)
    rider, height = caps[runs.first], np.maximum(caps.height[runs.first], caps.height[runs.last])
    (start, end), (start_level, end_level) = runs.at, runs.level
    fall = (start_level - end_level) / np.maximum(end - start, 1)
    further = (end_level - curve.mean(end + 2 * rider.sigma, rider.sigma / 2)) / (2 * rider.sigma)
    goes_on = further > _FURTHER * fall - 0.3 * rms / rider.sigma
    # A drop line would hand the whole tail to a cap that has no valley before it.
    plain = ~(rider.summit | caps.summit[runs.last])
    # The nearest large peak may itself ride on the one that carries both.
    elder = root = np.where(parents >= 0, parents, np.arange(len(parents)))
    for _ in range(4):
        root = root[root]
    carried, nearest = np.zeros(len(rider), bool), parents[runs.first]
    previous = caps[runs.first - 1]  # a tall one's flank is not the parent's tail
    for index in (nearest, elder[nearest], root[nearest]):
        parent = caps[index]
        above = curve.mean(parent.apex + _BETWEEN * (start - parent.apex), rider.sigma / 3).min(axis=0) - end_level
        away = (rider.apex - parent.apex) / parent.sigma
        least = np.where(away > _CLEAR, _CARRIED, 1.0) * height + _SLOW * (start_level - end_level) + 3 * rms
        tail = on_flank(curve, parent, 1, end - parent.apex, end_level, fall, least)
        # Far out, a tail falls so slowly that the rider's own hides it. The signal before the rider still shows it.
        run = np.maximum(start - parent.apex, 8) / 8
        before = (curve.mean(start - run, run / 8) - start_level) / run
        least = _FAINT * height + 2 * np.abs(start_level - end_level) + 3 * rms
        faint = (away > _FAR) & on_flank(curve, parent, 1, 8 * run, start_level, before, least)
        faint &= (
            (index == runs.first - 1) | (previous.height < height) | (previous.apex + 3 * previous.sigma < start - run)
        )
        carried |= (above > 0) & (((away > _CLOSE) & tail & goes_on) | ((away > _CLEAR) & plain))
        carried |= faint & (above > -_CARRIED * height)
        carried |= (above > 3 * rms) & forced[runs.first]
    return carried


def _divided(curve: Curve, caps: Caps, runs: _Tangents, chosen: Bools) -> list[Slice]:
    """Drop lines between riders that share a tangent."""
    slices = []
    for i in np.flatnonzero(chosen):
        at, level, valleys = runs.at[:, i], runs.level[:, i], []
        for left, right in pairwise(caps.apex[runs.first[i] : runs.last[i] + 1]):
            above = curve.signal[left:right] - np.interp(curve.time_s[left:right], curve.time_s[at], level)
            valleys.append(left + np.argmin(above))
        times, levels = curve.time_s[[at[0], *valleys, at[1]]], np.array([level[0], *curve.signal[valleys], level[1]])
        hull = lower_hull(list(zip(times, levels, strict=True)), [True] + [False] * len(times))
        corners = pairwise(zip(times.tolist(), np.interp(times, times[hull], levels[hull]).tolist(), strict=True))
        slices += [Slice(a, b, level_a, level_b, "T", RIDER) for (a, level_a), (b, level_b) in corners if b > a]
    return slices
