"""What goes into a method's calculation and what comes out. The structs are stored, so fields are only ever added."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from controller.integration import Event, Peak
from controller.trace import Trace
from retrogc.common.text import InputError, Text

# scouting: a run from which valve times are proposed. check: a test mixture that proves the columns.
Role = Literal["blank", "calibration", "qc", "sample", "scouting", "check"]

# What the operator enters about a sample, by Field.key. A job's tables are flattened: "amounts.benzene".
Entries = dict[str, Any]

# Quantity, then component. Unrounded; None where the method gives no value.
Values = dict[str, dict[str, float | None]]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a method file. A mistyped key is refused."""


class IncompleteError(InputError):
    """Nothing is wrong, but something is still missing: a calibration, a level, a blank, a weight."""


@dataclass(frozen=True)
class Field:
    """One thing that the queue asks for. The entry is a float, a list of ints, a list of pairs, or a choice's key."""

    key: str
    label: Text
    kind: Literal["number", "integers", "pairs", "choice"] = "number"
    unit: str = ""
    required: bool = False
    low: float | None = None  # inclusive
    high: float | None = None
    choices: Mapping[str, Text] = field(default_factory=dict)
    section: Text | None = None  # fields of one section stand together; one with none required is folded away


@dataclass(frozen=True)
class Injected:
    """One injection's record."""

    traces: Sequence[Trace]  # in the order of the method's channels
    events: Mapping[int, Sequence[Event]] = field(default_factory=dict)  # this run's own, by index into `traces`
    valve_times_s: Sequence[float] = ()  # when valves really switched; empty for an imported file


@dataclass(frozen=True)
class Measurement:
    """One determination: every injection that the method makes of a sample."""

    key: str  # names it in the results that use it, as a blank or a standard
    name: str
    role: Role
    entries: Entries
    injections: Sequence[Injected]
    acquired_at: float | None = None  # seconds since 1970, where known


class Check(Struct, frozen=True):
    """A test, passed or not. One that is not passed is a flag; its text gives the value and the limit."""

    code: str
    passed: bool
    text: Text
    clause: str = ""  # with its standard: "SH/T 0741 1.2"
    advisory: bool = False  # flagged, but it does not fail a calibration, a blank or a control sample

    def as_advice(self) -> "Check":
        """A test that only advises when it is not passed. A check that is both passed and advisory is a remark."""
        return replace(self, advisory=not self.passed)


class NamedPeak(Struct, frozen=True):
    injection: int
    channel: int
    component: str | None
    label: Text | None
    peak: Peak


class Line(Struct, frozen=True):
    """One reported value, rounded as the standard says."""

    quantity: str
    component: str
    label: Text
    shown: str  # "12.3", "12.3 ± 0.4", "< 0.005", "> 25" or "—"
    unit: Text
    headline: bool = True  # False for the long tail of a table, which pages fold away


class Change(Struct, frozen=True):
    """A proposed value for the method file."""

    path: tuple[str | int, ...]  # ("injection", 0, "valves", 1, "at_min")
    label: Text
    old: float
    new: float


class Result(Struct, frozen=True):
    values: Values = {}
    lines: list[Line] = []
    checks: list[Check] = []
    peaks: list[NamedPeak] = []
    blank_key: str | None = None  # the blank that was subtracted
    proposal: list[Change] = []  # from a scouting run


class Curve(Struct, frozen=True):
    """One of a calibration's plots."""

    label: Text
    x_label: Text
    y_label: Text
    x: list[float]
    y: list[float]
    fitted: list[float] = []  # the line at each x, so residuals are y - fitted; empty where points are just joined
    point_labels: list[Text] = []
    caption: Text | None = None  # the equation or the factors, in words
    factors: list[float] = []  # the factor that each point gave, where the curve stands for factors


class Calibration(Struct, frozen=True):
    parameters: dict[str, dict[str, float]]  # the method's own: factors, slopes, retention times
    curves: list[Curve] = []
    checks: list[Check] = []
    peaks: dict[str, list[NamedPeak]] = {}  # by the standard's key
    needs_confirmation: bool = False  # in doubt: not used until a person has looked at it

    def named(self, component: str, injection: int = 0, channel: int = 0) -> list[Peak]:
        """A component's peak in each standard that showed it."""
        found = (one for peaks in self.peaks.values() for one in peaks if one.component == component)
        return [
            one.peak
            for one in found
            if (one.injection, one.channel) == (injection, channel) and min(one.peak.area, one.peak.height) > 0
        ]


def passed(checks: Sequence[Check]) -> bool:
    return all(check.passed or check.advisory for check in checks)
