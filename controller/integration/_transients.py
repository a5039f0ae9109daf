"""Taking spikes, valve pulses and baseline steps out of the signal before peaks are sought.

Being narrow is not enough: a sharp peak may stand beside broad ones. An upset must also do what no peak does,
which is to start from one sample to the next, to swing below the baseline, or to leave it at another level.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints
from controller.integration._detect import Caps

_WIDEST_SIGMA_S = 1.0  # of a pulse's cap
_SPIKE_SIGMA = 1.2  # samples: the cap of a spike, at any rate of sampling
_WIDEST_KNEE_S = 2.5  # the sigma of a step's cap
_BRIEF_S = 4.5  # the most that the bulk of an upset lasts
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
    trace = Curve(time_s, signal)
    brief = (caps.sigma * step_s < _WIDEST_SIGMA_S) | (caps.sigma < _SPIKE_SIGMA)
    upsets = [
        upset
        for first, length, side in _stretches(caps[brief], step)
        for degree, longer in _CURVES
        for upset in _upsets(trace, first, length, side * longer, degree, rms)
    ]
    # A step that settles slowly has a broader cap, with no maximum and no pulse.
    knees = caps[~brief & ~caps.summit & (caps.sigma * step_s < _WIDEST_KNEE_S)]
    upsets += [
        upset
        for first, length, side in _stretches(knees, step)
        for upset in _upsets(trace, first, length, side, 1, rms)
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
    return _mended(signal, [u for u in chosen if abs(u.step) < 10 * rms or not _is_cliff(trace, level, u)])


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
def _model(length: int, side: int, degree: int) -> tuple[Ints, Floats, Floats]:
    """The sides' offsets, the terms of the fit (a step first) at every offset, and what solves for those."""
    offsets = np.arange(-side, length + side)
    terms = np.column_stack((offsets >= length, np.vander(np.linspace(-1, 1, len(offsets)), degree + 1)))
    sides = offsets[(offsets < 0) | (offsets >= length)]
    return sides, terms, np.linalg.pinv(terms[sides + side])


def _upsets(trace: Curve, first: Ints, length: int, side: int, degree: int, rms: float) -> list[_Upset]:
    """Fit a smooth curve and a step to both sides of each stretch, and judge what is left inside it."""
    sides, terms, solve = _model(length, side, degree)
    # Beyond its ends the trace is taken to stay level: a sampling valve turns in the first second.
    beside = trace.signal.take(first[:, None] + sides, mode="clip")
    fit = beside @ solve.T
    beside -= fit @ terms[sides + side].T
    misfit = np.sqrt(np.einsum("ij,ij->i", beside, beside) / (2 * side - degree - 2))
    # What reaches out of the stretch shows in the samples next to it.
    misfit = np.maximum(misfit, np.abs(beside[:, side - 4 : side + 4].reshape(-1, 2, 4).sum(axis=2)).max(axis=1) / 4)
    cores = np.minimum(np.maximum(first[:, None] + np.arange(length), 0), trace.last)
    bridges = fit[:, 1:] @ terms[side:-side, 1:].T
    pulses = trace.signal[cores] - bridges
    size = np.abs(pulses).max(axis=1)
    at = np.flatnonzero((misfit < 1.5 * rms + 0.02 * size) & (size > 5 * rms))
    if not len(at):
        return []
    steps, doubts = fit[at, 0], np.maximum(misfit[at], rms) * np.sqrt(solve[0] @ solve[0])
    onsets, abrupt, unsettled = _signs(
        np.column_stack((beside[at, side - 1], pulses[at])), steps, doubts, misfit[at], rms
    )
    upsets = []
    # A curve may follow half of a real peak, so that the rest seems to ring.
    for k in np.flatnonzero(abrupt | (unsettled & (degree == 1))):
        core, bridge, step = cores[at[k]], bridges[at[k]], float(steps[k])
        settling = np.abs(pulses[at[k]] - step * (np.arange(length) >= onsets[k]))
        if _is_brief(trace.time_s[core], settling > 0.15 * size[at[k]] + 4 * max(misfit[at[k]], rms)):
            if abs(step) < 3 * doubts[k]:
                bridge, step = bridge + np.linspace(0, step, length), 0.0
            upsets.append(_Upset((max(misfit[at[k]] / rms, _FITS), doubts[k]), core, core[onsets[k]], bridge, step))
    return upsets


def _signs(rest: Floats, step: Floats, doubt: Floats, misfit: Floats, rms: float) -> tuple[Ints, Bools, Bools]:
    """Where each stretch's pulse begins, whether abruptly, and whether it rings or steps. `rest` starts a sample early."""
    pulse, scatter, rows = rest[:, 1:], np.maximum(misfit, rms), np.arange(len(rest))
    extent = np.abs(pulse)
    size = extent.max(axis=1)
    onset = np.argmax(extent >= 0.3 * size[:, None], axis=1)
    # A Gaussian would have to be under two samples wide to start so suddenly.
    abrupt = extent[rows, onset] > np.maximum(12 * scatter, 25 * (np.abs(rest[rows, onset]) - 2 * scatter))
    over, under = pulse.max(axis=1) - np.maximum(step, 0), np.minimum(step, 0) - pulse.min(axis=1)
    rings = under > np.maximum(0.08 * over, 4 * scatter + doubt)
    stepped = np.abs(step) > np.maximum(0.15 * size, np.maximum(5 * doubt, 4 * scatter))
    at_ends = np.maximum(np.abs(pulse[:, 0] + pulse[:, 1]), np.abs(pulse[:, -2] + pulse[:, -1] - 2 * step)) / 2
    contained = (at_ends < 2 * scatter + 0.01 * size) & (misfit < _FITS * rms + 0.001 * size)
    return onset, abrupt, contained & (rings | stepped)


def _is_brief(time_s: Floats, stirred: Bools) -> bool:
    """What lasts longer holds a peak as well, and the jump across a gap in the record is no step."""
    spacing, stirred_s = np.diff(time_s), time_s[stirred]
    lasting = len(stirred_s) > 4 and stirred_s[-1] - stirred_s[0] > _BRIEF_S
    return not lasting and bool(spacing.max() < 3 * np.median(spacing[spacing > 0]))


def _mended(signal: Floats, upsets: list[_Upset]) -> tuple[Floats, Floats]:
    mended, jumps = signal.copy(), np.zeros(len(signal))
    for upset in upsets:
        mended[upset.core] = upset.bridge + upset.step * (upset.core >= upset.onset)
        jumps[upset.onset] = upset.step
    steps = np.cumsum(jumps)
    return mended - steps, steps


def _is_cliff(trace: Curve, level: Floats, upset: _Upset) -> bool:
    """A valve that cuts a peak short leaves what looks like a step. Taking that out would part two equal floors."""
    onset, time_s = upset.onset, trace.time_s
    early, late = np.searchsorted(time_s, (time_s[onset] - _FLOOR_S, time_s[onset] + _FLOOR_S))
    was, now = ((y[onset:late].min() - y[early : onset + 1].min()) / upset.step for y in (trace.signal, level))
    return bool(now < -2 / 3 and (now > -4 / 3 or abs(was) < 1 / 3))
