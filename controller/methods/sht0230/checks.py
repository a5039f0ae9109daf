"""The checks of NB/SH/T 0230, with their sentences."""

from collections.abc import Iterator, Mapping, Sequence

from controller.integration import Peak
from controller.methods.common.model import Check
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from controller.methods.sht0230.tables import Hydrocarbon
from retrogc.common.text import Text, text


def area_rsd(name: str, runs: int, component: Text, rsd_percent: float, limit_percent: float, clause: str) -> Check:
    words = text(
        "{name}: over {count} runs the largest RSD of an area is {value:.2f} %, for {component}; "
        "it must be under {limit} %."
    ).format(name=name, count=runs, value=rsd_percent, component=component, limit=limit_percent)
    return Check("area_rsd", rsd_percent < limit_percent, words, clause).as_advice()


def factors(found: Mapping[str, float], known: Mapping[str, Hydrocarbon], limit: float, clause: str) -> list[Check]:
    """Only Table 2 is firm enough to fail a calibration: by liquid volume, methane's factor is half of our estimate."""
    checks = []
    for name, factor in found.items():
        expected = known[name].expected_factor
        if abs(100 * factor / expected - 100) > limit:
            words = text(
                "{component}: the factor is {factor:.3f}, more than {limit} % from the expected {expected:.3f}. "
                "Check the amount and the peak's name."
            ).format(component=Text(known[name].label), factor=factor, limit=limit, expected=expected)
            checks.append(Check(f"factor.{name}", False, words, clause, advisory=known[name].typical_factor is None))
    words = text("Every factor is within {limit} % of the expected one.", limit=limit)
    return checks or [Check("factor", True, words, clause)]


def correlation(name: str, label: Text, value: float, least: float, clause: str) -> Check:
    words = text("{component}: the correlation coefficient is {value:.5f}; at least {limit:.3f} is needed.")
    words = words.format(component=label, value=value, limit=least)
    return Check(f"correlation.{name}", at_most(least, value), words, clause)


def no_hydrocarbon_cylinder(clause: str) -> Check:
    words = text("No hydrocarbon cylinder was run, so samples will use Table 2's typical factors.")
    return Check("typical_factor", False, words, clause, advisory=True)


def uncalibrated(hydrocarbons: Sequence[Hydrocarbon], clause: str) -> Iterator[Check]:
    if typical := [Text(one.label) for one in hydrocarbons if one.typical_factor]:
        words = text("Not calibrated, so Table 2's typical factor was used: {components}.", components=listed(typical))
        yield Check("typical_factor", False, words, clause, advisory=True)
    if estimated := [Text(one.label) for one in hydrocarbons if not one.typical_factor]:
        words = text(
            "Not calibrated and not in Table 2, so the factor was estimated from the carbon number: {components}."
        ).format(components=listed(estimated))
        yield Check("estimated_factor", False, words, clause, advisory=True)


def unnamed(peaks: Sequence[Peak], percent: float, clause: str) -> Iterator[Check]:
    if peaks:
        words = text(
            "Peaks without a name: {count}, the largest at {at_min:.2f} min. They count as {percent:.3f} % (V/V) "
            "of the total, with their neighbours' factors."
        ).format(count=len(peaks), at_min=max(peaks, key=lambda peak: peak.area).rt_s / 60, percent=percent)
        yield Check("unnamed", False, words, clause, advisory=True)


def unnamed_oxygenates(peaks: Sequence[Peak], clause: str) -> Iterator[Check]:
    if peaks:
        words = text(
            "Peaks without a name on the oxygenates' detector: {count}, the largest at {at_min:.2f} min. "
            "They have no calibration line, so they are not in the total. Annex A helps to name them."
        ).format(count=len(peaks), at_min=max(peaks, key=lambda peak: peak.area).rt_s / 60)
        yield Check("unnamed_oxygenate", False, words, clause, advisory=True)


def before_cut(lost: Sequence[Text], cut_min: float, clause: str) -> Iterator[Check]:
    """What leaves the polar column before the cut is lost on the alumina, and would pass for absent."""
    if lost:
        words = text("Due before the cut at {cut_min} min, so never seen: {components}. Make a scouting run.")
        yield Check("before_cut", False, words.format(cut_min=cut_min, components=listed(lost)), clause)


def oxygenate_total(percent: float, clause: str) -> Check:
    words = text("The oxygenates add up to {total:.1f} %. Check the injection and the calibration.", total=percent)
    return Check("oxygenate_total", False, words, clause)
