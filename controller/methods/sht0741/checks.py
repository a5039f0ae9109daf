"""The checks of SH/T 0741, with their sentences."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import fmean

from controller.methods.common import guards
from controller.methods.common.method import Positive
from controller.methods.common.model import Calibration, Check, Section
from controller.methods.common.peaks import Reading
from controller.methods.common.rounding import at_most
from controller.methods.sht0741.formulas import REFERENCE, Oxygenate, oxygenate_volume
from retrogc.common.text import text

GROUPS = {
    "saturates": text("Saturates"),
    "olefins": text("Olefins"),
    "benzene": text("Benzene"),
    REFERENCE: text("Non-benzene aromatics"),
}
OXYGENATES = {"mtbe": text("MTBE"), "ethanol": text("Ethanol")}

# An FID counts carbon atoms, less one for an ether and a half for an alcohol: about 0.65 and 0.47 by mass.
_USUAL_RESPONSE = {"mtbe": (0.5, 0.9), "ethanol": (0.3, 0.7)}
# How far a make-up's total may lie from its group's mass %: the larger of so many points, and this share of it.
_MAKE_UP = (2.0, 0.15)


class Limits(Section, frozen=True, kw_only=True):
    factor: guards.Range
    usual_factor: guards.Range
    outside_percent: Positive
    blank_percent: Positive
    blank_benzene_percent: Positive = 0.02
    benzene_drift_percent: Positive = 5.0


def breakthrough(clause: str) -> Check:
    words = text("Olefins are too low, so they may be breaking through the trap. Cool it further, or replace it.")
    return Check("qc_breakthrough", False, words, clause)


def outside_windows(reading: Reading, limits: Limits, clause: str) -> list[Check]:
    stray = sum(abs(peak.area) for peak in reading.unnamed)
    percent = 100 * stray / (stray + sum(map(reading.area, reading.named))) if stray else 0.0
    if at_most(percent, limits.outside_percent):
        return []
    at_min = max(reading.unnamed, key=lambda peak: abs(peak.area)).rt_s / 60
    words = text(
        "{percent:.2f} % of the area lies outside every window, most of it at {at_min:.2f} min; "
        "the limit is {limit} %. Check the windows and the trap's temperature."
    ).format(percent=percent, limit=limits.outside_percent, at_min=at_min)
    return [Check("outside_windows", False, words, clause, advisory=True)]


def factor(name: str, value: float, limits: Limits, clause: str) -> Check:
    possible = limits.factor[0] <= value <= limits.factor[1]
    low, high = limits.usual_factor if possible else limits.factor
    named = {"component": GROUPS[name], "factor": value, "low": low, "high": high}
    if usual := low <= value <= high:
        words = text("{component}: the factor is {factor:.4f}, within {low} to {high}.", **named)
    else:
        words = text(
            "{component}: the factor is {factor:.4f}, outside {low} to {high}. "
            "Check the amounts, the valve times and the trap's temperature."
        ).format(**named)
    return Check(f"factor.{name}", usual, words, clause, advisory=possible and not usual)


def empty_run(reading: Reading, calibration: Calibration | None, limits: Limits, clause: str) -> Check:
    peaks = [shown.peak for shown in reading.shown]
    if calibration is None or "area" not in calibration.parameters:
        return guards.quiet(peaks, clause)
    per_percent = calibration.parameters["area"]["total"] / 100
    # Benzene's r is far smaller than the other groups'.
    if (benzene := reading.area("benzene") / per_percent) > limits.blank_benzene_percent:
        return guards.residue(benzene, limits.blank_benzene_percent, clause)
    return guards.residue(sum(max(peak.area, 0.0) for peak in peaks) / per_percent, limits.blank_percent, clause)


def benzene_on_time(reading: Reading, calibration: Calibration, limits: Limits, clause: str) -> Iterator[Check]:
    """The windows name whatever is in them. Benzene, the one single peak, shows whether the groups have moved."""
    if (peak := reading.named.get("benzene")) and (standards := calibration.named("benzene")):
        due_s = fmean(one.rt_s for one in standards)
        if abs(100 * peak.rt_s / due_s - 100) > limits.benzene_drift_percent:
            words = text(
                "The peak taken for benzene is at {at_min:.2f} min, but was at {due_min:.2f} min in the calibration, "
                "so the valves may cut the groups wrongly. Check the carrier flow and the column's temperature."
            ).format(at_min=peak.rt_s / 60, due_min=due_s / 60)
            yield Check("retention.benzene", False, words, clause, advisory=True)


def undeclared(answer: str | None, clause: str) -> Check:
    """What the report says of oxygenates where no content was entered. The signal cannot show them."""
    if answer == "none":
        return Check("oxygenates", True, text("Declared to hold no oxygenates."), clause, advisory=True)
    if answer is None:
        words = text(
            "No oxygenates were declared, so none were corrected for. "
            "Any ether is counted as olefins, and any alcohol as aromatics."
        )
        return Check("oxygenates", True, words, clause, advisory=True)
    words = text(
        "The gasoline holds oxygenates, or may, but no content was entered. Any ether is counted as olefins, and any "
        "alcohol as aromatics. Measure them by SH/T 0663, and enter them in the sample's details."
    )
    return Check("oxygenates", False, words, clause, advisory=True)


def oxygenate(one: Oxygenate, found: float, left: float, balanced: bool, clause: str) -> Check:
    """`found` and `left` are the volume % of its group, before and after the correction."""
    low, high = _USUAL_RESPONSE[one.name]
    if left < 0:
        words = text(
            "{oxygenate} comes to {volume:.2f} % (V/V), more than the {found:.2f} % found as {component}. "
            "Check its content and its factor."
        )
    elif not low <= one.response <= high:
        words = text(
            "{oxygenate}: the factor stands for a response of {response:.3g}, where {low} to {high} is usual. Check it."
        )
    elif balanced:
        words = text(
            "Holds {percent} % (m/m) of {oxygenate}, taken from {component} by mass balance at a response of "
            "{response:.3g}. This departs from Annex A."
        )
    else:
        words = text(
            "Holds {percent} % (m/m) of {oxygenate}. At a response of {response:.3g}, {volume:.2f} % (V/V) was taken "
            "from {component}. The standard has no such correction for mass %."
        )
    words = words.format(
        oxygenate=OXYGENATES[one.name],
        component=GROUPS[one.group],
        percent=one.mass_percent,
        response=one.response,
        volume=found - left if balanced else oxygenate_volume(one),
        found=found,
        low=low,
        high=high,
    )
    return Check(f"oxygenate.{one.name}", left >= 0 and low <= one.response <= high, words, clause, advisory=left >= 0)


def annex_a_bias(
    annex_a: Mapping[str, float], balanced: Mapping[str, float], r: Callable[[str, float], float], clause: str
) -> Iterator[Check]:
    """Annex A does not allow for the signal that an oxygenate fails to give, which leaves the other groups high."""
    worst = max(GROUPS, key=lambda name: abs(annex_a[name] - balanced[name]) / r(name, balanced[name]))
    if abs(annex_a[worst] - balanced[worst]) > r(worst, balanced[worst]) and min(annex_a.values()) >= 0:
        words = text(
            "With this much oxygenate, Annex A is off by more than r: {component} is {value:.2f} % (V/V), but "
            "{balanced:.2f} % of the whole fuel by mass balance. To report the latter, set oxygenate_correction to "
            "“mass_balance” in a copy of the method."
        ).format(component=GROUPS[worst], value=annex_a[worst], balanced=balanced[worst])
        yield Check("annex_a_bias", False, words, clause, advisory=True)


def make_up(name: str, parts: Sequence[tuple[float, float]], found: float, density: float, clause: str) -> Check:
    """A make-up is whole if it adds up to the group's mass %, or to 100 % of the group."""
    total = sum(percent for _, percent in parts)
    if whole := abs(total - found) <= max(_MAKE_UP[0], _MAKE_UP[1] * found) or abs(total - 100) <= _MAKE_UP[0]:
        words = text("{component}: the density is {value:.4f}, by carbon number.")
    else:
        words = text(
            "{component}: the make-up adds up to {total:.1f} % (m/m), but {found:.1f} % was found, so the usual "
            "density was used. Enter all of the group's make-up, or none of it."
        )
    words = words.format(component=GROUPS[name], value=density, total=total, found=found)
    return Check(f"density.{name}", whole, words, clause).as_advice()
