"""SH/T 0741-2004: saturates, olefins, aromatics and benzene in gasoline."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Annotated

from msgspec import Meta

from controller.methods.common import guards, model
from controller.methods.common.entries import check_names, table
from controller.methods.common.method import Injection, Method, Positive, Section
from controller.methods.common.model import Calibration, Check, Entries, Field, Measurement, Result, Role, Values
from controller.methods.common.peaks import Reading, read
from controller.methods.common.precision import Difference, judge
from controller.methods.common.quantities import MASS, VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.sht0741 import checks, formulas, scouting
from controller.methods.sht0741.formulas import REFERENCE
from retrogc.common.text import InputError, Text, text

_GROUPS = {
    "saturates": text("Saturates"),
    "olefins": text("Olefins"),
    "benzene": text("Benzene"),
    REFERENCE: text("Non-benzene aromatics"),
}
_LABELS = _GROUPS | {"aromatics": text("Aromatics")}

# Annex A: each oxygenate's label, and the results in which it is counted.
_OXYGENATES = {"mtbe": (text("MTBE"), ("olefins",)), "ethanol": (text("Ethanol"), (REFERENCE, "aromatics"))}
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
    scouting: Injection
    density: dict[str, Annotated[float, Meta(ge=0.5, le=1.2)]]
    range: dict[str, guards.Range]
    oxygenate: dict[str, _Oxygenate]
    limits: checks.Limits

    def validate(self) -> None:
        super().validate()
        self.scouting.validate()
        self.require_shape(injections=1, channels=1)
        windows = self.injection[0].retention_min
        check_names(windows, _GROUPS, required=_GROUPS)
        check_names(self.density, _GROUPS, required=_GROUPS)
        check_names(self.oxygenate, _OXYGENATES, required=_OXYGENATES)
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
                for name, label in _GROUPS.items()
            ]
        if role == "scouting":
            return [Field("step", text("Scouting step"), "choice", choices=scouting.STEPS)]
        return [*_annex_fields(), *super().fields(role)] if role in ("sample", "qc") else []

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        total = sum(table(entries, "amounts").values())
        if role == "calibration" and not at_most(abs(total - 100), 1):
            raise InputError(text("The amounts add up to {total:.2f} %, not 100 %.", total=total))
        for name, (label, _) in _OXYGENATES.items():
            if entries.get(f"{name}_percent") and not entries.get(f"{name}_factor", self.oxygenate[name].factor):
                words = text(
                    "The correction for {component} needs its relative mass factor ({key}), "
                    "which the standard leaves to the laboratory."
                ).format(component=label, key=f"{name}_factor")
                raise model.IncompleteError(words)

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        if not standards:
            raise model.IncompleteError(text("This method has no calibration yet. Run its standards."))
        tests: list[Check] = []
        peaks, blends = {}, []
        for standard in sorted(standards, key=lambda one: one.key):
            self.check_entries("calibration", standard.entries)
            reading = read(standard, self.injection[0], _GROUPS)
            peaks[standard.key] = reading.shown
            missing = guards.not_found([label for name, label in _GROUPS.items() if not reading.area(name)])
            outside = checks.outside_windows(reading, self.limits, self.clause("10.1"))
            tests += guards.of_standard(standard, [*reading.checks, *missing, *outside])
            if not missing:
                areas = {name: reading.area(name) for name in _GROUPS}
                blends.append((standard, table(standard.entries, "amounts"), areas))
        if not blends:
            return Calibration({}, [], tests, peaks)
        each = [formulas.mass_factors(weighed, areas) for _, weighed, areas in blends]
        factors = {name: fmean(one[name] for one in each) for name in _GROUPS}
        clause = self.clause("10.2")
        tests += [checks.factor(n, _GROUPS[n], f, self.limits, clause) for n, f in factors.items() if n != REFERENCE]
        points = []
        for standard, weighed, areas in blends:
            found = formulas.mass_percent(areas, factors)
            points += [(percent, found[name], _GROUPS[name]) for name, percent in formulas.normalised(weighed).items()]
            if len(blends) > 1:
                tests += guards.of_standard(standard, self._agrees(weighed, found))
        total = fmean(sum(areas.values()) for _, _, areas in blends)
        return Calibration({"factor": factors, "area": {"total": total}}, [_curve(points, factors)], tests, peaks)

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        self.check_entries(measured.role, measured.entries)
        if measured.role == "scouting":
            if measured.entries.get("step", "valves") == "valves":
                return scouting.valves(measured, self.scouting, self.injection[0], _GROUPS, self.clause("9.3"))
            return scouting.windows(measured, self.injection[0], _GROUPS, self.clause("10.1"))
        reading = read(measured, self.injection[0], _GROUPS)
        if measured.role == "calibration":
            return Result(peaks=reading.shown)
        if measured.role == "blank":
            empty = checks.empty_run(reading, calibration, self.limits, self.clause("11.2"))
            return Result(checks=[*guards.recorded([reading]), empty], peaks=reading.shown)
        values, tests = self._composition(reading, usable := guards.usable(calibration), measured.entries)
        if reading.named:
            tests += guards.amount_injected(sum(map(reading.area, _GROUPS)) / usable.parameters["area"]["total"])
        tests += guards.carried(usable, "outside_windows", "straddles", *(f"factor.{name}" for name in _GROUPS))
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
        areas, factors = {name: reading.area(name) for name in _GROUPS}, calibration.parameters["factor"]
        masses = {name: area * factors[name] for name, area in areas.items()}
        if not reading.whole or not any(masses.values()):
            nothing: Values = {quantity: dict.fromkeys(_LABELS) for quantity in (VOLUME, MASS)}
            return nothing, [guards.no_peaks()] if reading.whole else []
        weighted = formulas.weighted_densities(entries)
        values: Values = {
            VOLUME: formulas.with_aromatics(formulas.volume_percent(masses, self.density | weighted)),
            MASS: formulas.with_aromatics(formulas.mass_percent(areas, factors)),
        }
        tests = guards.not_found([label for name, label in _GROUPS.items() if not masses[name]])
        tests += checks.outside_windows(reading, self.limits, self.clause("10.1"))
        tests += [checks.density(name, _GROUPS[name], value, self.clause("B.3")) for name, value in weighted.items()]
        tests += [self._take_out(name, entries, values) for name in _OXYGENATES if entries.get(f"{name}_percent")]
        return values, tests

    def _take_out(self, name: str, entries: Entries, values: Values) -> Check:
        """Annex A corrects only volume %, so a mass % that includes the oxygenate is not reported."""
        label, holders = _OXYGENATES[name]
        factor = entries.get(f"{name}_factor") or self.oxygenate[name].factor or 0.0
        volume = formulas.oxygenate_volume(factor, entries[f"{name}_percent"], self.oxygenate[name].density)
        found = values[VOLUME][holders[0]] or 0.0
        for holder in holders:
            values[VOLUME][holder] = (values[VOLUME][holder] or 0.0) - volume if volume <= found else None
            values[MASS][holder] = None
        return checks.oxygenate(name, label, volume, _GROUPS[holders[0]], found, self.clause("A"))

    def _agrees(self, weighed: Mapping[str, float], found: Mapping[str, float]) -> list[Check]:
        """Several blends share one set of factors, which must give each of them back."""
        known, got = (formulas.volume_percent(one, self.density) for one in (weighed, found))
        differences = [
            Difference(name, label, got[name], known[name], limit)
            for name, label in _GROUPS.items()
            if (limit := self.repeatability(VOLUME, name, known[name]))
        ]
        return judge("recovery", text("Found and weighed, against r"), differences, self.clause("10.2"))


def _annex_fields() -> list[Field]:
    section = text("Oxygenates, by SH/T 0663 (Annex A)")
    fields = []
    for name, (label, _) in _OXYGENATES.items():
        factor = text("{component}: relative mass factor", component=label)
        fields += [
            Field(f"{name}_percent", label, unit="% (m/m)", low=0, high=50, section=section),
            Field(f"{name}_factor", factor, low=0.1, high=10, section=section),
        ]
    section = text("Make-up by carbon number, for special cuts (Annex B)")
    for family, label in _FAMILIES.items():
        for carbons in formulas.TABLE_B1[family]:
            words = text("{family}, {carbons}", family=label, carbons=f"C{carbons}{'+' * (carbons == 11)}")
            fields.append(Field(f"{family}.{carbons}", words, unit="% (m/m)", low=0, high=100, section=section))
    return fields


def _curve(points: list[tuple[float, float, Text]], factors: Mapping[str, float]) -> model.Curve:
    points = sorted(points, key=lambda point: point[0])
    caption = text(
        "Factors against non-benzene aromatics: saturates {saturates:.4f}, olefins {olefins:.4f}, benzene {benzene:.4f}"
    ).format(saturates=factors["saturates"], olefins=factors["olefins"], benzene=factors["benzene"])
    weighed = [point[0] for point in points]
    labels = text("Relative mass factors"), text("Weighed, % (m/m)"), text("Found, % (m/m)")
    return model.Curve(*labels, weighed, [p[1] for p in points], weighed, [p[2] for p in points], caption)
