"""Finding peaks by their downward curvature, at every width from one sample up.

Curvature is blind to drift, and shows riders and shoulders that have no maximum of their own.
"""

from dataclasses import dataclass, fields

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints, runs
from controller.integration._noise import Noise
from controller.integration._scales import MARGIN, Scales
from controller.integration._settings import Settings

_WIDEST = MARGIN // 2 - 1  # samples of a scale: an apex that is wider either way is left to the next
_TURN = 0.1  # of the change of slope across an apex: the least by which the slope must turn back on each side
UNLIKE = 4  # times: a peak this much broader or taller than another is not of its kind


@dataclass(frozen=True)
class Apexes:
    """In order of time. Positions count samples."""

    at: Floats
    front: Floats  # the inflection points
    back: Floats
    sigma: Floats  # these two are those of the Gaussian that has this curvature
    height: Floats
    rise: Floats  # the slopes at the inflection points, for each sample
    fall: Floats
    clear: Floats  # how many times it passes the test that it passes most narrowly

    @property
    def width(self) -> Floats:
        """That Gaussian's area on one side, over its height."""
        return np.asarray(np.sqrt(np.pi / 2) * self.sigma)

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, chosen: Bools | Ints) -> "Apexes":
        return Apexes(*(getattr(self, field.name)[chosen] for field in fields(self)))


def find_apexes(scales: Scales, noise: Noise, settings: Settings, *, humps: bool = False) -> Apexes:
    """Each peak is described by the finest scale at which it stands clear of the noise."""
    at, scale = scales.crests(scales.bend, settings.least_significance * scales.scatter)
    stride, top = scales.strides[scale], scales.bend[at]
    centre = (at - scales.heads[scale]) * stride
    scatter = np.hypot(scales.scatter[scale] * noise.louder(centre), scales.flicker[scale] * scales.smooth[at])
    limit = settings.significance(centre) * scatter
    rows = np.arange(2 * _WIDEST + 1)[:, None]
    chosen = np.flatnonzero(top > limit)
    for way in (-1, 1):
        chosen = chosen[(scales.bend[at[chosen] + way * rows[: _WIDEST + 1]] <= 0).any(axis=0)]
    at, stride, top, centre, limit = at[chosen], stride[chosen], top[chosen], centre[chosen], limit[chosen]

    slope, columns = (scales.smooth[at + 1] - scales.smooth[at - 1]) / 2, np.arange(len(at))
    sound, reach, slopes, returns = np.ones(len(at), bool), [], [], []
    for way in (-1, 1):
        side = scales.bend[at + way * rows]
        out, higher = np.argmax(side <= 0, axis=0), np.argmax(side > top, axis=0)
        sound &= ((higher == 0) | (higher > out)) & (top - side[: _WIDEST + 1].min(axis=0) > 1.5 * limit)
        inner, outer, turned = side[out - 1, columns], side[out, columns], np.cumsum(side, axis=0) - top / 2
        reach.append(out - 1 + inner / (inner - outer))
        slopes.append(slope - way * turned[out - 1, columns])
        returns.append(
            turned[out - 1, columns] - np.where((rows >= out) & (rows <= 2 * out), turned, np.inf).min(axis=0)
        )
    (front, back), (rise, fall), turn = reach, slopes, slopes[0] - slopes[1]

    # A corner of the baseline bends too, but has no maximum, and its slope turns back on one side only.
    summit = np.minimum(rise, -fall) / np.maximum(_TURN * turn, limit / 2)
    shape = np.maximum(np.minimum(*returns) / np.maximum(_TURN * turn, limit), 0 if humps else summit)
    # A slight bend on a slope must turn back as a peak's flanks do, or it is merely what lies between other peaks.
    bump = (np.minimum(*returns) > turn / UNLIKE) & (np.maximum(*returns) < turn)
    sound &= (shape > 1) & (bump | (2 * turn > np.maximum(rise, -fall)))
    seen = (front + back) / 2
    sigma = np.sqrt(np.maximum(seen**2 - 4 / 3, (seen / 2) ** 2))  # less the variance of the smoothing
    height = top * seen**3 / sigma
    sound &= sigma * stride >= settings.narrowest_sigma(centre)
    sound &= 2 * height > settings.significance(centre) * noise.rms  # a neighbour makes a peak seem lower than it is
    middle, early, late = centre + stride * np.array([(back - front) / 2, -front, back])
    found = Apexes(
        middle, early, late, sigma * stride, height, rise / stride, fall / stride, np.minimum(top / limit, shape)
    )
    return _without_strays(_finest(found[sound], stride[sound]))


def _finest(found: Apexes, stride: Ints) -> Apexes:
    """A coarse apex over fine ones is their blurred image, unless they are far too low to account for it."""
    kept, beyond = np.zeros(0, np.intp), np.maximum(found.sigma / 2, stride)
    spans = np.column_stack((found.front - beyond, found.back + beyond))
    for scale in np.unique(stride):
        new = np.flatnonzero(stride == scale)
        bounds = np.searchsorted(found.at[kept], spans[new].ravel())
        tallest = np.maximum.reduceat(np.append(found.height[kept], 0), bounds)[::2]
        covered = bounds[1::2] - bounds[::2]
        # The same peak stands clearer of the noise at a scale that suits it better.
        np.maximum.at(found.clear, kept[bounds[::2][covered == 1]], found.clear[new[covered == 1]])
        kept = np.append(kept, new[(covered == 0) | (UNLIKE * tallest < found.height[new])])
        kept = kept[np.argsort(found.at[kept])]
    return found[kept]


def _without_strays(found: Apexes) -> Apexes:
    """A shoulder is about as wide as the peak beside it.

    A far narrower bend is a glitch on that peak's flank, and a far broader one a corner of the baseline at its foot.
    """
    summit = np.minimum(found.rise, -found.fall) > 0
    summits, stray = found[summit], np.zeros(len(found), bool)
    for side in (-1, 0) if len(summits) else ():
        beside = summits[np.clip(np.searchsorted(summits.at, found.at) + side, 0, len(summits) - 1)]
        narrow, broad = np.sort([found.sigma, beside.sigma], axis=0)
        stray |= (
            (UNLIKE * narrow < broad) & (np.abs(beside.at - found.at) < UNLIKE * broad) & (beside.height > found.height)
        )
    return found[summit | ~stray]


def with_flat_tops(apexes: Apexes, signal: Floats, flat: Bools) -> Apexes:
    """A clipped top is one apex, though it bends at each of its corners."""
    for first, stop in runs(flat).T if flat.any() else ():
        corner = (apexes.back + apexes.sigma > first) & (apexes.front - apexes.sigma < stop)
        sigma, height = max((stop - first) / 2, apexes.sigma[corner].max(initial=1)), np.ptp(signal)
        top = ((first + stop) / 2, first, stop, sigma, height, height / sigma, -height / sigma, np.inf)
        rest = apexes[~corner]
        place = np.searchsorted(rest.at, top[0])
        apexes = Apexes(*(np.insert(getattr(rest, f.name), place, x) for f, x in zip(fields(rest), top, strict=True)))
    return apexes
