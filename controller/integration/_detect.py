"""Finding peaks as caps of downward curvature, at every width from one sample up.

Curvature is blind to drift, and shows riders and shoulders that have no maximum of their own.
"""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints
from controller.integration._noise import adc_step, quiet_rms

_SMOOTH = np.array([1, 4, 6, 4, 1]) / 16
_WHITE_GAIN = (0.331, 0.177)  # curvature per unit of white noise at the first two scales; then √2 less at each
_REACH = 7  # a cap that is wider than this, either way, is left to the next scale
_BLOCK = 16  # samples of curvature to one estimate of its noise
SIGNIFICANT = 5.5  # standard deviations; noise passes it about once in 10⁸ samples
_FLANK = 1.6  # a Gaussian's cap stands 1.45 times its own curvature above its flanks


@dataclass(frozen=True)
class Caps:
    """In order of time. Positions count samples."""

    apex: Ints
    sigma: Floats  # half the distance between the inflection points
    height: Floats  # of the Gaussian that has this cap

    def __len__(self) -> int:
        return len(self.apex)

    def __getitem__(self, chosen: Bools | Ints) -> "Caps":
        return Caps(self.apex[chosen], self.sigma[chosen], self.height[chosen])


def find_caps(signal: Floats, rms: float, significance: Floats, narrowest: Floats) -> Caps:
    """The finest scale at which a cap stands clear of the noise describes it. The last two are given by sample."""
    found = Caps(np.empty(0, np.intp), np.empty(0), np.empty(0))
    floor = 0.1 * adc_step(signal)
    stride, white = 1, _WHITE_GAIN[0]
    louder = np.ones(1)
    while len(signal) >= 12:
        smooth = np.convolve(_extended(signal), _SMOOTH, "valid")
        bend = 2 * smooth[1:-1] - smooth[:-2] - smooth[2:]
        squares = np.square(bend[: len(bend) // _BLOCK * _BLOCK]).reshape(-1, _BLOCK).mean(axis=1)
        measured = quiet_rms(squares, _BLOCK / 2.5) if len(squares) >= 12 else np.inf
        # Where peaks leave no quiet stretch at this scale, the trace's whole noise bounds its share.
        scatter = max(min(measured, 0.6 * rms), white * rms, floor)
        if stride == 1:
            louder = _loudness(squares, scatter)
        at = 1 + np.flatnonzero((bend[1:-1] > 3 * scatter) & (bend[1:-1] >= bend[:-2]) & (bend[1:-1] > bend[2:]))
        local = scatter * louder[np.minimum(at * stride // _BLOCK, len(louder) - 1)]
        caps = _caps(bend, at, local * significance[at * stride], stride)
        found = _joined(found, caps[caps.sigma >= narrowest[caps.apex]])
        signal = smooth[1:-1:2]
        white = _WHITE_GAIN[1] if stride == 1 else white / 2**0.5
        stride *= 2
    return found


def _extended(signal: Floats) -> Floats:
    """Three more samples at each end, mirrored so that a slope does not become a bend."""
    return np.concatenate((2 * signal[0] - signal[3:0:-1], signal, 2 * signal[-1] - signal[-2:-5:-1]))


def _loudness(squares: Floats, scatter: float) -> Floats:
    """How many times noisier than its quietest part the trace is at each block: a flame's noise grows with bleed."""
    size = 24
    if len(squares) < 4 * size:
        return np.ones(1)
    stretches = np.sort(squares[: len(squares) // size * size].reshape(-1, size), axis=1)
    local = np.sqrt(stretches[:, size // 4] / 0.6) / scatter
    return np.maximum(1, np.interp(np.arange(len(squares)), size * (np.arange(len(local)) + 0.5), local))


def _caps(bend: Floats, at: Ints, limit: Floats, stride: int) -> Caps:
    strong = bend[at] > limit
    at, limit = at[strong], limit[strong]
    top, rows = bend[at], np.arange(len(at))
    sound = np.ones(len(at), bool)
    reaches = []
    for way in (-1, 1):
        side = bend[np.clip(at[:, None] + way * np.arange(_REACH + 1), 0, len(bend) - 1)]
        out = np.maximum(np.argmax(side <= 0, axis=1), 1)
        inner, outer = side[rows, out - 1], side[rows, out]
        sound &= (outer <= 0) & (top - side.min(axis=1) > _FLANK * limit)
        sound &= np.maximum.accumulate(side, axis=1)[rows, out] <= top
        reaches.append(out - 1 + inner / np.where(outer <= 0, inner - outer, 1))
    sigma = (reaches[0] + reaches[1]) / 2
    return Caps(at * stride, sigma * stride, top * sigma**2)[sound]


def _joined(fine: Caps, coarse: Caps) -> Caps:
    """A coarse cap over a fine one is only its blurred image."""
    reach = 1.2 * coarse.sigma
    new = coarse[np.searchsorted(fine.apex, coarse.apex - reach) == np.searchsorted(fine.apex, coarse.apex + reach)]
    apex = np.concatenate((fine.apex, new.apex))
    both = Caps(apex, np.concatenate((fine.sigma, new.sigma)), np.concatenate((fine.height, new.height)))
    return both[np.unique(apex, return_index=True)[1]]
