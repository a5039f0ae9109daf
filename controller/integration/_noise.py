"""The detector's noise, from the quietest parts of the trace."""

import numpy as np
from numpy.typing import ArrayLike

from controller.integration._arrays import Floats, Ints, checked

_WINDOWS = (12, 24, 48, 96, 192)  # samples
_TRENDS = {size: np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0] for size in _WINDOWS}  # parabolas
_QUIET = 0.15  # the share of a trace that is taken to be free of peaks
_QUIET_Z = 1.04  # the normal deviate of that share
_GROWTH = 2.2  # doubling the window raises filtered noise by less than this, and a smooth signal by about eight
_LEVELLED = 1.7  # and by less than this once the window spans the filter's time
_SKEW, _KURTOSIS = 0.25, 0.7  # the most that those of noise stray from a normal distribution's
_RESOLUTION = 1e-9  # of the signal's range: the floor for a calculated trace without noise
_STRETCH = 256  # samples to one estimate of the local noise
_EIGHTH_DIFFERENCE = np.array([1.0, -8, 28, -56, 70, -56, 28, -8, 1])
_FEWEST_TIPS = 20
_LOUDEST = 10.0  # times the quiet noise


def noise(time_s: ArrayLike, signal: ArrayLike) -> float:
    """The root-mean-square noise of the baseline, in the signal's unit."""
    values = checked(time_s, signal)[1]
    return Noise(values - values[0]).rms


class Noise:
    def __init__(self, signal: Floats) -> None:
        self.adc_step = adc_step(signal)
        floor = max(self.adc_step / 12**0.5, _RESOLUTION * float(np.ptp(signal)), _above_floor(signal))
        # Some data systems pad a run with its last value.
        moving = np.flatnonzero(signal[1:] != signal[:-1])
        padded = len(moving) > len(signal) / 3
        self.rms = _rms(signal[moving[0] : moving[-1] + 2] if padded else signal, floor)
        self._louder = _loudness(signal)

    def at(self, position: Ints) -> Floats:
        """A flame's noise grows with the bleed."""
        return self.rms * np.interp(position / _STRETCH - 0.5, np.arange(len(self._louder)), self._louder)


def adc_step(signal: Floats) -> float:
    """The step of a signal so coarsely digitised that it often stands still; otherwise zero."""
    moving = signal[1:] != signal[:-1]
    return float(np.abs(np.diff(signal)[moving]).min()) if 0 < np.count_nonzero(moving) < 0.9 * len(moving) else 0.0


def _above_floor(signal: Floats) -> float:
    """A converter that cannot go below zero shows only the tips of the noise. They are about as tall as it is."""
    floor = signal.min()
    rests = signal == floor
    if np.count_nonzero(rests) < _FEWEST_TIPS:
        return 0.0
    tips = signal[1:-1][rests[:-2] & rests[2:] & ~rests[1:-1]] - floor
    # Tips of a single step are a coarse converter's, whose noise is known.
    return 2 * float(np.median(tips)) if len(tips) > _FEWEST_TIPS and np.median(tips) > 1.5 * tips.min() else 0.0


def quiet_rms(squares: Floats, freedom: float) -> float:
    """The noise behind many windows' mean squares, of which most may hold peaks."""
    rank = int(_QUIET * len(squares))
    # Wilson and Hilferty's quantile of chi-squared undoes the choice of quiet windows.
    spread = 2 / (9 * freedom)
    return float(np.sqrt(np.partition(squares, rank)[rank] / (1 - spread - _QUIET_Z * spread**0.5) ** 3))


def _rms(signal: Floats, floor: float) -> float:
    """An electrometer's filter hides noise from short windows, so they grow until peaks begin to fill them."""
    if len(signal) < _WINDOWS[0]:
        return floor
    found = last = 0.0
    for size in _WINDOWS:
        if size > _WINDOWS[0] and len(signal) < 12 * size:
            break
        residual = _detrended(signal, size)
        squares = np.einsum("ij,ij->i", residual, residual) / (size - 3)
        scatter = max(quiet_rms(squares, size - 3), floor)
        growing = found == last and scatter < _GROWTH * last
        # Heavily smoothed noise grows as fast as peaks do, but then levels off, and is normally distributed.
        if not found or growing or (scatter < _LEVELLED * last and _is_normal(residual[squares <= np.median(squares)])):
            found = scatter
        last = scatter
    return found


def _is_normal(residual: Floats) -> bool:
    """Peaks are skewed, and a row of fused ones is flatter than noise."""
    standard = residual / (residual.std() or 1)
    squares = standard * standard
    return bool(abs(np.mean(squares * standard)) < _SKEW and abs(np.mean(squares * squares) - 3) < _KURTOSIS)


def _detrended(signal: Floats, size: int) -> Floats:
    windows = signal[: len(signal) // size * size].reshape(-1, size)
    windows = windows[:: 1 + len(windows) // 400]
    return np.asarray(windows - (windows @ _TRENDS[size]) @ _TRENDS[size].T)


def _loudness(signal: Floats) -> Floats:
    """Each stretch's noise over that of the quiet ones. Eighth differences leave little of any peak."""
    rough = np.abs(np.convolve(signal, _EIGHTH_DIFFERENCE, "valid"))
    if len(rough) < 4 * _STRETCH:
        return np.ones(1)
    local = np.partition(rough[: len(rough) // _STRETCH * _STRETCH].reshape(-1, _STRETCH), _STRETCH // 2)
    local = local[:, _STRETCH // 2]
    quiet = np.sort(local)[len(local) // 4]
    return np.clip(local / quiet, 1, _LOUDEST) if quiet else np.ones(1)
