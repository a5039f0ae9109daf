"""NB/SH/T 0230-2019: the composition of LPG. System 2 adds oxygenates, on a second column and FID."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from controller.methods.common import guards
from controller.methods.common.entries import check_names, table
from controller.methods.common.fit import require_levels
from controller.methods.common.guards import Range
from controller.methods.common.method import Injection, Method
from controller.methods.common.model import (
    Calibration,
    Check,
    Entries,
    Field,
    IncompleteError,
    Measurement,
    Result,
    Role,
    passed,
)
from controller.methods.common.peaks import Reading, read
from controller.methods.common.quantities import VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.sht0230 import checks, formulas, scouting, tables
from controller.methods.sht0230.calibration import REFERENCE, Cylinder, factors, lines, repeats
from retrogc.common.text import InputError, Text, text

_UNIDENTIFIED = "unidentified"

Parameters = Mapping[str, Mapping[str, float]]
Contents = tuple[dict[str, float | None], list[Check]]


class System1(Method, frozen=True, kw_only=True, tag="sht0230-1"):
    inlet: Literal["liquid_valve", "vaporiser"]
    hydrocarbon: dict[str, tables.Hydrocarbon]
    limits: tables.Limits

    def validate(self) -> None:
        super().validate()
        self.require_shape(injections=1, channels=len(self._catalogues()))
        names = [name for catalogue in self._catalogues() for name in catalogue]
        check_names(self.injection[0].retention_min, names, required=[REFERENCE])
        if repeated := [name for name in names if name == _UNIDENTIFIED or names.count(name) > 1]:
            raise InputError(text("The name {name} is already in use.", name=repeated[0]))
        if self.inlet == "vaporiser" and not any(r.role == "blank" and r.every == "sample" for r in self.routine):
            raise InputError(text('A vaporiser needs a routine blank with every = "sample" (10.4).'))

    def _catalogues(self) -> list[dict[str, Text]]:
        """What each channel can show."""
        return [{name: Text(one.label) for name, one in self.hydrocarbon.items()}]

    def _reported(self) -> list[dict[str, Text]]:
        """What each channel reports."""
        times = self.injection[0].retention_min
        return [{name: label for name, label in one.items() if name in times} for one in self._catalogues()]

    def components(self) -> dict[str, dict[str, Text]]:
        labels = [*self._reported(), {_UNIDENTIFIED: text("Unidentified")}]
        return {VOLUME: {name: label for one in labels for name, label in one.items()}}

    def known_components(self) -> dict[str, dict[str, Text]]:
        return {VOLUME: {name: label for one in self._catalogues() for name, label in one.items()}}

    def fields(self, role: Role) -> list[Field]:
        if role != "calibration":
            return [field for field in super().fields(role) if not field.key.endswith(f".{_UNIDENTIFIED}")]
        sections = text("Hydrocarbons on the certificate"), text("Oxygenates on the certificate")
        return [
            Field(f"amounts.{name}", label, unit="% (V/V)", low=0, high=100, section=section)
            for labels, section in zip(self._reported(), sections, strict=False)
            for name, label in labels.items()
        ]

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        if role != "calibration":
            return
        if not (amounts := _amounts(entries)):
            raise IncompleteError(text("Enter the amount of at least one component."))
        if not at_most(total := sum(amounts.values()), 101):
            raise InputError(text("The amounts add up to {total:.2f} %, not 100 %.", total=total))
        if REFERENCE not in amounts and amounts.keys() <= self.hydrocarbon.keys():
            raise IncompleteError(text("The factors are relative to n-butane, so its amount is needed."))

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        for standard in standards:
            self.check_entries("calibration", standard.entries)
        self._require(standards)
        cylinders, peaks, every, tests = [], {}, [], list[Check]()
        for standard in sorted(standards, key=lambda one: one.key):
            readings, amounts = self._read(standard, {}), _amounts(standard.entries)
            areas = {name: sum(reading.area(name) for reading in readings) for name in amounts}
            cylinders.append(Cylinder(standard.name, amounts, areas))
            tests += guards.of_standard(standard, self._faults(standard, readings))
            peaks[standard.key] = [peak for reading in readings for peak in reading.shown]
            every += readings
        rsd = self.limits.vaporiser_rsd_percent if self.inlet == "vaporiser" else self.limits.liquid_valve_rsd_percent
        tests += repeats(cylinders, self.components()[VOLUME], rsd, self.clause("5.5"))
        parameters, curves = {"retention_s": guards.retention_s(every)}, []
        for part in self._fitted(cylinders):
            parameters |= part.parameters
            curves += part.curves
            tests += part.checks
        return Calibration(parameters, curves, tests, peaks, guards.in_doubt(tests))

    def _require(self, standards: Sequence[Measurement]) -> None:
        if not standards:
            raise IncompleteError(text("This method has no calibration yet. Run its standards."))

    def _read(self, measured: Measurement, known: Parameters) -> list[Reading]:
        wanted = self._reported()
        if measured.role == "calibration":  # what its certificate does not name can neither fail it nor be in doubt
            amounts = _amounts(measured.entries)
            wanted = [{name: one[name] for name in one if name in amounts} or one for one in wanted]
        # The cut switches only the polar column, so no valve can cut a peak on the alumina.
        run, times_s = self.injection[0], known.get("retention_s")
        return [
            read(measured, run, one, channel=i, calibrated_s=times_s, switched=i > 0) for i, one in enumerate(wanted)
        ]

    def _faults(self, standard: Measurement, readings: Sequence[Reading]) -> Iterator[Check]:
        """The faults of those channels that this standard calibrates."""
        amounts = _amounts(standard.entries)
        for labels, reading in zip(self._reported(), readings, strict=True):
            held = {name: label for name, label in labels.items() if name in amounts}
            if held and (REFERENCE in held or REFERENCE not in labels):
                yield from reading.checks
                yield from guards.not_found([label for name, label in held.items() if not reading.area(name)])

    def _fitted(self, cylinders: Sequence[Cylinder]) -> list[Calibration]:
        return [factors(cylinders, self.hydrocarbon, self.limits.factor_deviation_percent, self.clause("9.2.2"))]

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        self.check_entries(measured.role, measured.entries)
        if measured.role in ("sample", "qc") and calibration:
            guards.usable(calibration)
        known = calibration.parameters if calibration and passed(calibration.checks) else {}
        readings = self._read(measured, known)
        shown = [peak for reading in readings for peak in reading.shown]
        if measured.role == "calibration":
            return Result(peaks=shown)
        if measured.role == "blank":
            return Result(checks=[*guards.recorded(readings), self._blank(readings, known)], peaks=shown)
        percent, tests = self._composition(readings, known)
        tests += guards.carried(calibration, *(f"factor.{name}" for name in readings[0].named))
        values, present = {VOLUME: percent}, {name: value for name, value in percent.items() if value}
        tests += guards.in_range(present, self._ranges(), self.components()[VOLUME], self.clause("1"))
        tests += self.compare(measured.role, measured.entries, values)
        return Result(values, self.lines(values), [*(c for one in readings for c in one.checks), *tests], shown)

    def _ranges(self) -> dict[str, Range]:
        return dict.fromkeys(self.hydrocarbon, (self.limits.lowest_percent, 100.0))

    def _oxygenates(self, readings: Sequence[Reading], known: Parameters) -> Contents:
        return {}, []

    def _composition(self, readings: Sequence[Reading], known: Parameters) -> Contents:
        nothing: dict[str, float | None] = dict.fromkeys(self.components()[VOLUME])
        if not all(reading.whole for reading in readings):
            return nothing, []
        corrected = self._corrected_areas(readings[0], known)
        oxygenates, tests = self._oxygenates(readings, known)
        total, oxygenated = sum(corrected.values()), sum(value or 0.0 for value in oxygenates.values())
        if not readings[0].named or not total:
            return nothing | (oxygenates if any(oxygenates.values()) else {}), [*tests, guards.no_peaks()]
        if oxygenated >= 100:
            return nothing, [*tests, checks.oxygenate_total(oxygenated, self.clause("12.2"))]
        percent = formulas.hydrocarbon_percent(corrected, oxygenated)
        guessed = [self.hydrocarbon[name] for name in readings[0].named if name not in known.get("factor", {})]
        tests += checks.uncalibrated(guessed, self.clause("9.2.2"))
        tests += checks.unnamed(readings[0].unnamed, percent[_UNIDENTIFIED], self.clause("9.2.1"))
        if "area" in known:
            tests += guards.amount_injected(total / known["area"]["per_percent"] / (100 - oxygenated))
        return nothing | percent | oxygenates, tests

    def _corrected_areas(self, reading: Reading, known: Parameters) -> dict[str, float]:
        """Factor × area. A peak without a name counts too, with the factor of the component due nearest."""
        due_s = {name: 60 * self.injection[0].due_min(name) for name in self._reported()[0]}
        factor = {name: known.get("factor", {}).get(name) or self.hydrocarbon[name].expected_factor for name in due_s}
        nearest = [(peak, min(due_s, key=lambda name: abs(due_s[name] - peak.rt_s))) for peak in reading.unnamed]
        corrected = {name: reading.area(name) * factor[name] for name in due_s}
        return corrected | {_UNIDENTIFIED: sum(max(peak.area, 0.0) * factor[name] for peak, name in nearest)}

    def _blank(self, readings: Sequence[Reading], known: Parameters) -> Check:
        if "area" not in known:
            return guards.quiet((shown.peak for one in readings for shown in one.shown), self.clause("10.4"))
        percent = [
            amount / known["area"]["per_percent"] for amount in self._corrected_areas(readings[0], known).values()
        ]
        percent += [one.area(name) * slope for name, slope in known.get("slope", {}).items() for one in readings[1:]]
        return guards.residue(max(percent), self.limits.lowest_percent, self.clause("10.4"))


class System2(System1, frozen=True, kw_only=True, tag="sht0230-2"):
    scouting: Injection
    oxygenate: dict[str, tables.Oxygenate]
    limits: tables.OxygenateLimits

    def validate(self) -> None:
        super().validate()
        self.scouting.validate()
        guards.check_ranges({name: one.range for name, one in self.oxygenate.items()})

    def _catalogues(self) -> list[dict[str, Text]]:
        return [*super()._catalogues(), {name: Text(one.label) for name, one in self.oxygenate.items()}]

    def _ranges(self) -> dict[str, Range]:
        return super()._ranges() | {name: one.range for name, one in self.oxygenate.items() if one.range}

    def roles(self) -> tuple[Role, ...]:
        return (*super().roles(), "scouting")

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        return [self.scouting] if role == "scouting" else self.injection

    def _require(self, standards: Sequence[Measurement]) -> None:
        labels, amounts = self._reported()[1], [_amounts(standard.entries) for standard in standards]
        held = [name for name in labels if any(name in one for one in amounts)]
        for name in held or labels:
            require_levels(
                [one[name] for one in amounts if name in one], self.limits.levels, labels[name], self.clause("9.1")
            )
        super()._require(standards)

    def _fitted(self, cylinders: Sequence[Cylinder]) -> list[Calibration]:
        parts = super()._fitted(cylinders)
        if not any(REFERENCE in cylinder.percent for cylinder in cylinders):
            parts = [Calibration({}, checks=[checks.no_hydrocarbon_cylinder(self.clause("9.1"))])]
        return [*parts, lines(cylinders, self._reported()[1], self.limits.correlation, self.clause("9.3.3"))]

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        if measured.role != "scouting":
            return super().calculate(measured, calibration, blanks)
        self.check_entries("scouting", measured.entries)
        lead_min, oxygenates = self.limits.cut_lead_min, self._reported()[1]
        return scouting.cut(measured, self.scouting, self.injection[0], lead_min, oxygenates, self.clause("8.3"))

    def _oxygenates(self, readings: Sequence[Reading], known: Parameters) -> Contents:
        reading, labels = readings[1], self._reported()[1]
        percent: dict[str, float | None] = dict.fromkeys(labels, 0.0)
        beyond = []
        for name in filter(reading.area, labels):
            if name not in known.get("slope", {}):
                words = text("The sample holds {component}, which has no calibration line yet. Run its standards.")
                raise IncompleteError(words.format(component=labels[name]))
            line = known["slope"][name], known["intercept"][name]
            percent[name] = value = formulas.oxygenate_percent(reading.area(name), *line)
            if not known["lowest"][name] <= value <= known["highest"][name]:
                beyond.append(labels[name])
        cut_min = max((step.at_min for step in self.injection[0].valves if step.on), default=0.0)
        lost = [
            labels[name] for name in labels if not reading.area(name) and self.injection[0].due_min(name) <= cut_min
        ]
        tests = guards.in_calibrated_range(beyond, self.clause("9.3.3"))
        tests += checks.before_cut(lost, cut_min, self.clause("8.3"))
        return percent, [*tests, *checks.unnamed_oxygenates(reading.unnamed, self.clause("9.3.2"))]


def _amounts(entries: Entries) -> dict[str, float]:
    return {name: percent for name, percent in table(entries, "amounts").items() if percent}
