"""Peaks whose tops the electrometer or the converter cut off."""

import numpy as np

from controller.integration._arrays import Bools, Floats
from controller.integration._noise import CLEAR

_DROOP = 0.1  # of the trace's range: the most by which a clipped top may droop or overshoot
_CORNER = 3.0  # times as steeply as a round top could, a clipped one falls at both its corners
_LONG = 20  # samples: enough to show that a top is straight


def clipped(signal: Floats, rms: float) -> Bools:
    """The samples of flat tops at the trace's ceiling. They may droop, overshoot, or have a spike above them."""
    flat = np.zeros(len(signal), bool)
    # The highest level that three samples in a row reach, which a spike does not.
    ceiling = np.minimum(np.minimum(signal[:-2], signal[2:]), signal[1:-1]).max(initial=signal.min())
    deepest, depth = _DROOP * (ceiling - signal.min()), 0.0
    high = np.flatnonzero(signal >= ceiling - deepest)
    if not deepest:
        return flat
    while depth <= deepest:
        near = high[signal[high] >= ceiling - depth]
        breaks = np.flatnonzero(np.diff(near) > 1)
        first, last = near[np.append(0, breaks + 1)], near[np.append(breaks, -1)]
        long = last - first >= (4 if depth else 2)
        first, last = first[long], last[long]
        half = (last - first) / 2
        beyond = 1 + (half / 4).astype(np.intp)
        fall = ceiling - np.maximum(signal.take(first - beyond, mode="clip"), signal.take(last + beyond, mode="clip"))
        # A parabola that stays within `depth` for so long falls with the square of the distance.
        dome = np.maximum(signal[(first + last) // 2] - ceiling, 0) + max(depth, CLEAR * rms)
        cornered = fall > _CORNER * dome * (1 + beyond / half) ** 2
        cornered &= (depth > 0) | (signal[first] == signal[last])
        for i in np.flatnonzero(~cornered & (last - first > _LONG)):
            cornered[i] = _straight(signal, first[i], last[i], depth, rms)
        for start, end in zip(first[cornered], last[cornered], strict=True):
            top = signal[start + (end - start) // 4 : end + 1]
            # A saturated amplifier does not follow the signal, so a top that climbs for more than a moment is real.
            climb = np.quantile(top - np.minimum.accumulate(top), 0.85)
            flat[start : end + 1] |= climb < deepest * _DROOP / 2 + 2 * CLEAR * rms
        depth = max(2 * depth, CLEAR * rms, deepest / 2**10)
    return flat


def _straight(signal: Floats, first: int, last: int, depth: float, rms: float) -> bool:
    """A top that droops is a straight line, from which the signal falls away at both ends, however little."""
    quarter = (last - first) // 4
    at = np.arange(max(first - quarter, 0), min(last + quarter + 1, len(signal)))
    slope = (signal[last - quarter] - signal[first + quarter]) / (last - first - 2 * quarter)
    below = signal[first + quarter] + slope * (at - first - quarter) - signal[at]
    early, late = at < first + quarter, at > last - quarter
    bend = np.median(np.abs(below[~early & ~late])) + CLEAR * rms
    # A round top falls away from such a chord by 10 to 20 times its median bend.
    return bool(min(below[early].max(), below[late].max()) > max(_CORNER * 20 * bend, depth / 4))
