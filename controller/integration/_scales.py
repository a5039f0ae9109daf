"""The trace at one width after another, each twice as coarse, with the noise that is left at each."""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Floats
from controller.integration._noise import Noise, quiet_rms

_SMOOTH = np.array([1, 4, 6, 4, 1]) / 16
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


def scales_of(signal: Floats, noise: Noise) -> list[Scale]:
    scales: list[Scale] = []
    stride, white = 1, _WHITE_GAIN[0]
    while len(signal) >= 8:
        # Mirrored through each end, so that a slope does not become a bend.
        extended = np.concatenate((2 * signal[0] - signal[3:0:-1], signal, 2 * signal[-1] - signal[-2:-5:-1]))
        smooth = np.convolve(extended, _SMOOTH, "valid")
        bend = 2 * smooth[1:-1] - smooth[:-2] - smooth[2:]
        bend[0] = bend[-1] = 0
        blocks = bend[: len(bend) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        # Where peaks leave no quiet stretch at this scale, the trace's whole noise bounds its share.
        scatter = 0.6 * noise.rms
        if len(blocks) >= _FEWEST_BLOCKS:
            scatter = min(scatter, quiet_rms(np.einsum("ij,ij->i", blocks, blocks) / _BLOCK, _BLOCK / 2.5))
        scales.append(Scale(stride, smooth[1:-1], bend, max(scatter, white * noise.rms, 0.1 * noise.adc_step), noise))
        signal = smooth[1:-1:2]
        white = _WHITE_GAIN[1] if stride == 1 else white / 2**0.5
        stride *= 2
    return scales
