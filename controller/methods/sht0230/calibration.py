"""The parts of a calibration by NB/SH/T 0230: hydrocarbon factors, oxygenate lines, and the inlet's repeatability."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from statistics import fmean

from controller.methods.common import guards, standards
from controller.methods.common.fit import Point, fit_line, stray_level
from controller.methods.common.model import Calibration, Check, Curve
from controller.methods.sht0230 import checks, formulas
from controller.methods.sht0230.certificates import REFERENCE, Cylinder
from retrogc.common.text import Text, text


def factors(runs: Sequence[Cylinder], labels: Mapping[str, Text], clause: str) -> Calibration:
    """Each hydrocarbon's factor, averaged over the runs that hold it."""
    scaled = [(one, one.areas[REFERENCE] / one.percent[REFERENCE]) for one in runs if one.areas.get(REFERENCE)]
    if not scaled:
        return Calibration({})
    points = [
        (name, one.name, one.percent[name], formulas.factor(one.percent[name], one.areas[name], by))
        for name in labels
        for one, by in scaled
        if one.areas.get(name)
    ]
    by_run = {name: [(run, factor) for other, run, _, factor in points if other == name] for name, *_ in points}
    found = {name: fmean(factor for _, factor in each) for name, each in by_run.items()}
    certified = [percent for _, _, percent, _ in points]
    curve = Curve(
        text("Factors against n-butane"),
        text("Certified, % (V/V)"),
        text("Found, % (V/V)"),
        certified,
        [percent * found[name] / factor for name, _, percent, factor in points],
        fitted=certified,
        point_labels=[labels[name] for name, *_ in points],
        factors=[factor for *_, factor in points],
    )
    parameters = {"factor": found, "area": {"per_percent": fmean(by for _, by in scaled)}}
    return Calibration(parameters, [curve], list(standards.disagreeing(by_run, labels, clause)))


def lines(
    runs: Sequence[Cylinder], labels: Mapping[str, Text], least: float, r: Callable[[str, float], float], clause: str
) -> Calibration:
    """Eq. 2: content on y, against area on x."""
    fitted = Calibration({"slope": {}, "intercept": {}, "lowest": {}, "highest": {}})
    for name, label in labels.items():
        if points := [Point(one.areas[name], one.percent[name], one.name) for one in runs if name in one.percent]:
            fit, levels = fit_line(points), [point.y for point in points]
            fitted.parameters["slope"][name], fitted.parameters["intercept"][name] = fit.slope, fit.intercept
            fitted.parameters["lowest"][name], fitted.parameters["highest"][name] = min(levels), max(levels)
            fitted.curves.append(fit.curve(points, label, text("Area"), text("Certified, % (V/V)")))
            fitted.checks.append(checks.correlation(name, label, fit.r_squared**0.5, least, clause))
            if stray := stray_level([Point(one.y, one.x, one.standard) for one in points], partial(r, name)):
                fitted.checks.append(guards.off_line(name, label, *stray, clause))
    return fitted


def repeats(runs: Sequence[Cylinder], labels: Mapping[str, Text], limit: float, clause: str) -> Iterator[Check]:
    """5.5: the areas of one cylinder over repeated injections."""
    for name in dict.fromkeys(one.name for one in runs):
        same = [one for one in runs if one.name == name]
        areas = {component: [one.areas.get(component, 0.0) for one in same] for component in same[0].areas}
        if spread := {c: formulas.rsd_percent(found) for c, found in areas.items() if len(found) > 1 and all(found)}:
            worst = max(spread, key=spread.__getitem__)
            yield checks.area_rsd(name, len(same), labels[worst], spread[worst], limit, clause)
