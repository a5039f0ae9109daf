"""The boiling range of a sample that elutes whole: SH/T 0558, and method A of GOST R 56720."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from msgspec import Meta, field
from msgspec.structs import replace

from controller.methods.common.entries import check_names
from controller.methods.common.guards import check_ranges
from controller.methods.common.method import Minutes, Section
from controller.methods.common.model import (
    Calibration,
    Check,
    Entries,
    Field,
    IncompleteError,
    Measurement,
    Result,
    Role,
    Values,
)
from controller.methods.common.quantities import BOILING_POINT
from controller.methods.common.rounding import at_most
from controller.methods.distillation.method import POINT_LABELS, Distillation, boiling_points, point_times_s
from controller.methods.distillation.run import Run, choose_blank, off_spans, records
from controller.methods.distillation.scale import RESPONSE, RETENTION, Scale
from controller.methods.distillation.slices import Floats, Signal
from retrogc.common.text import Text, text


class Scope(Section, frozen=True, kw_only=True):
    lowest_c: float | None = None
    highest_c: float
    narrowest_c: float | None = None
    earliest_min: Minutes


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
        checks = super().compare(role, self.certificate(entries), values)
        return [replace(check, clause=self.cite("reference")) for check in checks] if "reference" in entries else checks

    def determine(self, measured: Measurement, calibration: Calibration, blanks: Sequence[Measurement]) -> Result:
        (injected,), (injection,) = records(measured, 1), self.injection
        sample, off_s = Signal.of(injected.traces[0]), off_spans(injection, injected)
        response = self._response(calibration, sample.time_s)
        run = choose_blank(
            self,
            measured,
            blanks,
            lambda blank: Run(self, injection, sample, blank, off_s, response),
            lambda run: run.slices.end_of_elution(self.end_of_elution_per_s)[0],
        )
        end_s, finished = run.slices.end_of_elution(self.end_of_elution_per_s)
        checks, blank_key = run.blank_checks(end_s), run.blank.measured.key
        if not run.slices.holds_sample(end_s):
            return Result({BOILING_POINT: dict.fromkeys(POINT_LABELS)}, checks=checks, blank_key=blank_key)
        scale, total = Scale.of(calibration.parameters), run.slices.area_to(end_s)
        times_s = point_times_s(run.slices, total, total)
        curve = boiling_points(times_s, scale)
        checks += [self._end_check(run, end_s, finished), *run.trace_checks(end_s, scale)]
        checks += self._scope_checks(times_s["IBP"], *scale.temperatures_at([times_s["IBP"], times_s["FBP"]]))
        checks += self.curve_checks(measured, calibration, run.blank, curve)
        return Result({BOILING_POINT: curve}, checks=checks, blank_key=blank_key)

    def _response(self, calibration: Calibration, time_s: Floats) -> Floats | float:
        """SH/T 0558 annex A: each slice takes the factor of its time, read between the n-alkanes on either side."""
        if not self.corrects_response():
            return 1.0
        factors = calibration.parameters.get(RESPONSE)
        if not factors:
            raise IncompleteError(text("A TCD needs response factors: calibrate again, with the weights of the blend."))
        known_s, known = zip(
            *sorted((calibration.parameters[RETENTION][key], factors[key]) for key in factors), strict=True
        )
        return np.asarray(np.interp(time_s, known_s, known))

    def _end_check(self, run: Run, end_s: float, finished: bool) -> Check:
        if finished:
            words = text("Elution ended at {at_min:.2f} min.", at_min=end_s / 60)
        else:
            words = text(
                "The run ended at {at_min:.2f} min with area still accruing at {rate:.1e} of the total each second; "
                "the limit is {limit:.0e}. The sample is too heavy, the run too short, or the blank does not fit."
            ).format(
                at_min=end_s / 60,
                limit=self.end_of_elution_per_s,
                rate=run.slices.net.levels[-3:].mean() / run.slices.area_to(end_s),
            )
        return Check("end_of_elution", finished, words, self.cite("end_of_elution"))

    def _scope_checks(self, initial_s: float, initial_c: float, final_c: float) -> list[Check]:
        scope, clause = self.scope, self.cite("scope")
        words = text("The initial boiling point elutes at {at_min:.2f} min; it must be later than {limit} min.").format(
            at_min=initial_s / 60, limit=scope.earliest_min
        )
        checks = [
            Check("initial_time", at_most(scope.earliest_min, initial_s / 60), words, self.cite("initial_time"), True)
        ]
        words = text("The final boiling point is {value:.1f} °C; the method reaches to {limit} °C.").format(
            value=final_c, limit=scope.highest_c
        )
        checks.append(Check("scope.FBP", bool(at_most(final_c, scope.highest_c)), words, clause).as_advice())
        if scope.lowest_c is not None:
            words = text("The initial boiling point is {value:.1f} °C; the method starts at {limit} °C.").format(
                value=initial_c, limit=scope.lowest_c
            )
            checks.append(Check("scope.IBP", bool(at_most(scope.lowest_c, initial_c)), words, clause).as_advice())
        if scope.narrowest_c is not None:
            words = text("The boiling range is {value:.1f} °C wide; the method needs more than {limit} °C.").format(
                value=final_c - initial_c, limit=scope.narrowest_c
            )
            checks.append(
                Check("scope.range", not at_most(final_c - initial_c, scope.narrowest_c), words, clause).as_advice()
            )
        return checks
