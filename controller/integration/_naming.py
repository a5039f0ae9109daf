"""Naming peaks by the pattern of their retention times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Floats
from controller.integration._peak import Peak
from retrogc.common.text import InputError, text

_FOLLOWED = 0.03  # drift that raises no doubt by itself
_BEYOND = 0.012  # further drift, as one deviation
_AT_ONCE = 2000  # pairs of a component and a peak, for which all drifts are tried in one array
_DRIFTS = np.linspace(-0.05, 0.05, 101)
_SCATTER = 0.004  # of the retention time: how far a component may stray from the common drift, as one deviation
_MISSING = 4.0  # the cost of a component without a peak: as much as four deviations of a peak that is there
_MARGIN = 1.0  # another reading that costs less than this more is as good


@dataclass(frozen=True)
class Naming:
    peaks: dict[str, Peak]  # components without a peak are absent
    doubtful: tuple[str, ...]  # components that another reading, nearly as good, would name otherwise
    unnamed: list[Peak]
    drift: float  # the retention times over those expected, less one


def name_peaks(peaks: Sequence[Peak], expected_s: Mapping[str, float]) -> Naming:
    """Peaks that stand for a timed group have their name already: they are neither named nor listed as unnamed."""
    for name, time_s in expected_s.items():
        if not 0 < time_s < np.inf:
            raise InputError(text("The retention time of {component} must be above zero.", component=name))
    free = sorted((peak for peak in peaks if peak.group is None), key=lambda peak: peak.rt_s)
    names = sorted(expected_s, key=expected_s.__getitem__)
    if not free or not names:
        return Naming({}, (), free, 0.0)
    expected = np.array([expected_s[name] for name in names], dtype=float)
    shift = np.array([peak.rt_s for peak in free]) / expected[:, None] - 1
    width = np.array([peak.width_s for peak in free]) / expected[:, None]
    scatter = np.hypot(_SCATTER, 0.1 * np.minimum(width, 0.05))
    smallness = _smallness(free, shift)

    def totals(drifts: Floats) -> Floats:
        paired, alone = _best_with(_deviation((shift - drifts[:, None, None]) / scatter) + smallness)
        prior = 0.5 * (drifts / _FOLLOWED) ** 2 + (np.maximum(np.abs(drifts) - _FOLLOWED, 0) / _BEYOND) ** 2
        return np.concatenate((paired, alone[:, :, None]), axis=2) + prior[:, None, None]

    # For each component: the cost of the best reading that gives it each peak and, last, none.
    options, by_drift = np.full((len(names), len(free) + 1), np.inf), []
    for drifts in np.array_split(_DRIFTS, min(len(_DRIFTS), 1 + shift.size // _AT_ONCE)):
        costs = totals(drifts)
        options = np.minimum(options, costs.min(axis=0))
        by_drift += costs[:, 0].min(axis=1).tolist()
    best = totals(_DRIFTS[[np.argmin(by_drift)]])[0]
    named: dict[str, Peak] = {}
    doubtful, shifts, taken = [], [], -1
    for i, name in enumerate(names):
        # Of components with one and the same time, the first takes the peak.
        choice = taken + 1 + int(np.argmin(np.round(best[i, taken + 1 :], 9)))
        if choice < len(free):
            named[name], taken = free[choice], choice
            shifts.append(shift[i, choice])
        if np.delete(options[i], choice).min() < options[i, choice] + _MARGIN:
            doubtful.append(name)
    drift = float(np.median(shifts)) if shifts else 0.0
    if abs(drift) > _FOLLOWED + _SCATTER:
        doubtful = [name for name in names if name in named or name in doubtful]
    used = {id(peak) for peak in named.values()}
    unnamed = [peak for peak in free if id(peak) not in used]
    return Naming(named, tuple(doubtful), unnamed, drift)


def _deviation(z: Floats) -> Floats:
    """Square near zero and straight beyond, so that one stray component does not pull the rest."""
    size = np.abs(z)
    return np.where(size < 1, size**2 / 2, size - 0.5)


def _smallness(peaks: list[Peak], shift: Floats) -> Floats:
    """Of the peaks within a component's reach, a trace impurity is a little less likely than a large one."""
    area = np.maximum([peak.area for peak in peaks], 1e-300)
    largest = np.where(np.abs(shift) < _DRIFTS[-1], area, 1e-300).max(axis=1, keepdims=True)
    return np.asarray(0.4 * np.clip(np.log10(largest) - np.log10(area) - 1, 0, 3))


def _best_with(cost: Floats) -> tuple[Floats, Floats]:
    """For each drift, the cost of the best reading that gives component i peak j, and of the best that gives it none.

    Components keep their order, and share no peak.
    """
    before, after = _aligned(cost), _aligned(cost[:, ::-1, ::-1])[:, ::-1, ::-1]
    return before[:, :-1, :-1] + cost + after[:, 1:, 1:], (before[:, :-1] + after[:, 1:]).min(axis=2) + _MISSING


def _aligned(cost: Floats) -> Floats:
    """The least cost of matching the first i components among the first j peaks."""
    drifts, components, peaks = cost.shape
    table = np.zeros((drifts, components + 1, peaks + 1))
    for i in range(components):
        row = table[:, i] + _MISSING
        row[:, 1:] = np.minimum(row[:, 1:], table[:, i, :-1] + cost[:, i])
        table[:, i + 1] = np.minimum.accumulate(row, axis=1)
    return table
