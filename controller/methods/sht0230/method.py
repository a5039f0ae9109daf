"""NB/SH/T 0230-2019: the composition of LPG. System 2 adds oxygenates, on a second column and FID."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from msgspec import field
from msgspec.structs import replace

from controller.integration import Elution
from controller.methods.common import doubts, guards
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
    Values,
    passed,
)
from controller.methods.common.peaks import Reading, read
from controller.methods.common.quantities import SUM, VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.common.standards import inherited, separation, typed_twice, usual_asymmetry
from controller.methods.sht0230 import certificates, checks, properties, scouting, tables
from controller.methods.sht0230.calibration import factors, lines, repeats
from controller.methods.sht0230.certificates import REFERENCE, Cylinder
from controller.methods.sht0230.composition import UNIDENTIFIED, Composer
from controller.methods.sht0230.properties import Basis
from retrogc.common.text import InputError, Text, text

_LONE_SHIFT = 0.015  # of its time: how far an oxygenate may lie from it when no other peak shows the column's drift
_CARRIED = ("factor", "factors_differ", "amounts_total", "basis", "off_line", "separation", "baseline")


class System1(Method, frozen=True, kw_only=True, tag="sht0230-1"):
    inlet: Literal["liquid_valve", "vaporiser"]
    hydrocarbon: dict[str, tables.Hydrocarbon]
    limits: tables.Limits
    sums: dict[str, tables.Sum] = field(default_factory=dict, name="sum")
    constants: tables.Properties | None = field(default=None, name="properties")

    def validate(self) -> None:
        super().validate()
        self.require_shape(injections=1, channels=len(self._catalogues()))
        names = [name for catalogue in self._catalogues() for name in catalogue]
        check_names(self.injection[0].retention_min, names, required=[REFERENCE])
        taken = [*names, *self.sums, UNIDENTIFIED, *properties.KEYS.values()]
        if repeated := [name for name in taken if taken.count(name) > 1]:
            raise InputError(text("The name {name} is already in use.", name=repeated[0]))
        check_names((name for one in self.sums.values() for name in one.components), [*names, UNIDENTIFIED])
        check_names(self.constants.constants if self.constants else (), names)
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
        labels = {name: label for one in self._reported() for name, label in one.items()}
        found = {VOLUME: labels | {UNIDENTIFIED: text("Unidentified")}}
        if self.sums:
            found[SUM] = {name: Text(one.label) for name, one in self.sums.items()}
        return found | (properties.components(self.constants, found[VOLUME]) if self.constants else {})

    @property
    def quantity(self) -> str:
        return VOLUME  # asked for too often to build the components each time

    def known_components(self) -> dict[str, dict[str, Text]]:
        return {VOLUME: {name: label for one in self._catalogues() for name, label in one.items()}}

    def step(self, quantity: str, component: str) -> float:
        return properties.STEPS.get(quantity, 0.01)

    def headline(self, quantity: str, component: str) -> bool:
        return quantity in (VOLUME, SUM, *properties.STEPS)

    def fields(self, role: Role) -> list[Field]:
        if role != "calibration":
            return [one for one in super().fields(role) if not one.key.endswith(f".{UNIDENTIFIED}")]
        sections = text("Hydrocarbons on the certificate"), text("Oxygenates on the certificate")
        amounts = [
            Field(f"amounts.{name}", label, unit="%", low=0, high=100, section=section)
            for labels, section in zip(self._reported(), sections, strict=False)
            for name, label in labels.items()
        ]
        rest = Field(
            "rest_percent",
            text("The rest of the certificate, such as nitrogen"),
            unit="%",
            low=0,
            high=100,
            section=sections[0],
        )
        bases = {str(basis): label for basis, label in properties.BASES.items()}
        basis = Field("basis", text("The certificate's basis"), "choice", choices=bases, section=sections[0])
        return [*([basis] if self.constants else []), *amounts, rest]

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        if role != "calibration":
            return
        if not (amounts := self._amounts(entries)):
            raise IncompleteError(text("Enter the amount of at least one component."))
        if not at_most(total := sum(amounts.values()) + entries.get("rest_percent", 0.0), 101):
            raise InputError(text("The amounts add up to {total:.2f} %, not 100 %.", total=total))
        if REFERENCE not in amounts and amounts.keys() <= self.hydrocarbon.keys():
            raise IncompleteError(text("The factors are relative to n-butane, so its amount is needed."))

    def _amounts(self, entries: Entries) -> dict[str, float]:
        """In volume % (6.1.3), so a certificate by mass is turned into volumes of gas."""
        typed = {name: percent for name, percent in table(entries, "amounts").items() if percent}
        if entries.get("basis") != "mass" or not self.constants:
            return typed
        amounts = properties.converted(typed, self.constants.constants, "mass", "mole")
        if sum(amounts.values()) < 99:
            words = text("A certificate by mass is converted as a whole: enter all of it, each with a molar mass.")
            raise IncompleteError(words)
        return typed | amounts

    def _expected_factors(self, basis: Basis | None) -> dict[str, float]:
        """Table 2 is by volume of gas. By volume of liquid, a factor goes with the molar volume."""
        constants = self.constants.constants if self.constants else {}
        sizes = {name: properties.per_mole(constants.get(name), basis or "mole") for name in self.hydrocarbon}
        reference = sizes[REFERENCE]
        return {
            name: one.expected_factor * ((sizes[name] or reference) / reference if reference else 1.0)
            for name, one in self.hydrocarbon.items()
        }

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        for standard in standards:
            self.check_entries("calibration", standard.entries)
        self._require(standards)
        bases: set[Basis] = {"mole" if b == "mass" else b for one in standards if (b := one.entries.get("basis"))}
        basis = min(bases, default=None)
        tests = [checks.mixed_bases(self.clause("6.1.3"))] if len(bases) > 1 else []
        cylinders, peaks, every, levels = [], {}, [], []
        for standard in sorted(standards, key=lambda one: one.key):
            readings, amounts = self._read(standard, None), self._amounts(standard.entries)
            areas = {name: sum(reading.area(name) for reading in readings) for name in amounts}
            unlisted = sum(max(peak.area, 0.0) for peak in readings[0].unnamed)
            cylinder = Cylinder(standard.name, amounts, areas, standard.entries.get("rest_percent", 0.0), unlisted)
            cylinders.append(cylinder)
            if oxygenates := sum(percent for name, percent in amounts.items() if name not in self.hydrocarbon):
                levels.append((readings[0], oxygenates + cylinder.rest_percent))
            tests += guards.of_standard(standard, self._faults(cylinder, readings, basis))
            peaks[standard.key] = [peak for reading in readings for peak in reading.shown]
            every += [one for one in readings if one.labels.keys() & amounts.keys()]
        labels = self.components()[VOLUME]
        rsd = self.limits.vaporiser_rsd_percent if self.inlet == "vaporiser" else self.limits.liquid_valve_rsd_percent
        tests += typed_twice([(one.name, one.percent) for one in cylinders], labels, self.clause("9.1"))
        tests += repeats(cylinders, labels, rsd, self.clause("5.5"))
        parameters, curves = {"retention_s": guards.retention_s(every)}, []
        if basis:
            parameters["basis"] = {basis: 1.0}
        elif self.constants:
            tests.append(checks.no_basis())
        for part in self._fitted(cylinders, basis):
            parameters |= part.parameters
            curves += part.curves
            tests += part.checks
        if levels:
            parameters["balance"] = self._composer(parameters).balances(levels)
        return Calibration(parameters, curves, tests, peaks, guards.in_doubt(tests))

    def _composer(self, known: Mapping[str, Mapping[str, float]]) -> Composer:
        return Composer(self, self.hydrocarbon, self.limits, self._expected_factors(_basis(known)), known)

    def _require(self, standards: Sequence[Measurement]) -> None:
        if not standards:
            raise IncompleteError(text("This method has no calibration yet. Run its standards."))

    def _read(self, measured: Measurement, calibration: Calibration | None) -> list[Reading]:
        wanted, standard = self._reported(), measured.role == "calibration"
        if standard:  # what its certificate does not name can neither fail it nor be in doubt
            amounts = self._amounts(measured.entries)
            wanted = [{name: one[name] for name in one if name in amounts} or one for one in wanted]
        olefins = {name for name in self.hydrocarbon if name.endswith(("ene", "yne"))}
        run, times_s = self.injection[0], calibration.parameters.get("retention_s") if calibration else None
        # The cut switches only the polar column, so no valve can cut a peak on the alumina.
        elution = Elution(olefins, usual_asymmetry(calibration))
        readings = [read(measured, run, wanted[0], calibrated_s=times_s, elution=elution, switched=False)]
        for labels in wanted[1:]:
            # A change of flow or of oven moves both columns, so the hydrocarbons' drift can vouch for a lone peak.
            lone = min(0.0, readings[0].drift) - _LONE_SHIFT, max(0.0, readings[0].drift) + _LONE_SHIFT
            elution = Elution((), usual_asymmetry(calibration, channel=1), None if standard else lone)
            readings.append(read(measured, run, labels, channel=1, calibrated_s=times_s, elution=elution))
        return readings

    def _faults(self, cylinder: Cylinder, readings: Sequence[Reading], basis: Basis | None) -> Iterator[Check]:
        """The faults of those channels that this standard calibrates."""
        for labels, reading in zip(self._reported(), readings, strict=True):
            held = {name: label for name, label in labels.items() if name in cylinder.percent}
            if held and (REFERENCE in held or REFERENCE not in labels):
                yield from reading.checks
                yield from guards.not_found([label for name, label in held.items() if not reading.area(name)])
                yield from separation(self, [reading], {name: cylinder.percent[name] for name in held})
        if cylinder.areas.get(REFERENCE):
            labels = self._reported()[0]
            yield from certificates.total(cylinder, self._expected_factors(basis), labels, self.clause("6.1.3"))

    def _fitted(self, cylinders: Sequence[Cylinder], basis: Basis | None) -> list[Calibration]:
        clause, expected = self.clause("9.2.2"), self._expected_factors(basis)
        fitted = factors(cylinders, self._reported()[0], clause)
        if found := fitted.parameters.get("factor"):
            limit = self.limits.factor_deviation_percent
            fitted.checks.extend(checks.factors(found, expected, self.hydrocarbon, limit, clause))
            if basis:
                otherwise = self._expected_factors("liquid_volume" if basis == "mole" else "mole")
                fitted.checks.extend(certificates.other_basis(found, expected, otherwise, self.clause("6.1.3")))
        return [fitted]

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        self.check_entries(measured.role, measured.entries)
        if measured.role in ("sample", "qc") and calibration:
            guards.usable(calibration)
        if calibration and (measured.role == "calibration" or not passed(calibration.checks)):
            calibration = None
        known, readings = calibration.parameters if calibration else {}, self._read(measured, calibration)
        shown = [peak for reading in readings for peak in reading.shown]
        if measured.role == "calibration":
            return Result(peaks=shown)
        composer, basis = self._composer(known), _basis(known)
        if measured.role == "blank":
            return Result(checks=[*guards.recorded(readings), composer.blank(readings)], peaks=shown)
        percent, tests = self._composition(composer, readings, calibration)
        labels = self.components()[VOLUME]
        values: Values = {VOLUME: {name: percent.get(name) for name in labels}}
        if self.sums:
            unidentified = percent.get(UNIDENTIFIED, 100.0) >= self.limits.lowest_percent
            values[SUM] = properties.sums(values[VOLUME], self.sums, unidentified=unidentified)
        if self.constants and basis and UNIDENTIFIED in percent:
            calculated, remarks = properties.calculate(percent, basis, self.constants, labels)
            values, tests = values | calculated, tests + remarks
        tests += self.compare(measured.role, measured.entries, values)
        return Result(values, self.lines(values), tests, shown)

    def _composition(
        self, composer: Composer, readings: Sequence[Reading], calibration: Calibration | None
    ) -> tuple[dict[str, float], list[Check]]:
        faults = [check for reading in readings for check in reading.checks]
        if not all(reading.whole for reading in readings):
            return {}, faults
        composer.require_lines(readings)
        if not (percent := composer.percent(readings)):
            percent, why = composer.without_a_whole(readings)
            return percent, [*faults, why]
        tests = [*composer.reading_checks(readings, percent), *composer.hydrocarbon_checks(readings[0], percent)]
        tests += composer.oxygenate_checks(readings, percent) if readings[1:] else []
        tests += composer.injection_checks(readings)
        tests += doubts.weigh(self, readings, lambda other: {VOLUME: {**composer.percent(other)}}, calibration)
        faint = {name for name, value in percent.items() if value < self.limits.lowest_percent}
        tests += inherited(calibration, _CARRIED, faint, tests)
        found = {name: value for name, value in percent.items() if name not in faint}
        return percent, tests + guards.in_range(found, self._ranges(), self.components()[VOLUME], self.clause("1"))

    def combine(self, replicates: Sequence[Values]) -> Result:
        """A trace, or propane over 95 %, lies beyond Table 3. That is only remarked while the replicates agree."""
        mean, tabled = super().combine(replicates), {name for row in self.precision for name in row.components}
        for name, level in mean.values.get(VOLUME, {}).items():
            if level and name in tabled and self.repeatability(VOLUME, name, level) is None:
                found = [one[VOLUME][name] or 0.0 for one in replicates]
                if max(found) - min(found) > self.yardstick(name, level):
                    return mean
        tested = any(check.code == "repeatability" for check in mean.checks)
        tests = [replace(c, passed=True) if tested and c.code == "repeatability_no_limit" else c for c in mean.checks]
        return replace(mean, checks=tests)

    def _ranges(self) -> dict[str, Range]:
        return dict.fromkeys(self.hydrocarbon, (self.limits.lowest_percent, 100.0))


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
        labels, amounts = self._reported()[1], [self._amounts(standard.entries) for standard in standards]
        held = [name for name in labels if any(name in one for one in amounts)]
        for name in held or labels:
            levels = [one[name] for one in amounts if name in one]
            require_levels(levels, self.limits.levels, labels[name], self.clause("9.1"))
        super()._require(standards)

    def _fitted(self, cylinders: Sequence[Cylinder], basis: Basis | None) -> list[Calibration]:
        parts = super()._fitted(cylinders, basis)
        if not any(REFERENCE in cylinder.percent for cylinder in cylinders):
            parts = [Calibration({}, checks=[checks.no_hydrocarbon_cylinder(self.clause("9.1"))])]
        least, clause = self.limits.correlation, self.clause("9.3.3")
        return [*parts, lines(cylinders, self._reported()[1], least, self.yardstick, clause)]

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        if measured.role != "scouting":
            return super().calculate(measured, calibration, blanks)
        self.check_entries("scouting", measured.entries)
        lead_min, oxygenates = self.limits.cut_lead_min, self._reported()[1]
        return scouting.cut(measured, self.scouting, self.injection[0], lead_min, oxygenates, self.clause("8.3"))


def _basis(known: Mapping[str, Mapping[str, float]]) -> Basis | None:
    return next((basis for basis in properties.BASES if basis in known.get("basis", {})), None)
