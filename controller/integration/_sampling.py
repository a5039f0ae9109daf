"""Uneven time steps, and gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controller.integration._arrays import Bools, Floats

_GAP = 3.5  # times the steps around it
_AROUND = 7  # steps on each side
_JITTER = 0.15  # of a step: less than this is the rounding of the time column
_EVEN_RUN = 32  # samples


def gaps(time_s: Floats) -> Bools:
    """The samples on either side of a stretch where some are missing."""
    step = np.diff(time_s)
    wide = step > _GAP * step.min()
    if wide.any():
        around = sliding_window_view(np.pad(step, _AROUND, "reflect"), 2 * _AROUND + 1)[wide]
        wide[wide] = step[wide] > _GAP * np.median(around, axis=1)
    return np.asarray(np.append(wide, False) | np.append(False, wide))


def evened(time_s: Floats, signal: Floats) -> tuple[Floats, Floats]:
    """Peaks are sought sample by sample, where jitter would look like roughness. Gaps and changes of rate stay."""
    step = np.diff(time_s)
    if np.ptp(step) < _JITTER * step.min():
        return time_s, signal
    kept = gaps(time_s)
    kept[::_EVEN_RUN] = kept[-1] = True
    even_s = np.interp(np.arange(len(time_s)), np.flatnonzero(kept), time_s[kept])
    return even_s, np.interp(even_s, time_s, signal)
