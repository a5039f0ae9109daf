"""The parts of a calibration by NB/SH/T 0230: hydrocarbon factors, oxygenate lines, and the inlet's repeatability."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from controller.methods.common.fit import Point, fit_line
from controller.methods.common.model import Calibration, Check, Curve
from controller.methods.common.precision import listed
from controller.methods.sht0230 import checks, formulas
from controller.methods.sht0230.tables import Hydrocarbon
from retrogc.common.text import Text, text

REFERENCE = "n_butane"


class Cylinder(NamedTuple):
    name: str
    percent: Mapping[str, float]  # of one run, and only what the certificate names
    areas: Mapping[str, float]


def factors(runs: Sequence[Cylinder], known: Mapping[str, Hydrocarbon], limit: float, clause: str) -> Calibration:
    """Each hydrocarbon's factor, averaged over the runs that hold it."""
    scaled = [(one, one.areas[REFERENCE] / one.percent[REFERENCE]) for one in runs if one.areas.get(REFERENCE)]
    if not scaled:
        return Calibration({})
    points = sorted((one.percent[n], n, one.areas[n] / by) for one, by in scaled for n in known if one.areas.get(n))
    each = {n: [formulas.factor(o.percent[n], o.areas[n], by) for o, by in scaled if o.areas.get(n)] for n in known}
    found = {name: fmean(values) for name, values in each.items() if values}
    rows = [text("{component} {factor:.3f}", component=Text(known[name].label), factor=f) for name, f in found.items()]
    words = text("Factors against n-butane"), text("Certified, % (V/V)"), text("Found, % (V/V)")
    certified, labels = [percent for percent, _, _ in points], [Text(known[name].label) for _, name, _ in points]
    curve = Curve(*words, certified, [area * found[n] for _, n, area in points], certified, labels, listed(rows, 30))
    parameters = {"factor": found, "area": {"per_percent": fmean(by for _, by in scaled)}}
    return Calibration(parameters, [curve], checks.factors(found, known, limit, clause))


def lines(runs: Sequence[Cylinder], labels: Mapping[str, Text], least: float, clause: str) -> Calibration:
    """Eq. 2: content on y, against area on x."""
    fitted = Calibration({"slope": {}, "intercept": {}, "lowest": {}, "highest": {}})
    for name, label in labels.items():
        if points := [Point(one.areas[name], one.percent[name], one.name) for one in runs if name in one.percent]:
            fit, levels = fit_line(points), [point.y for point in points]
            fitted.parameters["slope"][name], fitted.parameters["intercept"][name] = fit.slope, fit.intercept
            fitted.parameters["lowest"][name], fitted.parameters["highest"][name] = min(levels), max(levels)
            fitted.curves.append(fit.curve(points, label, text("Area"), text("Certified, % (V/V)")))
            fitted.checks.append(checks.correlation(name, label, fit.r_squared**0.5, least, clause))
    return fitted


def repeats(runs: Sequence[Cylinder], labels: Mapping[str, Text], limit: float, clause: str) -> Iterator[Check]:
    """5.5: the areas of one cylinder over repeated injections."""
    for name in dict.fromkeys(one.name for one in runs):
        same = [one for one in runs if one.name == name]
        areas = {component: [one.areas.get(component, 0.0) for one in same] for component in same[0].areas}
        if spread := {c: formulas.rsd_percent(found) for c, found in areas.items() if len(found) > 1 and all(found)}:
            worst = max(spread, key=spread.__getitem__)
            yield checks.area_rsd(name, len(same), labels[worst], spread[worst], limit, clause)
