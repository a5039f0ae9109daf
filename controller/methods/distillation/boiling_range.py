"""The boiling range of a sample that elutes whole: SH/T 0558, and method A of GOST R 56720."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, field
from msgspec.structs import replace

from controller.methods.common.entries import check_names
from controller.methods.common.guards import check_ranges
from controller.methods.common.method import Section
from controller.methods.common.model import Calibration, Check, Entries, Field, Measurement, Result, Role, Values
from controller.methods.common.quantities import BOILING_POINT
from controller.methods.distillation import checks
from controller.methods.distillation.formulas import Scale, boiling_points, point_times_s
from controller.methods.distillation.method import Distillation
from controller.methods.distillation.run import Run, off_spans, records
from controller.methods.distillation.settings import POINT_LABELS, Scope
from controller.methods.distillation.slices import Floats, Signal
from retrogc.common.text import Text, text


class Reference(Section, frozen=True, kw_only=True):
    label: str
    boiling_point_c: dict[str, float | tuple[float, float]]  # a certified value, or the range that is allowed


class BoilingRange(Distillation, frozen=True, kw_only=True):
    end_of_elution_per_s: Annotated[float, Meta(gt=0, le=1e-3)]
    scope: Scope
    reference: dict[str, Reference] = field(default_factory=dict)

    def validate(self) -> None:
        super().validate()
        self.require_shape(1, 1)
        check_names(self.injection[0].retention_min, [])
        for reference in self.reference.values():
            check_names(reference.boiling_point_c, POINT_LABELS)
            check_ranges({point: span for point, span in reference.boiling_point_c.items() if isinstance(span, tuple)})

    def components(self) -> dict[str, dict[str, Text]]:
        return {BOILING_POINT: POINT_LABELS}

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
        response = self.response(calibration, sample.time_s)
        run = self.choose_blank(
            measured,
            blanks,
            lambda blank: Run(self, injection, sample, blank, off_s, response),
            lambda run: run.slices.end_of_elution(self.end_of_elution_per_s)[0],
        )
        end_s, finished = run.slices.end_of_elution(self.end_of_elution_per_s)
        found, blank_key = checks.blank_for(run, end_s), run.blank.measured.key
        if not run.slices.holds_sample(end_s):
            return Result({BOILING_POINT: dict.fromkeys(POINT_LABELS)}, checks=found, blank_key=blank_key)
        scale, total = Scale.of(calibration.parameters), run.slices.area_to(end_s)
        times_s = point_times_s(run.slices, total, total)
        curve = boiling_points(times_s, scale)
        found.append(checks.end_of_elution(run, end_s, finished, self.end_of_elution_per_s))
        found += checks.trace(run, end_s, scale)
        initial_c, final_c = scale.temperatures_at([times_s["IBP"], times_s["FBP"]])
        found += checks.in_scope(self, self.scope, times_s["IBP"], initial_c, final_c)
        found += checks.curve(run, measured, calibration, curve)
        return Result({BOILING_POINT: curve}, checks=found, blank_key=blank_key)

    def response(self, calibration: Calibration, time_s: Floats) -> Floats | float:
        """The factor by which each slice is multiplied."""
        return 1.0
