"""The boiling range of a sample that elutes whole: SH/T 0558, and method A of GOST R 56720."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated

from msgspec import Meta, field
from msgspec.structs import replace

from controller.methods.common.entries import check_names
from controller.methods.common.guards import check_ranges
from controller.methods.common.method import Section
from controller.methods.common.model import Calibration, Check, Entries, Field, Measurement, Result, Role, Values
from controller.methods.common.quantities import BOILING_POINT, D86, D86_RECOVERED, RECOVERED
from controller.methods.distillation import checks, d86, doubts
from controller.methods.distillation.formulas import Scale, boiling_points, percent_off, point_times_s
from controller.methods.distillation.method import Distillation
from controller.methods.distillation.own_alkanes import find_shift
from controller.methods.distillation.run import Run, off_spans, records
from controller.methods.distillation.settings import POINT_LABELS, Scope
from controller.methods.distillation.slices import Floats, Signal
from retrogc.common.text import Text, text

_Celsius = Annotated[float, Meta(ge=-100, le=1000)]


class Reference(Section, frozen=True, kw_only=True):
    label: str
    boiling_point_c: dict[str, float | tuple[float, float]]  # a certified value, or the range that is allowed


class BoilingRange(Distillation, frozen=True, kw_only=True):
    end_of_elution_per_s: Annotated[float, Meta(gt=0, le=1e-3)]
    scope: Scope
    recovered_at_c: Annotated[tuple[_Celsius, ...], Meta(max_length=50)] = (250.0, 350.0)
    reference: dict[str, Reference] = field(default_factory=dict)

    def validate(self) -> None:
        super().validate()
        self.require_shape(1, 1)
        check_names(self.injection[0].retention_min, [])
        for reference in self.reference.values():
            check_names(reference.boiling_point_c, POINT_LABELS)
            check_ranges({point: span for point, span in reference.boiling_point_c.items() if isinstance(span, tuple)})

    def components(self) -> dict[str, dict[str, Text]]:
        chosen = {f"{at_c:g}": text("Recovered at {at_c} °C", at_c=at_c) for at_c in self.recovered_at_c}
        correlated = {point: text("D86: {point}", point=POINT_LABELS[point]) for point in d86.CORRELATION}
        by_volume = {key: text("D86: {point}", point=label) for key, label in chosen.items()}
        every = {BOILING_POINT: POINT_LABELS, RECOVERED: chosen, D86: correlated, D86_RECOVERED: by_volume}
        return {quantity: labels for quantity, labels in every.items() if labels}

    def fields(self, role: Role) -> list[Field]:
        if role != "qc" or not self.reference:
            return super().fields(role)
        choices = {key: Text(reference.label) for key, reference in self.reference.items()}
        return [Field("reference", text("Reference oil"), "choice", choices=choices), *super().fields(role)]

    def certificate(self, entries: Entries) -> Entries:
        """A reference oil brings its own certified values. Those entered with the sample go first."""
        if "reference" not in entries:
            return entries
        check_names([entries["reference"]], self.reference)
        table: Entries = {}
        for point, value in self.reference[entries["reference"]].boiling_point_c.items():
            if not isinstance(value, tuple):
                table[f"certified.{point}"] = value
            elif f"certified.{point}" not in entries:
                table |= {f"certified.{point}": sum(value) / 2, f"tolerance.{point}": (value[1] - value[0]) / 2}
        return table | entries

    def compare(self, role: Role, entries: Entries, values: Values) -> list[Check]:
        found = super().compare(role, self.certificate(entries), values)
        return [replace(check, clause=self.cite("reference")) for check in found] if "reference" in entries else found

    def determine(self, measured: Measurement, calibration: Calibration, blanks: Sequence[Measurement]) -> Result:
        (injected,), (injection,) = records(measured, 1), self.injection
        sample, off_s = Signal.of(injected.traces[0]), off_spans(injection, injected)
        response, last_s = self.response(calibration, sample.time_s), float(sample.time_s[-1])
        run = self.choose_blank(
            measured,
            calibration,
            blanks,
            lambda blank: Run(self, injection, sample, blank, off_s, response),
            lambda run: self.end_of_elution_s(run) or last_s,
        )
        ended_s = self.end_of_elution_s(run)
        end_s = ended_s or last_s
        found, blank_key = checks.blank_for(run, end_s), run.blank.measured.key
        if not run.slices.holds_sample(end_s):
            return Result({BOILING_POINT: dict.fromkeys(POINT_LABELS)}, checks=found, blank_key=blank_key)
        scale, total = Scale.of(calibration.parameters), run.slices.area_to(end_s)
        times_s = point_times_s(run.slices, total, total)
        values = {BOILING_POINT: boiling_points(times_s, scale)}
        curve_c = {point: at_c for point, at_c in values[BOILING_POINT].items() if at_c is not None}

        found.append(checks.end_of_elution(run, ended_s, min(scale.time_s[-1], scale.time_at(self.scope.highest_c))))
        found += checks.trace(run, end_s, calibration)
        if not doubts.explained(found):
            found.append(doubts.weigh(self, values, doubts.of_whole_sample(run, scale, end_s), doubts.baseline_holds()))
        shift = find_shift(run.slices, scale, self.alkanes_c)
        found.append(
            doubts.scale_check(self, values, shift, scale, lambda on: {BOILING_POINT: boiling_points(times_s, on)})
        )
        found += checks.in_scope(self, self.scope, times_s["IBP"], curve_c["IBP"], curve_c["FBP"])
        found += self.own_checks(curve_c) + checks.curve(run, measured, calibration, curve_c)

        values[RECOVERED] = {f"{at_c:g}": percent_off(run.slices, total, scale, at_c) for at_c in self.recovered_at_c}
        values |= self._d86(curve_c)
        found.append(checks.d86_source(D86 in values))
        return Result({quantity: own for quantity, own in values.items() if own}, checks=found, blank_key=blank_key)

    def _d86(self, curve_c: Mapping[str, float]) -> Values:
        d86_c = d86.temperatures_c(curve_c)
        # For a narrow cut the correlation gives a curve that falls.
        if not d86.is_jet_or_diesel(curve_c) or any(a >= b for a, b in pairwise(d86_c.values())):
            return {}
        recovered = {f"{at_c:g}": d86.recovered_percent(d86_c, at_c) for at_c in self.recovered_at_c}
        return {D86: {**d86_c}, D86_RECOVERED: {**recovered}}

    def end_of_elution_s(self, run: Run) -> float | None:
        """By the standard's own rule. None if the run ended first."""
        raise NotImplementedError

    def own_checks(self, curve_c: Mapping[str, float]) -> list[Check]:
        return []

    def response(self, calibration: Calibration, time_s: Floats) -> Floats | float:
        """The factor by which each slice is multiplied."""
        return 1.0
