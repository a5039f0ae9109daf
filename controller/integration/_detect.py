"""Finding peaks as caps of downward curvature, at every width from one sample up.

Curvature is blind to drift, and shows riders and shoulders that have no maximum of their own.
"""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints, Ranges
from controller.integration._scales import Scale
from controller.integration._settings import Settings

_REACH = 7  # samples of a scale: a cap that is wider either way is left to the next
_LOWEST = 0.4  # of the least height that is reported; a neighbour makes a cap seem lower than its peak
_FLANK = 1.6  # times the limit: how far a cap's curvature must stand above that of its flanks
_SUMMIT = 0.1  # of a cap's change of slope: this much rise and this much fall make a maximum
_RETURN = 0.1  # of the same: how far the slope must turn back on both sides of a cap that has no maximum
_SHOULDER = 0.5  # of the slope that a shoulder lies on: its least change of slope
_WHOLE = 0.3  # this much makes a peak on any slope; a Gaussian's slope turns back by 0.47
BROADER = 4.0  # times the width of a peak on it: a hump
_SMOOTHING_VARIANCE = 1.3  # samples squared, of any scale
_COVER = 1.5  # sigmas
_NARROW = 2.5
_BLUR = 0.2  # of a coarse cap's height: finer caps that add up to this explain it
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
        if not len(self):
            return more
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
    for scale in scales:
        bend = scale.bend
        at = 1 + np.flatnonzero(bend[1:-1] > settings.least_significance * scale.scatter)
        at = at[(bend[at] >= bend[at - 1]) & (bend[at] > bend[at + 1])]
        limit = scale.scatter_at(at) * settings.significance(at * scale.stride)
        strong = bend[at] > limit
        if strong.any():
            caps = _caps(scale, at[strong], limit[strong], knees)
            tall = caps.height > _LOWEST * settings.significance(caps.apex) * scale.noise.rms
            found = _joined(found, caps[tall & (caps.sigma >= settings.narrowest_sigma(caps.apex))])
    return found if knees or not len(found) else found[~_ripples(found, scales[0])]


def _caps(scale: Scale, at: Ints, limit: Floats, knees: bool) -> Caps:
    top, rows = scale.bend[at], np.arange(len(at))
    sound = np.ones(len(at), bool)
    reaches = []
    for way in (-1, 1):
        side = scale.bend.take(at + way * np.arange(_REACH + 1)[:, None], mode="clip")
        out = np.maximum(np.argmax(side <= 0, axis=0), 1)
        inner, outer = side[out - 1, rows], side[out, rows]
        sound &= (outer <= 0) & (top - side.min(axis=0) > _FLANK * limit)
        sound &= np.maximum.accumulate(side)[out, rows] <= top
        reaches.append(out - 1 + inner / np.where(outer <= 0, inner - outer, 1))
    sigma = (reaches[0] + reaches[1]) / 2
    left = np.clip(at + np.array([-3 * sigma, -reaches[0], reaches[1], 3 * sigma]), 0, len(scale.smooth) - 2).astype(
        np.intp
    )
    before, front, back, after = scale.smooth[left + 1] - scale.smooth[left]
    turn = front - back
    summit = np.minimum(front, -back) > np.maximum(_SUMMIT * turn, limit / 2)
    if not knees:
        back_again = np.minimum(front - before, after - back)
        back_again *= back_again > 0.6 * limit
        shoulder = (back_again > _RETURN * turn) & (turn > _SHOULDER * np.maximum(front, -back))
        sound &= summit | shoulder | (back_again > _WHOLE * turn)
    # Smoothing made the cap wider and lower, and kept its area.
    own = np.sqrt(np.maximum(sigma**2 - _SMOOTHING_VARIANCE, 0.8))
    return Caps(at * scale.stride, own * scale.stride, top * sigma**3 / own, summit)[sound]


def _joined(fine: Caps, coarse: Caps) -> Caps:
    """A coarse cap over fine ones is their blurred image, unless they are far too small to account for it."""
    reach = _COVER * coarse.sigma
    first, stop = np.searchsorted(fine.apex, (coarse.apex - reach, coarse.apex + reach))
    heights = np.append(0, np.cumsum(fine.height))
    new = heights[stop] - heights[first] < _BLUR * coarse.height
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
    return ripple
