"""The part of a method file that every standard shares, and what every standard's class provides."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct

from controller.integration import Event
from controller.methods.model import Calibration, Entries, Field, Measurement, Result, Role, Values
from retrogc.common.text import Text

Minutes = Annotated[float, Meta(ge=0, le=24 * 60)]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a method file. A mistyped key is refused."""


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
    retention_min: dict[str, Minutes | tuple[Minutes, Minutes]] = {}  # a peak's time, or a group's window
    solvent_min: tuple[Minutes, Minutes] | None = None
    events: dict[str, tuple[Event, ...]] = {}  # by channel


class Routine(Section, frozen=True, kw_only=True):
    """A run that falls due. `start_up`: since the kit was last switched on. `sample`: since the last sample."""

    role: Role
    every: Literal["start_up", "sample", "day", "week"]
    label: str
    clause: str = ""


class Method(Section, frozen=True, kw_only=True, tag_field="calculation"):
    """A standard's class adds its own tables, sets `tag`, and implements the formulas."""

    subtracts_blank: ClassVar[bool] = False

    title: str
    standard: str  # "SH/T 0741-2004"
    checklist: tuple[str, ...] = ()  # what the operator sets on the GC
    setpoints_c: dict[str, float] = {}
    ready_band_c: Annotated[float, Meta(gt=0)] = 2.0
    injection: Annotated[tuple[Injection, ...], Meta(min_length=1)]
    routine: tuple[Routine, ...] = ()
    # A calibration takes the latest standard of each name run within this time of the newest. 0: the newest alone.
    calibration_span_h: Annotated[float, Meta(ge=0)] = 0.0

    def roles(self) -> tuple[Role, ...]:
        """The roles that this method has a use for."""
        raise NotImplementedError

    def fields(self, role: Role) -> list[Field]:
        raise NotImplementedError

    def check_entries(self, role: Role, entries: Entries) -> None:
        """Raises InputError naming an unknown key or a bad value, IncompleteError for a required one that is absent."""
        raise NotImplementedError

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        """The runs that one determination takes. Empty where the entries alone are enough."""
        raise NotImplementedError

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

    def combine(self, replicates: Sequence[Values]) -> Result:
        """The mean of two or more determinations, oldest first, with their tests against r."""
        raise NotImplementedError

    def repeatability(self, quantity: str, component: str, level: float) -> float | None:
        """r in the quantity's unit, or None where the standard gives none."""
        raise NotImplementedError

    def reproducibility(self, quantity: str, component: str, level: float) -> float | None:
        raise NotImplementedError
