"""The parts of a calibration by NB/SH/T 0230: hydrocarbon factors, oxygenate lines, and the inlet's repeatability."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Annotated

from msgspec import Meta

from controller.methods.common.fit import Point, fit_line
from controller.methods.common.method import Positive
from controller.methods.common.model import Calibration, Check, Curve, Section
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from retrogc.common.text import Text, text

REFERENCE = "n_butane"


class Hydrocarbon(Section, frozen=True, kw_only=True):
    label: str
    carbons: Annotated[float, Meta(ge=1, le=20)]
    typical_factor: Positive | None = None

    @property
    def expected_factor(self) -> float:
        """An FID counts carbons, and n-butane has four."""
        return self.typical_factor or 4 / self.carbons


@dataclass(frozen=True)
class Cylinder:
    """One run of a standard. Both tables hold just the components that its certificate names."""

    name: str
    percent: Mapping[str, float]
    areas: Mapping[str, float]


def factors(
    cylinders: Sequence[Cylinder], known: Mapping[str, Hydrocarbon], deviation_percent: float, clause: str
) -> Calibration:
    """Eq. 1, averaged over the runs that hold each hydrocarbon."""
    cylinders = [one for one in cylinders if one.areas.get(REFERENCE)]
    if not cylinders:
        return Calibration({})
    per_percent = [one.areas[REFERENCE] / one.percent[REFERENCE] for one in cylinders]
    # Each certified amount, with its area in percents of n-butane.
    points = sorted(
        (one.percent[name], name, one.areas[name] / scale)
        for one, scale in zip(cylinders, per_percent, strict=True)
        for name in known
        if one.areas.get(name)
    )
    each = {name: [percent / area for percent, other, area in points if other == name] for name in known}
    found = {name: fmean(values) for name, values in each.items() if values}
    rows = [text("{component} {factor:.3f}", component=Text(known[name].label), factor=f) for name, f in found.items()]
    certified = [percent for percent, _, _ in points]
    curve = Curve(
        text("Factors against n-butane"),
        text("Certified, % (V/V)"),
        text("Found, % (V/V)"),
        certified,
        [area * found[name] for _, name, area in points],
        certified,
        [Text(known[name].label) for _, name, _ in points],
        listed(rows, most=30),
    )
    checks = list(_implausible(found, known, deviation_percent, clause))
    words = text("Every factor is within {limit} % of the expected one.", limit=deviation_percent)
    parameters = {"factor": found, "area": {"per_percent": fmean(per_percent)}}
    return Calibration(parameters, [curve], checks or [Check("factor", True, words, clause)])


def _implausible(
    found: Mapping[str, float], known: Mapping[str, Hydrocarbon], limit_percent: float, clause: str
) -> Iterator[Check]:
    """A factor far from the expected one is a mistyped amount or a misnamed peak.

    Only Table 2 is firm enough to fail a calibration: by liquid volume, methane's factor is half of our estimate.
    """
    for name, factor in found.items():
        expected = known[name].expected_factor
        if abs(100 * factor / expected - 100) > limit_percent:
            words = text(
                "{component}: the factor is {factor:.3f}, more than {limit} % from the expected {expected:.3f}. "
                "Check the amount and the peak's name."
            ).format(component=Text(known[name].label), factor=factor, limit=limit_percent, expected=expected)
            yield Check(f"factor.{name}", False, words, clause, advisory=known[name].typical_factor is None)


def lines(cylinders: Sequence[Cylinder], labels: Mapping[str, Text], least: float, clause: str) -> Calibration:
    """Eq. 2: content on y, against area on x."""
    parameters: dict[str, dict[str, float]] = {"slope": {}, "intercept": {}, "lowest": {}, "highest": {}}
    curves, checks = [], []
    for name, label in labels.items():
        points = [Point(one.areas[name], one.percent[name], one.name) for one in cylinders if name in one.percent]
        if not points:
            continue
        fit = fit_line(points)
        parameters["slope"][name], parameters["intercept"][name] = fit.slope, fit.intercept
        parameters["lowest"][name] = min(point.y for point in points)
        parameters["highest"][name] = max(point.y for point in points)
        curves.append(fit.curve(points, label, text("Area"), text("Certified, % (V/V)")))
        correlation = fit.r_squared**0.5
        words = text("{component}: the correlation coefficient is {value:.5f}; at least {limit:.3f} is needed.").format(
            component=label, value=correlation, limit=least
        )
        checks.append(Check(f"correlation.{name}", at_most(least, correlation), words, clause))
    return Calibration(parameters, curves, checks)


def repeats(
    cylinders: Sequence[Cylinder], labels: Mapping[str, Text], limit_percent: float, clause: str
) -> Iterator[Check]:
    """5.5: the areas of one cylinder, injected again and again."""
    for name in dict.fromkeys(one.name for one in cylinders):
        same = [one for one in cylinders if one.name == name]
        areas = {component: [one.areas.get(component, 0.0) for one in same] for component in same[0].areas}
        spread = {c: 100 * stdev(found) / fmean(found) for c, found in areas.items() if len(found) > 1 and all(found)}
        if spread:
            worst = max(spread, key=spread.__getitem__)
            words = text(
                "{name}: over {count} runs the largest RSD of an area is {value:.2f} %, for {component}; "
                "it must be under {limit} %."
            ).format(name=name, count=len(same), value=spread[worst], component=labels[worst], limit=limit_percent)
            yield Check("area_rsd", spread[worst] < limit_percent, words, clause).as_advice()
