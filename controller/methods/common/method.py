"""The part of a method file that every standard shares, and what every standard's class provides."""

import math
from collections.abc import Iterable, Sequence
from heapq import nlargest
from itertools import combinations, pairwise
from statistics import fmean
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, field

from controller.integration import Event, check_event
from controller.methods.common.entries import check_entries, check_names, table
from controller.methods.common.model import Calibration, Check, Entries, Field, Line, Measurement, Result, Role, Values
from controller.methods.common.model import Section as Section
from controller.methods.common.precision import Difference, Precision, judge
from controller.methods.common.quantities import BOILING_POINT, unit
from controller.methods.common.rounding import rounded
from retrogc.common.text import InputError, Text, text

Minutes = Annotated[float, Meta(ge=0, le=24 * 60)]
Positive = Annotated[float, Meta(gt=0)]

_ASSUMED_R = 0.04  # of the level: about what the standards give for a minor component


class ValveStep(Section, frozen=True, kw_only=True):
    at_min: Minutes
    valve: str
    on: bool
    label: str


class ZoneStep(Section, frozen=True, kw_only=True):
    at_min: Minutes
    zone: str
    target_c: float
    ramp_c_per_min: Annotated[float, Meta(gt=0)] | None = None
    label: str


class Injection(Section, frozen=True, kw_only=True):
    label: str = ""  # tells the operator which injection this is, where there are two
    duration_min: Minutes
    channels: tuple[str, ...] = ("FID1",)
    valves: tuple[ValveStep, ...] = ()
    zones: tuple[ZoneStep, ...] = ()
    # A peak's time, or a group's window. msgspec 0.23 crashes on a constrained number in a union with a tuple.
    retention_min: dict[str, float | tuple[Minutes, Minutes]] = field(default_factory=dict)
    solvent_min: tuple[Minutes, Minutes] | None = None
    events: dict[str, tuple[Event, ...]] = field(default_factory=dict)  # by channel

    def due_min(self, component: str) -> float:
        """A peak's time, or the middle of a group's window."""
        at = self.retention_min[component]
        return sum(at) / 2 if isinstance(at, tuple) else at

    def too_late(self, step: Text | str, at_min: float) -> InputError:
        words = text("“{step}” at {at_min} min comes after the run's end at {end_min} min.")
        return InputError(words.format(step=step, at_min=at_min, end_min=self.duration_min))

    def validate(self) -> None:
        """Raises InputError for a timetable that cannot be carried out."""
        if not self.duration_min or not self.channels or len(set(self.channels)) < len(self.channels):
            raise InputError(text("An injection needs a duration, and at least one channel, each named once."))
        check_names(self.events, self.channels)
        for events in self.events.values():
            for event in events:
                check_event(event)
        steps: list[ValveStep | ZoneStep] = [*self.valves, *self.zones]
        for step in steps:
            if step.at_min > self.duration_min:
                raise self.too_late(Text(step.label), step.at_min)
        last: dict[str, ValveStep] = {}
        for switch in self.valves:
            before = last.get(switch.valve)
            if switch.on == (before is not None and before.on) or (before and switch.at_min <= before.at_min):
                words = text(
                    "“{step}” is out of turn. A valve starts off, and its steps go on, off, on, at rising times."
                )
                raise InputError(words.format(step=Text(switch.label)))
            last[switch.valve] = switch
        for name, times in [*self.retention_min.items(), ("solvent_min", self.solvent_min)]:
            if isinstance(times, tuple) and times[0] >= times[1]:
                raise InputError(text("The window of {name} must start before it ends.", name=name))
            if isinstance(times, int | float) and not 0.001 <= times <= 24 * 60:
                raise InputError(text("The retention time of {name} must be from 0.001 min to 24 h.", name=name))
        windows = sorted((at, name) for name, at in self.retention_min.items() if isinstance(at, tuple))
        for (earlier, one), (later, other) in pairwise(windows):
            if later[0] < earlier[1] and len(self.channels) == 1:
                raise InputError(text("The windows of {one} and {other} overlap.", one=one, other=other))


class Routine(Section, frozen=True, kw_only=True):
    """A run that falls due. `start_up`: since the kit was last switched on. `sample`: since the last sample."""

    role: Role
    every: Literal["start_up", "sample", "day", "week"]
    label: str
    clause: str = ""
    determinations: Annotated[int, Meta(ge=1, le=10)] = 1


class Method(Section, frozen=True, kw_only=True, tag_field="calculation"):
    """A standard's class adds its own tables, sets `tag`, and implements the formulas."""

    subtracts_blank: ClassVar[bool] = False

    title: str
    standard: str  # "SH/T 0741-2004"
    checklist: tuple[str, ...] = ()  # what the operator sets on the GC
    setpoints_c: dict[str, float] = field(default_factory=dict)
    ready_band_c: Annotated[float, Meta(gt=0)] = 2.0
    injection: Annotated[tuple[Injection, ...], Meta(min_length=1)]
    routine: tuple[Routine, ...] = ()
    # A calibration takes the latest standard of each name run within this time of the newest. 0: the newest alone.
    calibration_span_h: Annotated[float, Meta(ge=0)] = 0.0
    precision: tuple[Precision, ...] = ()
    precision_clause: str = ""

    # Each standard's class provides these.

    def components(self) -> dict[str, dict[str, Text]]:
        """Every reported quantity's components with their labels, the standard's own quantity first."""
        raise NotImplementedError

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        """Raises IncompleteError while levels are missing. A bad calibration is returned, with its failed checks."""
        raise NotImplementedError

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        """The result for any role. Raises IncompleteError where it needs a calibration, blank or entry that is absent.

        A calibration standard's result holds only its peaks. A control sample's holds the tests against its
        certified values, whose codes start with "qc". The choice among `blanks` does not depend on their order.
        """
        raise NotImplementedError

    # The rest is shared. A class extends what its standard does differently.

    def validate(self) -> None:
        """Raises InputError for what the file's shape cannot refuse. Call it again after replacing any part."""
        for injection in self.injection:
            injection.validate()
            check_names((step.zone for step in injection.zones), self.setpoints_c)
        check_names((routine.role for routine in self.routine), self.roles())
        known = self.known_components()
        for row in self.precision:
            check_names([row.quantity or self.quantity], known)
            check_names(row.components, known[row.quantity or self.quantity])
            if row.range and row.range[0] >= row.range[1]:
                raise InputError(text("The range of {name} must start below its end.", name="precision"))
            if any(
                limit and max(limit.constant, limit.factor) <= 0 for limit in (row.repeatability, row.reproducibility)
            ):
                raise InputError(text("A row of the precision table gives no limit above zero."))

    def require_shape(self, injections: int, channels: int) -> None:
        if len(self.injection) != injections or any(len(one.channels) != channels for one in self.injection):
            words = text("This calculation takes {injections} [[injection]] tables, each with {channels} channels.")
            raise InputError(words.format(injections=injections, channels=channels))

    def known_components(self) -> dict[str, dict[str, Text]]:
        """What the file's tables may name, whether or not it is reported."""
        return self.components()

    @property
    def quantity(self) -> str:
        """The quantity in which the standard states its precision."""
        return next(iter(self.components()))

    def clause(self, number: str) -> str:
        """A clause with its standard, less the year: "SH/T 0741 1.2"."""
        return f"{self.standard.rsplit('-', 1)[0]} {number}".strip()

    def roles(self) -> tuple[Role, ...]:
        """The roles that this method has a use for."""
        return ("sample", "qc", "calibration", "blank")

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        """The runs that one determination takes. Empty where the entries alone are enough."""
        return self.injection

    def fields(self, role: Role) -> list[Field]:
        """What the queue asks for. A class puts its own fields before these."""
        sections = {
            "qc": {"certified": text("Certified values"), "tolerance": text("The laboratory's own tolerances")},
            "sample": {"other_laboratory": text("Another laboratory's values")},
        }.get(role, {})
        low, high = (-273.0, 1000.0) if self.quantity == BOILING_POINT else (0.0, 100.0)
        return [
            Field(
                f"{name}.{component}",
                label,
                unit=self.unit(self.quantity).template,
                section=section,
                low=1e-6 if name == "tolerance" else low,
                high=high,
            )
            for name, section in sections.items()
            for component, label in self.components()[self.quantity].items()
        ]

    def check_entries(self, role: Role, entries: Entries) -> None:
        """Raises InputError naming an unknown key or a bad value, IncompleteError for a required one that is absent."""
        check_names([role], self.roles())
        check_entries(self.fields(role), entries)

    def unit(self, quantity: str) -> Text:
        return unit(quantity)

    def step(self, quantity: str, component: str) -> float:
        """What the report rounds to."""
        return 0.01

    def headline(self, quantity: str, component: str) -> bool:
        return True

    def lines(self, values: Values) -> list[Line]:
        """The report's lines, in the order of `components`."""
        lines = []
        for quantity, labels in self.components().items():
            for component, label in labels.items():
                if component in values.get(quantity, {}):
                    value = values[quantity][component]
                    shown = "—" if value is None else rounded(value, self.step(quantity, component))
                    headline = self.headline(quantity, component)
                    lines.append(Line(quantity, component, label, shown, self.unit(quantity), headline))
        return lines

    def repeatability(self, quantity: str, component: str, level: float) -> float | None:
        """r in the quantity's unit, or None where the standard gives none."""
        limits = (row.repeatability for row in self._rows(quantity, component, level))
        return next((limit.at(level) for limit in limits if limit), None)

    def reproducibility(self, quantity: str, component: str, level: float) -> float | None:
        limits = (row.reproducibility for row in self._rows(quantity, component, level))
        return next((limit.at(level) for limit in limits if limit), None)

    def yardstick(self, component: str, level: float, quantity: str | None = None) -> float:
        """r for weighing a doubt, which needs one at every level. It is never reported as the standard's r.

        Below the table it is that of the lowest level, and above it in proportion to that of the highest.
        """
        quantity = quantity or self.quantity
        limit = self.repeatability(quantity, component, level)
        if limit is None:
            ends = sorted((end for row in self.precision for end in row.range or ()), key=lambda end: abs(end - level))
            known = ((end, self.repeatability(quantity, component, end)) for end in ends)
            limit = next((r * max(1.0, level / end if end > 0 else 1.0) for end, r in known if r), None)
        step = self.step(quantity, component)
        return max(limit, step) if limit else max(_ASSUMED_R * abs(level), 2 * step)

    def _rows(self, quantity: str, component: str, level: float) -> Iterable[Precision]:
        rows = (row for row in self.precision if row.covers(component, level))
        return (row for row in rows if (row.quantity or self.quantity) == quantity)

    def _absent_from(self, rows: Iterable[Precision]) -> set[str]:
        every = self.components()[self.quantity]
        return every.keys() - {name for row in rows for name in row.components or every}

    def control_limit(self, component: str, certified: float) -> float | None:
        """How far a control sample may lie from its certified value.

        R bounds the difference of two laboratories' results. A certified value has no such scatter, hence R/√2.
        """
        limit = self.reproducibility(self.quantity, component, certified)
        return None if limit is None else limit / math.sqrt(2)

    def certificate(self, entries: Entries) -> Entries:
        """A control sample's entries, with any certified values that the method file holds for it."""
        return entries

    def compare(self, role: Role, entries: Entries, values: Values) -> list[Check]:
        """The tests of one determination, or of a mean, against certified values or another laboratory's."""
        quantity, tolerances = self.quantity, table(entries, "tolerance")
        labels, found = self.components()[quantity], values.get(quantity, {})
        if role == "qc":
            code, against, others = "qc", text("Result and certified value"), table(entries, "certified")
        else:
            code, against = "reproducibility", text("Result and another laboratory's value, against R")
            others = table(entries, "other_laboratory")
        checks, differences = [], []
        for component, other in others.items():
            label, value = labels.get(component, Text(component)), found.get(component)
            if value is None:
                words = text("{against}. {component} has no result to compare.", against=against, component=label)
                checks.append(Check(f"{code}.{component}", False, words))
            elif role == "qc":
                limit = tolerances.get(component) or self.control_limit(component, other)
                differences.append(Difference(component, label, value, other, limit))
            else:
                limit = self.reproducibility(quantity, component, (value + other) / 2)
                differences.append(Difference(component, label, value, other, limit))
        if role == "qc" and not others:
            words = text("No certified values were entered, so this control sample was not tested against any.")
            checks.append(Check("qc_no_limit", False, words, advisory=True))
        never_limited = self._absent_from(row for row in self.precision if row.reproducibility)
        return checks + judge(code, against, differences, self.clause(self.precision_clause), never_limited)

    def combine(self, replicates: Sequence[Values]) -> Result:
        """The mean of two or more determinations, oldest first, with their tests against r.

        r is stated for two results. Of more, every two are held against it, and the worst pair is reported.
        """
        means: Values = {}
        differences = []
        for quantity, labels in self.components().items():
            for component, label in labels.items():
                found = [one[quantity][component] for one in replicates if component in one.get(quantity, {})]
                if not found:
                    continue
                series = [value for value in found if value is not None]
                whole = len(series) == len(replicates)
                means.setdefault(quantity, {})[component] = fmean(series) if whole else None
                if whole and quantity == self.quantity and any(series):
                    pairs = [
                        Difference(component, label, a, b, self.repeatability(quantity, component, (a + b) / 2))
                        for a, b in combinations(series, 2)
                    ]
                    differences += nlargest(1, pairs, key=lambda one: one.size / one.limit if one.limit else -1)
        clause = self.clause(self.precision_clause)
        never_limited = self._absent_from(row for row in self.precision if row.repeatability)
        checks = judge("repeatability", text("Replicates, against r"), differences, clause, never_limited)
        return Result(means, self.lines(means), checks)
