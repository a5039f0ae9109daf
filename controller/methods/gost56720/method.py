"""GOST R 56720: the boiling range of petroleum products (A), and the composition of stable gas condensate (B)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

from msgspec.structs import replace

from controller.methods.common.entries import check_names
from controller.methods.common.method import Injection, Positive
from controller.methods.common.model import Calibration, Check, Field, Line, Measurement, Result, Role, Values, passed
from controller.methods.common.quantities import BOILING_POINT, MASS
from controller.methods.distillation import checks as shared_checks
from controller.methods.distillation.blanks import Blank
from controller.methods.distillation.boiling_range import BoilingRange
from controller.methods.distillation.formulas import Scale, boiling_points, point_times_s
from controller.methods.distillation.method import Distillation
from controller.methods.distillation.run import Run, off_spans, records
from controller.methods.distillation.settings import POINT_LABELS
from controller.methods.distillation.slices import Signal
from controller.methods.gost56720 import checks, formulas
from controller.methods.gost56720.formulas import LAST, RESIDUE, Areas, Composition, Metrology
from controller.methods.gost56720.light import LIGHT, read_light
from retrogc.common.text import InputError, Text, text

_CLAUSES = {
    "scope": "1.2",
    "retention": "7.1.1",
    "slice_width": "7.1.1",
    "resolution": "8.3",
    "overload": "8.4",
    "blank": "9.2",
    "calibration_day": "9.3.1",
    "blend": "9.3.3",
    "calibrated_range": "9.3.6",
    "reference": "9.4.1",
    "clipped": "9.5.1",
    "blank_length": "10.2",
    "end_of_elution": "10.3",
    "solvent_window": "10.4",
}
_STEP_C = 0.5  # 10.7, 14.3.5
_FRACTIONS = {f"C{number}": text("C{number} fraction", number=number) for number in range(6, LAST + 1)}
_UNSEEN = {
    "h2s_percent": text("Hydrogen sulfide"),
    "mercaptan_sulfur_percent": text("Mercaptan sulfur"),
    "water_percent": text("Water"),
}
_IMPOSSIBLE_EXCESS_PERCENT = 25.0  # a residue below minus this is a wrong vial or weight, and gives no values


class Gost56720A(BoilingRange, frozen=True, kw_only=True, tag="gost56720-a"):
    clauses: ClassVar[Mapping[str, str]] = _CLAUSES

    def step(self, quantity: str, component: str) -> float:
        return _STEP_C

    def control_limit(self, component: str, certified: float) -> float | None:
        return self.reproducibility(BOILING_POINT, component, certified)  # 9.4.1


class Gost56720B(Distillation, frozen=True, kw_only=True, tag="gost56720-b"):
    clauses: ClassVar[Mapping[str, str]] = _CLAUSES
    sums_to_last_alkane: ClassVar[bool] = True

    sensitivity: dict[str, Positive]
    cuts_c: tuple[tuple[int, int], ...] = ()
    metrology: Metrology

    def validate(self) -> None:
        self.require_shape(2, 1)
        if self.injection[0].duration_min != self.injection[1].duration_min:
            raise InputError(text("This method makes two injections of the same length."))
        check_names(self.sensitivity, LIGHT)
        for injection in self.injection:
            check_names(injection.retention_min, self.sensitivity)
        super().validate()
        self.require_alkanes(*range(5, LAST + 1))
        self.metrology.validate()
        check_names(self.metrology.boiling_point, POINT_LABELS)
        if any(not low < high <= self.alkanes_c[LAST] for low, high in self.cuts_c):
            raise InputError(text("Each of cuts_c must start before it ends, and end at n-C44 or sooner."))

    def _injection(self, index: int) -> Injection:
        """Both run under the same conditions (13.5), so what the second leaves unsaid is as in the first."""
        first, own = self.injection[0], self.injection[index]
        return replace(
            own,
            retention_min=own.retention_min or first.retention_min,
            solvent_min=own.solvent_min or first.solvent_min,
            events=own.events or first.events,
        )

    def _light(self) -> dict[str, Text]:
        return {name: label for name, label in LIGHT.items() if name in self._injection(1).retention_min}

    def components(self) -> dict[str, dict[str, Text]]:
        cuts = {f"cut_{low}_{high}": text("Cut {low} to {high} °C", low=low, high=high) for low, high in self.cuts_c}
        masses = self._light() | _FRACTIONS | {RESIDUE: text("Non-volatile residue")} | cuts
        return {MASS: masses, BOILING_POINT: POINT_LABELS}

    def headline(self, quantity: str, component: str) -> bool:
        return component not in _FRACTIONS and super().headline(quantity, component)

    def fields(self, role: Role) -> list[Field]:
        if role not in ("sample", "qc"):
            return super().fields(role)
        unseen = text("What the FID does not see, from other tests")
        return [
            Field("sample_g", text("Sample"), unit="g", required=True, low=0.001, high=1000),
            Field("standard_g", text("Internal standard"), unit="g", required=True, low=0.001, high=1000),
            *(Field(key, label, unit="% (m/m)", low=0, high=30, section=unseen) for key, label in _UNSEEN.items()),
            *super().fields(role),
        ]

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        calibration = super().calibrate(standards, blanks)
        if not calibration.parameters:
            return calibration
        return replace(calibration, checks=[*calibration.checks, checks.reach(self, Scale.of(calibration.parameters))])

    def determine(self, measured: Measurement, calibration: Calibration, blanks: Sequence[Measurement]) -> Result:
        scale = Scale.of(calibration.parameters)
        alkane_s = {number: scale.time_at(temperature_c) for number, temperature_c in self.alkanes_c.items()}
        runs, end_s = self._runs(measured, blanks, alkane_s), alkane_s[LAST]
        blank_key = runs[0].blank.measured.key
        nothing = Result({q: dict.fromkeys(labels) for q, labels in self.components().items()}, blank_key=blank_key)
        if short := [run.sample.time_s[-1] for run in runs if run.sample.time_s[-1] < end_s]:
            return replace(nothing, checks=[checks.short_run(self, short[0], end_s)])
        areas = [Areas.of(run.slices, formulas.standard_window_s(alkane_s), end_s) for run in runs]
        if not all(run.slices.holds_sample(end_s) for run in runs):
            return replace(nothing, checks=checks.of_both([shared_checks.blank_for(run, end_s) for run in runs]))
        each = [shared_checks.blank_for(run, end_s) + shared_checks.trace(run, end_s, scale) for run in runs]
        found = checks.of_both(each)

        # 13.5.3 allows either order. The standard shows itself by the larger share of area in its window.
        plain = int(areas[0].window / areas[0].whole >= areas[1].window / areas[1].whole)
        off_spans(self._injection(1 - plain), measured.injections[1 - plain])  # its peaks are not used: refuse edits
        eluted, entries = areas[plain].whole, measured.entries
        total, sample_g, standard_g = 0.0, entries["sample_g"], entries["standard_g"]
        if min(area.outside for area in areas) > 0:
            total = formulas.theoretical_area(areas[1 - plain], areas[plain], sample_g, standard_g)
        found.append(checks.recovery(self, eluted, total, plain))
        if eluted > total * (1 + _IMPOSSIBLE_EXCESS_PERCENT / 100):
            return replace(nothing, checks=found)
        total = max(total, eluted)

        reading = read_light(measured, calibration, runs[plain], plain, alkane_s)
        residue, unseen = formulas.residue_percent(eluted, total), sum(entries.get(key, 0.0) for key in _UNSEEN)
        composition = Composition(runs[plain].slices, end_s, reading.named, self.sensitivity, residue, unseen)
        masses = self._masses(composition, scale, alkane_s)
        curve = boiling_points(point_times_s(runs[plain].slices, total, eluted), scale)
        found += reading.checks + shared_checks.curve(runs[plain], measured, calibration, curve)
        found += checks.in_range(self, self.metrology, masses)
        found.append(Check("single", True, checks.SINGLE, self.clause("15.1"), advisory=True))
        return Result({MASS: masses, BOILING_POINT: curve}, [], found, reading.shown, blank_key)

    def _runs(self, measured: Measurement, blanks: Sequence[Measurement], alkane_s: Mapping[int, float]) -> list[Run]:
        """Both injections, with one blank. What is switched off in either is left out of both, or eq. 4 is upset."""
        found = records(measured, 2)
        off_s = [span for i, one in enumerate(found) for span in off_spans(self._injection(i), one, alkane_s[6])]
        signals = [Signal.of(one.traces[0]) for one in found]

        def with_blank(blank: Blank, index: int = 1) -> Run:
            return Run(self, self._injection(index), signals[index], blank, off_s)

        second = self.choose_blank(measured, blanks, with_blank, lambda _: alkane_s[LAST])
        return [with_blank(second.blank, 0), second]

    def _masses(self, composition: Composition, scale: Scale, alkane_s: Mapping[int, float]) -> dict[str, float | None]:
        light = {name: composition.of_light(name) for name in self._light()}
        # Each fraction ends at its n-alkane. C6 takes all that comes before n-hexane and has no name of its own.
        ends = [sum(light.values()), *(composition.up_to(alkane_s[number]) for number in range(6, LAST + 1))]
        fractions = {name: after - before for name, (before, after) in zip(_FRACTIONS, pairwise(ends), strict=True)}
        cuts = {
            f"cut_{low}_{high}": composition.up_to(scale.time_at(high)) - composition.up_to(scale.time_at(low))
            for low, high in self.cuts_c
        }
        # Beyond the sample's end a fraction is noise, of either sign.
        masses = light | fractions | {RESIDUE: composition.residue_percent} | cuts
        return {name: max(percent, 0.0) for name, percent in masses.items()}

    def step(self, quantity: str, component: str) -> float:
        return _STEP_C

    def lines(self, values: Values, *, with_error: bool = False) -> list[Line]:
        return [
            line
            if (level := values[line.quantity][line.component]) is None
            else replace(line, shown=self._shown(line, level, with_error))
            for line in super().lines(values)
        ]

    def _shown(self, line: Line, level: float, with_error: bool) -> str:
        if line.quantity == MASS:
            return self.metrology.shown_mass(line.component, level, with_error=with_error)
        error = self.metrology.error(line.quantity, line.component, level)
        return f"{line.shown} ± {error:g}" if error and with_error else line.shown

    def repeatability(self, quantity: str, component: str, level: float) -> float | None:
        return self.metrology.repeatability(quantity, component, level)

    def control_limit(self, component: str, certified: float) -> float | None:
        """Tables 8 and 9 give no R, but they bound a result's error."""
        return self.metrology.error(MASS, component, certified)

    def combine(self, replicates: Sequence[Values]) -> Result:
        means, found = checks.accepted_means(self, self.metrology, replicates)
        lines = [
            line
            for quantity, mean in means.items()
            for line in self.lines({quantity: mean}, with_error=passed(found[quantity]))
        ]
        return Result(means, lines, [check for some in found.values() for check in some])
