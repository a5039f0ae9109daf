"""The trace at one width after another, each twice as coarse, with the noise that is left at each."""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Floats, Ints
from controller.integration._noise import Noise, quiet_rms

_SMOOTH = np.array([1, 4, 6, 4, 1]) / 16
_BEND = np.array([-1.0, 2, -1])
_MOST_GAIN = 0.6  # curvature per unit of noise of the worst frequency
_WHITE_GAIN = (0.331, 0.177)  # curvature per unit of white noise at the first two scales; then √2 less at each
_BLOCK = 16  # samples of curvature to one estimate of its noise
_FEWEST_BLOCKS = 12


@dataclass(frozen=True)
class Scale:
    stride: int  # samples of the trace to one of this scale
    smooth: Floats
    bend: Floats  # minus the second difference
    scatter: float  # the noise of `bend` where the trace is quietest
    noise: Noise

    def slope(self, at: Ints) -> Floats:
        """From each of these samples to the next."""
        return self.smooth[1:].take(at, mode="clip") - self.smooth[:-1].take(at, mode="clip")


def scales_of(signal: Floats, noise: Noise, stride: int = 1) -> list[Scale]:
    """`signal` has one value for each `stride` samples of the trace."""
    scales: list[Scale] = []
    white = _WHITE_GAIN[0] / stride**0.5
    while len(signal) >= 8:
        # Mirrored through each end, so that a slope does not become a bend.
        extended = np.concatenate((2 * signal[0] - signal[3:0:-1], signal, 2 * signal[-1] - signal[-2:-5:-1]))
        smooth = np.correlate(extended, _SMOOTH)
        bend = np.correlate(smooth, _BEND)
        bend[0] = bend[-1] = 0
        scatter = max(_scatter(bend, noise.rms), white * noise.rms, 0.1 * noise.adc_step)
        scales.append(Scale(stride, smooth[1:-1], bend, scatter, noise))
        signal = smooth[1:-1:2]
        white *= _WHITE_GAIN[1] / _WHITE_GAIN[0] if len(scales) == 1 else 0.5**0.5
        stride *= 2
    return scales


def _scatter(bend: Floats, rms: float) -> float:
    """Where peaks leave no quiet stretch at this scale, the trace's whole noise bounds its share."""
    blocks = bend[: len(bend) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    if len(blocks) < _FEWEST_BLOCKS:
        return _MOST_GAIN * rms
    return min(_MOST_GAIN * rms, quiet_rms(np.einsum("ij,ij->i", blocks, blocks) / _BLOCK, _BLOCK / 2.5))
