"""The peaks of an n-alkane run, and the calibration that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from controller.integration import Peak
from controller.methods.common.entries import table
from controller.methods.common.guards import of_standard
from controller.methods.common.model import Calibration, Check, Curve, Entries, Measurement, NamedPeak
from controller.methods.common.peaks import integrated
from controller.methods.distillation import formulas, ladder_checks
from controller.methods.distillation.alkanes import Assignment, alkane_label, assign
from controller.methods.distillation.formulas import DOUBT, RESPONSE, RETENTION, TEMPERATURE, Scale
from controller.methods.distillation.run import SOLVENT, records
from controller.methods.distillation.settings import Settings
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

# Flags that say something of the column or the detector, and so of every result that uses the calibration.
SUITABILITY = ("resolution", "response_factor", "table")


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
        names = dict.fromkeys(self.assignment.solvents, (SOLVENT, text("Solvent")))
        names |= {peak: (f"C{number}", alkane_label(number)) for number, peak in self.assignment.alkanes.items()}
        return [NamedPeak(0, 0, *names.get(peak, (None, None)), peak) for peak in self.peaks]


def amounts_g(entries: Entries) -> dict[int, float]:
    return {int(key.removeprefix("C")): grams for key, grams in table(entries, "amounts").items()}


def _blend_percent(entries: Entries) -> dict[int, float]:
    return formulas.blend_percent(amounts_g(entries), entries["solvent_g"]) if "solvent_g" in entries else {}


def from_table(method: Settings, measured: Measurement) -> Calibration:
    points = {str(i): pair for i, pair in enumerate(sorted(map(tuple, measured.entries["boiling_points"])), 1)}
    parameters = {
        RETENTION: {key: 60.0 * time_min for key, (time_min, _) in points.items()},
        TEMPERATURE: {key: float(temperature_c) for key, (_, temperature_c) in points.items()},
    }
    words = text("The calibration was entered as a table, so the column's resolution was not tested.")
    checks = [Check("resolution_untested", False, words, method.cite("resolution"), advisory=True)]
    checks += ladder_checks.table_is_smooth(Scale.of(parameters))
    return Calibration(parameters, [_boiling_curve(parameters, [])], checks)


def from_ladders(method: Settings, standards: Sequence[Measurement]) -> Calibration:
    """Replicate runs are averaged."""
    ladders = [Ladder.read(method, standard, standard.entries["carbon_numbers"]) for standard in standards]
    peaks = {ladder.measured.key: ladder.named_peaks() for ladder in ladders}
    checks = []
    for ladder in ladders:
        own = [ladder_checks.carbon_numbers(ladder.assignment)]
        if alkanes := ladder.assignment.alkanes:
            own.append(ladder_checks.column_resolution(method, alkanes, advisory=True))
            own += ladder_checks.peak_shapes(method, ladder.trace, alkanes)
            own += ladder_checks.blend(method, _blend_percent(ladder.measured.entries))
        checks += of_standard(ladder.measured, own) if len(ladders) > 1 else own
    if any(ladder.assignment.fault for ladder in ladders):
        return Calibration({}, [], checks, peaks)

    times_s = _gathered([{n: peak.rt_s for n, peak in ladder.assignment.alkanes.items()} for ladder in ladders])
    responses = [formulas.response_factors(amounts_g(one.measured.entries), one.assignment.alkanes) for one in ladders]
    factors = {number: fmean(found) for number, found in _gathered(responses).items()}
    parameters = {
        RETENTION: {f"C{number}": fmean(found) for number, found in times_s.items()},
        TEMPERATURE: {f"C{number}": method.alkanes_c[number] for number in times_s},
    }
    checks += ladder_checks.retention(method, times_s)
    if any(a >= b for a, b in pairwise(parameters[RETENTION].values())):
        words = text("Taken together, the n-alkane runs do not elute in order of carbon number. Check their lists.")
        checks.append(Check("carbon_numbers", False, words))
    curves = [_boiling_curve(parameters, [alkane_label(number) for number in times_s])]
    if factors:
        parameters[RESPONSE] = {f"C{number}": factor for number, factor in factors.items()}
        checks.append(ladder_checks.response(method, factors))
        curves.append(_response_curve(factors))
    if blend := _blend_percent(standards[-1].entries):
        parameters["blend_percent"] = {f"C{number}": percent for number, percent in sorted(blend.items())}
    if dates := [standard.acquired_at for standard in standards if standard.acquired_at is not None]:
        parameters["run"] = {"acquired_at": max(dates)}
    doubted = [ladder.assignment for ladder in ladders if ladder.assignment.doubt]
    held = any(method.sums_to_last_alkane or not one.last_alone for one in doubted)
    if doubted and not held:
        # Most samples end sooner. The last but one is flagged too, because no sure peak follows to bear it out.
        parameters[DOUBT] = {"above_c": min(method.alkanes_c[sorted(one.alkanes)[-3]] for one in doubted)}
    return Calibration(parameters, curves, checks, peaks, held)


def _gathered(runs: Sequence[Mapping[int, float]]) -> dict[int, list[float]]:
    return {number: [run[number] for run in runs if number in run] for number in sorted(set().union(*runs))}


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
