"""The part of a method file that the distillations share."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import ClassVar

from msgspec.structs import asdict

from controller.methods.common.entries import check_names
from controller.methods.common.guards import check_ranges
from controller.methods.common.method import Injection, Method, Minutes, Positive, Section
from controller.methods.distillation.slices import Span
from retrogc.common.text import InputError, text

POINT_LABELS = {
    "IBP": text("Initial boiling point"),
    **{str(percent): text("{percent} % off", percent=percent) for percent in range(1, 100)},
    "FBP": text("Final boiling point"),
}
_HEAVIEST = 120
_TABLE = "alkane_boiling_point_c"


class Limits(Section, frozen=True, kw_only=True):
    blank_percent: Positive
    plateau_percent: Positive
    left_out_percent: Positive
    retention_min: Positive
    least_resolution: Positive
    most_resolution: Positive | None = None
    asymmetry: tuple[Positive, Positive] | None = None
    response_factor: tuple[Positive, Positive]
    blend_percent: tuple[Positive, Positive] | None = None
    slice_s: Positive | None = None
    slice_percent: Positive | None = None  # of the retention time of 538 °C


class Scope(Section, frozen=True, kw_only=True):
    lowest_c: float | None = None
    highest_c: float
    narrowest_c: float | None = None
    earliest_min: Minutes


class Settings(Method, frozen=True, kw_only=True):
    subtracts_blank: ClassVar[bool] = True
    clauses: ClassVar[Mapping[str, str]] = {}  # the standard's clause for each check's code
    sums_to_last_alkane: ClassVar[bool] = False  # so that every value rests on that one peak

    expected_solvent_min: tuple[Minutes, Minutes] | None = None
    alkane_boiling_point_c: dict[str, float]
    limits: Limits

    def validate(self) -> None:
        super().validate()
        check_names(self.alkane_boiling_point_c, (f"C{number}" for number in range(1, _HEAVIEST + 1)))
        table = list(self.alkanes_c.values())
        if len(table) < 2 or any(a >= b for a, b in pairwise(table)):
            raise InputError(text("The boiling points in {name} must rise with the carbon number.", name=_TABLE))
        check_ranges({"expected_solvent_min": self.expected_solvent_min})
        check_ranges({f"limits.{key}": span for key, span in asdict(self.limits).items() if isinstance(span, tuple)})

    @property
    def alkanes_c(self) -> dict[int, float]:
        """Boiling points by rising carbon number."""
        return dict(sorted((int(name.removeprefix("C")), at_c) for name, at_c in self.alkane_boiling_point_c.items()))

    def cite(self, code: str) -> str:
        return self.clause(self.clauses[code]) if code in self.clauses else ""

    def require_alkanes(self, *carbon_numbers: int) -> None:
        for number in carbon_numbers:
            if number not in self.alkanes_c:
                raise InputError(text("{name} has no boiling point for n-C{number}.", name=_TABLE, number=number))

    def solvent_s(self, injection: Injection) -> Span | None:
        """Where the solvent is looked for."""
        window = injection.solvent_min or self.expected_solvent_min
        return (window[0] * 60, window[1] * 60) if window else None

    def corrects_response(self) -> bool:
        return False

    def yardstick(self, component: str, level: float, quantity: str | None = None) -> float:
        """A point of the curve for which the standard gives no r lies between two that have one, and is not weighed."""
        return self.repeatability(quantity or self.quantity, component, level) or math.inf
