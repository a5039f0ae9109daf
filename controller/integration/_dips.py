"""Filling negative dips, which would otherwise pull the baseline down under their neighbours."""

import numpy as np

from controller.integration._arrays import Bools, Floats
from controller.integration._noise import BLOCK, CLEAR
from controller.integration._scales import Scales

_LEVEL = 0.15  # of a dip's depth: the most that a level stretch of baseline varies
_STRETCH = 3  # samples of a scale on each side of a point, over which it is judged


def fill_dips(signal: Floats, scales: Scales, rms: float, flat: Bools) -> Floats:
    """A valley is a dip if the most level stretch on each side lies well above it, and both lie alike."""
    smooth = scales.smooth
    at, scale = scales.crests(-smooth, CLEAR * scales.scatter)
    climb = np.minimum(smooth[at - _STRETCH], smooth[at + _STRETCH]) - smooth[at]
    place, first, last = np.zeros((2, len(at)), np.intp), scales.heads[scale], (scales.heads + scales.sizes - 1)[scale]
    spread, chosen = np.zeros(len(at)), np.flatnonzero(climb > CLEAR * rms)
    for side, way in enumerate((-_STRETCH, _STRETCH)):
        sought = np.clip(at[chosen] + way * np.arange(1, 2 * BLOCK + 1)[:, None], first[chosen], last[chosen])
        changes = np.abs(np.diff(smooth[sought], axis=0))
        changes = changes[1:] + changes[:-1]  # nothing at an end of the trace, which is taken to run on level
        place[side, chosen] = sought[1 + changes.argmin(axis=0), np.arange(len(chosen))]
        spread[chosen] = np.maximum(spread[chosen], changes.min(axis=0))
        chosen = chosen[smooth[place[side, chosen]] - smooth[at[chosen]] > 2 * CLEAR * rms]
    level = smooth[place]
    depth = level.min(axis=0) - smooth[at]
    # A level stretch varies little beside the dip's depth, and beside its walls; the top of a peak does not.
    dips = (spread < _LEVEL * np.minimum(depth, 2 * climb)) & (climb > _LEVEL * depth)
    dips = chosen[(dips & (np.ptp(level, axis=0) < 2 * _LEVEL * depth))[chosen]]
    filled = signal.copy() if len(dips) else signal
    for i in dips:
        start, end, bottom = (np.append(place[:, i], at[i]) - first[i]) * scales.strides[scale[i]]
        reach = _STRETCH * scales.strides[scale[i]]
        # A row of peaks blurs into a level too, so the stretches must be level in the signal itself.
        spreads = [np.ptp(signal[max(middle - reach, 0) : middle + reach]) for middle in (start, end)]
        if max(spreads) > 2 * (_LEVEL * depth[i] + CLEAR * rms) or flat[start:end].any():
            continue
        line = scales.floor + np.linspace(level[0, i], level[1, i], end - start + 1)
        above = start + np.flatnonzero(np.concatenate(([True], filled[start + 1 : end] >= line[1:-1], [True])))
        before, after = above[np.searchsorted(above, bottom) + np.array([-1, 0])]
        if bottom < after < before + _LEVEL * len(signal):  # a longer sag is drift
            filled[before + 1 : after] = line[before + 1 - start : after - start]
    return filled
