"""Naming peaks by the pattern of their retention times."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from controller.integration._arrays import Bools, Floats, Ints
from controller.integration._peak import Peak
from retrogc.common.text import InputError, text

# Drifts and shifts are fractions of the retention time. A cost is a negative log-likelihood.
_DRIFTS = np.linspace(-0.05, 0.05, 101)  # of all peaks together
_FOLLOWED = 0.03  # drift that raises no doubt by itself
_BEYOND = 0.012  # further drift, as one standard deviation
_OFFSETS = np.linspace(-0.04, 0.04, 17)  # of the components that drift apart from the rest
_APART = 0.015  # their offset, as one standard deviation
_SCATTER = 0.004  # how far one component strays from its drift, as one standard deviation
_OVERLOAD = 0.045  # how far overload may move a peak that is the whole sample; a smaller one moves in proportion
_SKEWED = 1.25  # times the usual asymmetry: beyond this a peak may be overloaded
_UNMOVED = 0.3  # the cost of taking an overloaded peak to be on time
_UNVOUCHED = 2.0  # the cost of a drift beyond `Elution.lone_shift`: half of what a second peak gains
_MISSING = 4.0  # the cost of a component without a peak, as much as that of a peak 4.5 deviations from its time
_MARGIN = 1.0  # a reading that costs less than this more than the best is as good
_AT_ONCE = 200_000  # drifts × components × peaks in one array


@dataclass(frozen=True)
class Elution:
    """What a method knows about how its peaks move."""

    apart: Container[str] = ()  # components that drift together but apart from the rest, as olefins do on alumina
    asymmetry: float = 1.0  # of a peak that is not overloaded
    # One peak makes no pattern. Where its component may be absent, it is named only within these shifts.
    lone_shift: tuple[float, float] | None = None


@dataclass(frozen=True)
class Naming:
    peaks: dict[str, Peak]  # components without a peak are absent
    doubtful: tuple[str, ...]  # components that another reading, nearly as good, would name otherwise
    unnamed: list[Peak]
    drift: float  # the retention times over those expected, less one
    due_s: dict[str, float] = field(default_factory=dict)  # where each component was due in this run, after drift


def name_peaks(
    peaks: Sequence[Peak],
    expected_s: Mapping[str, float],
    calibrated_s: Mapping[str, float] | None = None,
    elution: Elution | None = None,
) -> Naming:
    """By the calibration's times, or by the method's `expected_s` where there are none or the column has left them.

    Peaks that stand for a timed group have their name already: they are neither named nor listed as unnamed.
    """
    for name, time_s in expected_s.items():
        if not 0 < time_s < np.inf:
            raise InputError(text("The retention time of {component} must be above zero.", component=name))
    elution = elution or Elution()
    if not calibrated_s or not calibrated_s.keys() & expected_s.keys():
        return _named(peaks, expected_s, elution)
    first = _named(peaks, _as_calibrated(expected_s, calibrated_s, elution.apart), elution)
    if not (first.doubtful or first.unnamed):
        return first
    second = _named(peaks, expected_s, elution)
    if second.peaks == first.peaks:
        return second if _too_far(first.drift) else first
    # One more name can be chance: a stranger at the method's time.
    enough = 2 if first.peaks or elution.lone_shift else 1
    if len(second.peaks) < len(first.peaks) + enough:
        return first
    disputed = {name for name, peak in first.peaks.items() if second.peaks.get(name) is not peak}
    return replace(second, doubtful=tuple(name for name in second.due_s if name in {*disputed, *second.doubtful}))


def _as_calibrated(
    expected_s: Mapping[str, float], calibrated_s: Mapping[str, float], apart: Container[str]
) -> dict[str, float]:
    """A component that no standard held has moved as its neighbours of the same kind have."""
    known = sorted((name for name in expected_s if name in calibrated_s), key=expected_s.__getitem__)
    times_s = {}
    for name, at_s in expected_s.items():
        alike = [other for other in known if (other in apart) == (name in apart)] or known
        ratios = [calibrated_s[other] / expected_s[other] for other in alike]
        times_s[name] = calibrated_s.get(name) or at_s * float(np.interp(at_s, [expected_s[o] for o in alike], ratios))
    return times_s


def _named(peaks: Sequence[Peak], expected_s: Mapping[str, float], elution: Elution) -> Naming:
    free = sorted((peak for peak in peaks if peak.group is None), key=lambda peak: peak.rt_s)
    names = sorted(expected_s, key=expected_s.__getitem__)
    if not free or not names:
        return Naming({}, (), free, 0.0, {name: expected_s[name] for name in names})
    expected = np.array([expected_s[name] for name in names], dtype=float)
    apart = np.array([name in elution.apart for name in names])
    shift = np.array([peak.rt_s for peak in free]) / expected[:, None] - 1
    overload = _overload(free, sum(max(peak.area, 0.0) for peak in peaks), elution.asymmetry)
    best, options, drifts = _readings(free, expected, shift, overload, apart, elution.lone_shift or (-1.0, 1.0))

    chosen: dict[int, int] = {}
    doubtful, taken = set(), -1
    for i, name in enumerate(names):
        # Of components with one and the same time, the first takes the peak.
        choice = taken + 1 + int(np.argmin(np.round(best[i, taken + 1 :], 9)))
        if choice < len(free):
            chosen[i] = taken = choice
        if np.delete(options[i], choice).min() < options[i, choice] + _MARGIN:
            doubtful.add(name)
    # Each peak's shift, less the part that overload explains.
    shifts = [shift[i, j] - _explained(shift[i, j] - drifts[i], overload[j]) for i, j in chosen.items()]
    drift = float(np.median(shifts)) if shifts else 0.0
    if _too_far(drift):
        doubtful |= {names[i] for i in chosen}
    if len(chosen) == 1 and elution.lone_shift and not elution.lone_shift[0] <= drift <= elution.lone_shift[1]:
        doubtful.add(names[chosen.popitem()[0]])
        drift, drifts = 0.0, 0 * drifts
    return Naming(
        {names[i]: free[j] for i, j in chosen.items()},
        tuple(name for name in names if name in doubtful),
        [peak for j, peak in enumerate(free) if j not in chosen.values()],
        drift,
        dict(zip(names, (expected * (1 + drifts)).tolist(), strict=True)),
    )


def _too_far(drift: float) -> bool:
    return abs(drift) > _FOLLOWED + _SCATTER


def _overload(peaks: Sequence[Peak], total_area: float, usual_asymmetry: float) -> Floats:
    """The shift that overload may have given each peak.

    An adsorbent such as alumina lets an overloaded peak come early, with a tail. A liquid film holds it back, with a
    front.
    """
    skew = np.array([peak.asymmetry or usual_asymmetry for peak in peaks])
    way = (skew < min(usual_asymmetry, 1.0) / _SKEWED) * 1.0 - (skew > max(usual_asymmetry, 1.0) * _SKEWED)
    return np.asarray(way * _OVERLOAD * np.maximum([peak.area for peak in peaks], 0) / (total_area or 1.0))


def _explained(shift: Floats, overload: Floats) -> Floats:
    return np.clip(shift, np.minimum(overload, 0), np.maximum(overload, 0))


def _readings(
    peaks: list[Peak], expected_s: Floats, shift: Floats, overload: Floats, apart: Bools, likely: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """For each component, the cost of the best reading that gives it each peak and, last, none.

    Returns those costs at the best drift, the same at any drift, and each component's part of the best drift.
    """
    width = np.array([peak.width_s for peak in peaks]) / expected_s[:, None]
    scatter, smallness = np.hypot(_SCATTER, 0.1 * np.minimum(width, 0.05)), _smallness(peaks, shift)

    def costs(drifts: Floats) -> Floats:
        """By drift, component and peak."""
        stray = shift - drifts[:, :, None]
        explained = _explained(stray, overload)
        unmoved = _UNMOVED * np.abs(overload - explained) / _OVERLOAD
        return np.asarray(_deviation((stray - explained) / scatter) + unmoved + smallness)

    def totals(tried: Ints) -> Floats:
        paired, alone = _best_with(costs(common[tried, None] + offset[tried, None] * apart))
        return np.asarray(np.concatenate((paired, alone[:, :, None]), axis=2) + prior[tried, None, None])

    common, offset = (grid.ravel() for grid in np.meshgrid(_DRIFTS, _OFFSETS if apart.any() else [0.0]))
    prior = 0.5 * (common / _FOLLOWED) ** 2 + (np.maximum(np.abs(common) - _FOLLOWED, 0) / _BEYOND) ** 2
    prior += 0.5 * (offset / _APART) ** 2 + _UNVOUCHED * ((common < likely[0]) | (common > likely[1]))

    # No reading costs less than each component taking its cheapest peak, which rules out most drifts at little cost.
    levels, level = np.unique(np.round([common, common + offset], 6), return_inverse=True)
    steps = np.array_split(levels[:, None], min(len(levels), 1 + len(levels) * shift.size // _AT_ONCE))
    cheapest = np.minimum(np.concatenate([costs(step).min(axis=2) for step in steps]), _MISSING)
    level = level.reshape(2, -1)
    floor = prior + cheapest[:, ~apart].sum(axis=1)[level[0]] + cheapest[:, apart].sum(axis=1)[level[1]]
    possible = np.flatnonzero(floor < totals(floor.argmin(keepdims=True)).min() + _MARGIN)

    options, by_drift = np.full((len(expected_s), len(peaks) + 1), np.inf), []
    for tried in np.array_split(possible, min(len(possible), 1 + len(possible) * shift.size // _AT_ONCE)):
        found = totals(tried)
        options = np.minimum(options, found.min(axis=0))
        by_drift += found[:, 0].min(axis=1).tolist()
    best = possible[[np.argmin(by_drift)]]
    return totals(best)[0], options, common[best] + offset[best] * apart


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
