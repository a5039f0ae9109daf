"""Uneven time steps, and gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.integration._arrays import Bools, Floats
from controller.integration._noise import BLOCK, CLEAR

_GAP = 3.5  # times the steps around it
_JITTER = 0.15  # of a step: less than this is the rounding of the time column
_MOVING = 0.9  # of the samples: fewer than this change, where readings are repeated


def gaps(time_s: Floats) -> Bools:
    """The samples on either side of a stretch where some are missing."""
    step = np.diff(time_s)
    wide = step > _GAP * step.min()
    if wide.any():
        around = sliding_window_view(np.pad(step, BLOCK // 2, "reflect"), BLOCK + 1)[wide]
        wide[wide] = step[wide] > _GAP * np.median(around, axis=1)
    return np.asarray(np.append(wide, False) | np.append(False, wide))


def unheld(time_s: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """A logger that polls faster than its converter repeats each reading. Every stair would be taken for a peak."""
    moving = signal[1:] != signal[:-1]
    if not 2 * BLOCK < np.count_nonzero(moving) < _MOVING * len(moving):
        return time_s, signal
    moves = np.flatnonzero(moving)
    change = np.diff(signal)[moves]
    # A flank that climbs many of the converter's steps at a time has no other reason to stand still.
    steep = np.sign(change) * (np.abs(change) > 2 * CLEAR * np.abs(change).min())
    treads = np.diff(moves)[steep[:-1] * steep[1:] > 0]
    if len(treads) < 2 * BLOCK or np.mean(treads == 1) > _MOVING or np.ptp(np.percentile(treads, (10, 90))) > 2:
        return time_s, signal
    hold, index = float(treads[treads <= np.median(treads) + 2].mean()), np.arange(len(signal))
    first, last = np.append(0, moves + 1), np.append(moves, index[-1])
    inset = np.minimum(hold - 1, last - first) / 2
    knots = np.unique([first + inset, last - inset])
    kept = np.linspace(0, index[-1], round(index[-1] / hold) + 1)
    return np.interp(kept, index, time_s), np.interp(kept, knots, signal[knots.astype(np.intp)])


def evened(time_s: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """Peaks are sought sample by sample, where jitter would look like roughness. Gaps and changes of rate stay."""
    step = np.diff(time_s)
    if np.ptp(step) < _JITTER * step.min():
        return time_s, signal
    kept = gaps(time_s)
    kept[:: 3 * BLOCK] = kept[-1] = True
    even_s = np.interp(np.arange(len(time_s)), np.flatnonzero(kept), time_s[kept])
    return even_s, np.interp(even_s, time_s, signal)
