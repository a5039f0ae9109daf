"""Finding peaks as caps of downward curvature, at every width from one sample up.

Curvature is blind to drift, and shows riders and shoulders that have no maximum of their own.
"""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints, Ranges
from controller.integration._scales import Scale
from controller.integration._settings import Settings

_REACH = 7  # samples of a scale: a cap that is wider either way is left to the next
_AROUND = np.arange(-_REACH, _REACH + 1)[:, None]
_LOWEST = 0.4  # of the least height that is reported; a neighbour makes a cap seem lower than its peak
_FLANK = 1.6  # times the limit: how far a cap's curvature must stand above that of its flanks
_SUMMIT = 0.1  # of a cap's change of slope: this much rise and this much fall make a maximum
_RETURN = 0.1  # of the same: how far the slope must turn back on both sides of a cap that has no maximum
_SHOULDER = 0.5  # of the slope that a shoulder lies on: its least change of slope
_WHOLE = 0.3  # this much makes a peak on any slope; a Gaussian's slope turns back by 0.47
BROADER = 4.0  # times the width of a peak on it: a hump
_SMOOTHING_VARIANCE = 1.3  # samples squared, of any scale
_COVER = 1.5  # sigmas: how far a coarse cap covers fine ones
_NARROW = 2.5  # times narrower than a neighbour: too narrow for a peak eluting beside it
_BLUR = 0.2  # of a coarse cap's height: finer caps that add up to this explain it
_ROUGH = 0.07  # of the same: unless none of them is as tall as this
_RIPPLE = 0.03  # of the signal under it: a slight cap


@dataclass(frozen=True)
class Caps:
    """In order of time. Positions count samples."""

    apex: Ints
    sigma: Floats  # half the distance between the inflection points
    height: Floats  # of the Gaussian that has this cap
    summit: Bools  # whether it has a maximum of its own

    def __len__(self) -> int:
        return len(self.apex)

    def __getitem__(self, chosen: Bools | Ints) -> "Caps":
        return Caps(self.apex[chosen], self.sigma[chosen], self.height[chosen], self.summit[chosen])

    def plus(self, more: "Caps") -> "Caps":
        if not len(self) or not len(more):
            return self if len(self) else more
        shared = self.apex.take(np.searchsorted(self.apex, more.apex), mode="clip") == more.apex
        apex = np.concatenate((self.apex, more.apex - shared))
        sigma, height = np.concatenate((self.sigma, more.sigma)), np.concatenate((self.height, more.height))
        both = Caps(apex, sigma, height, np.concatenate((self.summit, more.summit)))
        return both[np.unique(apex, return_index=True)[1]]

    def pairs(self, sigmas: float) -> tuple[Ints, Ints]:
        """Each cap, paired with each that lies within so many of its sigmas."""
        first, stop = np.searchsorted(self.apex, (self.apex - sigmas * self.sigma, self.apex + sigmas * self.sigma + 1))
        return np.repeat(np.arange(len(self)), stop - first), Ranges(first, stop - 1).index


def find_caps(scales: list[Scale], settings: Settings, *, knees: bool = False) -> Caps:
    """The finest scale at which a cap stands clear of the noise describes it.

    `knees` also admits caps that bend one way only, as at a step, the rim of a dip or the top of the bleed.
    """
    found = Caps(np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0, bool))
    if not scales:
        return found
    # The shapes are judged for all scales at once.
    gathered = [_crests(scale, settings.least_significance) for scale in scales]
    at, bend = (np.concatenate(part, axis=-1) for part in zip(*gathered, strict=True))
    counts = [len(crests[0]) for crests in gathered]
    stride, scatter = np.repeat([(scale.stride, scale.scatter) for scale in scales], counts, axis=0).T
    apex, noise = (at * stride).astype(np.intp), scales[0].noise
    significance = settings.significance(apex)
    limit = significance * scatter * noise.at(apex) / noise.rms
    sound, front, back = _inflections(bend, limit)
    sigma = (front + back) / 2
    places = (at + np.array([-3 * sigma, -front, back - 1e-9, 3 * sigma])).astype(np.intp)
    parts = np.split(places, np.cumsum(counts)[:-1], axis=1)
    summit, bump = _kinds(np.hstack([scale.slope(part) for scale, part in zip(scales, parts, strict=True)]), limit)
    # Smoothing made the cap wider and lower, and kept its area.
    own = np.sqrt(np.maximum(sigma * sigma - _SMOOTHING_VARIANCE, 0.8))
    height = bend[_REACH] * sigma * sigma * sigma / own
    sound &= (summit | bump | knees) & (height > _LOWEST * significance * noise.rms)
    sound &= own * stride >= settings.narrowest_sigma(apex)
    caps, stride = Caps(apex, own * stride, height, summit)[sound], stride[sound]
    for scale in np.unique(stride):
        found = _joined(found, caps[stride == scale])
    return found if knees or not len(found) else found[~_ripples(found, scales[0])]


def _crests(scale: Scale, significance: float) -> tuple[Ints, Floats]:
    """The maxima of curvature that turn negative within reach, and a column for each of the curvature around it."""
    bend = scale.bend
    middle = bend[1:-1]
    at = 1 + np.flatnonzero((middle > significance * scale.scatter) & (middle >= bend[:-2]) & (middle > bend[2:]))
    around = bend.take(at + _AROUND, mode="clip")
    negative = around <= 0
    bounded = negative[:_REACH].any(axis=0) & negative[_REACH:].any(axis=0)
    return at[bounded], around.compress(bounded, axis=1)


def _inflections(bend: Floats, limit: Floats) -> tuple[Bools, Floats, Floats]:
    """Which crests stand clear of the noise and of their flanks, and how far they reach before and after."""
    top, columns = bend[_REACH], np.arange(len(limit))
    sound = top > limit
    reaches = []
    for side in (bend[_REACH::-1], bend[_REACH:]):
        out = np.argmax(side <= 0, axis=0)
        inner, outer = side[out - 1, columns], side[out, columns]
        higher = np.argmax(side > top, axis=0)
        sound &= (top - side.min(axis=0) > _FLANK * limit) & ((higher == 0) | (higher > out))
        reaches.append(out - 1 + inner / (inner - outer))
    return sound, reaches[0], reaches[1]


def _kinds(slopes: Floats, limit: Floats) -> tuple[Bools, Bools]:
    """Which caps have a maximum, and which are bumps on a slope, from the slopes at and beyond their inflections."""
    before, front, back, after = slopes
    turn, returns = front - back, np.minimum(front - before, after - back)
    summit = np.minimum(front, -back) > np.maximum(_SUMMIT * turn, limit / 2)
    shoulder = (returns > _RETURN * turn) & (turn > _SHOULDER * np.maximum(front, -back))
    return summit, (returns > limit) & (shoulder | (returns > _WHOLE * turn))


def _joined(fine: Caps, coarse: Caps) -> Caps:
    """A coarse cap over fine ones is their blurred image, unless they are far too small to account for it."""
    if not len(fine):
        return coarse
    bounds = fine.apex.searchsorted((coarse.apex + _COVER * np.array([[-1], [1]]) * coarse.sigma).T.ravel())
    heights = np.concatenate((fine.height, [0]))
    total, tallest = np.add.reduceat(heights, bounds)[::2], np.maximum.reduceat(heights, bounds)[::2]
    # Roughness adds up too, if there is enough of it.
    new = (bounds[::2] == bounds[1::2]) | (total < _BLUR * coarse.height) | (tallest < _ROUGH * coarse.height)
    return fine.plus(coarse[new]) if new.any() else fine


def _ripples(caps: Caps, scale: Scale) -> Bools:
    """Caps that are only the roughness of a larger peak: noise grows with the signal, and amplifiers change range."""
    large, small = caps.pairs(6.0)
    around = (caps.apex + np.array([[-6], [-4], [4], [6], [0]]) * caps.sigma) / scale.stride
    levels = scale.smooth.take(around.astype(np.intp), mode="clip")
    slight = caps.height[small] < _RIPPLE * (levels[-1, small] - levels[:-1].min(axis=0)[large])
    narrow = _NARROW * caps.sigma[small] < caps.sigma[large]
    plain = ~caps.summit[small]
    ripple = np.zeros(len(caps), bool)
    ripple[small[(caps.height[small] < caps.height[large]) & ((slight & narrow) | (plain & (slight | narrow)))]] = True
    # A broad knee seems to turn back where a tall, sharp peak stands beside it.
    beside = (caps.height[small] > caps.height[large]) & narrow & ~caps.summit[large]
    ripple[large[beside]] = True
    return ripple
