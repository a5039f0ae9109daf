"""Taking spikes, valve pulses and baseline steps out of the signal before peaks are sought.

Being narrow is not enough, as a sharp peak may stand beside broad ones. An upset must also do what no peak does:
have no flanks, swing below the baseline, or leave it at another level.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints
from controller.integration._noise import BLOCK, CLEAR
from controller.integration._peak import Peak

PULSE_S = 3.0  # a valve's pressure pulse is over by then
_MARKED = 0.1  # of an upset's size: an undershoot or a step that no peak would show
_ALIKE = 0.6  # of a neighbour's width and retention time


class _Upset(NamedTuple):
    doubt: float  # of the step, and more where the sides fit badly
    first: int
    bridge: Floats  # the signal as it would have run on
    step: float
    rings: bool


def without_spikes(signal: Floats, step_s: float, rms: float) -> Floats:
    """One or two samples that stand off a smooth curve through their neighbours. On a slow trace they may be a peak."""
    bends = np.abs(np.diff(signal, 2))
    # Noise alone bends by up to CLEAR times itself, and a spike makes the sharpest bend around it.
    at = 1 + np.flatnonzero(bends > 2 * CLEAR * rms)
    at = at[(at > BLOCK // 2) & (at < len(signal) - BLOCK // 2)]
    at = at[bends[at - 1] > 2 * np.maximum(bends[at - 4], bends[at + 2])]
    mended = signal
    for width in (2, 1) if len(at) and BLOCK * step_s < 2 * PULSE_S else ():
        beside, inside = np.array([-2, -1, width, width + 1]), np.arange(width)
        bridge = np.vander(inside, 4) @ np.linalg.solve(np.vander(beside), signal[at + beside[:, None]])
        excess = np.abs(signal[at + inside[:, None]] - bridge).min(axis=0)
        rough = bends[at - 1 + np.array([[-3], [-2], [width + 1], [width + 2]])].max(axis=0)
        spike = excess > 2 * CLEAR * np.maximum(2 * (rough - CLEAR * rms), rms)
        if spike.any():
            mended = mended.copy()
            mended[at[spike] + inside[:, None]] = bridge[:, spike]
    return mended


def without_pulses(signal: Floats, step_s: float, rms: float, flat: Bools, valves: Ints) -> tuple[Floats, Floats]:
    """The signal with its pulses bridged and its steps taken off, and how much was taken off each sample."""
    pulse = min(round(PULSE_S / step_s), len(signal) // 5, BLOCK**3)
    sites = np.append(valves, _jolts(signal, pulse, rms)) if pulse > 2 else valves[:0]
    upsets: list[_Upset] = []
    # A step may take long to settle, but only a valve's is given that long.
    for length, at in ((pulse // 2, sites), (3 * pulse // 2, sites), (5 * pulse // 2, sites), (4 * pulse, valves)):
        if length > 2 and len(at):
            upsets += _upsets(signal, at - min(length // 3, pulse // 2), length, pulse, rms)
    taken, chosen = flat.copy(), []
    for upset in sorted(upsets, key=lambda upset: upset.doubt):
        core = slice(upset.first, upset.first + len(upset.bridge))
        if not taken[core].any():
            taken[core] = True
            chosen.append(upset)
    steps = np.zeros(len(signal))
    if not chosen:
        return signal, steps
    chosen.sort(key=lambda upset: upset.first)
    mended, ends = signal.copy(), [0, *(upset.first + len(upset.bridge) for upset in chosen)]
    starts = [*(upset.first for upset in chosen), len(signal)]
    for i, (_, first, bridge, step, rings) in enumerate(chosen):
        stop, far = ends[i + 1], BLOCK * pulse
        before = signal[max(min(ends[i], first - 1), first - far, 0) : first + 1]
        after = signal[stop - 1 : min(max(starts[i + 1], stop), stop + far)]
        # A peak that a valve cuts short looks like a step, but the floor is the same on both sides of it.
        moved, at_valve = after.min() - before.min(), ((valves >= first) & (valves < stop)).any()
        if not step or (abs(moved) > abs(step) / 2 - rms if at_valve else abs(moved - step) < abs(step) / 2 + rms):
            mended[first:stop] = bridge + step
            steps[first:] += step
        elif rings:
            mended[first:stop] = bridge + np.linspace(0, step, len(bridge))
    return mended - steps, steps


def _jolts(signal: Floats, pulse: int, rms: float) -> Ints:
    """Where the signal bends most sharply within the time of a pulse."""
    lag = max(1, round(pulse / BLOCK + 0.25))
    coarse = signal[::lag]
    bends = np.abs(2 * coarse[2:-2] - coarse[:-4] - coarse[4:])
    inner = bends[1:-1]
    at = 1 + np.flatnonzero((inner > 2 * CLEAR * rms) & (inner >= bends[:-2]) & (inner > bends[2:]))
    around = np.arange(-(pulse // lag) // 2, pulse // lag // 2 + 1)[:, None]
    at = at[bends[at] >= bends.take(at + around, mode="clip").max(axis=0)]
    # Most of these are the tops of peaks, which bend little beside how far they rise.
    sharp = CLEAR * bends[at] > np.ptp(coarse.take(at + 2 + 2 * around, mode="clip"), axis=0)
    return np.asarray(lag * (2 + at[sharp]))


def _upsets(signal: Floats, first: Ints, length: int, pulse: int, rms: float) -> Iterator[_Upset]:
    """Fit one slope and a step to both sides of each stretch, and judge what is left inside it."""
    side = max(BLOCK // 2, min(length, 3 * pulse // 2))
    offsets = np.arange(-side, length + side)
    outside = (offsets < 0) | (offsets >= length)
    terms: Floats = np.column_stack((offsets >= length, np.ones(len(offsets)), offsets / length))
    solve = np.linalg.solve(terms[outside].T @ terms[outside], terms[outside].T)
    # Beyond its ends the trace is taken to stay level: a sampling valve turns in the first second.
    first = np.clip(first, 0, len(signal) - length)
    values = signal.take(first[:, None] + offsets, mode="clip")
    fit = values[:, outside] @ solve.T
    rest = values - fit @ terms.T
    misfit = np.sqrt(np.mean(rest[:, outside] ** 2, axis=1))
    top, bottom = rest[:, side:-side].max(axis=1), rest[:, side:-side].min(axis=1)
    size = np.maximum(top, -bottom)
    swing = np.maximum(top - np.maximum(fit[:, 0], 0), np.minimum(fit[:, 0], 0) - bottom)  # beyond the step
    crooked = misfit - 1.5 * rms
    for i in np.flatnonzero((crooked < _MARKED * (swing / 2 + _MARKED * size / CLEAR)) & (size > CLEAR * rms)):
        step, inside, scatter = float(fit[i, 0]), rest[i, ~outside], max(misfit[i], rms)
        doubt, count = scatter * float(np.linalg.norm(solve[0])), 1 + pulse // BLOCK
        under = min(step, 0) - np.convolve(inside, np.ones(count) / count, "valid").min()
        rings = under > max(_MARKED / 2 * size[i], CLEAR * (rms / count**0.5 + scatter - rms))
        stepped = abs(step) > max(_MARKED * size[i], CLEAR * doubt, 2 * abs(fit[i, 2]))
        stepped &= crooked[i] < _MARKED**2 * abs(step)  # else a peak's own tail in one side would pass for a step
        # What stands high for longer than a pulse holds a peak as well.
        high = np.flatnonzero(inside - max(step, 0) > _MARKED * size[i] + CLEAR * scatter)
        if (rings or stepped) and (not len(high) or np.ptp(high) <= pulse):
            bridge = terms[~outside, 1:] @ fit[i, 1:]
            if abs(step) < 2 * max(doubt, abs(fit[i, 2])):
                bridge, step = bridge + np.linspace(0, step, length), 0.0
            yield _Upset(doubt * max(scatter / rms, 1.2) ** 2, int(first[i]), bridge, step, bool(rings))


def unlike_pulses(peaks: list[Peak], valve_times_s: Sequence[float]) -> list[Peak]:
    """The peaks, less the pulses that have a peak's shape and that only a valve's time gives away.

    A component may elute just as a valve switches, and on a capillary be as brief. But it is like its neighbour.
    """

    def suspect(peak: Peak) -> bool:
        brief = peak.width_s < PULSE_S / 2 and peak.code != "M"
        return brief and any(-0.5 <= peak.rt_s - at_s <= PULSE_S for at_s in valve_times_s)

    if not valve_times_s:
        return peaks
    others = [peak for peak in peaks if not suspect(peak)]

    def like_its_neighbour(peak: Peak) -> bool:
        nearest = min(others, key=lambda other: abs(other.rt_s - peak.rt_s), default=None)
        return nearest is not None and peak.width_s > _ALIKE * nearest.width_s and peak.rt_s > _ALIKE * nearest.rt_s

    return [peak for peak in peaks if not suspect(peak) or like_its_neighbour(peak)]
