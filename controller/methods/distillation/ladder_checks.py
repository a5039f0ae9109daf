"""The tests of an n-alkane run and of the resolution mixture."""

from collections.abc import Mapping, Sequence

import numpy as np

from controller.integration import Peak, widths_at
from controller.methods.common.model import Check
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from controller.methods.distillation.alkanes import Assignment, alkane_label
from controller.methods.distillation.formulas import Scale, resolution
from controller.methods.distillation.settings import Settings
from controller.trace import Trace
from retrogc.common.text import text

RESOLUTION_PAIR = (16, 18)
_ASYMMETRY_HEIGHT = 0.05  # GOST R 56720 figure 2
_TABLE_BEND = 0.15  # a change in the logarithm of the time per degree; whole degrees above n-C30 nearly make it
_TABLE_STEP_S = 0.6  # tables give times to 0.01 min


def carbon_numbers(assignment: Assignment) -> Check:
    if assignment.fault:
        return Check("carbon_numbers", False, assignment.fault)
    if assignment.doubt:
        words = text("Check the carbon numbers on the chromatogram. {doubt}", doubt=assignment.doubt)
        return Check("carbon_numbers", False, words, advisory=True)
    words = text("All {count} n-alkanes were found, and their spacing fits.", count=len(assignment.alkanes))
    return Check("carbon_numbers", True, words)


def column_resolution(method: Settings, alkanes: Mapping[int, Peak], *, advisory: bool) -> Check:
    limits, clause = method.limits, method.cite("resolution")
    if not all(number in alkanes for number in RESOLUTION_PAIR):
        words = text("Resolution was not tested: the run lacks n-C16 or n-C18. Run the resolution mixture.")
        return Check("resolution_untested", False, words, clause, advisory=True)
    value = resolution(*(alkanes[number] for number in RESOLUTION_PAIR))
    enough = at_most(limits.least_resolution, value)
    inside = enough and at_most(value, limits.most_resolution or value)
    if inside:
        words = text("The resolution of n-C16 and n-C18 is {value:.2f}, which meets the standard.")
    elif limits.most_resolution is None:
        words = text("The resolution of n-C16 and n-C18 is {value:.2f}; it must be at least {low}.")
    else:
        words = text("The resolution of n-C16 and n-C18 is {value:.2f}; it must be from {low} to {high}.")
    words = words.format(value=value, low=limits.least_resolution, high=limits.most_resolution)
    # Too sharp a column departs from the standard, but it does not misplace any area.
    check = Check("resolution", inside, words, clause)
    return check.as_advice() if advisory or enough else check


def peak_shapes(method: Settings, trace: Trace, alkanes: Mapping[int, Peak]) -> list[Check]:
    checks = []
    spoilt = [n for n, peak in alkanes.items() if {"clipped", "gap", "truncated"} & set(peak.flags)]
    if spoilt:
        words = text(
            "These peaks are clipped or incomplete, so their retention times are less sure: {alkanes}."
        ).format(alkanes=listed([alkane_label(number) for number in spoilt]))
        checks.append(Check("alkane_peaks", False, words, method.cite("overload"), advisory=True))
    if method.limits.asymmetry:
        number, tallest = max(alkanes.items(), key=lambda item: item[1].height)
        front_s, back_s = widths_at(trace.time_s, trace.signal, tallest, _ASYMMETRY_HEIGHT)
        value, (low, high) = front_s / max(back_s, 1e-9), method.limits.asymmetry
        words = text(
            "The asymmetry of the tallest peak, {alkane}, is {value:.2f}; it must be from {low} to {high}. "
            "An overloaded peak needs a smaller or more dilute injection."
        )
        if inside := _between(low, value, high):
            words = text("The asymmetry of the tallest peak, {alkane}, is {value:.2f}, within {low} to {high}.")
        words = words.format(alkane=alkane_label(number), value=value, low=low, high=high)
        checks.append(Check("asymmetry", inside, words, method.cite("overload")))
    return checks


def retention(method: Settings, times_s: Mapping[int, Sequence[float]]) -> list[Check]:
    """Each alkane's times in several runs, of which the widest apart are judged."""
    spreads_min = {n: (max(found) - min(found)) / 60 for n, found in times_s.items() if len(found) > 1}
    limit, clause = method.limits.retention_min, method.cite("retention")
    if not spreads_min:
        words = text("Whether retention times repeat within {limit} min is tested by a second run.", limit=limit)
        return [Check("retention_untested", True, words, clause, advisory=True)]
    number = max(spreads_min, key=spreads_min.__getitem__)
    if repeats := at_most(spreads_min[number], limit):
        words = text("Between runs, retention times repeat to {spread:.3f} min, within the limit of {limit} min.")
    else:
        words = text(
            "Between runs, retention times differ by up to {spread:.3f} min, at {alkane}; the limit is {limit} min."
        )
    words = words.format(spread=spreads_min[number], alkane=alkane_label(number), limit=limit)
    return [Check("retention", repeats, words, clause)]


def response(method: Settings, factors: Mapping[int, float]) -> Check:
    low, high = method.limits.response_factor
    number = max(factors, key=lambda each: abs(factors[each] - (low + high) / 2))
    if inside := _between(low, factors[number], high):
        words = text("Every response factor is within {low} to {high}; the furthest is {value:.3f}, of {alkane}.")
    else:
        words = text("The furthest response factor is {value:.3f}, of {alkane}; each must be from {low} to {high}.")
    words = words.format(value=factors[number], alkane=alkane_label(number), low=low, high=high)
    return Check("response_factor", inside, words, method.cite("response_factor")).as_advice()


def blend(method: Settings, percents: Mapping[int, float]) -> list[Check]:
    if not percents or not method.limits.blend_percent:
        return []
    (low, high), least, most = method.limits.blend_percent, min(percents.values()), max(percents.values())
    if inside := at_most(low, least) and at_most(most, high):
        words = text("The blend holds {least:.4f} to {most:.4f} % of each n-alkane, within {low} to {high} %.")
    else:
        words = text("The blend holds {least:.4f} to {most:.4f} % of each n-alkane; it should hold {low} to {high} %.")
    words = words.format(least=least, most=most, low=low, high=high)
    return [Check("blend", inside, words, method.cite("blend")).as_advice()]


def table_is_smooth(scale: Scale) -> list[Check]:
    """A mistyped point bends the curve one way, and back again at the points beside it. An oven's holds do not."""
    apart_s = np.diff(scale.time_s)
    bends = np.diff(np.log(apart_s / np.diff(scale.temperature_c)))
    rounding = _TABLE_STEP_S * (1 / apart_s[1:] + 1 / apart_s[:-1])
    beside = np.pad(bends, 1)
    back = np.minimum(beside[:-2] * np.sign(bends), beside[2:] * np.sign(bends)) < -np.abs(bends) / 4
    if not (astray := back & (np.abs(bends) > _TABLE_BEND + rounding)).any():
        return []
    point = int(np.argmax(np.abs(bends) * astray)) + 1
    words = text("The table's curve has a kink at {at_min:.2f} min and {at_c:.1f} °C. Check the numbers around it.")
    words = words.format(at_min=scale.time_s[point] / 60, at_c=scale.temperature_c[point])
    return [Check("table", False, words, advisory=True)]


def _between(low: float, value: float, high: float) -> bool:
    return at_most(low, value) and at_most(value, high)
