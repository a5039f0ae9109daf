"""Peaks whose tops the electrometer or the converter cut off."""

import numpy as np

from controller.integration._arrays import Bools, Floats
from controller.integration._detect import Caps

_FEWEST = 3  # samples in a row
# How far below the maximum a flat top may lie, and how far the signal must fall within the top's own length on
# either side, in units of the noise. A true summit falls only nine times as far there.
_TOPS = ((0.0, 50.0), (7.0, 175.0))


def clipped(signal: Floats, rms: float) -> Bools:
    """The samples of flat tops at the trace's maximum."""
    flat, ceiling = np.zeros(len(signal), bool), signal.max()
    for ripple, fall in _TOPS:
        for first, stop in _runs(signal >= ceiling - ripple * rms):
            size = stop - first
            before, after = signal[max(0, first - size) : first + 1], signal[stop - 1 : stop + size]
            if size >= _FEWEST and ceiling - max(before.min(), after.min()) > fall * rms:
                flat[first:stop] = True
    return flat


def with_flat_tops(caps: Caps, signal: Floats, flat: Bools) -> Caps:
    """A flat top is one peak, though each of its corners has a cap."""
    for first, stop in _runs(flat):
        corner = (caps.apex > first - 1.5 * caps.sigma) & (caps.apex < stop + 1.5 * caps.sigma)
        sigma = max((stop - first) / 3, caps.sigma[corner].max(initial=1.0))
        top = Caps(np.array([(first + stop) // 2]), np.array([sigma]), np.array([np.ptp(signal)]), np.array([True]))
        caps = caps[~corner].plus(top)
    return caps


def _runs(chosen: Bools) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
