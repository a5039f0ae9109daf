"""What a corrected run may hold beside its sample: bleed that the blank does not match, and carry-over."""

import numpy as np

from controller.methods.distillation.formulas import Scale
from controller.methods.distillation.run import Run
from controller.methods.distillation.slices import Floats, Slices, within

# The ends of a petroleum fraction thin out steadily. Area is apart from the sample if, at the level that the signal
# has come down to, it would fill more than these many degrees. Light n-alkanes are further apart than heavy ones.
_APART_BEFORE_C, _LEVEL_BEFORE_C = 100.0, 36.0  # and the range over which that level is taken
_APART_AFTER_C, _LEVEL_AFTER_C = 60.0, 20.0
_MOST_APART = 0.05  # of the area; more than this is a second oil in the sample
# So is a shelf after the sample: two stretches that hold little of the area, the second nearly as much as the first.
_SHELF_C, _THIN_SHELF, _LEVEL_SHELF = 14.0, 6e-5, 0.8  # their length; the share in each degree; the second's share

_STRETCH_S = 20.0  # the baseline is fitted to medians over this long, which ignore small peaks
_MOST_STRETCHES = 30  # by which the fit may start earlier
_SHIFT_S = 60.0  # the scale of a shift in the bleed
_DRIFT = 0.3  # weighs drift down, so that a difference on the plateau alone is put down to bleed
_UNEXPLAINED = 0.2  # of the signal, at most
_MOST_MISMATCH = 0.5  # of the bleed's rise


def own_start_s(slices: Slices, scale: Scale, end_s: float) -> float | None:
    """Where the sample starts, if some area of either sign stands apart before it."""
    time_s = _times_s(slices, -np.inf, float(slices.times_at(_MOST_APART * slices.area_to(end_s))))
    before = np.abs(slices.areas_to(time_s))
    apart = time_s[before > _APART_BEFORE_C * np.abs(_per_degree(slices, scale, time_s, _LEVEL_BEFORE_C))]
    return float(apart[-1]) if len(apart) else None


def own_end_s(slices: Slices, scale: Scale, end_s: float) -> float:
    """Where the sample's own tail stops falling. That is `end_s`, the end of elution, unless more area follows it."""
    total = slices.area_to(end_s)
    time_s = _times_s(slices, float(slices.times_at((1 - _MOST_APART) * total)), end_s)
    apart = total - slices.areas_to(time_s) > _APART_AFTER_C * _per_degree(slices, scale, time_s, _LEVEL_AFTER_C)
    here, next_to_it = (_per_degree(slices, scale, time_s, _SHELF_C, later_c=n * _SHELF_C) for n in (0.5, 1.5))
    apart |= (here > 0) & (here < _THIN_SHELF * total) & (next_to_it > _LEVEL_SHELF * here)
    return float(time_s[apart][0]) if apart.any() else end_s


def under_tail(slices: Slices, scale: Scale, own_s: float) -> float:
    """The area that what follows `own_s` would add, if it went on at its level under the sample's last degrees."""
    level = _per_degree(slices, scale, np.array([own_s]), _SHELF_C, later_c=_SHELF_C / 2)[0]
    return max(float(level), 0.0) * _LEVEL_AFTER_C


def _times_s(slices: Slices, start_s: float, end_s: float) -> Floats:
    return slices.net.block_s[(slices.net.block_s > start_s) & (slices.net.block_s < end_s)]


def _per_degree(slices: Slices, scale: Scale, time_s: Floats, over_c: float, later_c: float = 0.0) -> Floats:
    at_c = scale.temperatures_at(time_s) + later_c
    low, high = (slices.areas_to(scale.times_at(at_c + way * over_c / 2)) for way in (-1, 1))
    return (high - low) / over_c


def bleed_mismatch(run: Run, first_s: float, last_s: float) -> tuple[float, Floats] | None:
    """The earliest time between these two from which more or less bleed, earlier or later bleed and drift explain all
    the signal; and what they add to each point of the whole run. None if there is no such time."""
    net, rise, uncertainty = run.slices.net, run.bleed_rise, run.slices.uncertainty
    slope = np.interp(net.time_s + _STRETCH_S, net.time_s, rise) - np.interp(net.time_s - _STRETCH_S, net.time_s, rise)
    drift = np.linspace(0, _DRIFT * rise[-1], len(rise))
    shapes = np.column_stack([rise, slope * _SHIFT_S / (2 * _STRETCH_S), drift])
    starts_s = last_s - _STRETCH_S * np.arange(_MOST_STRETCHES)[::-1]
    for start_s in starts_s[starts_s >= min(first_s, last_s)]:
        empty = np.flatnonzero((net.block_s > start_s) & ~within(net.block_s, run.left_out_s))
        if not len(empty):
            break
        size = int(np.clip(round(_STRETCH_S * len(net.block_s) / net.duration_s), 1, len(empty)))
        stretches = empty[: len(empty) // size * size].reshape(-1, size)
        levels = np.median(net.blocks[stretches], axis=1)
        known = shapes[np.searchsorted(net.time_s, net.block_s[stretches].mean(axis=1))]
        weights = np.linalg.lstsq(known, levels, rcond=0.05)[0]
        explained = np.abs(levels - known @ weights).max() <= _UNEXPLAINED * np.abs(levels).max() + uncertainty
        if explained and np.abs(mismatch := shapes @ weights).max() <= _MOST_MISMATCH * rise[-1] + uncertainty:
            return float(start_s), mismatch
    return None


def unseen_mismatch(run: Run, final_s: float) -> Floats | None:
    """What bleed that came early by the limit on retention times would add, if the sample covers most of its rise."""
    time_s, rise = run.sample.time_s, run.bleed_rise
    if np.interp(final_s, time_s, rise) <= rise[-1] / 2:
        return None
    return np.asarray(np.interp(time_s + 60 * run.method.limits.retention_min, time_s, rise) - rise)


def area_after(slices: Slices, after_s: float) -> float:
    """What stands clear above zero, from then to the end of the run."""
    net = slices.net
    return float(np.trapezoid(np.maximum(net.levels - slices.uncertainty, 0) * (net.block_s > after_s), net.block_s))


def blank_excess(run: Run, after_s: float) -> Floats:
    """At each point, how much of the blank may be carry-over, which was then wrongly taken off.

    Its residue is. So is whatever it has above the sample's run after `after_s`, and a hump of that height may lie
    anywhere on the blank's rise, where it passes for bleed.
    """
    net, blank = run.slices.net, run.blank
    deepest = np.maximum(-net.levels - run.slices.uncertainty, 0)[net.block_s > after_s].max(initial=0.0)
    return np.asarray(np.interp(net.time_s, blank.signal.block_s, blank.peaks) + np.minimum(run.bleed_rise, deepest))
