"""The baseline: a taut string that runs below the signal, but no further below it than the peaks can explain.

The string never moves further than its two bounds do. A faint peak explains little, so on a straight or sagging
baseline it does not matter to its neighbours whether it is found.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges
from controller.integration._detect import UNLIKE, Apexes
from controller.integration._noise import BLOCK, Noise

_SPACING = 0.15  # of the distance from an apex: the step from one station to the next
_FOOT = 0.15  # of a peak's height: left out of its widths, as what it stands on would pass for a tail
_REACH = 9.0  # of its own widths: a peak ends here at the latest, unless another carries the cluster on
_SAG = 100.0  # a tail is at most this many times as high as it sags over two steps each way
_ARCH = 0.03  # of a peak's height: the most that its baseline is raised to where its feet run straight
_SLOW = 0.22  # of the time in which peaks elute: a level that lasts so long is drift or bleed


class Ground:
    """The stations at which the baseline is drawn, and what the peaks may add to the signal at each.

    Stations lie close together beside an apex, and ever further apart, and more smoothed, away from it.
    """

    def __init__(self, curve: Curve, apexes: Apexes, noise: Noise, valves: Sequence[int] = ()) -> None:
        self.curve, self.apexes, self.widths = curve, apexes, _widths(curve, apexes)
        self.at, self._nearest = _stations(apexes, self.widths, curve.last)
        step = _SPACING * np.abs(self.at - apexes.at[self._nearest])
        half, room = np.maximum(apexes.sigma[self._nearest], step) / 2, np.minimum(self.at, curve.last - self.at)
        self.time_s, self.level = curve.time_at(self.at), curve.mean(self.at, half)
        rms = noise.rms * noise.louder(self.at)
        self.noise = _noise_of_mean(rms, np.minimum(half, room))

        # The floors for the string: what is left of the signal without the peaks' cores, their tails, or far more.
        peak, station, away = pairs(apexes.at, self.widths, _REACH, self.at)

        def under(shape: Floats) -> Floats:
            return self.level - np.bincount(station, apexes.height[peak] * shape, len(self.at))

        self._under_cores = under(np.exp(2.2 - away * away)) - self.noise / 2  # wider than any Gaussian
        self._under_tails = under(2 * np.exp(-away))
        # A front is shorter than a tail. A valve changes what the detector sees, and halves a reach across it.
        ends = apexes.at + _REACH * self.widths * np.array([[-1], [1]])
        across = np.searchsorted(valves, ends) != np.searchsorted(valves, apexes.at)
        side = (self.at[station] > apexes.at[peak]).astype(np.intp)
        away = away * np.where(across, 2, np.array([[1.5], [1]]))[side, peak]
        self._under_reach = under(UNLIKE**2 * np.maximum(1 - away / _REACH, 0))
        self._under_reach[[0, -1]] = self._under_tails[[0, -1]]  # an end is baseline, unless it cuts a peak short
        sag, slope = _SAG * _unevenness(curve, self.at, np.minimum(step, room / 2), rms)
        self._under_sag = self._under_cores - sag
        # Where only a distant, broad peak reaches, a signal that lies dead level is baseline too.
        offset = self.at - apexes.at[self._nearest]
        apart = np.abs(offset) > (_REACH - _SPACING) * self.widths[(offset > 0).astype(np.intp), self._nearest]
        self._under_reach = np.maximum(self._under_reach, np.where(apart, self._under_sag - slope, -np.inf))

    def tangent(self) -> Floats:
        """The string under riders. It cuts off no more than their tails could be."""
        return taut_string(self.time_s, np.maximum(self._under_tails, self._under_sag), self.level)

    def baseline(self, grouped: Bools) -> Floats:
        """The string meets the signal wherever no peak reaches, and is then raised to follow a swell under a crowd."""
        apexes, widths = self.apexes, self.widths
        plain = taut_string(self.time_s, self._under_reach, self.level)
        eluting = min(self.curve.last, 3 * np.average(apexes.at, weights=np.log1p(apexes.height / self.noise.min())))
        width = np.average(widths.max(axis=0), weights=apexes.height * widths.sum(axis=0))
        slow = max(_SLOW * eluting, 2 * _REACH * width)
        swell = self._raised(plain, _lasting(self.at, self.level - plain, slow) * ~grouped, plain)
        # Shorter stretches may round a swell off, by no more than it has risen already.
        rounded = np.minimum(_lasting(self.at, self.level - swell, slow / 2), swell - plain) * ~grouped
        # On an arch of the baseline, a peak's own straight feet stand a little above the string.
        arch = np.minimum(self._under_sag, 2 * (swell + _ARCH * apexes.height[self._nearest]) - self.level)
        return self._raised(swell, rounded, arch)

    def _raised(self, string: Floats, lasting: Floats, floor: Floats) -> Floats:
        """Up to the valleys that come down to the lasting level, and to the floor."""
        valleys = self._under_cores - UNLIKE * (self.level - string - lasting)
        floor = np.max([valleys, floor, np.minimum(string, self.level)], axis=0)
        low = self.level - string <= (floor - string).max() + self.noise  # only these can touch it, which saves time
        low |= floor > string
        low[[0, -1]] = True
        raised = taut_string(self.time_s[low], floor[low], self.level[low])
        return np.maximum(np.interp(self.time_s, self.time_s[low], raised), string)


def _noise_of_mean(rms: Floats, half: Floats) -> Floats:
    """How far noise may move a mean: three deviations, and no less than slow noise does."""
    return np.asarray(rms * np.maximum(3 / np.sqrt(1 + 2 * half), 1))


def _unevenness(curve: Curve, at: Floats, step: Floats, rms: Floats) -> Floats:
    """Two rows, less the noise: how far the signal is from straight or smoothly arched, and how far from level.

    A tail sags and falls as it fades, so where these are nothing, the tails have ended.
    """
    means = curve.mean(at + step * np.arange(-2, 3)[:, None], step / 2)
    # The first and second differences over two steps, and what a parabola leaves: the third and fourth.
    differences = [[1, 0, 0, 0, -1], [1, 0, -2, 0, 1], [0.5, -1, 0, 1, -0.5], np.array([1, -4, 6, -4, 1]) / 3]
    slope, sag, *rough = np.array(differences) @ means
    rows = np.maximum(sag, np.abs(rough).max(axis=0)), np.abs(slope)
    return np.array([_widened(np.maximum(row - 2 * _noise_of_mean(rms, step / 2), 0)) for row in rows])


def _widths(curve: Curve, apexes: Apexes) -> Floats:
    """Two rows: each peak's area before its apex, and after it, over its height."""
    sigmas = 1.35 ** np.arange(BLOCK + 1)
    means = curve.mean(apexes.at + np.array([-sigmas, sigmas])[:, :, None] * apexes.sigma, apexes.sigma / 2)
    levels = np.minimum.accumulate(means, axis=1)  # what rises again further out belongs to a neighbour
    top = curve.mean(apexes.at, apexes.sigma / 2)
    tall = np.clip((1 - _FOOT) * (top - levels[:, -1].max(axis=0)), apexes.height / 2, apexes.height)
    above = np.clip(1 + (levels - top) / tall, 0, 1) * (means == levels)
    widths = apexes.sigma * ((1 + above[:, 0]) / 2 + np.trapezoid(above, sigmas, axis=1))
    return np.asarray(np.maximum(widths / (1 - _FOOT), apexes.width))


def _stations(apexes: Apexes, widths: Floats, last: int) -> tuple[Floats, Ints]:
    """Their positions, and the apex nearest to each. Each apex lays them out to halfway to the next."""
    borders = np.repeat(np.concatenate(([0], (apexes.at[1:] + apexes.at[:-1]) / 2, [last])), 2)[1:-1]
    apex, sigma, reach = np.repeat(apexes.at, 2), np.repeat(apexes.sigma, 2), _REACH * widths.T.ravel()
    room = np.abs(borders - apex)
    # Steps are counted from where a lone peak ends, so that one station stands there.
    near, far = np.rint(np.log(np.maximum([2 * sigma, room], sigma) / reach) / _SPACING).astype(np.intp)
    sides = Ranges(np.minimum(near, far), far)
    distance = np.minimum(sides.spread(reach) * np.exp(_SPACING * sides.index), sides.spread(room))
    at = sides.spread(apex) + distance * sides.spread(np.sign(borders - apex))
    at[sides.tails] = borders
    at, first = np.unique(at.clip(0, last), return_index=True)
    return at, sides.spread(np.arange(len(apex)) // 2)[first]


def pairs(apex: Floats, widths: Floats, farthest: float, at: Floats) -> tuple[Ints, Ints, Floats]:
    """Each apex with each point within so many of its widths: the two indices, and that distance in widths."""
    first, stop = np.searchsorted(at, (apex - farthest * widths[0], apex + farthest * widths[1]))
    within = Ranges(first, stop - 1)
    offset = at[within.index] - within.spread(apex)
    away = np.maximum(offset * within.spread(-1 / widths[0]), offset * within.spread(1 / widths[1]))
    return within.spread(np.arange(len(apex))), within.index, away


def _widened(values: Floats) -> Floats:
    """The greatest of each value and its two neighbours. One station alone may be straight or low by chance."""
    padded = np.concatenate((values[:1], values, values[-1:]))
    return np.maximum(np.maximum(padded[:-2], padded[2:]), values)


def _lasting(at: Floats, values: Floats, length: float) -> Floats:
    """At each point, the highest level that the values stay above for this long: a morphological opening."""
    parts = 4 * BLOCK
    part = (at * parts / max(length, parts)).astype(np.intp)
    lowest = np.concatenate((np.zeros(parts - 1), np.full(part[-1] + 1, np.inf), np.zeros(parts - 1)))
    np.minimum.at(lowest, part + parts - 1, values)
    opened = sliding_window_view(sliding_window_view(lowest, parts).min(axis=1), parts).max(axis=1)
    return -_widened(-opened[part])


def taut_string(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """The shortest line between two bounds. Its ends are free, and so run level.

    Wherever a straight piece crosses a bound, the string is pinned at the point that it crosses furthest.
    """
    far, tight = 1e6 * (x[-1] - x[0] + 1), lower >= upper
    knots_x = np.concatenate(([x[0] - far], x[tight], [x[-1] + far]))
    knots_y = np.concatenate(([upper.min()], upper[tight], [upper.min()]))
    free = ~tight & ((lower > upper.min()) | (upper <= lower.max()) | (upper == upper.min()))
    free_x, lower, upper = x[free], lower[free], upper[free]
    while len(free_x):
        line, piece = np.interp(free_x, knots_x, knots_y), np.searchsorted(knots_x, free_x)
        crossed, worst = np.maximum(line - upper, lower - line), np.zeros(len(knots_x))
        np.maximum.at(worst, piece, crossed)
        worst = worst[piece]
        pinned = np.flatnonzero((crossed == worst) & (worst > 0))
        order = np.argsort(knots_x := np.concatenate((knots_x, free_x[pinned])), kind="stable")
        levels = np.minimum(np.maximum(line[pinned], lower[pinned]), upper[pinned])
        knots_x, knots_y = knots_x[order], np.concatenate((knots_y, levels))[order]
        live = (worst > 0) & (crossed < worst)
        free_x, lower, upper = free_x[live], lower[live], upper[live]
    return np.interp(x, knots_x, knots_y)
