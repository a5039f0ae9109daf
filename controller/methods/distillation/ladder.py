"""The n-alkane run and the resolution mixture: their peaks, their tests, and the calibration that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from controller.integration import Peak, widths_at
from controller.methods.common.entries import table
from controller.methods.common.guards import of_standard
from controller.methods.common.model import Calibration, Check, Curve, Entries, Measurement, NamedPeak
from controller.methods.common.peaks import integrated
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from controller.methods.distillation.alkanes import Assignment, alkane_label, assign
from controller.methods.distillation.run import records
from controller.methods.distillation.scale import DOUBT, RESPONSE, RETENTION, TEMPERATURE
from controller.methods.distillation.settings import Settings
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

RESOLUTION_PAIR = (16, 18)
REFERENCE_ALKANE = 10  # response factors are relative to n-decane
_ASYMMETRY_HEIGHT = 0.05  # GOST R 56720 figure 2
# Flags that say something of the column or the detector, and so of every result that uses the calibration.
SUITABILITY = ("resolution", "response_factor")


@dataclass(frozen=True)
class Ladder:
    measured: Measurement
    trace: Trace
    peaks: list[Peak]
    assignment: Assignment

    @classmethod
    def read(cls, method: Settings, measured: Measurement, carbon_numbers: Sequence[int]) -> "Ladder":
        (injected,), injection = records(measured, 1), method.injection[0]
        trace, peaks = integrated(injected, injection, 0)
        if any(peak.group is not None for peak in peaks):
            raise InputError(text("A group has no retention time of its own, so it cannot stand for an n-alkane."))
        assignment = assign(peaks, sorted(carbon_numbers), method.solvent_s(injection), amounts_g(measured.entries))
        return cls(measured, trace, peaks, assignment)

    def named_peaks(self) -> list[NamedPeak]:
        names: dict[Peak, tuple[str | None, Text | None]]
        names = dict.fromkeys(self.assignment.solvents, ("solvent", text("Solvent")))
        names |= {peak: (f"C{number}", alkane_label(number)) for number, peak in self.assignment.alkanes.items()}
        return [NamedPeak(0, 0, *names.get(peak, (None, None)), peak) for peak in self.peaks]

    def assignment_check(self) -> Check:
        if self.assignment.fault:
            return Check("carbon_numbers", False, self.assignment.fault)
        if self.assignment.doubt:
            words = text("Check the carbon numbers on the chromatogram. {doubt}", doubt=self.assignment.doubt)
            return Check("carbon_numbers", False, words, advisory=True)
        words = text("All {count} n-alkanes were found, and their spacing fits.", count=len(self.assignment.alkanes))
        return Check("carbon_numbers", True, words)

    def resolution_check(self, method: Settings, *, advisory: bool) -> Check:
        alkanes, limits, clause = self.assignment.alkanes, method.limits, method.cite("resolution")
        if not all(number in alkanes for number in RESOLUTION_PAIR):
            words = text("Resolution was not tested: the run lacks n-C16 or n-C18. Run the resolution mixture.")
            return Check("resolution_untested", False, words, clause, advisory=True)
        value = resolution(*(alkanes[number] for number in RESOLUTION_PAIR))
        enough = at_most(limits.least_resolution, value)
        if limits.most_resolution is None:
            words = text("The resolution of n-C16 and n-C18 is {value:.2f}; it must be at least {low}.").format(
                value=value, low=limits.least_resolution
            )
            return Check("resolution", enough, words, clause, advisory and not enough)
        words = text("The resolution of n-C16 and n-C18 is {value:.2f}; it must be from {low} to {high}.").format(
            value=value, low=limits.least_resolution, high=limits.most_resolution
        )
        # Too sharp a column departs from the standard, but it does not misplace any area.
        check = Check("resolution", enough and at_most(value, limits.most_resolution), words, clause)
        return check.as_advice() if advisory or enough else check

    def shape_checks(self, method: Settings) -> list[Check]:
        alkanes, checks = self.assignment.alkanes, []
        spoilt = [n for n, peak in alkanes.items() if {"clipped", "gap", "truncated"} & set(peak.flags)]
        if spoilt:
            words = text(
                "These peaks are clipped or incomplete, so their retention times are less sure: {alkanes}."
            ).format(alkanes=listed([alkane_label(number) for number in spoilt]))
            checks.append(Check("alkane_peaks", False, words, method.cite("overload"), advisory=True))
        if method.limits.asymmetry:
            number, tallest = max(alkanes.items(), key=lambda item: item[1].height)
            front_s, back_s = widths_at(self.trace.time_s, self.trace.signal, tallest, _ASYMMETRY_HEIGHT)
            value, (low, high) = front_s / max(back_s, 1e-9), method.limits.asymmetry
            words = text(
                "The asymmetry of the tallest peak, {alkane}, is {value:.2f}; it must be from {low} to {high}. "
                "An overloaded peak needs a smaller or more dilute injection."
            ).format(alkane=alkane_label(number), value=value, low=low, high=high)
            checks.append(Check("asymmetry", _between(low, value, high), words, method.cite("overload")))
        return checks

    def response_factors(self) -> dict[int, float]:
        """SH/T 0558 eq. A1. Empty where the alkanes were not weighed."""
        alkanes, amounts = self.assignment.alkanes, amounts_g(self.measured.entries)
        if REFERENCE_ALKANE not in amounts:
            return {}
        reference = amounts[REFERENCE_ALKANE] / alkanes[REFERENCE_ALKANE].area
        return {number: grams / alkanes[number].area / reference for number, grams in amounts.items()}


def resolution(first: Peak, second: Peak) -> float:
    """Eq. 1 of both standards."""
    return 2 * (second.rt_s - first.rt_s) / (1.699 * (first.width_s + second.width_s))


def amounts_g(entries: Entries) -> dict[int, float]:
    return {int(key.removeprefix("C")): grams for key, grams in table(entries, "amounts").items()}


def blend_percent(entries: Entries) -> dict[int, float]:
    """GOST R 56720 eq. 2. Empty where the solvent was not weighed."""
    amounts = amounts_g(entries)
    if "solvent_g" not in entries:
        return {}
    return {number: 100 * grams / (sum(amounts.values()) + entries["solvent_g"]) for number, grams in amounts.items()}


def from_table(method: Settings, measured: Measurement) -> Calibration:
    points = {str(i): pair for i, pair in enumerate(sorted(map(tuple, measured.entries["boiling_points"])), 1)}
    parameters = {
        RETENTION: {key: 60.0 * time_min for key, (time_min, _) in points.items()},
        TEMPERATURE: {key: float(temperature_c) for key, (_, temperature_c) in points.items()},
    }
    words = text("The calibration was entered as a table, so the column's resolution was not tested.")
    checks = [Check("resolution_untested", False, words, method.cite("resolution"), advisory=True)]
    return Calibration(parameters, [_boiling_curve(parameters, [])], checks)


def from_ladders(method: Settings, standards: Sequence[Measurement]) -> Calibration:
    """Replicate runs are averaged."""
    ladders = [Ladder.read(method, standard, standard.entries["carbon_numbers"]) for standard in standards]
    peaks = {ladder.measured.key: ladder.named_peaks() for ladder in ladders}
    checks = []
    for ladder in ladders:
        own = [ladder.assignment_check()]
        if not ladder.assignment.fault:
            own += [ladder.resolution_check(method, advisory=True), *ladder.shape_checks(method)]
            own += _blend_checks(method, ladder.measured.entries)
        checks += of_standard(ladder.measured, own) if len(ladders) > 1 else own
    if any(ladder.assignment.fault for ladder in ladders):
        return Calibration({}, [], checks, peaks)

    times_s = _gathered([{n: peak.rt_s for n, peak in ladder.assignment.alkanes.items()} for ladder in ladders])
    factors = {n: fmean(found) for n, found in _gathered([ladder.response_factors() for ladder in ladders]).items()}
    parameters = {
        RETENTION: {f"C{number}": fmean(found) for number, found in times_s.items()},
        TEMPERATURE: {f"C{number}": method.alkanes_c[number] for number in times_s},
    }
    checks += retention_checks(method, times_s)
    if any(a >= b for a, b in pairwise(parameters[RETENTION].values())):
        words = text("Taken together, the n-alkane runs do not elute in order of carbon number. Check their lists.")
        checks.append(Check("carbon_numbers", False, words))
    curves = [_boiling_curve(parameters, [alkane_label(number) for number in times_s])]
    if factors:
        parameters[RESPONSE] = {f"C{number}": factor for number, factor in factors.items()}
        checks.append(_response_check(method, factors))
        curves.append(_response_curve(factors))
    if blend := blend_percent(standards[-1].entries):
        parameters["blend_percent"] = {f"C{number}": percent for number, percent in sorted(blend.items())}
    if dates := [standard.acquired_at for standard in standards if standard.acquired_at is not None]:
        parameters["run"] = {"acquired_at": max(dates)}
    doubted = [ladder.assignment for ladder in ladders if ladder.assignment.doubt]
    held = any(method.sums_to_last_alkane or not one.last_alone for one in doubted)
    if doubted and not held:
        # Most samples end sooner. The last but one is flagged too, because no sure peak follows to bear it out.
        parameters[DOUBT] = {"above_c": min(method.alkanes_c[sorted(one.alkanes)[-3]] for one in doubted)}
    return Calibration(parameters, curves, checks, peaks, held)


def retention_checks(method: Settings, times_s: Mapping[int, Sequence[float]]) -> list[Check]:
    """Each alkane's times in several runs, of which the widest apart are judged."""
    spreads_min = {n: (max(found) - min(found)) / 60 for n, found in times_s.items() if len(found) > 1}
    limit, clause = method.limits.retention_min, method.cite("retention")
    if not spreads_min:
        words = text("Whether retention times repeat within {limit} min is tested by a second run.", limit=limit)
        return [Check("retention_untested", True, words, clause, advisory=True)]
    number = max(spreads_min, key=spreads_min.__getitem__)
    words = text(
        "Between runs, retention times differ by up to {spread:.3f} min, at {alkane}; the limit is {limit} min."
    ).format(spread=spreads_min[number], alkane=alkane_label(number), limit=limit)
    return [Check("retention", at_most(spreads_min[number], limit), words, clause)]


def _gathered(runs: Sequence[Mapping[int, float]]) -> dict[int, list[float]]:
    return {number: [run[number] for run in runs if number in run] for number in sorted(set().union(*runs))}


def _between(low: float, value: float, high: float) -> bool:
    return at_most(low, value) and at_most(value, high)


def _response_check(method: Settings, factors: Mapping[int, float]) -> Check:
    low, high = method.limits.response_factor
    number = max(factors, key=lambda each: abs(factors[each] - (low + high) / 2))
    words = text("The furthest response factor is {value:.3f}, of {alkane}; each must be from {low} to {high}.").format(
        value=factors[number], alkane=alkane_label(number), low=low, high=high
    )
    return Check("response_factor", _between(low, factors[number], high), words, method.cite("response_factor"), True)


def _blend_checks(method: Settings, entries: Entries) -> list[Check]:
    percents = blend_percent(entries)
    if not percents or not method.limits.blend_percent:
        return []
    (low, high), least, most = method.limits.blend_percent, min(percents.values()), max(percents.values())
    words = text(
        "The blend holds {least:.4f} to {most:.4f} % of each n-alkane; it should hold {low} to {high} %."
    ).format(least=least, most=most, low=low, high=high)
    return [Check("blend", at_most(low, least) and at_most(most, high), words, method.cite("blend")).as_advice()]


def _boiling_curve(parameters: Mapping[str, Mapping[str, float]], labels: list[Text]) -> Curve:
    return Curve(
        text("Boiling point against retention time"),
        text("Retention time, min"),
        text("Boiling point, °C"),
        [time_s / 60 for time_s in parameters[RETENTION].values()],
        list(parameters[TEMPERATURE].values()),
        point_labels=labels,
        caption=text("Boiling points between these are read from straight lines."),
    )


def _response_curve(factors: Mapping[int, float]) -> Curve:
    return Curve(
        text("Response factors against n-decane"),
        text("Carbon number"),
        text("Response factor"),
        [float(number) for number in factors],
        list(factors.values()),
        [1.0] * len(factors),
        [alkane_label(number) for number in factors],
    )
