"""Taking spikes, valve pulses and baseline steps out of the signal before peaks are sought.

Being narrow is not enough: a sharp peak may stand beside broad ones. An upset must also do what no peak does,
which is to start from one sample to the next, to swing below the baseline, or to leave it at another level.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints
from controller.integration._detect import Caps

_WIDEST_SIGMA_S = 1.0  # of a pulse's cap
_SPIKE_SIGMA = 1.2  # samples: the cap of a spike, at any rate of sampling
_BRIEF_S = 3.0  # the most that the bulk of an upset lasts
# The lengths tried for an upset, before and after its cap: in sigmas of the cap, and in seconds for one that settles.
_CORES = ((3, 3), (3, 7), (7, 3))
_CORES_S = ((1, 2.5), (1.5, 5), (5, 4), (3, 9))
_SHORTEST_SIDE = 8  # samples of smooth signal on each side
# The curves fitted through the sides, and how many times the shortest their sides are: a line for the baseline,
# and a cubic for the flank of a peak.
_CURVES = ((1, 3), (1, 1), (3, 1))
_FITS = 1.25  # times the noise
_FLOOR_S = 120.0  # how far to look for the floor on each side of a step


@dataclass(frozen=True)
class _Upset:
    rank: tuple[float, float]  # the curve's misfit, then the step's uncertainty
    core: Ints
    onset: int
    bridge: Floats  # the signal as it would have run on
    step: float


def remove_transients(time_s: Floats, signal: Floats, caps: Caps, flat: Bools, rms: float) -> tuple[Floats, Floats]:
    """The signal without them, and the sum of the steps that were taken off each sample. `flat` marks clipping."""
    step_s = time_s[caps.apex] - time_s[caps.apex - 1]
    step = float(np.median(step_s)) if len(caps) else 1.0
    brief = (caps.sigma * step_s < _WIDEST_SIGMA_S) | (caps.sigma < _SPIKE_SIGMA)
    upsets = [
        upset
        for first, length, side in _stretches(caps[brief], step)
        for degree, longer in _CURVES
        for upset in _upsets(time_s, signal, first, length, side * longer, degree, rms)
    ]
    # A step that settles slowly has a broader cap, with no maximum and no pulse.
    knees = caps[~brief & ~caps.summit & (caps.sigma * step_s < _BRIEF_S)]
    upsets += [
        upset
        for first, length, side in _stretches(knees, step)
        for upset in _upsets(time_s, signal, first, length, side, 1, rms)
        if abs(upset.step) > 0.8 * np.abs(signal[upset.core] - upset.bridge).max()
        and abs(upset.step) > 3 * np.ptp(upset.bridge)
    ]
    taken, chosen = flat.copy(), []
    for upset in sorted(upsets, key=lambda upset: upset.rank):
        if not taken[max(0, upset.core[0] - _SHORTEST_SIDE) : upset.core[-1] + _SHORTEST_SIDE].any():
            taken[upset.core] = True
            chosen.append(upset)
    if not chosen:
        return signal, np.zeros(len(signal))
    level = _mended(signal, chosen)[0]
    return _mended(signal, [u for u in chosen if abs(u.step) < 10 * rms or not _is_cliff(time_s, level, u)])


def _stretches(caps: Caps, step_s: float) -> list[tuple[Ints, int, int]]:
    """Where upsets might lie, in batches of one length and one side."""
    if not len(caps):
        return []
    sigmas = 2 ** np.rint(np.log2(np.maximum(caps.sigma, 1))).astype(np.intp)
    cores = [
        (caps.apex[sigmas == sigma], before * sigma, after * sigma)
        for sigma in np.unique(sigmas).tolist()
        for before, after in _CORES
        if sigma == 1 or sigma * step_s < _WIDEST_SIGMA_S
    ]
    cores += [(caps.apex, int(a / step_s), int(b / step_s)) for a, b in _CORES_S if 3 <= a / step_s < 1000]
    return [
        (at - before, before + after + 1, max(_SHORTEST_SIDE, (before + after) // 3)) for at, before, after in cores
    ]


@lru_cache(maxsize=128)
def _model(length: int, side: int, degree: int) -> tuple[Bools, Floats, Floats]:
    """Which samples are the sides, the terms (a step first), and what solves for those from the sides."""
    offsets = np.arange(-side, length + side)
    sides = (offsets < 0) | (offsets >= length)
    terms = np.column_stack((offsets >= length, np.vander(np.linspace(-1, 1, len(offsets)), degree + 1)))
    return sides, terms, np.linalg.pinv(terms[sides])


def _upsets(
    time_s: Floats, signal: Floats, first: Ints, length: int, side: int, degree: int, rms: float
) -> list[_Upset]:
    """Fit a smooth curve and a step to both sides of each stretch, and judge what is left inside it."""
    sides, terms, solve = _model(length, side, degree)
    # Beyond its ends the trace is taken to stay level: a sampling valve turns in the first second.
    index = np.clip(first[:, None] + np.arange(-side, length + side), 0, len(signal) - 1)
    windows = signal[index]
    fit = windows[:, sides] @ solve.T
    rest = windows - fit @ terms.T
    misfit = np.sqrt(np.sum(rest[:, sides] ** 2, axis=1) / (2 * side - degree - 2))
    # What reaches out of the stretch shows in the samples next to it.
    for edge in (side - 4, side + length):
        misfit = np.maximum(misfit, np.abs(rest[:, edge : edge + 4].mean(axis=1)))
    size = np.abs(rest[:, ~sides]).max(axis=1)
    upsets = []
    for i in np.flatnonzero((misfit < 1.5 * rms + 0.02 * size) & (size > 5 * rms)):
        core, step, scatter = index[i, ~sides], float(fit[i, 0]), max(misfit[i], rms)
        doubt = scatter * float(np.linalg.norm(solve[0]))
        onset = _onset(time_s[core], rest[i, side - 1 : side + length], step, doubt, misfit[i], rms, degree > 1)
        if onset is not None:
            bridge = terms[~sides, 1:] @ fit[i, 1:]
            if abs(step) < 3 * doubt:
                bridge, step = bridge + np.linspace(0, step, length), 0.0
            upsets.append(_Upset((max(misfit[i] / rms, _FITS), doubt), core, int(core[onset]), bridge, step))
    return upsets


def _onset(
    time_s: Floats, rest: Floats, step: float, doubt: float, misfit: float, rms: float, curved: bool
) -> int | None:
    """Where in the stretch an upset begins, if it holds one and no more. `rest` starts one sample earlier."""
    pulse, scatter = rest[1:], max(misfit, rms)
    extent = np.abs(pulse)
    size = extent.max()
    onset = int(np.argmax(extent >= 0.3 * size))
    # A Gaussian would have to be under two samples wide to start so suddenly.
    abrupt = extent[onset] > max(12 * scatter, 25 * (abs(rest[onset]) - 2 * scatter))
    if not abrupt:
        over, under = pulse.max() - max(step, 0), min(step, 0) - pulse.min()
        rings = under > max(0.08 * over, 4 * scatter + doubt)
        stepped = abs(step) > max(0.15 * size, 5 * doubt, 4 * scatter)
        # A curve may follow half of a real peak, so that the rest seems to ring.
        contained = max(abs(pulse[:2].mean()), abs(pulse[-2:].mean() - step)) < 2 * scatter + 0.01 * size
        if curved or misfit > _FITS * rms + 0.001 * size or not contained or not (rings or stepped):
            return None
    # What lasts longer holds a peak as well, and the jump across a gap in the record is no step.
    settling = np.abs(pulse - step * (np.arange(len(pulse)) >= onset))
    stirred = np.flatnonzero(settling > 0.15 * size + 4 * scatter)
    lasting = (
        len(stirred) and stirred[-1] - stirred[0] > 3 and time_s[stirred[-1]] - time_s[stirred[0]] > 1.5 * _BRIEF_S
    )
    spacing = np.diff(time_s)
    return None if lasting or spacing.max() > 3 * np.median(spacing) else onset


def _mended(signal: Floats, upsets: list[_Upset]) -> tuple[Floats, Floats]:
    mended, jumps = signal.copy(), np.zeros(len(signal))
    for upset in upsets:
        mended[upset.core] = upset.bridge + upset.step * (upset.core >= upset.onset)
        jumps[upset.onset] = upset.step
    steps = np.cumsum(jumps)
    return mended - steps, steps


def _is_cliff(time_s: Floats, level: Floats, upset: _Upset) -> bool:
    """A valve that cuts a peak short leaves what looks like a step. Taking that out would part two equal floors."""
    onset, step = upset.onset, upset.step
    early, late = np.searchsorted(time_s, (time_s[onset] - _FLOOR_S, time_s[onset] + _FLOOR_S))
    return bool(abs(level[onset:late].min() - level[early : onset + 1].min() + step) < abs(step) / 3)
