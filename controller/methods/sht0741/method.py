"""SH/T 0741-2004: saturates, olefins, aromatics and benzene in gasoline."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Annotated, Literal

from msgspec import Meta

from controller.methods.common import guards, model
from controller.methods.common.doubts import weigh
from controller.methods.common.entries import check_names, table
from controller.methods.common.method import Injection, Method, Positive, Section
from controller.methods.common.model import Calibration, Check, Entries, Field, Measurement, Result, Role, Values
from controller.methods.common.peaks import Reading, read
from controller.methods.common.precision import Difference, judge
from controller.methods.common.quantities import MASS, VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.sht0741 import checks, formulas, scouting
from controller.methods.sht0741.checks import GROUPS, OXYGENATES
from controller.methods.sht0741.formulas import REFERENCE
from retrogc.common.text import InputError, Text, text

_LABELS = GROUPS | {"aromatics": text("Aromatics")}
_ELUTES_IN = {"mtbe": "olefins", "ethanol": REFERENCE}  # 6.2
_ANSWERS = {"none": text("No"), "present": text("Yes"), "unknown": text("Not known")}
_ROUNDING = 0.15  # by which four amounts, rounded as in Table 4, can miss 100 %
_CARRIED = ("outside_windows", "straddles", "factor", "amounts_total", "separation", "baseline")
_FAMILIES = {
    "paraffins": text("Paraffins"),
    "naphthenes": text("Naphthenes"),
    "olefins": text("Olefins"),
    "aromatics": text("Aromatics"),
}


class _Oxygenate(Section, frozen=True, kw_only=True):
    density: Annotated[float, Meta(ge=0.5, le=1.2)]
    factor: Positive | None = None


class Sht0741(Method, frozen=True, kw_only=True, tag="sht0741"):
    calibration_span_h: Annotated[float, Meta(ge=0)] = 12.0
    scouting: Injection
    density: dict[str, Annotated[float, Meta(ge=0.5, le=1.2)]]
    range: dict[str, guards.Range]
    oxygenate: dict[str, _Oxygenate]
    limits: checks.Limits
    oxygenate_correction: Literal["annex_a", "mass_balance"] = "annex_a"

    def validate(self) -> None:
        super().validate()
        self.scouting.validate()
        self.require_shape(injections=1, channels=1)
        windows = self.injection[0].retention_min
        check_names(windows, GROUPS, required=GROUPS)
        check_names(self.density, GROUPS, required=GROUPS)
        check_names(self.oxygenate, OXYGENATES, required=OXYGENATES)
        check_names(self.range, _LABELS)
        guards.check_ranges({**self.range, "limits.factor": self.limits.factor})
        guards.check_ranges({"limits.usual_factor": self.limits.usual_factor})
        if not all(isinstance(window, tuple) for window in windows.values()):
            raise InputError(text("Each group of this method needs a window, [from, to]."))
        steps = self.injection[0].valves[:3]
        in_turn = [step.on for step in steps] == [True, True, False] and steps[0].valve == steps[2].valve
        if not in_turn or not 0 < steps[0].at_min < steps[1].at_min < steps[2].at_min:
            raise InputError(
                text("The first valve steps must isolate the trap, backflush, and release, in that order.")
            )

    def components(self) -> dict[str, dict[str, Text]]:
        return {VOLUME: _LABELS, MASS: _LABELS}

    def step(self, quantity: str, component: str) -> float:
        return 0.01 if component == "benzene" else 0.1  # 13.2

    def roles(self) -> tuple[Role, ...]:
        return (*super().roles(), "scouting")

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        return [self.scouting] if role == "scouting" and entries.get("step", "valves") == "valves" else self.injection

    def fields(self, role: Role) -> list[Field]:
        if role == "calibration":
            return [
                Field(f"amounts.{name}", label, unit="% (m/m)", required=True, low=0.01, high=100)
                for name, label in GROUPS.items()
            ]
        if role == "scouting":
            return [Field("step", text("Scouting step"), "choice", choices=scouting.STEPS)]
        return [*_annex_fields(), *super().fields(role)] if role in ("sample", "qc") else []

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        total = sum(table(entries, "amounts").values())
        if role == "calibration" and not at_most(abs(total - 100), 1):
            raise InputError(text("The amounts add up to {total:.2f} %, not 100 %.", total=total))
        for name, label in OXYGENATES.items():
            if not entries.get(f"{name}_percent"):
                continue
            if entries.get("oxygenates") == "none":
                words = text("The gasoline is said to hold no oxygenates, but {component} was entered. Correct one.")
                raise InputError(words.format(component=label))
            if not entries.get(f"{name}_factor", self.oxygenate[name].factor):
                words = text("{label} ({key}) has not been entered. The standard leaves its value to the laboratory.")
                raise model.IncompleteError(words.format(label=_factor_label(label), key=f"{name}_factor"))

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        if not standards:
            raise model.IncompleteError(text("This method has no calibration yet. Run its standards."))
        tests: list[Check] = []
        peaks, blends, clause = {}, [], self.clause("10.2")
        for standard in sorted(standards, key=lambda one: one.key):
            self.check_entries("calibration", standard.entries)
            reading, weighed = read(standard, self.injection[0], GROUPS), table(standard.entries, "amounts")
            peaks[standard.key] = reading.shown
            missing = guards.not_found([label for name, label in GROUPS.items() if not reading.area(name)])
            outside = checks.outside_windows(reading, self.limits, self.clause("10.1"))
            typed = guards.adds_up(weighed.values(), _ROUNDING, self.clause("8.3"))
            tests += guards.of_standard(standard, [*reading.checks, *missing, *outside, *typed])
            if not missing:
                blends.append((standard, weighed, reading))
        if not blends:
            return Calibration({}, [], tests, peaks)
        each = [formulas.mass_factors(weighed, _areas(reading)) for _, weighed, reading in blends]
        factors = {name: fmean(one[name] for one in each) for name in GROUPS}
        tests += [checks.factor(name, f, self.limits, clause) for name, f in factors.items() if name != REFERENCE]
        points = []
        for standard, weighed, reading in blends:
            found = formulas.mass_percent(_areas(reading), factors)
            points += [
                (percent, found[name], factors[name], name) for name, percent in formulas.normalised(weighed).items()
            ]
            doubts = weigh(self, [reading], lambda one: self._values(one[0], factors, self.density, ()))
            agreement = self._agrees(weighed, found) if len(blends) > 1 else []
            tests += guards.of_standard(standard, [*guards.flagged(doubts), *agreement])
        total = fmean(sum(_areas(reading).values()) for _, _, reading in blends)
        return Calibration({"factor": factors, "area": {"total": total}}, [_curve(points)], tests, peaks)

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        self.check_entries(measured.role, measured.entries)
        if measured.role == "scouting":
            if measured.entries.get("step", "valves") == "valves":
                return scouting.valves(measured, self.scouting, self.injection[0], GROUPS, self.clause("9.3"))
            return scouting.windows(measured, self.injection[0], GROUPS, self.clause("10.1"))
        reading = read(measured, self.injection[0], GROUPS)
        if measured.role == "calibration":
            return Result(peaks=reading.shown)
        if measured.role == "blank":
            empty = checks.empty_run(reading, calibration, self.limits, self.clause("11.2"))
            return Result(checks=[*guards.recorded([reading]), empty], peaks=reading.shown)
        values, tests = self._composition(reading, guards.usable(calibration), measured.entries)
        tests += guards.carried(calibration, *_CARRIED)
        tests += guards.in_range(values[VOLUME], self.range, _LABELS, self.clause("1.2"))
        tests += self.compare(measured.role, measured.entries, values)
        return Result(values, self.lines(values), [*reading.checks, *tests], reading.shown)

    def compare(self, role: Role, entries: Entries, values: Values) -> list[Check]:
        tests = super().compare(role, entries, values)
        olefins = values.get(VOLUME, {}).get("olefins")
        if any(check.code == "qc.olefins" for check in tests) and (olefins or 0.0) < entries["certified.olefins"]:
            tests.append(checks.breakthrough(self.clause("7.4")))
        return tests

    def _composition(self, reading: Reading, calibration: Calibration, entries: Entries) -> tuple[Values, list[Check]]:
        areas, factors = _areas(reading), calibration.parameters["factor"]
        if not reading.whole or not any(areas.values()):
            nothing: Values = {quantity: dict.fromkeys(_LABELS) for quantity in (VOLUME, MASS)}
            return nothing, [guards.no_peaks()] if reading.whole else []
        tests = guards.not_found([label for name, label in GROUPS.items() if not areas[name]])
        tests += checks.outside_windows(reading, self.limits, self.clause("10.1"))
        tests += checks.benzene_on_time(reading, calibration, self.limits, self.clause("10.1"))
        tests += guards.amount_injected(sum(areas.values()) / calibration.parameters["area"]["total"])

        oxygenates, masses = self._oxygenates(entries), formulas.mass_percent(areas, factors)
        in_fuel = formulas.mass_balance(masses, factors, oxygenates)
        densities, parts = dict(self.density), formulas.make_up(entries)
        for name, density in formulas.weighted_densities(entries).items():
            tests.append(checks.make_up(name, parts[name], in_fuel[name], density, self.clause("B.3")))
            densities |= {name: density} if tests[-1].passed else {}
        found = formulas.volume_percent(masses, densities)
        balanced = formulas.balanced_volume_percent(in_fuel, densities, oxygenates)
        tests += self._annex_a_checks(oxygenates, found, balanced, entries.get("oxygenates"))

        def calculate(readings: Sequence[Reading]) -> Values:
            return self._values(readings[0], factors, densities, oxygenates)

        return calculate([reading]), tests + weigh(
            self, [reading], calculate, calibration, shaped_like={"benzene": "benzene"}
        )

    def _values(
        self,
        reading: Reading,
        factors: Mapping[str, float],
        densities: Mapping[str, float],
        oxygenates: Sequence[formulas.Oxygenate],
    ) -> Values:
        masses = formulas.mass_percent(_areas(reading), factors)
        if oxygenates and self.oxygenate_correction == "mass_balance":
            masses = formulas.mass_balance(masses, factors, oxygenates)
            volumes = formulas.balanced_volume_percent(masses, densities, oxygenates)
        else:
            volumes = formulas.annex_a(formulas.volume_percent(masses, densities), oxygenates)
            # Annex A corrects only volume %, so a mass % that includes an oxygenate is not reported.
            masses = {name: mass for name, mass in masses.items() if all(one.group != name for one in oxygenates)}
        return {
            quantity: formulas.with_aromatics(dict.fromkeys(GROUPS) | {n: x for n, x in percent.items() if x >= 0})
            for quantity, percent in ((VOLUME, volumes), (MASS, masses))
        }

    def _oxygenates(self, entries: Entries) -> list[formulas.Oxygenate]:
        return [
            formulas.Oxygenate(name, _ELUTES_IN[name], percent, formulas.response(factor), known.density)
            for name, known in self.oxygenate.items()
            if (percent := entries.get(f"{name}_percent")) and (factor := entries.get(f"{name}_factor", known.factor))
        ]

    def _annex_a_checks(
        self,
        oxygenates: Sequence[formulas.Oxygenate],
        found: Mapping[str, float],
        balanced: Mapping[str, float],
        answer: str | None,
    ) -> list[Check]:
        if not oxygenates:
            return [checks.undeclared(answer, self.clause("1.3"))]
        by_balance, clause = self.oxygenate_correction == "mass_balance", self.clause("A")
        left = balanced if by_balance else formulas.annex_a(found, oxygenates)
        tests = [checks.oxygenate(one, found[one.group], left[one.group], by_balance, clause) for one in oxygenates]
        return (
            tests if guards.flagged(tests) else [*tests, *checks.annex_a_bias(left, balanced, self.yardstick, clause)]
        )

    def _agrees(self, weighed: Mapping[str, float], found: Mapping[str, float]) -> list[Check]:
        """Several blends share one set of factors, which must give each of them back."""
        known, got = (formulas.volume_percent(one, self.density) for one in (weighed, found))
        differences = [
            Difference(name, label, got[name], known[name], limit)
            for name, label in GROUPS.items()
            if (limit := self.repeatability(VOLUME, name, known[name]))
        ]
        return judge("recovery", text("Found and weighed, against r"), differences, self.clause("10.2"))


def _areas(reading: Reading) -> dict[str, float]:
    return {name: reading.area(name) for name in GROUPS}


def _factor_label(oxygenate: Text) -> Text:
    return text("{component}: FID response or mass factor", component=oxygenate)


def _annex_fields() -> list[Field]:
    section = text("Oxygenates, by SH/T 0663 (Annex A)")
    # Not required, so that programs and jobs may leave it out. The report then says that none were declared.
    fields = [Field("oxygenates", text("Holds oxygenates (MTBE, ethanol)"), "choice", choices=_ANSWERS)]
    for name, label in OXYGENATES.items():
        fields += [
            Field(f"{name}_percent", label, unit="% (m/m)", low=0, high=50, section=section),
            Field(f"{name}_factor", _factor_label(label), low=0.1, high=10, section=section),
        ]
    section = text("Make-up by carbon number, for special cuts (Annex B)")
    for family, label in _FAMILIES.items():
        for carbons in formulas.TABLE_B1[family]:
            words = text("{family}, {carbons}", family=label, carbons=f"C{carbons}{'+' * (carbons == 11)}")
            fields.append(Field(f"{family}.{carbons}", words, unit="% (m/m)", low=0, high=100, section=section))
    return fields


def _curve(points: list[tuple[float, float, float, str]]) -> model.Curve:
    """Each point is a group of one blend: weighed, found, the factor in use and its name."""
    weighed, found, factors, names = (list(column) for column in zip(*sorted(points), strict=True))
    labels = text("Relative mass factors"), text("Weighed, % (m/m)"), text("Found, % (m/m)")
    return model.Curve(*labels, weighed, found, weighed, [GROUPS[name] for name in names], factors=factors)
