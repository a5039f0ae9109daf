"""GOST R 56720: the boiling range of petroleum products (A), and the composition of stable gas condensate (B)."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from msgspec.structs import replace

from controller.methods.common.doubts import weigh
from controller.methods.common.entries import check_names
from controller.methods.common.method import Injection, Positive
from controller.methods.common.model import Calibration, Check, Field, Line, Measurement, Result, Role, Values, passed
from controller.methods.common.quantities import BOILING_POINT, D86, MASS
from controller.methods.distillation import checks as shared_checks
from controller.methods.distillation import doubts
from controller.methods.distillation.blanks import Blank
from controller.methods.distillation.boiling_range import BoilingRange
from controller.methods.distillation.formulas import Scale
from controller.methods.distillation.method import Distillation
from controller.methods.distillation.own_alkanes import find_shift
from controller.methods.distillation.run import Run, off_spans, records
from controller.methods.distillation.settings import POINT_LABELS
from controller.methods.distillation.slices import Signal
from controller.methods.gost56720 import checks, formulas
from controller.methods.gost56720.condensate import UNSEEN, Condensate
from controller.methods.gost56720.formulas import LAST, RESIDUE, Areas
from controller.methods.gost56720.light import LIGHT, read_light
from controller.methods.gost56720.metrology import Metrology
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
    "own_alkanes": "10.1",
    "blank_length": "10.2",
    "end_of_elution": "10.3",
    "solvent_window": "10.4",
}
_STEP_C = 0.5  # 10.7, 14.3.5
_FRACTIONS = {f"C{number}": text("C{number} fraction", number=number) for number in range(6, LAST + 1)}
_IMPOSSIBLE_EXCESS_PERCENT = 25.0  # a residue below minus this is a wrong vial or weight, and gives no values


class Gost56720A(BoilingRange, frozen=True, kw_only=True, tag="gost56720-a"):
    clauses: ClassVar[Mapping[str, str]] = _CLAUSES

    def end_of_elution_s(self, run: Run) -> float | None:
        # A signal that ends level has settled, unless it stands higher than a change in the bleed could put it.
        if not run.slices.ends_on_baseline(allowance=run.bleed_rise[-1] / 2):
            return None
        return formulas.end_of_elution_s(run.slices, self.end_of_elution_per_s)

    def step(self, quantity: str, component: str) -> float:
        return _STEP_C if quantity in (BOILING_POINT, D86) else 0.1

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

    def _cuts_c(self) -> dict[str, tuple[int, int]]:
        return {f"cut_{low}_{high}": (low, high) for low, high in self.cuts_c}

    def components(self) -> dict[str, dict[str, Text]]:
        label = text("Cut {low} to {high} °C")
        cuts = {name: label.format(low=low, high=high) for name, (low, high) in self._cuts_c().items()}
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
            *(Field(key, label, unit="% (m/m)", low=0, high=30, section=unseen) for key, label in UNSEEN.items()),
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
        runs, end_s = self._runs(measured, calibration, blanks, alkane_s), alkane_s[LAST]
        blank_key = runs[0].blank.measured.key
        nothing = Result({q: dict.fromkeys(labels) for q, labels in self.components().items()}, blank_key=blank_key)
        if short := [run.sample.time_s[-1] for run in runs if run.sample.time_s[-1] < end_s]:
            return replace(nothing, checks=[checks.short_run(self, short[0], end_s)])
        if not all(run.slices.holds_sample(end_s) for run in runs):
            return replace(nothing, checks=checks.of_both([shared_checks.blank_for(run, end_s) for run in runs]))
        each = [shared_checks.blank_for(run, end_s) + shared_checks.trace(run, end_s, calibration) for run in runs]
        found, entries = checks.of_both(each), measured.entries

        # 13.5.3 allows either order. The standard shows itself by the larger share of area in its window.
        first, second = (Areas.of(run.slices, formulas.standard_window_s(alkane_s), end_s) for run in runs)
        index = int(first.window / first.whole >= second.window / second.whole)
        spiked, plain = runs[1 - index], runs[index]
        off_spans(spiked.injection, measured.injections[1 - index])  # its peaks are not used: refuse edits
        shifts = [find_shift(run.slices, scale, self.alkanes_c) for run in (spiked, plain)]
        shift = shifts[1].smoothed()
        ladder = {number: peaks[0] for number in self.alkanes_c if (peaks := calibration.named(f"C{number}"))}
        ends_s = formulas.fraction_ends_s({n: float(shift.moved(at_s)) for n, at_s in alkane_s.items()}, ladder)
        reading = read_light(measured, calibration, plain, index, alkane_s)
        factors = {name: self.sensitivity[name] for name in self._light()}
        condensate = Condensate(
            spiked.slices, plain.slices, scale, self.alkanes_c, entries, factors, self._cuts_c(), ends_s, reading.named
        )
        found += checks.weights(self, entries["sample_g"], entries["standard_g"])
        found.append(checks.recovery(self, condensate.eluted, condensate.theoretical, index))
        if condensate.eluted > condensate.theoretical * (1 + _IMPOSSIBLE_EXCESS_PERCENT / 100):
            return replace(nothing, checks=found)

        values = condensate.values()
        if not doubts.explained(found):
            found.append(doubts.weigh(self, values, condensate.doubts(spiked, plain, shifts), doubts.baseline_holds()))
            found += checks.residue(self, values[MASS][RESIDUE] or 0.0, *condensate.heavy_end())
        found.append(doubts.scale_check(self, values, shifts[1], scale, lambda on: condensate.on(on).values()))
        found += reading.checks + weigh(
            self, [reading], lambda other: {MASS: condensate.named(other[0].named).masses()}
        )
        found += shared_checks.curve(plain, measured, calibration, values[BOILING_POINT])
        found += checks.in_range(self, self.metrology, values[MASS])
        found.append(Check("single", True, checks.SINGLE, self.clause("15.1"), advisory=True))
        return Result(values, [], found, reading.shown, blank_key)

    def _runs(
        self,
        measured: Measurement,
        calibration: Calibration,
        blanks: Sequence[Measurement],
        alkane_s: Mapping[int, float],
    ) -> list[Run]:
        """Both injections, with one blank. What is switched off in either is left out of both, or eq. 4 is upset."""
        found = records(measured, 2)
        off_s = [span for i, one in enumerate(found) for span in off_spans(self._injection(i), one, alkane_s[6])]
        signals = [Signal.of(one.traces[0]) for one in found]

        def with_blank(blank: Blank, index: int = 1) -> Run:
            return Run(self, self._injection(index), signals[index], blank, off_s)

        second = self.choose_blank(measured, calibration, blanks, with_blank, lambda _: alkane_s[LAST])
        return [with_blank(second.blank, 0), second]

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

    def yardstick(self, component: str, level: float, quantity: str | None = None) -> float:
        if quantity == BOILING_POINT or (bound := self.metrology.bound_passed(component, level)) is None:
            return super().yardstick(component, level, quantity)
        # Such a value is reported as "less than" or "more than", which holds until it moves past the bound.
        return super().yardstick(component, bound, quantity) + 2 * abs(level - bound)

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
