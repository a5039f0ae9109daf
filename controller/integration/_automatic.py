"""The automatic integration, stage by stage: mend the trace, find the apexes, draw the baseline, share out the area."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats
from controller.integration._baseline import Ground
from controller.integration._clipping import clipped
from controller.integration._detect import UNLIKE, find_apexes, with_flat_tops
from controller.integration._dips import fill_dips
from controller.integration._divide import divide
from controller.integration._events import HorizontalBaseline
from controller.integration._noise import CLEAR, Noise
from controller.integration._scales import Scales
from controller.integration._settings import Settings
from controller.integration._slice import HUMP, Slice, columns
from controller.integration._upsets import without_pulses, without_spikes


@dataclass(frozen=True)
class Found:
    signal: Floats  # without spikes, pulses, steps and dips; the slices' levels refer to this
    steps: Floats  # what was taken off each sample with the steps
    flat: Bools  # the clipped samples
    slices: list[Slice]
    gains: Floats  # rows for the apexes: the time, then the gain in area by each other reading


def find_slices(
    time_s: Floats, signal: Floats, noise: Noise, settings: Settings, valve_times_s: Sequence[float]
) -> Found:
    step_s = float(f"{np.median(np.diff(time_s[:1000])):.4g}")  # four digits are free of the time column's rounding
    signal = without_spikes(signal, step_s, noise.rms)
    flat = clipped(signal, noise.rms)
    valves = np.searchsorted(time_s, sorted(at_s for at_s in valve_times_s if time_s[0] <= at_s <= time_s[-1]))
    mended, steps = without_pulses(signal, step_s, noise.rms, flat, valves)
    scales = Scales(mended, noise)
    noise.flicker = scales.flicker.max()
    filled = fill_dips(mended, scales, noise.rms, flat)
    scales = scales if filled is mended else Scales(filled, noise)
    apexes = with_flat_tops(find_apexes(scales, noise, settings), filled, flat)
    if not len(apexes):
        return Found(filled, steps, flat, [], np.zeros((3, 0)))
    ground = Ground(Curve(time_s, filled), apexes, noise, valves.tolist())
    baseline = ground.baseline(settings.grouped(ground.at))
    slices, gains = divide(ground, baseline, noise, settings)
    if filled is not mended:
        _keep_out(slices, time_s[filled > mended + 3 * noise.rms])
    _level(slices, settings.horizontal)
    slices, humps = _humps(ground, baseline, slices, noise, settings)
    doubts = np.array([((hump.start_s + hump.end_s) / 2, 0, hump.gain) for hump in humps]).reshape(-1, 3).T
    return Found(filled, steps, flat, slices + humps, np.hstack((gains, doubts)))


def _keep_out(slices: list[Slice], dips_s: Floats) -> None:
    """A peak ends where a dip begins, so that its baseline is not drawn above the signal."""
    for piece in slices:
        inside = dips_s[np.searchsorted(dips_s, piece.start_s) : np.searchsorted(dips_s, piece.end_s, "right")]
        if len(inside):
            edges = np.concatenate(([piece.start_s], inside, [piece.end_s]))
            longest = np.argmax(np.diff(edges))
            start_s, end_s = edges[longest : longest + 2].tolist()
            piece.start_level, piece.end_level = piece.level_at(start_s), piece.level_at(end_s)
            piece.start_s, piece.end_s = start_s, end_s


def _level(slices: list[Slice], spans: list[HorizontalBaseline]) -> None:
    """In each span, the baseline stays at the level at which its first peak starts."""
    for span in spans:
        covered = [slices[i] for i in np.flatnonzero(span.covers(columns(slices)[:2].mean(axis=0)))]
        covered = [piece for piece in covered if piece.code != "T"]
        level = min(covered, key=lambda piece: piece.start_s).start_level if covered else 0.0
        for piece in covered:
            piece.start_level = piece.end_level = level


def _humps(
    ground: Ground, baseline: Floats, upon: list[Slice], noise: Noise, settings: Settings
) -> tuple[list[Slice], list[Slice]]:
    """A broad peak that a few sharp ones hid is now a peak in their baseline. A swell under a crowd is bleed.

    Returns the slices that stand on the humps or beside them, and the humps.
    """
    apexes, time_s = ground.apexes, ground.curve.time_s
    stride = max(1, int(2 * np.median(apexes.sigma)))
    coarse = np.interp(np.arange(0, len(time_s), stride), ground.at, baseline)
    humps = find_apexes(Scales(coarse, noise, stride), noise, settings, humps=True)
    first, stop = np.searchsorted(apexes.at, (humps.front - humps.sigma, humps.back + humps.sigma))
    sizes = np.append(0, np.cumsum(apexes.height * ground.widths.mean(axis=0)))
    large = (humps.height * humps.width > sizes[stop] - sizes[first]) & (humps.height > CLEAR**2 * noise.rms)
    humps = humps[large & (stop > first) & (stop - first <= UNLIKE)]
    if not len(humps) or not upon:
        return upon, []
    beneath = Ground(Curve(time_s, np.interp(np.arange(len(time_s)), ground.at, baseline)), humps, noise)
    found = divide(beneath, beneath.baseline(np.ones(len(beneath.at), bool)), noise, settings)[0]
    middle_s, kept = columns(upon)[:2].mean(axis=0), np.ones(len(upon), bool)
    for hump in found:
        hump.layer = HUMP
        for i in np.flatnonzero((middle_s > hump.start_s) & (middle_s < hump.end_s)):
            # What is not much narrower than the hump is its own top, seen between two sharp peaks.
            kept[i], upon[i].code = UNLIKE * (upon[i].end_s - upon[i].start_s) < hump.end_s - hump.start_s, "T"
    return list(compress(upon, kept)), found
