"""Taking spikes, valve pulses and baseline steps out of the signal before peaks are sought.

Being narrow is not enough: a sharp peak may stand beside broad ones. An upset must also do what no peak does,
which is to start from one sample to the next, to swing below the baseline, or to leave it at another level.
"""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Floats, Ints
from controller.integration._detect import Caps

_WIDEST_SIGMA_S = 1.0  # a pressure upset is over in seconds
_SPIKE_SIGMA = 1.2  # samples: the cap of a spike, at any rate of sampling
# The lengths tried for an upset, before and after its cap: in sigmas of the cap, and in seconds for one that settles.
_CORES = ((3, 3), (3, 7), (7, 3))
_CORES_S = ((1, 2.5), (1.5, 5), (5, 4), (3, 9))
_BRIEF_S = 3.0  # the most that the bulk of an upset lasts
_SIDE = 3  # sigmas of smooth signal needed on each side
_SHORTEST_SIDE = 8  # samples
_FLOOR_S = 120.0  # how far to look for the floor on each side of a step


@dataclass(frozen=True)
class _Upset:
    misfit: float  # of the curve on both sides, over the noise; all that fit within the noise count alike
    curved: bool
    core: slice
    onset: int
    bridge: Floats  # the signal as it would have run on
    step: float


def remove_transients(time_s: Floats, signal: Floats, caps: Caps, rms: float) -> tuple[Floats, Floats]:
    """The signal without them, and the sum of the steps that were taken off each sample."""
    step_s = time_s[caps.apex] - time_s[caps.apex - 1]
    widest_s = np.where(caps.summit, _WIDEST_SIGMA_S, _BRIEF_S)
    brief = caps[(caps.sigma * step_s < widest_s) | (caps.sigma < _SPIKE_SIGMA)]
    sigmas = np.rint(1.6 ** np.rint(np.log(np.maximum(brief.sigma, 1)) / np.log(1.6))).astype(np.intp)
    rate_hz = 1 / np.median(step_s) if len(caps) else 1.0
    upsets = []
    for sigma in np.unique(sigmas).tolist():
        apex = brief.apex[sigmas == sigma]
        cores = [(before * sigma, after * sigma) for before, after in _CORES]
        cores += [(int(before * rate_hz), int(after * rate_hz)) for before, after in _CORES_S if before * rate_hz >= 3]
        for before, after in cores:
            side = max(_SHORTEST_SIDE, _SIDE * sigma, (before + after) // 4)
            upsets += _upsets(time_s, signal, apex - before, before + after + 1, side, rms)
    if not upsets:
        return signal, np.zeros(len(signal))
    taken, chosen = np.zeros(len(signal), bool), []
    for upset in sorted(upsets, key=lambda upset: (upset.misfit, upset.curved, len(upset.bridge))):
        if not taken[upset.core].any():
            taken[upset.core] = True
            chosen.append(upset)
    flat = _mended(signal, chosen)[0]
    return _mended(signal, [u for u in chosen if abs(u.step) < 10 * rms or not _is_cliff(time_s, flat, u)])


def _mended(signal: Floats, upsets: list[_Upset]) -> tuple[Floats, Floats]:
    mended, jumps = signal.copy(), np.zeros(len(signal))
    for upset in upsets:
        mended[upset.core] = upset.bridge
        mended[upset.onset : upset.core.stop] += upset.step
        jumps[upset.onset] = upset.step
    steps = np.cumsum(jumps)
    return mended - steps, steps


def _upsets(time_s: Floats, signal: Floats, first: Ints, length: int, side: int, rms: float) -> list[_Upset]:
    """Fit a smooth curve and a step to both sides of each stretch, and judge what is left inside it."""
    offsets = np.arange(-side, length + side)
    first = first[(first >= side) & (first + length + side <= len(signal))]
    spacing = np.diff(time_s[first[:, None] + offsets])
    first = first[spacing.max(axis=1) < 3 * spacing.min(axis=1)]  # the jump across a gap is no step
    if not len(first):
        return []
    windows, core, rows = signal[first[:, None] + offsets], (offsets >= 0) & (offsets < length), np.arange(len(first))
    upsets = []
    for terms in (2, 4):  # a line for the baseline, and a cubic for the flank of a peak
        model = np.column_stack((offsets >= length, np.vander(np.linspace(-1, 1, len(offsets)), terms)))
        solve = np.linalg.pinv(model[~core])
        fit = windows[:, ~core] @ solve.T
        rest = windows - fit @ model.T
        misfit = np.sqrt(np.sum(rest[:, ~core] ** 2, axis=1) / (2 * side - terms - 1))
        scatter = np.maximum(misfit, rms)
        doubt = scatter * np.linalg.norm(solve[0])
        step, pulse = fit[:, 0], rest[:, core]
        over, under = pulse.max(axis=1) - np.maximum(step, 0), np.minimum(step, 0) - pulse.min(axis=1)
        size = np.abs(pulse).max(axis=1)
        onset = np.argmax(np.abs(pulse) >= 0.3 * size[:, None], axis=1)
        jump, lead = np.abs(pulse[rows, onset]), np.abs(rest[rows, side + onset - 1])
        # A Gaussian would have to be under two samples wide to start so suddenly.
        abrupt = (jump > 12 * scatter) & (jump > 25 * (lead - 2 * scatter))
        rings = (under > 0.08 * over) & (under > 4 * scatter + doubt)
        stepped = (np.abs(step) > 0.1 * size) & (np.abs(step) > 5 * doubt)
        smooth = misfit < 1.5 * rms + np.where(abrupt, 0.02, 0.001) * size
        settling = np.abs(pulse - step[:, None] * (np.arange(length) >= onset[:, None]))
        began = np.argmax(np.abs(pulse) > (0.05 * size + 5 * scatter)[:, None], axis=1)
        ended = length - 1 - np.argmax(settling[:, ::-1] > 0.3 * size[:, None], axis=1)
        ended = np.where(settling.max(axis=1) > 0.3 * size, ended, onset)
        # A longer stretch holds a peak as well.
        short = (ended - began <= 3) | (time_s[first + ended] - time_s[first + began] < _BRIEF_S)
        for i in np.flatnonzero(smooth & short & (abrupt | rings | stepped)):
            bridge, level = model[core, 1:] @ fit[i, 1:], float(step[i])
            if abs(level) < 3 * doubt[i]:
                bridge, level = bridge + np.linspace(0, level, length), 0.0
            stretch = slice(first[i], first[i] + length)
            upsets.append(_Upset(max(misfit[i] / rms, 1.25), terms > 2, stretch, first[i] + onset[i], bridge, level))
    return upsets


def _is_cliff(time_s: Floats, flat: Floats, upset: _Upset) -> bool:
    """A valve that cuts a peak short leaves what looks like a step. Taking that out would part two equal floors."""
    onset, step = upset.onset, upset.step
    early, late = np.searchsorted(time_s, (time_s[onset] - _FLOOR_S, time_s[onset] + _FLOOR_S))
    return bool(abs(flat[onset:late].min() - flat[early : onset + 1].min() + step) < abs(step) / 3)
