"""The detector's noise, from the quietest parts of the trace."""

import numpy as np
from numpy.typing import ArrayLike

from controller.integration._arrays import Floats, checked

_WINDOWS = (12, 24, 48, 96, 192)  # samples
_QUIET = 0.15  # the share of a trace that is taken to be free of peaks
_QUIET_Z = 1.04  # the normal deviate of that share
# Doubling the window raises filtered noise by less than this, and a smooth signal by about eight.
_GROWTH = 2.2
_RESOLUTION = 1e-9  # of the signal's range: the floor for a calculated trace without noise


def noise(time_s: ArrayLike, signal: ArrayLike) -> float:
    """The root-mean-square noise of the baseline, in the signal's unit."""
    values = checked(time_s, signal)[1]
    return rms_noise(values - values[0])


def rms_noise(signal: Floats) -> float:
    """An electrometer's filter hides noise from short windows, so they grow until peaks begin to fill them."""
    floor = max(adc_step(signal) / 12**0.5, _RESOLUTION * float(np.ptp(signal)))
    found = 0.0
    for size in _WINDOWS:
        if len(signal) < (size if size == _WINDOWS[0] else 16 * size):
            break
        scatter = max(_scatter(signal, size), floor)
        if found and scatter > _GROWTH * found:
            break
        found = scatter
    return max(found, floor)


def adc_step(signal: Floats) -> float:
    """The step of a signal so coarsely digitised that it often stands still; otherwise zero."""
    steps = np.abs(np.diff(signal))
    moves = steps[steps > 0]
    return float(moves.min()) if 0 < len(moves) < 0.9 * len(steps) else 0.0


def quiet_rms(squares: Floats, freedom: float) -> float:
    """The noise behind many windows' mean squares, of which most may hold peaks."""
    rank = int(_QUIET * len(squares))
    # Wilson and Hilferty's quantile of chi-squared undoes the choice of quiet windows.
    spread = 2 / (9 * freedom)
    return float(np.sqrt(np.partition(squares, rank)[rank] / (1 - spread - _QUIET_Z * spread**0.5) ** 3))


def _scatter(signal: Floats, size: int) -> float:
    windows = signal[: len(signal) // size * size].reshape(-1, size)
    windows = windows[:: 1 + len(windows) // 1000]
    trends = np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0]
    residual = windows - (windows @ trends) @ trends.T
    return quiet_rms(np.einsum("ij,ij->i", residual, residual) / (size - 3), size - 3)
