"""The checks of SH/T 0693, with their sentences."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Annotated

from msgspec import Meta

from controller.methods.common.fit import Fit, Point, stray_level
from controller.methods.common.guards import Range, off_line
from controller.methods.common.method import Positive
from controller.methods.common.model import Calibration, Check, Entries, Section
from controller.methods.common.peaks import Reading
from controller.methods.common.rounding import at_most
from controller.methods.sht0693.formulas import intercept_percent
from retrogc.common.text import text

STANDARD, HEAVY = "internal_standard", "c9_plus_aromatics"
AROMATICS = {
    "benzene": text("Benzene"),
    "toluene": text("Toluene"),
    "ethylbenzene": text("Ethylbenzene"),
    "pm_xylene": text("p/m-Xylene"),
    "o_xylene": text("o-Xylene"),
    HEAVY: text("C9+ aromatics"),
}
PEAKS = AROMATICS | {STANDARD: text("Internal standard")}
# 12.1: what is weighed. 1,2,4-Trimethylbenzene stands for C9+, and o-xylene's line serves p/m-xylene.
WEIGHED = {name: label for name, label in AROMATICS.items() if name != "pm_xylene"} | {
    HEAVY: text("1,2,4-Trimethylbenzene")
}
_SEPARATED = ((0, "toluene", STANDARD), (1, "ethylbenzene", "pm_xylene"))  # 11.2.2
_STRAY = 0.005  # of the C9+ area
_TYPICAL_DENSITY = 0.75  # g/cm³, at which `typical_sample_g` holds: 6.75 g are 9 mL (12.4.3)
_ANY_DENSITY = 0.04  # how far gasolines lie from that


class Limits(Section, frozen=True, kw_only=True):
    levels: Annotated[int, Meta(ge=3)]
    r_squared: Annotated[float, Meta(gt=0, le=1)]
    benzene_intercept_percent: Positive
    intercept_percent: Positive
    typical_standard_g: Positive
    typical_sample_g: Positive
    backflush_lead_s: Positive
    reset_lag_s: Annotated[float, Meta(ge=0)]
    resolution: Positive
    residue_percent: Positive
    dodecane_percent: Positive
    standard_area_ratio: Range
    weight_ratio_percent: Positive = 5.0
    standard_response: Range = (0.7, 1.4)


def suitable(
    readings: Sequence[Reading], last_s: float, limits: Limits, clause: Callable[[str], str]
) -> Iterator[Check]:
    """`last_s` is when o-xylene is due: all that follows is C9+."""
    for number, reading in enumerate(readings, 1):
        yield from reading.checks
        if not reading.area(STANDARD):
            words = text(
                "Injection {number} shows no internal standard. Check that it was added, its retention time, "
                "and the order of the injections."
            ).format(number=number)
            yield Check("no_internal_standard", False, words, clause("13.3"))
    first, second = (reading.area(STANDARD) for reading in readings)
    low, high = limits.standard_area_ratio
    if first and second and not low <= first / second <= high:
        words = text(
            "The internal standard's area in the first injection is {ratio:.2g} times that in the second; "
            "{low} to {high} is usual. Check the injections and the backflush times."
        ).format(ratio=first / second, low=low, high=high)
        yield Check("internal_standard", False, words, clause("13.2"), advisory=True)
    yield from _separated(readings, limits, clause("11.2.2"))
    heavy = readings[1].named.get(HEAVY)
    stray = sum(peak.area for peak in readings[1].unnamed if peak.rt_s > last_s)
    if heavy and stray > _STRAY * heavy.area > 0:
        words = text("{percent:.1f} % of the area after o-xylene lies outside the C9+ window. Check it and T4.").format(
            percent=100 * stray / (stray + heavy.area)
        )
        yield Check("outside_windows", False, words, clause("13.3"), advisory=True)


def _separated(readings: Sequence[Reading], limits: Limits, clause: str) -> Iterator[Check]:
    for index, one, other in _SEPARATED:
        if (a := readings[index].named.get(one)) and (b := readings[index].named.get(other)):
            resolution = 1.18 * abs(b.rt_s - a.rt_s) / (a.width_s + b.width_s)
            if resolution < limits.resolution:
                words = text(
                    "{one} and {other} have a resolution of {value:.2f}; at least {limit} is needed. "
                    "Check the flow, the oven program and the analytical column."
                ).format(one=PEAKS[one], other=PEAKS[other], value=resolution, limit=limits.resolution)
                yield Check(f"resolution.{one}", False, words, clause, advisory=True)


def accepted(fits: Mapping[str, Fit], limits: Limits, clause: Callable[[str], str]) -> Iterator[Check]:
    for name, fit in fits.items():
        if straight := at_most(limits.r_squared, fit.r_squared):
            words = text("{component}: r² is {value:.5f}, which meets the limit of {limit:.3f}.")
        else:
            words = text("{component}: r² is {value:.5f}; at least {limit:.3f} is needed.")
        words = words.format(component=WEIGHED[name], value=fit.r_squared, limit=limits.r_squared)
        yield Check(f"r_squared.{name}", straight, words, clause("12.4.1.2"))
        if fit.slope > 0:
            percent = intercept_percent(fit, limits.typical_standard_g, limits.typical_sample_g)
            limit = limits.benzene_intercept_percent if name == "benzene" else limits.intercept_percent
            if percent < limit:
                words = text(
                    "{component}: the intercept amounts to {value:.4f} % (m/m), within the limit of {limit} %."
                )
            else:
                words = text("{component}: the intercept amounts to {value:.4f} % (m/m); it must be under {limit} %.")
            words = words.format(component=WEIGHED[name], value=percent, limit=limit)
            yield Check(f"intercept.{name}", percent < limit, words, clause("12.4.3"))


def levels_in_line(
    points: Mapping[str, Sequence[Point]], r: Callable[[str, float], float], limits: Limits, clause: str
) -> list[Check]:
    """Each level is held against r at the mass % that it stands for in a sample of the usual weights."""
    per_ratio = 100 * limits.typical_standard_g / limits.typical_sample_g

    def stray(name: str) -> tuple[Point, float] | None:
        return stray_level(points[name], lambda ratio: r(name, ratio * per_ratio) / per_ratio)

    strays = {name: found for name in points if (found := stray(name))}
    levels = {point.standard for point, _ in strays.values()}
    if len(strays) > 1 and len(levels) == 1:
        words = text(
            "{name}: several aromatics lie off the lines of the other levels, by {percent:+.1f} % on average. "
            "Check the internal standard's weight first, or make and run that level again."
        ).format(name=levels.pop(), percent=fmean(100 * (found / point.x - 1) for point, found in strays.values()))
        return [Check("off_line", False, words, clause, advisory=True)]
    return [off_line(name, WEIGHED[name], point, found, clause) for name, (point, found) in strays.items()]


def weights(
    readings: Sequence[Reading], calibration: Calibration, entries: Entries, limits: Limits, clause: str
) -> Iterator[Check]:
    """The weights as entered, against the usual ratio and against the internal standard's area.

    A vial is made up by volume (13.1) and so are the levels (12.3), so both hold about a tenth of internal standard.
    """
    density = entries.get("density_g_cm3")
    ratio = entries["standard_g"] / entries["sample_g"]
    usual = limits.typical_standard_g / limits.typical_sample_g * _TYPICAL_DENSITY / (density or _TYPICAL_DENSITY)
    typed = ratio / (1 + ratio) / (usual / (1 + usual))  # times the usual share of the vial
    seen = [
        reading.area(STANDARD) / fmean(peak.area for peak in standards)
        for reading in readings
        if reading.area(STANDARD) and (standards := calibration.named(STANDARD, reading.index))
    ]
    if not seen:
        return
    unusual = abs(ratio / usual - 1) > limits.weight_ratio_percent / 100 + (0 if density else _ANY_DENSITY)
    # Injections vary, so the area bears out an unusual ratio only where it is much nearer to that than to the usual.
    borne_out = all(abs(one - typed) < min(abs(typed - 1), typed / 2) / 3 for one in seen)
    low, high = (typed * limit for limit in limits.standard_response)
    if unusual and not borne_out:
        words = text(
            "The internal standard weighs {ratio:.4f} times as much as the sample, where {usual:.4f} is usual at this "
            "density, and its peak does not bear that out. Check both weights and the density against the record."
        )
    elif max(seen) < low or min(seen) > high:
        words = text(
            "The internal standard's peak is {times:.2f} times what its weight and the calibration lead one to expect. "
            "Check how much was added, the injection and the detector's range."
        )
    else:
        words = text("The weights agree with the internal standard's peak.")
        yield Check("weights", True, words, clause)
        return
    yield Check("weights", False, words.format(ratio=ratio, usual=usual, times=fmean(seen) / typed), clause, True)


def no_density(clause: str) -> Check:
    words = text("No density was entered, so there is no volume % and the method's range was not tested.")
    return Check("no_density", False, words, clause, advisory=True)
