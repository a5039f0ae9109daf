"""Taking spikes, valve pulses and baseline steps out of the signal before peaks are sought."""

import numpy as np

from controller.integration._arrays import Floats, Ints
from controller.integration._detect import Caps

_WIDEST_SIGMA_S = 1.2  # a pressure upset is over in seconds
_SIDE = 5.0  # the quiet stretch needed on each side, in sigmas of the cap
_CORES = ((4.0, 5.0), (5.0, 9.0), (9.0, 5.0), (6.0, 16.0))  # sigmas before and after the cap, shortest first


def remove_transients(time_s: Floats, signal: Floats, caps: Caps, rms: float) -> tuple[Floats, Floats]:
    """The signal without them, and the sum of the steps that were taken off each sample."""
    step_s = np.gradient(time_s)[caps.apex]
    brief = caps[(caps.sigma * step_s < _WIDEST_SIGMA_S) | (caps.sigma < 1.6)]
    scales = np.maximum(1, np.rint(1.5 ** np.rint(np.log(brief.sigma) / np.log(1.5))))
    found = [
        upset
        for scale in np.unique(scales)
        for before, after in _CORES
        for upset in _upsets(
            time_s, signal, brief.apex[scales == scale], int(before * scale), int(after * scale), scale, rms
        )
    ]
    mended, jumps, taken = signal.copy(), np.zeros(len(signal)), np.zeros(len(signal), bool)
    for _, first, bridge, step, onset in sorted(found, key=lambda upset: upset[0]):
        core = slice(first, first + len(bridge))
        if not taken[core].any():
            taken[core] = True
            mended[core] = bridge
            mended[onset : core.stop] += step
            jumps[onset] = step
    steps = np.cumsum(jumps)
    return mended - steps, steps


def _upsets(
    time_s: Floats, signal: Floats, apex: Ints, before: int, after: int, scale: float, rms: float
) -> list[tuple[float, int, Floats, float, int]]:
    side = max(8, int(_SIDE * scale))
    offsets = np.arange(-before - side, after + side + 1)
    apex = apex[(apex + offsets[0] >= 0) & (apex + offsets[-1] < len(signal))]
    if not len(apex):
        return []
    windows = signal[apex[:, None] + offsets]
    core = (offsets >= -before) & (offsets <= after)
    model = np.column_stack((np.vander(offsets / len(offsets), 3), offsets > after))
    solve = np.linalg.pinv(model[~core])
    fit = windows[:, ~core] @ solve.T
    rest = windows - fit @ model.T
    misfit = np.sqrt(np.mean(rest[:, ~core] ** 2, axis=1))
    step, pulse = fit[:, 3], rest[:, core]
    over, under = pulse.max(axis=1) - np.maximum(step, 0), np.minimum(step, 0) - pulse.min(axis=1)
    size = np.maximum(over, under)
    doubt = np.maximum(misfit, rms)
    stepped = (np.abs(step) > 0.25 * size) & (np.abs(step) > 4 * doubt * np.linalg.norm(solve[3]))
    rings = (under > 0.08 * size) & (under > 5 * doubt)
    rows = np.arange(len(apex))
    onset = np.argmax(np.abs(pulse) > 0.25 * np.abs(pulse).max(axis=1)[:, None], axis=1)
    abrupt = np.abs(pulse[rows, onset]) > 8 * np.maximum(np.abs(rest[rows, side + onset - 1]), doubt)
    settled = misfit < 1.5 * rms + 0.003 * np.maximum(size, np.abs(step))
    bridges = fit[:, :3] @ model[core, :3].T
    return [
        (float(doubt[i] / (size[i] + abs(step[i]))), apex[i] - before, bridges[i], step[i], apex[i] - before + onset[i])
        for i in np.flatnonzero(settled & (stepped | rings | abrupt))
    ]
