"""The detector's noise, from the quietest parts of the trace."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from controller.integration._arrays import Floats, Ints, checked

CLEAR = 5.0  # times the noise: what stands this far out is real
BLOCK = 12  # the fewest values that make an estimate of their scatter
_QUIET = 0.15  # the share of a trace that is taken to be free of peaks
_GROWTH = 2.0  # doubling the window raises filtered noise by less than this, and a smooth signal by about eight
_LONGEST = 192  # samples: slower changes are drift


def noise(time_s: ArrayLike, signal: ArrayLike) -> float:
    """The root-mean-square noise of the baseline, in the signal's unit."""
    values = checked(time_s, signal)[1]
    return Noise(values - values[0]).rms


class Noise:
    def __init__(self, signal: Floats) -> None:
        self.adc_step = adc_step(signal)
        # A calculated trace has no noise but its rounding.
        least = max(self.adc_step / 12**0.5, 1e-9 * float(np.ptp(signal)), _above_floor(signal))
        # Some data systems pad a run with its last value.
        moving = np.flatnonzero(signal[1:] != signal[:-1])
        padded = len(moving) > len(signal) / 2
        self.rms = _rms(signal[moving[0] : moving[-1] + 2] if padded else signal, least)
        # Where peaks are a sample or two wide and fill every window, only the floor between them shows the noise.
        if self.rms > _QUIET**2 * np.ptp(signal) and undersampled(signal):
            self.rms = min(self.rms, max(float(np.quantile(signal, _QUIET) - signal.min()), least))
        self.flicker, self._floor = 0.0, signal.min()  # the part that grows with the signal; the scales measure it
        self._louder = _loudness(signal)

    def span(self, position: Floats | Ints, level: Floats) -> Floats:
        """How far noise may take a sample from the mean, where the signal is at this level."""
        return np.asarray(CLEAR * np.hypot(self.rms * self.louder(position), self.flicker * (level - self._floor)))

    def louder(self, position: Floats | Ints) -> Floats:
        """How many times the noise here exceeds that of the quietest parts."""
        return np.interp(position / _LONGEST - 0.5, np.arange(len(self._louder)), self._louder)


def adc_step(signal: Floats) -> float:
    """The step of a signal so coarsely digitised that it often stands still; otherwise zero."""
    moving = signal[1:] != signal[:-1]
    return float(np.abs(np.diff(signal)[moving]).min()) if 0 < moving.mean() < 1 - _QUIET else 0.0


def undersampled(signal: Floats) -> bool:
    """Whether several peaks, from a quiet floor, rise and fall again by most of their height within two samples."""
    above = signal - signal.min()
    if len(above) < BLOCK or np.quantile(above, _QUIET) > _QUIET / 2 * above.max():
        return False
    top, sides = above[2:-2], np.maximum(np.minimum(above[:-4], above[1:-3]), np.minimum(above[3:-1], above[4:]))
    sharp = (top >= above[1:-3]) & (top > above[3:-1]) & (top > _QUIET * above.max()) & (sides < _QUIET * top)
    return bool(np.count_nonzero(sharp) > 2)


def blocks(values: Floats, size: int) -> Floats:
    return values[: len(values) // size * size].reshape(-1, size)


def quiet_rms(squares: Floats, freedom: float) -> float:
    """The noise behind many windows' mean squares, of which most may hold peaks."""
    rank = int(_QUIET * len(squares))
    # The quiet share lies one deviation down; Wilson and Hilferty's quantile of chi-squared undoes that choice.
    spread = 2 / (9 * freedom)
    return float(np.sqrt(np.partition(squares, rank)[rank] / (1 - spread - spread**0.5) ** 3))


def _above_floor(signal: Floats) -> float:
    """A converter that cannot go below zero shows only the tips of the noise. They are about half as tall as it is."""
    rests = signal == signal.min()
    tips = signal[1:-1][rests[:-2] & rests[2:] & ~rests[1:-1]] - signal.min()
    # Tips of a single step are a coarse converter's, whose noise is known.
    return 2 * float(np.median(tips)) if len(tips) > 2 * BLOCK and np.median(tips) > 2 * tips.min() else 0.0


def _rms(signal: Floats, least: float) -> float:
    """The scatter about a parabola. An electrometer's filter hides noise from short windows, so the windows grow."""
    found, last, size = float(np.ptp(signal)), np.inf, BLOCK  # too short a trace may be all noise
    while size <= _LONGEST and len(signal) >= size * (BLOCK if size > BLOCK else 1):
        windows = blocks(signal, size)
        windows = windows[:: 1 + len(windows) // (2 * _LONGEST)]
        residual = windows - windows @ _parabolas(size) @ _parabolas(size).T
        squares = np.einsum("ij,ij->i", residual, residual) / (size - 3)
        scatter = max(quiet_rms(squares, size - 3), least)
        # After a leap the windows hold peaks, unless what they hold is normally distributed.
        steady = size == BLOCK or found == last
        if scatter < _GROWTH * last and (steady or _is_normal(residual[squares <= np.median(squares)])):
            found = scatter
        last, size = scatter, 2 * size
    return found


@cache
def _parabolas(size: int) -> Floats:
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0])


def _is_normal(residual: Floats) -> bool:
    """Peaks are skewed, and a row of fused ones is flatter than noise. This is Jarque and Bera's measure of both."""
    standard = residual / (residual.std() or 1)
    squares = standard * standard
    return bool(np.mean(squares * standard) ** 2 + (np.mean(squares * squares) - 3) ** 2 / 4 < 0.1)


def _loudness(signal: Floats) -> Floats:
    """Each stretch's noise over that of the quiet ones. Eighth differences leave little of any peak."""
    rough = np.abs(blocks(np.diff(signal, 8), _LONGEST)[:, ::2])
    local = np.partition(rough, _LONGEST // 4)[:, _LONGEST // 4]
    quiet = np.sort(local)[len(local) // 4] if len(local) > 2 else 0
    return np.clip(local / quiet, 1, 2 * CLEAR) if quiet else np.ones(1)
