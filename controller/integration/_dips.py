"""Filling negative dips, which would otherwise pull the baseline down under their neighbours."""

import numpy as np

from controller.integration._arrays import Bools, Floats
from controller.integration._noise import CLEAR
from controller.integration._scales import Scales

_LEVEL = 0.15  # of a dip's depth: the most that a level stretch of baseline varies
_STRETCH = 3  # samples of a scale on each side of a point, over which it is judged
_SOUGHT = 24  # stretches on each side of a valley, among which the most level is sought


def fill_dips(signal: Floats, scales: Scales, rms: float, flat: Bools) -> Floats:
    """A valley is a dip if the most level stretch on each side lies well above it, and both lie alike."""
    smooth, outwards = scales.smooth, np.array([[-_STRETCH], [_STRETCH]])
    at, scale = scales.crests(-smooth, CLEAR * scales.scatter)
    climb = smooth[at + outwards].min(axis=0) - smooth[at]
    at, scale, climb = (part[climb > CLEAR * rms] for part in (at, scale, climb))
    first, last = scales.heads[scale], scales.heads[scale] + scales.sizes[scale] - 1
    sides = np.clip(at + outwards[:, None] * np.arange(1, _SOUGHT + 1)[:, None], first, last)
    changes = np.abs(np.diff(smooth[sides], axis=1))
    spread = changes[:, 1:] + changes[:, :-1]  # nothing at an end of the trace, which is taken to run on level
    place = np.take_along_axis(sides, 1 + spread.argmin(axis=1)[:, None], 1)[:, 0]
    level = smooth[place]
    depth = level.min(axis=0) - smooth[at]
    # A level stretch varies little beside the dip's depth, and beside its walls; the top of a peak does not.
    dips = spread.min(axis=1).max(axis=0) < _LEVEL * np.minimum(depth, 2 * climb)
    dips = np.flatnonzero(
        dips & (np.ptp(level, axis=0) < 2 * _LEVEL * depth) & (depth > 2 * CLEAR * rms) & (climb > _LEVEL * depth)
    )
    filled = signal.copy() if len(dips) else signal
    for i in dips:
        start, end, bottom = (np.append(place[:, i], at[i]) - first[i]) * scales.strides[scale[i]]
        reach = _STRETCH * scales.strides[scale[i]]
        # A row of peaks blurs into a level too, so the stretches must be level in the signal itself.
        if max(np.ptp(signal[max(at - reach, 0) : at + reach]) for at in (start, end)) > 2 * (
            _LEVEL * depth[i] + CLEAR * rms
        ):
            continue
        line = scales.floor + np.linspace(level[0, i], level[1, i], end - start + 1)
        above = start + np.flatnonzero(np.concatenate(([True], filled[start + 1 : end] >= line[1:-1], [True])))
        before, after = above[np.searchsorted(above, bottom) + np.array([-1, 0])]
        if bottom < after < before + _LEVEL * len(signal) and not flat[start:end].any():
            filled[before + 1 : after] = line[before + 1 - start : after - start]
    return filled
