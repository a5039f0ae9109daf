"""The general method: the peak table and area %, or amounts by normalisation, external or internal standard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated

from msgspec import Meta, field

from controller.integration import Elution
from controller.methods.common import doubts, guards
from controller.methods.common.entries import check_names, table
from controller.methods.common.fit import require_levels
from controller.methods.common.method import Method, Positive
from controller.methods.common.model import (
    Calibration,
    Check,
    Entries,
    Field,
    IncompleteError,
    Line,
    Measurement,
    Result,
    Role,
    Values,
    passed,
)
from controller.methods.common.peaks import Reading, read
from controller.methods.common.quantities import AMOUNT, AREA
from controller.methods.common.standards import inherited, separation, typed_twice, usual_asymmetry
from controller.methods.general import areas, checks, tables
from controller.methods.general.areas import Strangers
from controller.methods.general.calibration import Standard, factors, lines
from controller.methods.general.quantitation import Lines, Normalisation, Quantifier, area, require
from controller.methods.general.tables import UNIDENTIFIED
from retrogc.common.text import InputError, Text, text

MOST_COMPONENTS = 200

_CARRIED = ("off_line", "factors_differ", "separation", "baseline")
_SMALLEST_AMOUNT = 1e-9


class General(Method, frozen=True, kw_only=True, tag="general"):
    quantitation: tables.Quantitation = "area"
    amount_unit: Annotated[str, Meta(max_length=20)] = field(default="%", name="unit")
    decimals: Annotated[int, Meta(ge=0, le=6)] = 3
    internal_standard: str | None = None
    internal_amount: Positive | None = None  # the usual one, which a run's entries may overrule
    total: Positive | None = None  # what a sample's components add up to, where that is known
    line: tables.Line = field(default_factory=tables.Line)
    limits: tables.Limits = field(default_factory=tables.Limits)
    component: dict[str, tables.Component] = field(default_factory=dict)  # optional: a time alone names a peak

    def validate(self) -> None:
        super().validate()
        run = self.injection[0]
        self.require_shape(injections=1, channels=len(run.channels))
        check_names((one.channel for one in self.component.values() if one.channel), run.channels)
        if len(run.retention_min) > MOST_COMPONENTS:
            raise InputError(text("A method may name at most {most} components.", most=MOST_COMPONENTS))
        for name in run.retention_min:
            if name == UNIDENTIFIED or "." in name or not name.strip():
                raise InputError(text("“{name}” cannot be a component's key.", name=name))
        if self.quantitation == "internal" and self.internal_standard not in run.retention_min:
            raise InputError(text("Choose which of the named peaks is the internal standard."))
        if self.quantitation != "area" and not self._analytes():
            raise InputError(text("Name at least one peak that is to be quantified."))
        if not self.line.through_origin and self.line.levels < 2:
            raise InputError(text("A line that does not go through the origin needs two levels or more."))

    def labels(self, channel: int | None = None) -> dict[str, Text]:
        """The named peaks and groups, of all channels or of one, in the order of their times."""
        run, found = self.injection[0], {}
        for name in sorted(run.retention_min, key=run.due_min):
            one = self.component.get(name) or tables.Component(label=name)
            if channel is None or (one.channel or run.channels[0]) == run.channels[channel]:
                found[name] = Text(one.label)
        return found

    @property
    def _internal(self) -> str | None:
        return self.internal_standard if self.quantitation == "internal" else None

    def _analytes(self) -> dict[str, Text]:
        return {name: label for name, label in self.labels().items() if name != self._internal}

    def _typed_factors(self) -> dict[str, float]:
        times = self.injection[0].retention_min
        return {name: one.factor for name, one in self.component.items() if one.factor and name in times}

    def components(self) -> dict[str, dict[str, Text]]:
        if self.quantitation == "area":
            return {AREA: self.labels()}
        rest = {UNIDENTIFIED: text("Unidentified")} if self.quantitation == "normalisation" else {}
        return {AMOUNT: self._analytes() | rest, AREA: self.labels()}

    @property
    def quantity(self) -> str:
        return AREA if self.quantitation == "area" else AMOUNT

    def clause(self, number: str) -> str:
        return ""

    def unit(self, quantity: str) -> Text:
        return Text(self.amount_unit) if quantity == AMOUNT else super().unit(quantity)

    def step(self, quantity: str, component: str) -> float:
        return float(f"1e-{self.decimals}") if quantity == AMOUNT else areas.STEP

    def headline(self, quantity: str, component: str) -> bool:
        return quantity == self.quantity

    def lines(self, values: Values) -> list[Line]:
        amounts = super().lines({AMOUNT: values.get(AMOUNT, {})})
        return amounts + areas.lines(values.get(AREA, {}), self.labels(), headline=self.quantity == AREA)

    def roles(self) -> tuple[Role, ...]:
        typed = self.quantitation == "normalisation" and self._typed_factors().keys() == self.labels().keys()
        unused = {"calibration"} if typed or self.quantitation == "area" else set()
        return tuple(role for role in super().roles() if role not in unused and (role != "qc" or self.labels()))

    def fields(self, role: Role) -> list[Field]:
        own, unit = [], self.amount_unit
        if role == "calibration":
            section = text("Amounts in the standard")
            own += [
                Field(f"amounts.{name}", label, unit=unit, low=0, section=section)
                for name, label in self._analytes().items()
            ]
        if self._internal and role != "blank":
            label = text("Internal standard, {name}", name=self.labels()[self._internal])
            own.append(
                Field("internal_amount", label, unit=unit, low=_SMALLEST_AMOUNT, required=not self.internal_amount)
            )
        if self.quantitation in ("external", "internal") and role in ("sample", "qc"):
            own.append(Field("multiplier", text("Dilution factor, if any"), low=_SMALLEST_AMOUNT))
        shared = [one for one in super().fields(role) if not one.key.endswith(f".{UNIDENTIFIED}")]
        # Without R, there is nothing to hold another laboratory's values against.
        shared = shared if role == "qc" or any(row.reproducibility for row in self.precision) else []
        return own + [replace(one, high=None) if self.quantity == AMOUNT else one for one in shared]

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        if role == "calibration" and not _amounts(entries):
            raise IncompleteError(text("Enter the amount of at least one component."))

    def readings(self, measured: Measurement, used: Calibration | None = None) -> list[Reading]:
        """One for each channel."""
        run, shift, found = self.injection[0], self.limits.lone_shift_percent / 100, []
        known = used.parameters if used else {}
        # A time that was edited since the calibration is the newer knowledge.
        kept = [name for name, at in known.get("method_min", {}).items() if run.retention_min.get(name) == at]
        times_s = {name: at_s for name, at_s in known.get("retention_s", {}).items() if name in kept}
        for channel in range(len(run.channels)):
            labels, lone = self.labels(channel), (-shift, shift)
            if standard := measured.role == "calibration":  # what it does not hold can neither fail it nor be in doubt
                labels = {
                    name: labels[name] for name in labels if name in {*_amounts(measured.entries), self._internal}
                }
            elution = Elution((), usual_asymmetry(used, channel), None if standard else lone)
            found.append(read(measured, run, labels, channel=channel, calibrated_s=times_s, elution=elution))
        return found

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        self._require(standards)
        runs, peaks, every, tests = [], {}, [], list[Check]()
        for measured in sorted(standards, key=lambda one: one.key):
            readings, amounts = self.readings(measured), _amounts(measured.entries)
            run = Standard(measured.name, amounts, {name: area(readings, name) for name in amounts})
            if self._internal:
                reference = area(readings, self._internal)
                run = run._replace(internal_amount=self._internal_amount(measured.entries), internal_area=reference)
            runs.append(run)
            tests += guards.of_standard(measured, self._faults(run, readings))
            peaks[measured.key] = [peak for reading in readings for peak in reading.shown]
            every += readings
        if not passed(tests):
            return Calibration({}, [], tests, peaks)
        fitted, times_s = self._fitted(runs), guards.retention_s(every)
        parameters = fitted.parameters | {
            "quantitation": {self._purpose: 1.0},
            "retention_s": times_s,
            "method_min": {name: self.injection[0].due_min(name) for name in times_s},
        }
        return Calibration(parameters, fitted.curves, tests + fitted.checks, peaks, guards.in_doubt(tests))

    @property
    def _purpose(self) -> str:
        """What a calibration must have been made for. An edit of any part makes its numbers mean something else."""
        return f"{self.quantitation} {self._internal or ''} {self.amount_unit}"

    def _internal_amount(self, entries: Entries) -> float:
        return float(entries.get("internal_amount") or self.internal_amount or 1.0)

    def _require(self, given: Sequence[Measurement]) -> None:
        if not given:
            raise IncompleteError(text("This method has no calibration yet. Run its standards."))
        for measured in given:
            self.check_entries("calibration", measured.entries)
        for name, label in self._analytes().items() if self.quantitation != "normalisation" else ():
            held = [one.entries for one in given if name in _amounts(one.entries)]
            scales = [self._internal_amount(one) if self._internal else 1.0 for one in held]
            if held:
                levels = [_amounts(one)[name] / scale for one, scale in zip(held, scales, strict=True)]
                require_levels(levels, self.line.levels, label)

    def _faults(self, run: Standard, readings: Sequence[Reading]) -> Iterator[Check]:
        for reading in (one for one in readings if one.labels):
            yield from reading.checks
            yield from guards.not_found([label for name, label in reading.labels.items() if not reading.area(name)])
        yield from separation(self, readings, run.amounts, self._internal)

    def _fitted(self, runs: Sequence[Standard]) -> Calibration:
        labels = self._analytes()
        if self.quantitation == "normalisation":
            fitted = factors(runs, labels, self._typed_factors())
        else:
            axes = (
                (text("Amount ratio"), text("Response ratio")) if self._internal else (self.unit(AMOUNT), text("Area"))
            )
            fitted = lines(runs, labels, self.line, self.limits.r_squared, self.yardstick, axes)
        if self._internal:
            response = fmean(one.internal_area / one.internal_amount for one in runs)
            fitted.parameters["internal_response"] = {self._internal: response}
        fitted.checks.extend(typed_twice([(one.name, one.amounts) for one in runs], labels))
        return fitted

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        role, run = measured.role, self.injection[0]
        self.check_entries(role, measured.entries)
        used = self._usable(calibration, role)
        readings = self.readings(measured, used)
        shown = [peak for reading in readings for peak in reading.shown]
        if role == "calibration":
            return Result(peaks=shown)
        unnamed = [areas.strangers(reading, run.channels, run.solvent_min) for reading in readings]
        if role == "blank":
            clean = checks.blank(readings, self._analytes(), used, self.limits.blank_percent)
            quiet = guards.quiet((peak for each in unnamed for peak in each.values()), "")
            return Result(checks=[*guards.recorded(readings), clean if self.labels() else quiet], peaks=shown)
        quantifier = self._quantifier(readings, unnamed, used, measured.entries)
        values = self._values(readings, unnamed, quantifier)
        tests = [check for reading in readings for check in reading.checks]
        if not all(reading.whole for reading in readings):
            values = {quantity: dict.fromkeys(found) for quantity, found in values.items()}
        elif not shown:
            tests.append(guards.no_peaks())
        else:
            tests += self._sample_checks(readings, unnamed, quantifier)
            tests += doubts.weigh(self, readings, lambda other: self._values(other, unnamed, quantifier), used)
            absent = {name for name in self.labels() if not area(readings, name)}
            tests += inherited(used, _CARRIED, absent, tests)
        if not quantifier and all(reading.whole for reading in readings):
            values = {AREA: {**areas.percent(readings, unnamed)}}  # with the peaks that have no name
        return Result(values, self.lines(values), tests + self.compare(role, measured.entries, values), shown)

    def _values(self, readings: Sequence[Reading], unnamed: Strangers, quantifier: Quantifier | None) -> Values:
        found = {AREA: areas.percent(readings, unnamed), AMOUNT: quantifier.amounts(readings) if quantifier else {}}
        return {
            quantity: {name: found[quantity].get(name) for name in labels}
            for quantity, labels in self.components().items()
        }

    def _usable(self, given: Calibration | None, role: Role) -> Calibration | None:
        if "calibration" not in self.roles() or role == "calibration":
            return None
        fits = given is not None and self._purpose in given.parameters.get("quantitation", {})
        if role == "blank":
            return given if fits else None
        guards.usable(given)
        if not fits:
            words = text(
                "The calibration was made for another quantitation, internal standard or unit. Calibrate again."
            )
            raise IncompleteError(words)
        return given

    def _quantifier(
        self, readings: Sequence[Reading], unnamed: Strangers, used: Calibration | None, entries: Entries
    ) -> Quantifier | None:
        if self.quantitation == "area":
            return None
        known, labels = used.parameters if used else {"factor": self._typed_factors()}, self._analytes()
        if self.quantitation == "normalisation":
            require(readings, labels, known["factor"])
            due_s = {name: 60 * self.injection[0].due_min(name) for name in labels}
            return Normalisation(known["factor"], due_s, unnamed, self.limits)
        require(readings, labels, known["slope"])
        external = Lines(known, labels, entries.get("multiplier", 1.0), self.limits)
        if not self._internal:
            return external
        internal = self._internal, self.labels()[self._internal]
        return replace(external, internal=internal, internal_amount=self._internal_amount(entries))

    def _sample_checks(
        self, readings: Sequence[Reading], unnamed: Strangers, quantifier: Quantifier | None
    ) -> Iterator[Check]:
        by_line = isinstance(quantifier, Lines)
        for reading, strangers in zip(readings, unnamed, strict=True):
            yield from checks.all_displaced(reading)
            yield from () if by_line else areas.stranger_faults(reading, strangers)
        if quantifier:
            amounts = quantifier.amounts(readings)
            yield from quantifier.checks(readings, amounts)
            if by_line and self.total and amounts:
                found = sum(amounts.values())
                gap = abs(self.total / found - 1) if found else None
                good = gap is not None and all(gap * x <= self.yardstick(name, x) / 2 for name, x in amounts.items())
                yield checks.mass_balance(found, self.total, good=good)

    def combine(self, replicates: Sequence[Values]) -> Result:
        mean = super().combine(replicates)
        values, tests = mean.values, mean.checks
        if self.quantity == AREA:
            values = {AREA: values.get(AREA, {}) | areas.mean_of_strangers([one.get(AREA, {}) for one in replicates])}
        if not any(row.repeatability for row in self.precision):
            tests = [checks.replicates_untested()]
        return Result(values, self.lines(values), tests)


def _amounts(entries: Entries) -> dict[str, float]:
    return {name: amount for name, amount in table(entries, "amounts").items() if amount >= _SMALLEST_AMOUNT}
