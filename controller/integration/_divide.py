"""Sharing out what stands above the baseline, by drop lines and tangents, and weighing the choices that were close."""

from dataclasses import dataclass, replace

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges
from controller.integration._baseline import Ground, pairs
from controller.integration._detect import UNLIKE
from controller.integration._limits import Gaps, gaps_between
from controller.integration._noise import Noise
from controller.integration._settings import Settings
from controller.integration._slice import ORDINARY, RIDER, Slice

_SHOULDER = 0.6  # of the slope that it lies on: the change of slope that makes a shoulder a peak of its own
_FREE = 20.0  # of its own widths from the apex before: a peak stands free
_CLOSE = 1.25  # times: a choice that is made or missed by less than this is close


@dataclass(frozen=True)
class _Shares:
    """The limits of some of the apexes. The last three have a row for the starts and one for the ends."""

    owners: Ints
    at: Floats
    levels: Floats
    fused: Bools

    def __getitem__(self, chosen: Bools) -> "_Shares":
        return _Shares(self.owners[chosen], self.at[:, chosen], self.levels[:, chosen], self.fused[:, chosen])


def divide(ground: Ground, baseline: Floats, noise: Noise, settings: Settings) -> tuple[list[Slice], Floats]:
    """The slices, and three rows for the apexes: the time, and the gain in area by each of two other readings."""
    curve, apexes, gaps = ground.curve, ground.apexes, gaps_between(ground, baseline)
    (own, other_own), (rides, other_rides) = _choices(ground, baseline, gaps, settings.skim(apexes.at))
    skimmed, arched = _skimmed(ground, noise, np.flatnonzero(rides | other_rides))
    peaks, riders = _dropped(gaps, own & ~rides), skimmed[rides[skimmed.owners]]

    others = _areas(ground, _dropped(gaps, other_own & ~other_rides), skimmed[other_rides[skimmed.owners]])
    gains = np.array([others - _areas(ground, peaks, riders), np.zeros(len(apexes))])
    gains[1, peaks.owners] = _beyond(ground, baseline, peaks)
    own_gains = gains.copy()
    own_gains[1, riders.owners] = -arched[rides[skimmed.owners]]  # this goes to the parent, so no sum changes
    gain = np.where(np.abs(own_gains[0]) > np.abs(own_gains[1]), *own_gains)

    _lower(curve, peaks, noise)
    _lower(curve, riders, noise)
    through = peaks.fused & settings.valley_to_valley(peaks.at.ravel()).reshape(2, -1)
    peaks.levels[through], peaks.fused[through] = curve.mean(peaks.at[through], 0), False
    time_s = curve.time_at(apexes.at)
    shoulder_s = np.where(np.minimum(apexes.rise, -apexes.fall) < 0, time_s, np.nan)
    slices = []
    for layer, shares, codes in ((ORDINARY, peaks, ["BB", "BV", "VB", "VV"]), (RIDER, riders, ["T"] * 4)):
        rows = np.vstack((curve.time_at(shares.at), shares.levels, shoulder_s[shares.owners], gain[shares.owners]))
        kinds = (2 * shares.fused[0] + shares.fused[1]).tolist()
        slices += [
            Slice(start_s, end_s, start_level, end_level, codes[kind], layer, at_s, more)
            for (start_s, end_s, start_level, end_level, at_s, more), kind in zip(rows.T.tolist(), kinds, strict=True)
            if end_s > start_s
        ]
    return slices, np.vstack((time_s, gains))


def _choices(ground: Ground, baseline: Floats, gaps: Gaps, forced: Floats) -> tuple[Bools, Bools]:
    """Which apexes are peaks of their own, and which ride. Each has a second row, with the close choices reversed."""
    apexes, distinct, riding = ground.apexes, _distinct(ground, baseline, gaps), _riding(ground, baseline, gaps)
    riding[(forced < 0) | ((distinct < 0.5) & (gaps.valley[1:] > 0))] = 0  # so slight a bump is a flank's roughness
    riding[(forced > 0) & gaps.fused[:-1] & (apexes.height < np.append(0, apexes.height[:-1]))] = np.inf
    # A fused apex that barely stands out of the noise may be missed next time, and its share go to a neighbour.
    faint = (apexes.clear < _CLOSE**2) & (UNLIKE * np.maximum(gaps.valley[:-1], gaps.valley[1:]) > apexes.height)
    distinct[faint] = np.minimum(distinct[faint], _CLOSE**0.5)
    # The largest of each cluster is a peak whatever its shape, so that no area is left without an owner.
    heads = np.flatnonzero(np.append(True, ~gaps.fused[1:-1]))
    clusters = Ranges(heads, np.append(heads[1:], len(apexes)) - 1)
    distinct[clusters.argmax(apexes.height * apexes.sigma * (riding <= 1))] = np.inf
    own, rides = (np.array([x > 1, (x > 1) ^ ((x > 1 / _CLOSE) & (x < _CLOSE))]) for x in (distinct, riding))
    return own, rides


def _distinct(ground: Ground, baseline: Floats, gaps: Gaps) -> Floats:
    """Above one for an apex that is a peak of its own. More is asked of a ledge than of a shoulder at a peak's foot."""
    apexes = ground.apexes
    drift = np.interp(apexes.at + 0.5, ground.at, baseline) - np.interp(apexes.at - 0.5, ground.at, baseline)
    turn = (apexes.rise - apexes.fall) / np.maximum(apexes.rise - drift, drift - apexes.fall)
    low, high = np.sort([gaps.valley[:-1], gaps.valley[1:]], axis=0)
    return np.where(high > 0, turn / (_SHOULDER + low / np.where(high > 0, 2 * high, 1)), np.inf)


def _riding(ground: Ground, baseline: Floats, gaps: Gaps) -> Floats:
    """Above one for a peak that stands on a much broader one, or free on the tail of a much larger one."""
    apexes, cluster = ground.apexes, np.cumsum(~gaps.fused[:-1])
    parent, peak, away = pairs(apexes.at, ground.widths, UNLIKE, apexes.at)
    broader, riding = apexes.sigma[parent] / apexes.sigma[peak], np.zeros(len(apexes))
    upon = (
        (parent != peak)
        & (cluster[parent] == cluster[peak])
        & (UNLIKE**2 * broader * apexes.height[parent] > apexes.height[peak])
    )
    # On the very top of a peak, whatever is narrower rides on it.
    np.maximum.at(riding, peak[upon], (broader / np.clip(UNLIKE * away, 1, 1.5 * UNLIKE))[upon])

    room = np.where(gaps.fused[:-1], np.diff(apexes.at, prepend=-np.inf) / (_FREE * apexes.width), np.inf)
    heads = np.flatnonzero(room > 1 / _CLOSE)
    # The last of a fused group stands free too, if the tail goes on well beyond its foot.
    foot = np.interp(apexes.at + UNLIKE * apexes.width, ground.at, ground.level - baseline)
    fallen = np.maximum(foot, 0) / np.where(gaps.valley[:-1] > 0, gaps.valley[:-1], np.inf)
    goes_on = np.minimum(3 * fallen, 2.25 - fallen)
    sizes = apexes.height * ground.widths.sum(axis=0)
    groups, largest = np.maximum.reduceat(sizes * (riding < 1 / _CLOSE), heads).tolist(), 0.0
    for first, stop, size in zip(heads.tolist(), [*heads[1:].tolist(), len(apexes)], groups, strict=True):
        largest, last = max(size, largest if gaps.fused[first] else 0), stop - 1
        if largest > size > 0 and stop - first <= UNLIKE:
            riding[first:stop] = np.maximum(riding[first:stop], min(room[first], largest / (UNLIKE * size)))
        riding[last] = max(riding[last], min(goes_on[last], largest / (UNLIKE**2 * sizes[last])))
    return riding


def _dropped(gaps: Gaps, owns: Bools) -> _Shares:
    """An apex without a share goes with a neighbour: of the gaps between two owners, the lowest parts them."""
    owners = np.flatnonzero(owns)
    between = Ranges(np.append(0, owners + 1), np.append(owners, len(owns)))
    depth = np.where(gaps.fused, -gaps.valley, 1)
    depth[[0, -1]] = 1
    lowest = np.flatnonzero(depth == between.spread(np.maximum.reduceat(depth, between.heads)))
    after = np.searchsorted(lowest, owners + 1)
    return _bounded(gaps, owners, lowest[after - 1], lowest[after])


def _skimmed(ground: Ground, noise: Noise, riders: Ints) -> tuple[_Shares, Floats]:
    """The riders' baseline is the string that would be drawn if they were the only peaks.

    Also returns what each would lose if its parent arches on under it, as it does beside it.
    """
    if not len(riders):
        return _Shares(riders, np.zeros((2, 0)), np.zeros((2, 0)), np.zeros((2, 0), bool)), np.zeros(0)
    apexes, order = ground.apexes, np.arange(len(riders))
    beneath = Ground(ground.curve, apexes[riders], noise)
    tangent = beneath.tangent()
    shares = _bounded(gaps_between(beneath, tangent), order, order, order + 1)
    # What a chord cuts off an arch grows with the cube of its length.
    return replace(shares, owners=riders), _beyond(beneath, tangent, shares) / (1.5**3 - 1)


def _lower(curve: Curve, shares: _Shares, noise: Noise) -> None:
    """The stations smooth a sharp valley over. Each line goes down until only noise is left below it."""
    if len(shares.owners):
        first, last = np.ceil(shares.at[0]).astype(np.intp), shares.at[1].astype(np.intp)
        inside, (start_s, end_s) = Ranges(first, np.maximum(last, first)), curve.time_at(shares.at)
        slope = (shares.levels[1] - shares.levels[0]) / np.where(end_s > start_s, end_s - start_s, np.inf)
        rise = inside.spread(slope) * (curve.time_s[inside.index] - inside.spread(start_s))
        worst = shares.levels[0] + np.maximum.reduceat(rise - curve.signal[inside.index], inside.heads)
        shares.levels[:] -= np.maximum(worst - noise.span(first, shares.levels.max(axis=0)), 0)


def _bounded(gaps: Gaps, owners: Ints, before: Ints, after: Ints) -> _Shares:
    fused = np.array([gaps.fused[before] & (before > 0), gaps.fused[after] & (after < len(gaps.fused) - 1)])
    at, levels = (np.array([rows[1, before], rows[0, after]]) for rows in (gaps.at, gaps.levels))
    return _Shares(owners, at, levels, fused)


def _areas(ground: Ground, peaks: _Shares, riders: _Shares) -> Floats:
    """Of each apex, closely enough to compare two readings."""
    areas, curve = np.zeros(len(ground.apexes)), ground.curve
    for shares in (peaks, riders):
        mean = curve.mean(shares.at.mean(axis=0), np.maximum(shares.at[1] - shares.at[0] - 1, 0) / 2)
        areas[shares.owners] = (mean - shares.levels.mean(axis=0)) * np.diff(curve.time_at(shares.at), axis=0)[0]
    if len(peaks.owners):
        parents = peaks.owners[np.maximum(np.searchsorted(peaks.at[0], ground.apexes.at[riders.owners]) - 1, 0)]
        np.subtract.at(areas, parents, areas[riders.owners])
    return areas


def _beyond(ground: Ground, baseline: Floats, peaks: _Shares) -> Floats:
    """Tail or baseline: what each peak would gain if its free ends lay half as far out again, on a straight line."""
    apex_s, limits_s = ground.curve.time_at(ground.apexes.at[peaks.owners]), ground.curve.time_at(peaks.at)
    limits_s = np.where(peaks.fused, limits_s, limits_s + (limits_s - apex_s) / 2).clip(*ground.time_s[[0, -1]])
    areas = np.append(0, np.cumsum(np.diff(ground.time_s) * (baseline[1:] + baseline[:-1]) / 2))
    station = np.searchsorted(ground.time_s, limits_s, "right") - 1
    levels = np.interp(limits_s, ground.time_s, baseline)
    start, end = areas[station] + (limits_s - ground.time_s[station]) * (baseline[station] + levels) / 2
    return np.asarray(np.maximum(end - start - levels.mean(axis=0) * (limits_s[1] - limits_s[0]), 0))
