"""A general method's lines and factors, with their tests."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from controller.methods.common import guards, standards
from controller.methods.common.fit import Fit, Point, count_levels, fit_line, stray_level
from controller.methods.common.model import Calibration, Check, Curve
from controller.methods.common.rounding import at_most
from controller.methods.general import formulas
from controller.methods.general.tables import Line
from retrogc.common.text import Text, text

_WEIGHT_POWERS = {"none": 0, "1/x": 1, "1/x2": 2}
_EXTRAPOLATED = 1.1  # times the highest of several levels, as a sample made up to that level may read
_BEYOND_ONE_LEVEL = 2.0  # times a single level, which says nothing of the detector's linearity


class Standard(NamedTuple):
    """One run. Without an internal standard, its amount and its area are 1."""

    name: str
    amounts: Mapping[str, float]
    areas: Mapping[str, float]
    internal_amount: float = 1.0
    internal_area: float = 1.0


def lines(
    runs: Sequence[Standard],
    labels: Mapping[str, Text],
    line: Line,
    least_r_squared: float,
    r: Callable[[str, float], float],
    axes: tuple[Text, Text],
) -> Calibration:
    """Response on y, against amount on x. "lowest" and "highest" bound the x at which a line is trusted."""
    fitted = Calibration({"slope": {}, "intercept": {}, "lowest": {}, "highest": {}})
    for name, label in labels.items():
        if not (held := [one for one in runs if name in one.amounts]):
            continue
        points = [Point(o.amounts[name] / o.internal_amount, o.areas[name] / o.internal_area, o.name) for o in held]
        fit = fit_line(points, origin=line.through_origin, weight_power=_WEIGHT_POWERS[line.weighting])
        levels, scale = [point.x for point in points], fmean(one.internal_amount for one in held)
        count = count_levels(levels)
        fitted.parameters["slope"][name], fitted.parameters["intercept"][name] = fit.slope, fit.intercept
        fitted.parameters["lowest"][name] = 0.0 if line.through_origin else min(levels) / _EXTRAPOLATED
        fitted.parameters["highest"][name] = max(levels) * (_EXTRAPOLATED if count > 1 else _BEYOND_ONE_LEVEL)
        curve = fit.curve(points, label, *axes)
        fitted.curves.append(curve if count > 1 else replace(curve, caption=text("Slope {slope:.5g}", slope=fit.slope)))
        if count > 2 or fit.slope <= 0:
            fitted.checks.append(_straight(name, label, fit, least_r_squared))
        if fit.slope > 0:
            fitted.checks.extend(_off_line(name, label, points, fit, partial(_scaled, r, name, scale)))
    return fitted


def _scaled(r: Callable[[str, float], float], name: str, scale: float, x: float) -> float:
    return r(name, x * scale) / scale


def _straight(name: str, label: Text, fit: Fit, least: float) -> Check:
    if good := at_most(least, fit.r_squared):
        words = text("{component}: r² is {value:.5f}, which meets the limit of {limit}.")
    else:
        words = text("{component}: r² is {value:.5f}, below {limit}. Check each level's amount and its peak.")
    return Check(f"r_squared.{name}", good, words.format(component=label, value=fit.r_squared, limit=least))


def _off_line(
    name: str, label: Text, points: Sequence[Point], fit: Fit, r: Callable[[float], float]
) -> Iterator[Check]:
    """Each standard, calculated as a sample, must give its own amount back within r."""
    worst = max(points, key=lambda point: abs(fit.x_at(point.y) - point.x) / r(point.x))
    if stray := stray_level(points, r):
        yield guards.off_line(name, label, *stray, "")
    elif abs(fit.x_at(worst.y) - worst.x) > r(worst.x):
        words = text(
            "{name}: by the line, {component} comes out {percent:+.1f} % from its amount, which is more than r. "
            "Check the standards' amounts and injections, the weighting, and whether the line goes through the origin."
        ).format(name=worst.standard, component=label, percent=100 * (fit.x_at(worst.y) / worst.x - 1))
        yield Check(f"off_line.{name}", False, words, advisory=True)


def factors(runs: Sequence[Standard], labels: Mapping[str, Text], typed: Mapping[str, float]) -> Calibration:
    """Averaged over the runs. Typed factors stay for the components that no standard holds, if one links the two."""
    runs = sorted(runs, key=lambda one: -len(one.amounts))
    linked = dict(typed) if any(name in typed for name in runs[0].amounts) else {}
    own = [{name: one.amounts[name] / one.areas[name] for name in labels if name in one.amounts} for one in runs]
    scaled = formulas.relative_factors(own, linked)
    points = [(name, one, run[name]) for name in labels for one, run in zip(runs, scaled, strict=True) if name in run]
    by_run = {name: [(one.name, factor) for other, one, factor in points if other == name] for name, *_ in points}
    found = {name: fmean(factor for _, factor in each) for name, each in by_run.items()}
    entered = [one.amounts[name] for name, one, _ in points]
    curve = Curve(
        text("Relative factors"),
        text("Entered"),
        text("Found"),
        entered,
        [one.amounts[name] * found[name] / factor for name, one, factor in points],
        fitted=entered,
        point_labels=[labels[name] for name, *_ in points],
        factors=[factor for *_, factor in points],
    )
    return Calibration({"factor": linked | found}, [curve], list(standards.disagreeing(by_run, labels)))
