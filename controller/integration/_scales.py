"""The trace at one width after another, each twice as coarse, with the noise that is left at each."""

from itertools import pairwise

import numpy as np

from controller.integration._arrays import Floats, Ints
from controller.integration._noise import BLOCK, CLEAR, Noise, blocks, quiet_rms

_FLICKER = 0.02  # of the signal: the most by which a flame is taken to flicker
MARGIN = 16  # samples of no curvature between two scales, so that no window reaches from one into the next


class Scales:
    """All scales laid end to end. `signal` has one value for each `stride` samples of the trace."""

    def __init__(self, signal: Floats, noise: Noise, stride: int = 1) -> None:
        self.floor = signal.min()
        smooths: list[Floats] = []
        signal, bends, noises = signal - self.floor, [], []
        while not smooths or len(signal) > BLOCK // 2:
            # Mirrored through each end, so that a slope does not become a bend.
            smooth = np.correlate(np.pad(signal, 3, "reflect", reflect_type="odd"), np.array([1, 4, 6, 4, 1]) / 16)
            bend, smooth = np.correlate(smooth, (-1.0, 2, -1)), smooth[1:-1]
            bend[0] = bend[-1] = 0
            smooths += [np.full(MARGIN, smooth[0]), smooth, np.full(MARGIN, smooth[-1])]
            bends += [np.zeros(MARGIN), bend, np.zeros(MARGIN)]
            noises.append(_bend_noise(bend, smooth, noise.rms))
            signal = smooth[::2]
        self.smooth, self.bend = np.concatenate(smooths), np.concatenate(bends)  # `bend` is minus the second difference
        self.sizes = np.array([len(smooth) for smooth in smooths[1::3]])
        self.heads = np.cumsum(self.sizes + 2 * MARGIN) - self.sizes - MARGIN
        self.strides = stride * 2 ** np.arange(len(noises))
        scatter, flicker = np.array(noises).T
        # This filter passes a quarter of white noise, and less at each scale.
        self.scatter = np.maximum(scatter, np.maximum(noise.rms / 4 / self.strides**0.5, noise.adc_step / (2 * CLEAR)))
        # Noise fades at some coarser scale, whereas the curvature of peaks grows fourfold with each.
        fades = [i for i, (one, coarser) in enumerate(pairwise(flicker)) if coarser / 2 < one < _FLICKER]
        last = max(fades, default=0)
        white = flicker[last] * np.sqrt(self.strides[last] / self.strides) if fades else 0.0
        self.flicker = np.minimum(flicker, np.where(self.strides < self.strides[last], _FLICKER, white))

    def crests(self, values: Floats, least: Floats) -> tuple[Ints, Ints]:
        """The maxima of `values` at which the curvature is beyond `least` for its scale, and their scales."""
        at = np.flatnonzero(np.abs(self.bend) > np.repeat(least, self.sizes + 2 * MARGIN))
        here = values[at]
        at = at[(here >= values[at - 1]) & (here > values[at + 1])]
        return at, np.searchsorted(self.heads, at, "right") - 1


def _bend_noise(bend: Floats, smooth: Floats, rms: float) -> tuple[float, float]:
    """The part that is always there, and the part for each unit of the signal."""
    most = 16 / 27 * rms  # the filter's gain at the worst frequency: the bound where peaks leave no quiet stretch
    if len(bend) < BLOCK * BLOCK:
        return most, np.inf
    windows, level = blocks(bend, 2 * BLOCK), blocks(smooth, 2 * BLOCK)[:, BLOCK]
    squares, raised = np.einsum("ij,ij->i", windows, windows) / (2 * BLOCK), _FLICKER * level > CLEAR * rms
    flicker = quiet_rms(squares[raised] / level[raised] ** 2, BLOCK) if raised.any() else np.inf
    return min(quiet_rms(squares, BLOCK), most), flicker
