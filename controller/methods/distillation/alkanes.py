"""Giving carbon numbers to the peaks of an n-alkane run.

Counting peaks slips by one on any solvent peak or impurity. So every way of choosing the peaks is given a cost, from
two things that hold on any column: time runs smoothly with boiling point, and the alkanes are of like size. The
cheapest reading is taken, and it is in doubt if it has a kink or if another is nearly as cheap.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.integration import Peak
from controller.methods.distillation.slices import Floats, Span
from retrogc.common.text import Text, text

FEWEST_ALKANES = 3
_MOST_STRAYS = 24  # peaks looked at beyond the number of alkanes, largest first
_SOLVENT_RATIO = 10.0  # a peak this many times the largest alkane that is expected is a solvent
_SOLVENT_REACH = 0.15  # of its retention time
_SOLVENT_BEFORE = 9  # no usual solvent elutes after this n-alkane
_LEAST_SOLVENT = 0.5  # of an alkane's area

# Costs, as natural logarithms of odds.
_SIZE_DECADES = (0.0, 0.2, 1.0, 6.0)  # by how many factors of ten a peak's area differs from that expected, and …
_SIZE_COSTS = (-5.0, -5.0, -0.5, 6.0)  # … what it then costs to call it an alkane
_SOLVENT = 11.0
_ABSENT = 5.0  # the first or last alkane has no peak
_MARGIN = 3.0  # a reading that costs less than this more is a rival

# Changes, from one interval to the next, in the logarithm of the time taken per degree. An oven's holds raise it
# steeply at the ends of the run; little lowers it. An alkane without a peak raises it by 0.7 and drops it again.
_RISE, _FALL = 0.35, 0.12
_KINK_RISE, _KINK_FALL = 1.0, 0.33
_KINK_AFTER_STEADY = 0.5
_ON_THE_LINE = 0.1
_SMALL = 0.4  # of the smaller neighbour; bought blends go down to a half
_SMALL_LAST = 0.5  # the last is often tiny, and then a larger impurity is a likely stand-in

_FEW = text("The run has {found} peaks, but {count} n-alkanes are listed. Check the carbon numbers and the injection.")
_NO_FIT = text(
    "The peaks do not fit the {count} n-alkanes that are listed: at least one has no peak of its own. "
    "Check the carbon numbers, the solvent window and the length of the run."
)
_MAY_BE_SOLVENT = text("The peak at {at_min:.2f} min was taken as {alkane}, but it may be the solvent.")
_KINK = text("The spacing of the peaks breaks at {alkane}, {at_min:.2f} min. An n-alkane may be absent or not listed.")
_MAY_BE_IMPURITY = text("The small peak at {at_min:.2f} min was taken as {alkane}, but it may be an impurity.")
_MAY_BE_ABSENT = text("{alkane} may have no peak, in which case other peaks carry the wrong carbon number.")
_ANOTHER_FITS = text("The peak at {at_min:.2f} min was taken as {alkane}, but that at {other_min:.2f} min also fits.")


@dataclass(frozen=True)
class Assignment:
    alkanes: dict[int, Peak]  # by carbon number; empty where there is a fault
    solvents: list[Peak]
    fault: Text | None = None
    doubt: Text | None = None
    last_alone: bool = False  # the doubt is of the last alkane, and all the others are sure without it


def alkane_label(carbon_number: int) -> Text:
    return text("n-C{number}", number=carbon_number)


def assign(
    peaks: Sequence[Peak], carbon_numbers: Sequence[int], solvent_s: Span | None, amounts: Mapping[int, float]
) -> Assignment:
    """`carbon_numbers` rise. An alkane that is not in `amounts` is taken to be of the usual size."""
    whole = _cheapest(peaks, carbon_numbers, solvent_s, amounts)
    if not whole.doubt or len(carbon_numbers) <= FEWEST_ALKANES:
        return whole
    rest = _cheapest(peaks, carbon_numbers[:-1], solvent_s, amounts)
    if rest.fault or rest.doubt or not rest.alkanes.items() <= whole.alkanes.items():
        return whole
    # Were the first alkane absent and the last peak an impurity, every number would be one place out. Only gaps in
    # the blend can rule that out.
    time_s, boiling = np.array([peak.rt_s for peak in rest.alkanes.values()]), _smooth_boiling_points(carbon_numbers)
    as_read, slid = (_costs(time_s, at, np.zeros((len(at), len(at)))).min() for at in (boiling[:-1], boiling[1:]))
    return replace(whole, last_alone=bool(slid > as_read + _MARGIN))


def _cheapest(
    peaks: Sequence[Peak], carbon_numbers: Sequence[int], solvent_s: Span | None, amounts: Mapping[int, float]
) -> Assignment:
    count = len(carbon_numbers)
    largest = sorted((peak for peak in peaks if peak.area > 0), key=lambda peak: -peak.area)[: count + _MOST_STRAYS]
    if len(largest) < count:
        return Assignment({}, [], _FEW.format(found=len(largest), count=count))
    # The largest peak may be a solvent in several pieces, which would outnumber a short list of alkanes.
    apart = [peak for peak in largest if abs(peak.rt_s - largest[0].rt_s) > _SOLVENT_REACH * abs(largest[0].rt_s)]
    usual = (apart[(count - 1) // 2] if len(apart) > count // 2 else largest[count // 2]).area
    found = sorted(largest, key=lambda peak: peak.rt_s)
    time_s, area = np.array([(peak.rt_s, peak.area) for peak in found]).T
    usual_g = float(np.median(list(amounts.values()) or [1.0]))
    expected = np.array([usual * amounts.get(number, usual_g) / usual_g for number in carbon_numbers])
    solvent = area > _SOLVENT_RATIO * expected.max()
    solvent[1:-1] |= solvent[:-2] & solvent[2:]  # an overloaded solvent peak comes in pieces
    if solvent_s and not solvent.any():  # a solvent that shows itself outweighs a window set for another column
        solvent = (time_s >= solvent_s[0]) & (time_s <= solvent_s[1])
    decades = np.abs(np.log10(area / expected[:, None]))
    size = np.interp(decades, _SIZE_DECADES, _SIZE_COSTS) + _SOLVENT * solvent
    boiling = _smooth_boiling_points(carbon_numbers)
    costs = _costs(time_s, boiling, size)
    chosen = np.argmin(costs, axis=1)
    best = float(costs.min())
    strays = [i for i in range(len(found)) if i not in chosen]
    # Where neither its size nor the window gives it away, the solvent is the largest stranger among the light alkanes.
    light_s = np.interp(_smooth_boiling_points([_SOLVENT_BEFORE])[0], boiling, time_s[chosen])
    likely = [found[i] for i in strays if time_s[i] < light_s and area[i] > _LEAST_SOLVENT * usual]
    solvents = [found[i] for i in strays if solvent[i]] or sorted(likely, key=lambda peak: peak.area)[-1:]

    without_first = float(_costs(time_s, boiling[1:], size[1:]).min()) + _ABSENT
    without_last = float(_costs(time_s, boiling[:-1], size[:-1]).min()) + _ABSENT
    if min(without_first, without_last) < best - _MARGIN or (np.diff(chosen) <= 0).any():
        return Assignment({}, solvents, _NO_FIT.format(count=count))

    costs[np.arange(count), chosen] = np.inf
    rivalled = int(np.argmax(costs.min(axis=1) < best + _MARGIN))
    rival = int(np.argmin(costs[rivalled]))
    bends = np.diff(np.log(np.diff(time_s[chosen]) / np.diff(boiling)))
    kink, small = _first_kink(bends), _first_unsure_small(bends, area[chosen] / expected)
    alkanes = {number: found[i] for number, i in zip(carbon_numbers, chosen, strict=True)}
    if solvent[chosen].any():
        words, i = _MAY_BE_SOLVENT, int(np.argmax(solvent[chosen]))
    elif kink is not None:
        words, i = _KINK, kink
    elif small is not None:
        words, i = _MAY_BE_IMPURITY, small
    elif min(without_first, without_last) < best + _MARGIN:
        words, i = _MAY_BE_ABSENT, 0 if without_first < without_last else -1
    elif costs[rivalled, rival] < best + _MARGIN:
        words, i = _ANOTHER_FITS, rivalled
    else:
        return Assignment(alkanes, solvents)
    at_min, other_min = time_s[[chosen[i], rival]] / 60
    doubt = words.format(at_min=at_min, other_min=other_min, alkane=alkane_label(carbon_numbers[i]))
    return Assignment(alkanes, solvents, doubt=doubt)


def _smooth_boiling_points(carbon_numbers: Sequence[int]) -> Floats:
    """A smooth correlation with molar mass, in K. The standards' whole degrees would look like kinks above C30."""
    molar_mass = 14.027 * np.array(carbon_numbers, float) + 2.016
    return np.asarray(1070 - np.exp(6.98291 - 0.02013 * molar_mass ** (2 / 3)))


def _first_unsure_small(bends: Floats, sizes: Floats) -> int | None:
    """A peak far smaller than its neighbours may be an impurity, unless it lies just where the others put it."""
    beside = np.pad(sizes, 1, mode="reflect")
    beside[-2] = np.inf  # the last is often tiny, so it is no measure of the one before
    small = sizes < _SMALL * np.minimum(beside[:-2], beside[2:])
    small[-1] = sizes[-1] < _SMALL_LAST * sizes[-2]
    # The curve bends most at the first alkane, so spacing cannot vouch for that one.
    astray = np.abs([np.inf, *bends, bends[-1] if len(bends) else np.inf]) > _ON_THE_LINE
    unsure = np.flatnonzero(small & astray)
    return int(unsure[0]) if len(unsure) else None


def _first_kink(bends: Floats) -> int | None:
    # An absent alkane shows as a rise and then a fall. In the last interval only the sudden rise is there to see.
    jumps = np.append(False, np.diff(bends) > _KINK_AFTER_STEADY)[: len(bends)] & (bends > _KINK_AFTER_STEADY)
    kinks = np.flatnonzero((bends > _KINK_RISE) | (bends < -_KINK_FALL) | jumps)
    return int(kinks[0]) + 1 if len(kinks) else None


def _costs(time_s: Floats, boiling: Floats, size: Floats) -> Floats:
    """For each alkane and peak, the cost of the cheapest reading that pairs them. Alkanes keep their order."""
    count, peaks = size.shape
    if count == 1:
        return size.copy()
    # Alkane i can only be one of the peaks i … i + spare. A state is the pair of peaks of two neighbouring alkanes.
    reach = np.arange(count)[:, None] + np.arange(peaks - count + 1)
    own = np.take_along_axis(size, reach, axis=1)
    apart_s = time_s[reach[1:, None, :]] - time_s[reach[:-1, :, None]]
    possible = np.where(apart_s > 0, 0.0, np.inf)
    pace = np.log(np.maximum(apart_s, 1e-9) / np.diff(boiling)[:, None, None])
    bend = pace[1:, None, :, :] - pace[:-1, :, :, None]
    deviations = np.maximum(bend / _RISE, -bend / _FALL)
    step = np.where(deviations < 1, deviations**2 / 2, deviations - 0.5) + (possible[1:] + own[2:, None, :])[:, None]

    before = [own[0, :, None] + own[1] + possible[0]]
    after = [np.zeros_like(before[0])]
    for i in range(count - 2):
        before.append((before[-1][:, :, None] + step[i]).min(axis=0))
        after.append((step[-1 - i] + after[-1]).min(axis=2))
    through = np.array(before) + np.array(after[::-1])
    costs = np.full(size.shape, np.inf)
    np.put_along_axis(costs, reach, np.vstack((through[0].min(axis=1), through.min(axis=1))), axis=1)
    return costs
