"""Filling negative dips, which would otherwise pull the baseline down under their neighbours."""

import numpy as np

from controller.integration._arrays import Floats
from controller.integration._scales import Scale

_CORE = 5  # samples of a scale that a dip may span on either side of its bottom
_SIDE = 8  # and those beyond, which show the baseline
_OFFSETS = np.array([[[-1]], [[1]]]) * np.arange(_CORE, _CORE + _SIDE)
_DEEP = 8.0  # times the noise
_FLAT = 0.15  # of the depth: the most that the quieter side may vary
_LEVEL = 0.4  # of the depth: the most that the two sides may differ


def fill_dips(signal: Floats, scales: list[Scale], rms: float) -> Floats:
    """A valley is a dip if it lies below the baseline on both sides, and at least one side is free of peaks."""
    ceiling = signal.max()
    dips = [dip for scale in scales if len(scale.smooth) > 2 * (_CORE + _SIDE) for dip in _dips(scale, rms, ceiling)]
    if not dips:
        return signal
    filled, done = signal.copy(), np.zeros(len(signal), bool)
    for _, bottom, line in sorted(dips, key=lambda dip: dip[0]):
        half = len(line) // 2
        under = np.concatenate(([False], signal[bottom - half : bottom + half + 1] < line, [False]))
        first, stop = half + 1 - np.argmin(under[half + 1 :: -1]), half + np.argmin(under[half + 1 :])
        if not done[bottom]:
            span = slice(bottom - half + first, bottom - half + stop)
            filled[span], done[span] = line[first:stop], True
    return filled


def _dips(scale: Scale, rms: float, ceiling: float) -> list[tuple[float, int, Floats]]:
    """For each dip: how unsure its baseline is, its bottom, and that baseline."""
    smooth, reach = scale.smooth, _CORE + _SIDE
    rises = smooth[reach : -reach + 1] >= smooth[reach - 1 : -reach]
    at = reach + ((rises[1:] > rises[:-1]) & (scale.bend[reach:-reach] < -5 * scale.scatter)).nonzero()[0]
    at = at[np.minimum(smooth[at - _CORE], smooth[at + _CORE]) - smooth[at] > _DEEP * rms]
    if not len(at):
        return []
    sides = np.sort(smooth[at[:, None] + _OFFSETS])
    level, spread = sides[:, :, _SIDE // 2], sides[:, :, -2] - sides[:, :, 0]
    depth = sides[:, :, 1].min(axis=0) - smooth[at]
    dip = (
        (depth > _DEEP * rms)
        & (spread.min(axis=0) < _FLAT * depth)
        & (np.abs(sides[0, :, 1] - sides[1, :, 1]) < _LEVEL * depth)
        & (level.max(axis=0, where=spread < _FLAT * depth, initial=-np.inf) < ceiling - _DEEP * rms)  # not clipped
    )
    if not dip.any():
        return []
    # A side that a peak disturbs takes the level of the other.
    level = np.where(spread > 3 * spread[::-1] + rms, level[::-1], level)
    samples = 2 * (_CORE + _SIDE // 2) * scale.stride + 1
    return [
        (spread[:, i].min(), at[i] * scale.stride, np.linspace(level[0, i], level[1, i], samples))
        for i in np.flatnonzero(dip)
    ]
