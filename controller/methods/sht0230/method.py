"""NB/SH/T 0230-2019: the composition of LPG. System 2 adds oxygenates, on a second column and FID."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal

from msgspec import Meta

from controller.integration import Peak
from controller.methods.common import guards
from controller.methods.common.entries import check_names, table
from controller.methods.common.fit import require_levels
from controller.methods.common.guards import Range
from controller.methods.common.method import Injection, Method, Positive
from controller.methods.common.model import (
    Calibration,
    Check,
    Curve,
    Entries,
    Field,
    IncompleteError,
    Measurement,
    Result,
    Role,
    Section,
    Values,
    passed,
)
from controller.methods.common.peaks import Reading, read
from controller.methods.common.precision import listed
from controller.methods.common.quantities import VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.sht0230 import scouting
from controller.methods.sht0230.calibration import REFERENCE, Cylinder, Hydrocarbon, factors, lines, repeats
from retrogc.common.text import InputError, Text, text

_UNIDENTIFIED = "unidentified"

Parameters = Mapping[str, Mapping[str, float]]


class _Oxygenate(Section, frozen=True, kw_only=True):
    label: str
    range: Range | None = None


class _Limits(Section, frozen=True, kw_only=True):
    lowest_percent: Positive
    liquid_valve_rsd_percent: Positive
    vaporiser_rsd_percent: Positive
    factor_deviation_percent: Positive


class _OxygenateLimits(_Limits, frozen=True, kw_only=True):
    levels: Annotated[int, Meta(ge=3)]
    correlation: Annotated[float, Meta(gt=0, le=1)]
    cut_lead_min: Positive


class System1(Method, frozen=True, kw_only=True, tag="sht0230-1"):
    inlet: Literal["liquid_valve", "vaporiser"]
    hydrocarbon: dict[str, Hydrocarbon]
    limits: _Limits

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

    def _listed(self) -> list[dict[str, Text]]:
        """What each channel reports."""
        times = self.injection[0].retention_min
        return [{name: label for name, label in one.items() if name in times} for one in self._catalogues()]

    def components(self) -> dict[str, dict[str, Text]]:
        return {VOLUME: _merged(self._listed()) | {_UNIDENTIFIED: text("Unidentified")}}

    def known_components(self) -> dict[str, dict[str, Text]]:
        return {VOLUME: _merged(self._catalogues())}

    def fields(self, role: Role) -> list[Field]:
        if role != "calibration":
            return [field for field in super().fields(role) if not field.key.endswith(f".{_UNIDENTIFIED}")]
        sections = text("Hydrocarbons on the certificate"), text("Oxygenates on the certificate")
        return [
            Field(f"amounts.{name}", label, unit="% (V/V)", low=0, high=100, section=section)
            for labels, section in zip(self._listed(), sections, strict=False)
            for name, label in labels.items()
        ]

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        amounts = _amounts(entries)
        if role != "calibration":
            return
        if not amounts:
            raise IncompleteError(text("Enter the amount of at least one component."))
        if not at_most(total := sum(amounts.values()), 101):
            raise InputError(text("The amounts add up to {total:.2f} %, not 100 %.", total=total))
        if REFERENCE not in amounts and amounts.keys() <= self.hydrocarbon.keys():
            raise IncompleteError(text("The factors are relative to n-butane, so its amount is needed."))

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        for standard in standards:
            self.check_entries("calibration", standard.entries)
        self._require(standards)
        checks: list[Check] = []
        cylinders, peaks, every = [], {}, []
        for standard in sorted(standards, key=lambda one: one.key):
            readings, amounts = self._read(standard, {}), _amounts(standard.entries)
            areas = {name: sum(reading.area(name) for reading in readings) for name in amounts}
            cylinders.append(Cylinder(standard.name, amounts, areas))
            checks += guards.of_standard(standard, self._faults(standard, readings))
            peaks[standard.key] = [peak for reading in readings for peak in reading.shown]
            every += readings
        rsd = self.limits.vaporiser_rsd_percent if self.inlet == "vaporiser" else self.limits.liquid_valve_rsd_percent
        checks += repeats(cylinders, self.components()[VOLUME], rsd, self.clause("5.5"))
        parameters, curves = {"retention_s": guards.retention_s(every)}, list[Curve]()
        for part in self._fitted(cylinders):
            parameters, curves, checks = parameters | part.parameters, curves + part.curves, checks + part.checks
        return Calibration(parameters, curves, checks, peaks, guards.in_doubt(checks))

    def _require(self, standards: Sequence[Measurement]) -> None:
        if not standards:
            raise IncompleteError(text("This method has no calibration yet. Run its standards."))

    def _read(self, measured: Measurement, known: Parameters) -> list[Reading]:
        wanted = self._listed()
        if measured.role == "calibration":  # what its certificate does not name can neither fail it nor be in doubt
            amounts = _amounts(measured.entries)
            wanted = [{name: one[name] for name in one if name in amounts} or one for one in wanted]
        # The cut switches the polar column alone: the alumina's peaks pass whatever the valves do.
        return [
            read(
                measured,
                self.injection[0],
                labels,
                channel=channel,
                calibrated_s=known.get("retention_s"),
                switched=channel > 0,
            )
            for channel, labels in enumerate(wanted)
        ]

    def _faults(self, standard: Measurement, readings: Sequence[Reading]) -> Iterator[Check]:
        """Only of the channels that this standard calibrates."""
        amounts = _amounts(standard.entries)
        for labels, reading in zip(self._listed(), readings, strict=True):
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
            return Result(checks=[*guards.recorded(readings), self._empty(readings, known)], peaks=shown)
        percent, checks = self._composition(readings, known)
        values: Values = {VOLUME: percent}
        checks += guards.carried(calibration, *(f"factor.{name}" for name in readings[0].named))
        present = {name: value for name, value in percent.items() if value}
        checks += guards.in_range(present, self._ranges(), self.components()[VOLUME], self.clause("1"))
        checks += self.compare(measured.role, measured.entries, values)
        return Result(values, self.lines(values), [*(c for one in readings for c in one.checks), *checks], shown)

    def _ranges(self) -> dict[str, Range]:
        return dict.fromkeys(self.hydrocarbon, (self.limits.lowest_percent, 100.0))

    def _oxygenates(
        self, readings: Sequence[Reading], known: Parameters
    ) -> tuple[dict[str, float | None], list[Check]]:
        return {}, []

    def _composition(
        self, readings: Sequence[Reading], known: Parameters
    ) -> tuple[dict[str, float | None], list[Check]]:
        nothing: dict[str, float | None] = dict.fromkeys(self.components()[VOLUME])
        if not all(reading.whole for reading in readings):
            return nothing, []
        weighted = self._weighted(readings[0], known)
        oxygenates, checks = self._oxygenates(readings, known)
        total, rest = sum(weighted.values()), 100 - sum(value or 0.0 for value in oxygenates.values())
        if not readings[0].named or not total:
            return nothing | (oxygenates if any(oxygenates.values()) else {}), [*checks, guards.no_peaks()]
        if rest <= 0:
            words = text(
                "The oxygenates add up to {total:.1f} %. Check the injection and the calibration.", total=100 - rest
            )
            return nothing, [*checks, Check("oxygenate_total", False, words, self.clause("12.2"))]
        percent = {name: rest * amount / total for name, amount in weighted.items()}  # eq. 3 and 4
        checks += self._assumed(readings[0], known, percent[_UNIDENTIFIED])
        if "area" in known:
            checks += guards.amount_injected(total / known["area"]["per_percent"] / rest)
        return nothing | percent | oxygenates, checks

    def _factor(self, name: str, known: Parameters) -> float:
        return known.get("factor", {}).get(name) or self.hydrocarbon[name].expected_factor

    def _weighted(self, reading: Reading, known: Parameters) -> dict[str, float]:
        """Factor × area. A peak without a name counts too, with the factor of the component due nearest."""
        due_s = {name: 60 * self.injection[0].due_min(name) for name in self._listed()[0]}

        def weight(peak: Peak) -> float:
            return max(peak.area, 0.0) * self._factor(min(due_s, key=lambda name: abs(due_s[name] - peak.rt_s)), known)

        weighted = {name: reading.area(name) * self._factor(name, known) for name in due_s}
        return weighted | {_UNIDENTIFIED: sum(map(weight, reading.unnamed))}

    def _assumed(self, reading: Reading, known: Parameters, unidentified_percent: float) -> Iterator[Check]:
        guessed = [self.hydrocarbon[name] for name in reading.named if name not in known.get("factor", {})]
        if typical := [Text(one.label) for one in guessed if one.typical_factor]:
            words = text(
                "Not calibrated, so Table 2's typical factor was used: {components}.", components=listed(typical)
            )
            yield Check("typical_factor", False, words, self.clause("9.2.2"), advisory=True)
        if estimated := [Text(one.label) for one in guessed if not one.typical_factor]:
            words = text(
                "Not calibrated and not in Table 2, so the factor was estimated from the carbon number: {components}."
            ).format(components=listed(estimated))
            yield Check("estimated_factor", False, words, self.clause("9.2.2"), advisory=True)
        if reading.unnamed:
            words = text(
                "Peaks without a name: {count}, the largest at {at_min:.2f} min. They count as {percent:.3f} % (V/V) "
                "of the total, with their neighbours' factors."
            ).format(count=len(reading.unnamed), at_min=_largest_min(reading.unnamed), percent=unidentified_percent)
            yield Check("unnamed", False, words, self.clause("9.2.1"), advisory=True)

    def _empty(self, readings: Sequence[Reading], known: Parameters) -> Check:
        if "area" not in known:
            return guards.quiet((shown.peak for one in readings for shown in one.shown), self.clause("10.4"))
        percent = [amount / known["area"]["per_percent"] for amount in self._weighted(readings[0], known).values()]
        percent += [one.area(name) * slope for name, slope in known.get("slope", {}).items() for one in readings[1:]]
        return guards.residue(max(percent), self.limits.lowest_percent, self.clause("10.4"))


class System2(System1, frozen=True, kw_only=True, tag="sht0230-2"):
    scouting: Injection
    oxygenate: dict[str, _Oxygenate]
    limits: _OxygenateLimits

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
        labels, amounts = self._listed()[1], [_amounts(standard.entries) for standard in standards]
        held = [name for name in labels if any(name in one for one in amounts)]
        for name in held or labels:
            levels = [one[name] for one in amounts if name in one]
            require_levels(levels, self.limits.levels, labels[name], self.clause("9.1"))
        super()._require(standards)

    def _fitted(self, cylinders: Sequence[Cylinder]) -> list[Calibration]:
        parts = super()._fitted(cylinders)
        if not any(REFERENCE in cylinder.percent for cylinder in cylinders):
            words = text("No hydrocarbon cylinder was run, so samples will use Table 2's typical factors.")
            parts = [Calibration({}, checks=[Check("typical_factor", False, words, self.clause("9.1"), advisory=True)])]
        return [*parts, lines(cylinders, self._listed()[1], self.limits.correlation, self.clause("9.3.3"))]

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        if measured.role != "scouting":
            return super().calculate(measured, calibration, blanks)
        self.check_entries("scouting", measured.entries)
        lead_min, oxygenates = self.limits.cut_lead_min, self._listed()[1]
        return scouting.cut(measured, self.scouting, self.injection[0], lead_min, oxygenates, self.clause("8.3"))

    def _oxygenates(
        self, readings: Sequence[Reading], known: Parameters
    ) -> tuple[dict[str, float | None], list[Check]]:
        reading, labels = readings[1], self._listed()[1]
        percent: dict[str, float | None] = dict.fromkeys(labels, 0.0)  # no peak is zero, not the intercept
        beyond = []
        for name in filter(reading.area, labels):
            if name not in known.get("slope", {}):
                words = text(
                    "The sample holds {component}, which has no calibration line yet. Run its standards."
                ).format(component=labels[name])
                raise IncompleteError(words)
            percent[name] = value = max(0.0, known["slope"][name] * reading.area(name) + known["intercept"][name])
            if not known["lowest"][name] <= value <= known["highest"][name]:
                beyond.append(labels[name])
        absent = {name: label for name, label in labels.items() if not reading.area(name)}
        checks = [*guards.in_calibrated_range(beyond, self.clause("9.3.3")), *self._before_cut(absent)]
        if reading.unnamed:
            words = text(
                "Peaks without a name on the oxygenates' detector: {count}, the largest at {at_min:.2f} min. "
                "They have no calibration line, so they are not in the total. Annex A helps to name them."
            ).format(count=len(reading.unnamed), at_min=_largest_min(reading.unnamed))
            checks.append(Check("unnamed_oxygenate", False, words, self.clause("9.3.2"), advisory=True))
        return percent, checks

    def _before_cut(self, labels: Mapping[str, Text]) -> Iterator[Check]:
        """What leaves the polar column before the cut is lost on the alumina, and would pass for absent."""
        cut_min = max((step.at_min for step in self.injection[0].valves if step.on), default=0.0)
        if lost := [label for name, label in labels.items() if self.injection[0].due_min(name) <= cut_min]:
            words = text(
                "Due before the cut at {cut_min} min, so never seen: {components}. Make a scouting run."
            ).format(cut_min=cut_min, components=listed(lost))
            yield Check("before_cut", False, words, self.clause("8.3"))


def _amounts(entries: Entries) -> dict[str, float]:
    return {name: percent for name, percent in table(entries, "amounts").items() if percent}


def _merged(labels: Sequence[Mapping[str, Text]]) -> dict[str, Text]:
    return {name: label for one in labels for name, label in one.items()}


def _largest_min(peaks: Sequence[Peak]) -> float:
    return max(peaks, key=lambda peak: peak.area).rt_s / 60
