"""Where peaks start and end: where the signal meets the baseline, or at the valley between two that are fused."""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Bools, Floats
from controller.integration._baseline import Ground


@dataclass(frozen=True)
class Gaps:
    """What lies before each apex, and after the last. Positions count samples."""

    at: Floats  # two rows: the end of the peak before, and the start of the peak after
    levels: Floats  # the baseline at these
    valley: Floats  # how far the signal stays above the baseline
    fused: Bools


def gaps_between(ground: Ground, baseline: Floats) -> Gaps:
    apexes, at, above = ground.apexes, ground.at, ground.level - baseline
    early, late = np.append(0, apexes.back), np.append(apexes.front, ground.curve.last)
    # The stations on the baseline, with one beyond each end of the trace.
    down = np.concatenate(([-1], np.flatnonzero(above <= ground.noise), [len(at)]))
    first = down[np.searchsorted(down, np.searchsorted(at, early))]
    last = down[np.searchsorted(down, np.searchsorted(at, late, "right")) - 1]
    fused = first > last

    # A peak goes on for two stations beyond the point at which the noise hides it, if the baseline runs on straight.
    outwards = np.array([[1], [-1]])
    limits = met = np.clip([first, last], 0, len(at) - 1)
    inner = np.clip(met - outwards, 0, len(at) - 1)
    slope = (baseline[met] - baseline[inner]) / np.where(met == inner, 1, at[met] - at[inner])
    for _ in range(2):
        further = np.clip(limits + outwards, 0, len(at) - 1)
        straight = np.abs(baseline[further] - baseline[met] - slope * (at[further] - at[met])) < ground.noise[further]
        limits = np.where(straight & (outwards * (first + last - 2 * further) >= 0), further, limits)
    # The string lies along the foot of the noise, and a peak's baseline in its middle.
    beyond = np.clip(limits + np.arange(3)[:, None, None] * outwards, first, last).clip(0, len(at) - 1)
    lift = np.minimum(above[beyond].mean(axis=0), ground.noise[limits])

    place, valley = at[limits], np.zeros(len(fused))
    sigma = np.minimum(np.append(np.inf, apexes.sigma), np.append(apexes.sigma, np.inf))
    place[:, fused], valley[fused] = _valleys(ground, baseline, early[fused], late[fused], sigma[fused])
    lift[:, fused] = 0 if fused.all() else np.interp(place[0, fused], place.T[~fused].ravel(), lift.T[~fused].ravel())
    return Gaps(place, np.interp(place, at, baseline) + lift, valley, fused)


def _valleys(ground: Ground, baseline: Floats, early: Floats, late: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """The lowest point between two inflections, and its height.

    As a valley fills, this moves smoothly on to the inflection of what is then a shoulder.
    """
    probes, step = np.linspace(early, late, 24, retstep=True)
    above = ground.curve.mean(probes, np.maximum(sigma / 3, 1)) - np.interp(probes.T, ground.at, baseline).T
    lowest, columns = above.argmin(axis=0), np.arange(len(early))
    left, middle, right = above[np.clip(lowest, 1, len(probes) - 2) + np.array([[-1], [0], [1]]), columns]
    inside = (lowest > 0) & (lowest < len(probes) - 1) & (left + right > 2 * middle)
    shift = np.divide(left - right, 2 * (left + right - 2 * middle), out=np.zeros(len(early)), where=inside)
    return early + step * (lowest + shift), np.maximum(above[lowest, columns], 0)
