"""Taking spikes, valve pulses and baseline steps out of the signal before peaks are sought.

Being narrow is not enough: a sharp peak may stand beside broad ones. An upset must also do what no peak does,
which is to start from one sample to the next, to swing below the baseline, or to leave it at another level.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints
from controller.integration._detect import Caps, find_caps
from controller.integration._scales import Scale
from controller.integration._settings import Settings

_WIDEST_SIGMA_S = 1.0  # of a pulse's cap
_SPIKE_SIGMA = 1.2  # samples: the cap of a spike, at any rate of sampling
_WIDEST_KNEE_S = 2.5  # the sigma of a step's cap
_BRIEF_S = 4.5  # the most that the bulk of an upset lasts
# The lengths tried for an upset, before and after its cap: in samples for a spike, and in seconds for a valve's.
_CORES = ((3, 3), (4, 8))
_CORES_S = ((0.6, 1.0), (1, 2.5), (1.5, 5), (5, 4), (3, 9))
_SHORTEST_SIDE = 8  # samples of smooth signal on each side
# The curves fitted through the sides, and how many times the shortest their sides are: a line for the baseline,
# and a cubic for the flank of a peak.
_CURVES = ((1, 3), (1, 1), (3, 1))
_SHORTEST_STEP_S = 0.002  # bounds the stretches on a trace faster than any detector
_LEVEL_S = np.array([[-8], [-5], [5], [8]])  # from a step's cap
_TALLER, _NARROWER = 5.0, 6.0  # times, for a cap that is out of place
_NEAR = np.arange(-10, 5)[:, None]  # samples from a cap
_FITS = 1.25  # times the noise
_FLOOR_S = 120.0  # how far to look for the floor on each side of a step


class _Shape(NamedTuple):
    """A stretch, and the least-squares fit through its sides."""

    length: int
    side: int
    degree: int
    sides: Ints  # offsets from the stretch's first sample
    terms: Floats  # a step, then the powers, over the stretch and both sides
    solve: Floats


@dataclass(frozen=True)
class _Upset:
    rank: float  # the step's uncertainty, raised where the curve fits badly
    core: Ints
    onset: int
    bridge: Floats  # the signal as it would have run on
    step: float


def remove_transients(trace: Curve, scales: list[Scale], flat: Bools, settings: Settings) -> tuple[Floats, Floats]:
    """The signal without them, and the sum of the steps that were taken off each sample. `flat` marks clipping."""
    usual_s = np.median(np.diff(trace.time_s)[:: 1 + trace.last // 200])
    step_s = max(float(f"{usual_s:.4g}"), _SHORTEST_STEP_S)  # four digits are free of the time column's rounding
    fine = [scale for scale in scales if scale.stride == 1 or scale.stride * step_s < _WIDEST_KNEE_S]
    caps = find_caps(fine, settings, knees=True)
    upsets = _candidates(trace, caps, step_s, scales[0].noise.rms) if len(caps) else []
    taken, chosen = flat.copy(), []
    for upset in sorted(upsets, key=lambda upset: upset.rank):
        if not taken[max(0, upset.core[0] - _SHORTEST_SIDE) : upset.core[-1] + _SHORTEST_SIDE].any():
            taken[upset.core] = True
            chosen.append(upset)
    if any(upset.step for upset in chosen):
        level, least = _mended(trace.signal, chosen)[0], 10 * scales[0].noise.rms
        chosen = [upset for upset in chosen if abs(upset.step) < least or not _is_cliff(trace, level, upset)]
    return _mended(trace.signal, chosen) if chosen else (trace.signal, np.zeros(trace.last + 1))


def _candidates(trace: Curve, caps: Caps, step_s: float, rms: float) -> list[_Upset]:
    brief = (caps.sigma * step_s < _WIDEST_SIGMA_S) | (caps.sigma < _SPIKE_SIGMA)
    # Weak knees are the roughness of a flank, and an upset that mattered there would have a taller cap.
    earlier, later = trace.signal.take(caps.apex + (_LEVEL_S[1:3] / step_s / 4).astype(np.intp), mode="clip")
    brief &= caps.summit | (caps.height > 0.1 * np.abs(later - earlier))
    proof = np.where(_out_of_place(caps), 0.5, 1.0)
    cores = [(round(a / step_s), round(b / step_s)) for a, b in _CORES_S if a > 2.9 * step_s]
    upsets = []
    # Only what begins abruptly is bridged by a cubic, and that shows in a second difference near its cap.
    bends = np.abs(np.diff(trace.signal.take(caps.apex + _NEAR, mode="clip"), 2, axis=0)).max(axis=0)
    sharp = brief & (bends > np.maximum(8 * rms, 0.1 * caps.height))
    for (before, after), (degree, longer) in product([*_CORES, *cores], _CURVES):
        spike = (before, after) in _CORES
        chosen = sharp if degree > 1 or (spike and cores) else brief
        chosen = chosen & (caps.sigma < 2 * _SPIKE_SIGMA) if spike else chosen
        # A cubic is too free to bridge a long stretch.
        if chosen.any() and (degree == 1 or spike or (before + after) * step_s < _BRIEF_S):
            shape = _shape(before + after + 1, longer, degree)
            upsets += _upsets(trace, caps.apex[chosen] - before, proof[chosen], shape, rms)
    # A step that settles slowly has a broader cap, with no maximum, no pulse, and level signal on both sides.
    knees = caps.apex[~brief & ~caps.summit & (caps.sigma * step_s < _WIDEST_KNEE_S)]
    around = trace.signal.take(knees + (_LEVEL_S / step_s).astype(np.intp), mode="clip")
    early, step, late = np.abs(np.diff(around, axis=0))
    knees = knees[early + late < 0.2 * step + 6 * rms]
    for before, after in cores if len(knees) else ():
        upsets += [
            upset
            for upset in _upsets(trace, knees - before, np.ones(len(knees)), _shape(before + after + 1, 1, 1), rms)
            if abs(upset.step)
            > max(0.8 * np.abs(trace.signal[upset.core] - upset.bridge).max(), 3 * np.ptp(upset.bridge))
        ]
    return upsets


def _out_of_place(caps: Caps) -> Bools:
    """Caps far narrower than every much taller peak. Less proof is asked of these."""
    peaks = caps[caps.summit]
    peaks = peaks[np.argsort(-peaks.height)]
    taller = np.searchsorted(-peaks.height, -_TALLER * caps.height)
    narrowest = np.append(0, np.minimum.accumulate(peaks.sigma))
    return np.asarray(_NARROWER * caps.sigma < narrowest[taller])


@lru_cache(maxsize=128)
def _shape(length: int, longer: int, degree: int) -> _Shape:
    side = longer * max(_SHORTEST_SIDE, length // 3)
    offsets = np.arange(-side, length + side)
    terms = np.column_stack((offsets >= length, np.vander(np.linspace(-1, 1, len(offsets)), degree + 1))).astype(float)
    sides = offsets[(offsets < 0) | (offsets >= length)]
    return _Shape(length, side, degree, sides, terms, np.linalg.pinv(terms[sides + side]))


def _upsets(trace: Curve, first: Ints, proof: Floats, shape: _Shape, rms: float) -> list[_Upset]:
    """Fit a smooth curve and a step to both sides of each stretch, and judge what is left inside it."""
    length, side, degree, sides, terms, solve = shape
    # Beyond its ends the trace is taken to stay level: a sampling valve turns in the first second.
    beside = trace.signal.take(first[:, None] + sides, mode="clip")
    fit = beside @ solve.T
    beside -= fit @ terms[sides + side].T
    misfit = np.sqrt(np.einsum("ij,ij->i", beside, beside) / (2 * side - degree - 2))
    # What reaches out of the stretch shows in the samples next to it.
    misfit = np.maximum(misfit, np.abs(beside[:, side - 4 : side + 4].reshape(-1, 2, 4).sum(axis=2)).max(axis=1) / 4)
    cores = first[:, None] + np.arange(length)
    bridges = fit[:, 1:] @ terms[side:-side, 1:].T
    pulses = trace.signal.take(cores, mode="clip") - bridges
    size = np.abs(pulses).max(axis=1)
    at = np.flatnonzero((misfit < 1.5 * rms + 0.02 * size) & (size > np.maximum(5 * rms, 6 * misfit * (degree > 1))))
    if not len(at):
        return []
    steps, doubts = fit[at, 0], np.maximum(misfit[at], rms) * np.sqrt(solve[0] @ solve[0])
    onsets, abrupt, unsettled = _signs(
        np.column_stack((beside[at, side - 1], pulses[at])), steps, doubts, misfit[at], proof[at], rms
    )
    upsets = []
    # A curve may follow half of a real peak, so that the rest seems to ring.
    for k in np.flatnonzero(abrupt | (unsettled & (degree == 1))):
        core, bridge, step = cores[at[k]].clip(0, trace.last), bridges[at[k]], float(steps[k])
        # A cubic that runs on up a peak's front makes a step of its back, far larger than any jump in the signal.
        if degree > 1 and abs(step) > 2 * np.abs(np.diff(trace.signal[core])).max():
            continue
        settling = np.abs(pulses[at[k]] - step * (np.arange(length) >= onsets[k]))
        if _is_brief(trace.time_s[core], settling > 0.15 * size[at[k]] + 4 * max(misfit[at[k]], rms)):
            if abs(step) < 3 * doubts[k]:
                bridge, step = bridge + np.linspace(0, step, length), 0.0
            # A line takes part of a flank's bend for a step.
            doubt = doubts[k] + (0.05 * abs(bridges[at[k], -1] - bridges[at[k], 0]) if degree == 1 else 0)
            upsets.append(_Upset(doubt * max(misfit[at[k]] / rms, _FITS) ** 2, core, core[onsets[k]], bridge, step))
    return upsets


def _signs(
    rest: Floats, step: Floats, doubt: Floats, misfit: Floats, proof: Floats, rms: float
) -> tuple[Ints, Bools, Bools]:
    """Where each pulse begins, whether abruptly, and whether it rings or steps. `rest` starts a sample early."""
    pulse, scatter, rows = rest[:, 1:], np.maximum(misfit, rms), np.arange(len(rest))
    extent = np.abs(pulse)
    size = extent.max(axis=1)
    onset = np.argmax(extent >= 0.3 * size[:, None], axis=1)
    # A Gaussian would have to be under two samples wide to start so suddenly.
    abrupt = extent[rows, onset] > np.maximum(12 * proof * scatter, 25 * (np.abs(rest[rows, onset]) - 2 * scatter))
    over, under = pulse.max(axis=1) - np.maximum(step, 0), np.minimum(step, 0) - pulse.min(axis=1)
    # An undershoot that is lost in the noise of single samples shows in their means.
    count, sums = 1 + pulse.shape[1] // 8, np.cumsum(rest, axis=1)
    lasting = np.minimum(step, 0) - (sums[:, count:] - sums[:, :-count]).min(axis=1) / count
    rings = (under > 0.08 * over) & (
        (under > 4 * scatter + doubt) | (lasting > proof * (4 * scatter / count**0.35 + doubt))
    )
    stepped = np.abs(step) > np.maximum(0.15 * size, np.maximum(5 * doubt, 4 * scatter))
    at_ends = np.maximum(np.abs(pulse[:, 0] + pulse[:, 1]), np.abs(pulse[:, -2] + pulse[:, -1] - 2 * step)) / 2
    contained = (at_ends < 2 * scatter + 0.01 * size) & (misfit < _FITS * rms + 0.001 * size)
    return onset, abrupt, contained & (rings | stepped)


def _is_brief(time_s: Floats, stirred: Bools) -> bool:
    """What lasts longer holds a peak as well, and the jump across a gap in the record is no step."""
    spacing, stirred_s = np.diff(time_s), time_s[stirred]
    lasting = len(stirred_s) > 4 and stirred_s[-1] - stirred_s[0] > _BRIEF_S
    return not lasting and bool(spacing.max() < 3 * spacing[spacing > 0].min())


def _mended(signal: Floats, upsets: list[_Upset]) -> tuple[Floats, Floats]:
    mended, jumps = signal.copy(), np.zeros(len(signal))
    for upset in upsets:
        mended[upset.core] = upset.bridge + upset.step * (upset.core >= upset.onset)
        jumps[upset.onset] = upset.step
    steps = np.cumsum(jumps) if any(upset.step for upset in upsets) else jumps
    return mended - steps, steps


def _is_cliff(trace: Curve, level: Floats, upset: _Upset) -> bool:
    """A valve that cuts a peak short leaves what looks like a step. Taking that out would part two equal floors."""
    onset, time_s = upset.onset, trace.time_s
    early, late = np.searchsorted(time_s, (time_s[onset] - _FLOOR_S, time_s[onset] + _FLOOR_S))
    was, now = ((y[onset:late].min() - y[early : onset + 1].min()) / upset.step for y in (trace.signal, level))
    return bool(now < -2 / 3 and (now > -4 / 3 or abs(was) < 1 / 3))
