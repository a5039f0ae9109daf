"""GOST R 56720: the boiling range of petroleum products (A), and the composition of stable gas condensate (B)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

from msgspec.structs import replace

from controller.methods.common.entries import check_names
from controller.methods.common.method import Injection, Positive
from controller.methods.common.model import Calibration, Check, Field, Line, Measurement, Result, Role, Values, passed
from controller.methods.common.quantities import BOILING_POINT, MASS
from controller.methods.distillation.blanks import Blank
from controller.methods.distillation.boiling_range import BoilingRange
from controller.methods.distillation.condensate import Areas, Composition, residue_percent, theoretical_area
from controller.methods.distillation.light import LIGHT, read_light
from controller.methods.distillation.method import POINT_LABELS, Distillation, boiling_points, point_times_s
from controller.methods.distillation.metrology import RESIDUE, SINGLE, Metrology, accepted_means
from controller.methods.distillation.run import Run, choose_blank, off_spans, records
from controller.methods.distillation.scale import Scale
from controller.methods.distillation.slices import Signal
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
_STANDARD = (14, 17)  # the first and last n-alkane of the internal standard
_STANDARD_MARGIN = 0.05  # 14.2.1
_LAST = 44
_FRACTIONS = {f"C{number}": text("C{number} fraction", number=number) for number in range(6, _LAST + 1)}
_UNSEEN = {
    "h2s_percent": text("Hydrogen sulfide"),
    "mercaptan_sulfur_percent": text("Mercaptan sulfur"),
    "water_percent": text("Water"),
}
# More area than the standard allows for is a negative residue. A little is scatter; much is a wrong vial or weight.
_DOUBTFUL_EXCESS_PERCENT = 1.0
_IMPOSSIBLE_EXCESS_PERCENT = 25.0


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
        self.require_alkanes(*range(5, _LAST + 1))
        self.metrology.validate()
        check_names(self.metrology.boiling_point, POINT_LABELS)
        if any(not low < high <= self.alkanes_c[_LAST] for low, high in self.cuts_c):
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
        scale, table = Scale.of(calibration.parameters), self.alkanes_c
        words = text(
            "The calibration runs from {low:.0f} to {high:.0f} °C; "
            "it must reach from n-C14, {first:.0f} °C, to n-C44, {last:.0f} °C."
        ).format(low=scale.temperature_c[0], high=scale.temperature_c[-1], first=table[_STANDARD[0]], last=table[_LAST])
        reaches = scale.covers(table[_STANDARD[0]]) and scale.covers(table[_LAST])
        return replace(calibration, checks=[*calibration.checks, Check("reach", reaches, words, self.clause("14.1.3"))])

    def determine(self, measured: Measurement, calibration: Calibration, blanks: Sequence[Measurement]) -> Result:
        scale = Scale.of(calibration.parameters)
        alkane_s = {number: scale.time_at(temperature_c) for number, temperature_c in self.alkanes_c.items()}
        end_s = alkane_s[_LAST]
        window_s = (alkane_s[_STANDARD[0]] * (1 - _STANDARD_MARGIN), alkane_s[_STANDARD[1]] * (1 + _STANDARD_MARGIN))
        runs = self._runs(measured, blanks, alkane_s)
        blank = runs[0].blank
        nothing = Result(
            {quantity: dict.fromkeys(labels) for quantity, labels in self.components().items()},
            blank_key=blank.measured.key,
        )
        if short := [run.sample.time_s[-1] for run in runs if run.sample.time_s[-1] < end_s]:
            words = text("A run ended at {at_min:.2f} min, before n-C44 at {end_min:.2f} min.").format(
                at_min=short[0] / 60, end_min=end_s / 60
            )
            return replace(nothing, checks=[Check("short_trace", False, words, self.clause("13.5.1"))])
        areas = [Areas.of(run.slices, window_s, end_s) for run in runs]
        if not all(run.slices.holds_sample(end_s) for run in runs):
            return replace(nothing, checks=_of_both([run.blank_checks(end_s) for run in runs]))
        checks = _of_both([run.blank_checks(end_s) + run.trace_checks(end_s, scale) for run in runs])

        # 13.5.3 allows either order. The standard shows itself by the larger share of area in its window.
        plain = int(areas[0].window / areas[0].whole >= areas[1].window / areas[1].whole)
        off_spans(self._injection(1 - plain), measured.injections[1 - plain])  # its peaks are not used: refuse edits
        eluted, entries = areas[plain].whole, measured.entries
        total = 0.0
        if min(area.outside for area in areas) > 0:
            total = theoretical_area(areas[1 - plain], areas[plain], entries["sample_g"], entries["standard_g"])
        checks.append(self._recovery_check(eluted, total, plain))
        if eluted > total * (1 + _IMPOSSIBLE_EXCESS_PERCENT / 100):
            return replace(nothing, checks=checks)
        total = max(total, eluted)

        reading = read_light(measured, calibration, runs[plain], plain, alkane_s)
        composition = Composition(
            runs[plain].slices,
            end_s,
            reading.named,
            self.sensitivity,
            residue_percent(eluted, total),
            sum(entries.get(key, 0.0) for key in _UNSEEN),
        )
        masses = self._masses(composition, scale, alkane_s)
        curve = boiling_points(point_times_s(runs[plain].slices, total, eluted), scale)
        checks += reading.checks + self.curve_checks(measured, calibration, blank, curve)
        checks += self.metrology.range_checks(self.components()[MASS], masses, self.clause("15.7"))
        checks.append(Check("single", True, SINGLE, self.clause("15.1"), advisory=True))
        return Result({MASS: masses, BOILING_POINT: curve}, [], checks, reading.shown, blank.measured.key)

    def _runs(self, measured: Measurement, blanks: Sequence[Measurement], alkane_s: Mapping[int, float]) -> list[Run]:
        """Both injections, with one blank. What is switched off in either is left out of both, or eq. 4 is upset."""
        found = records(measured, 2)
        off_s = [span for i, one in enumerate(found) for span in off_spans(self._injection(i), one, alkane_s[6])]
        signals = [Signal.of(one.traces[0]) for one in found]

        def with_blank(blank: Blank, index: int = 1) -> Run:
            return Run(self, self._injection(index), signals[index], blank, off_s)

        second = choose_blank(self, measured, blanks, with_blank, lambda _: alkane_s[_LAST])
        return [with_blank(second.blank, 0), second]

    def _recovery_check(self, eluted: float, total: float, plain: int) -> Check:
        sound = eluted <= total * (1 + _DOUBTFUL_EXCESS_PERCENT / 100)
        if sound:
            words = text(
                "The internal standard is in injection {number}. Up to n-C44, {percent:.2f} % of the sample eluted."
            ).format(number=2 - plain, percent=100 * eluted / total)
        else:
            words = text(
                "The internal standard accounts for an area of {total:.5g}, but {eluted:.5g} eluted. "
                "Check the weights, and that one vial holds the standard and the other does not."
            ).format(total=total, eluted=eluted)
        return Check("recovery", sound, words, self.clause("14.2"))

    def _masses(self, composition: Composition, scale: Scale, alkane_s: Mapping[int, float]) -> dict[str, float | None]:
        light = {name: composition.of_light(name) for name in self._light()}
        # Each fraction ends at its n-alkane. C6 takes all that comes before n-hexane and has no name of its own.
        ends = [sum(light.values()), *(composition.up_to(alkane_s[number]) for number in range(6, _LAST + 1))]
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
        means, checks = accepted_means(self, self.metrology, replicates)
        lines = [
            line
            for quantity, mean in means.items()
            for line in self.lines({quantity: mean}, with_error=passed(checks[quantity]))
        ]
        return Result(means, lines, [check for found in checks.values() for check in found])


def _of_both(checks: Sequence[Sequence[Check]]) -> list[Check]:
    """One check of each kind for the two injections: the flag, where only one has it."""
    merged: dict[str, Check] = {}
    for number, found in enumerate(checks, 1):
        for check in found:
            if check.code not in merged or merged[check.code].passed:
                words = text("Injection {number}: {flag}", number=number, flag=check.text)
                merged[check.code] = check if check.passed else replace(check, text=words)
    return list(merged.values())
