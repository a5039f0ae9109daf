"""The checks of SH/T 0741, with their sentences."""

from controller.methods.common import guards
from controller.methods.common.method import Positive
from controller.methods.common.model import Calibration, Check, Section
from controller.methods.common.peaks import Reading
from controller.methods.common.rounding import at_most
from retrogc.common.text import Text, text


class Limits(Section, frozen=True, kw_only=True):
    factor: guards.Range
    usual_factor: guards.Range
    outside_percent: Positive
    blank_percent: Positive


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


def factor(name: str, label: Text, value: float, limits: Limits, clause: str) -> Check:
    possible = limits.factor[0] <= value <= limits.factor[1]
    low, high = limits.usual_factor if possible else limits.factor
    named = {"component": label, "factor": value, "low": low, "high": high}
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
    percent = 100 * sum(max(peak.area, 0.0) for peak in peaks) / calibration.parameters["area"]["total"]
    return guards.residue(percent, limits.blank_percent, clause)


def oxygenate(name: str, label: Text, volume: float, group: Text, found: float, clause: str) -> Check:
    named = {"oxygenate": label, "volume": volume, "component": group, "found": found}
    if volume > found:
        words = text(
            "{oxygenate} comes to {volume:.2f} % (V/V), more than the {found:.2f} % found as {component}. "
            "Check its content and its factor."
        ).format(**named)
    else:
        words = text(
            "{component}: {volume:.2f} % (V/V) of {oxygenate} was taken from {found:.2f} %. "
            "The standard has no such correction for mass %."
        ).format(**named)
    return Check(f"oxygenate.{name}", volume <= found, words, clause, advisory=volume <= found)


def density(name: str, label: Text, value: float, clause: str) -> Check:
    words = text("{component}: the density is {value:.4f}, by carbon number.", component=label, value=value)
    return Check(f"density.{name}", True, words, clause)
