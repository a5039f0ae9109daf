"""Clause 15 of GOST R 56720: Tables 7 to 9, the limits of eq. 10 to 14, and how a result is written."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Annotated

from msgspec import Meta

from controller.methods.common.guards import check_ranges
from controller.methods.common.method import Positive
from controller.methods.common.model import Section, Values
from controller.methods.common.precision import Difference, Limit
from controller.methods.common.quantities import BOILING_POINT, MASS
from controller.methods.common.rounding import at_most, rounded
from controller.methods.gost56720.formulas import RESIDUE
from retrogc.common.text import Text

_CRITICAL_RANGE_OF_THREE = 3.3  # f(3) of eq. 14


class PointRow(Section, frozen=True, kw_only=True):
    error_c: Positive
    repeatability_c: Positive


class MassRow(Section, frozen=True, kw_only=True):
    """Limits in percent of the level."""

    range: tuple[Positive, Positive]
    error: Limit
    deviation: Limit
    repeatability: Limit


Rows = Annotated[tuple[MassRow, ...], Meta(min_length=1)]


class Metrology(Section, frozen=True, kw_only=True):
    boiling_point: dict[str, PointRow]  # Table 7
    hydrocarbons: Rows  # Table 8
    residue: Rows  # Table 9

    def validate(self) -> None:
        for row in (*self.hydrocarbons, *self.residue):
            check_ranges({"metrology": row.range})

    def error(self, quantity: str, component: str, level: float) -> float | None:
        """The ± of a mean, in the quantity's unit."""
        if quantity == BOILING_POINT:
            return point.error_c if (point := self.boiling_point.get(component)) else None
        return _absolute(row.error, level) if (row := self._row(component, level)) else None

    def repeatability(self, quantity: str, component: str, level: float) -> float | None:
        """The r of eq. 10, or that of eq. 12 as a difference in mass %."""
        if quantity == BOILING_POINT:
            return point.repeatability_c if (point := self.boiling_point.get(component)) else None
        return _absolute(row.repeatability, level) if (row := self._row(component, level)) else None

    def critical_range(self, component: str, level: float) -> float | None:
        """Eq. 14, as a difference in mass %."""
        deviation = _absolute(row.deviation, level) if (row := self._row(component, level)) else None
        return deviation and _CRITICAL_RANGE_OF_THREE * deviation

    def bound_passed(self, component: str, level: float) -> float | None:
        """The end of the method's range beyond which a mass fraction lies, if it does."""
        rows = self._rows(component)
        low, high = min(row.range[0] for row in rows), max(row.range[1] for row in rows)
        return low if not at_most(low, level) else high if not at_most(level, high) else None

    def differences(self, quantity: str, labels: Mapping[str, Text], replicates: Sequence[Values]) -> list[Difference]:
        """The largest against the smallest: of two with r (eq. 10, 12), of three with the critical range (eq. 13)."""
        found = []
        for component, series in whole_series(quantity, replicates).items():
            if component in labels and any(series):
                level = fmean(series)
                of_two = self.repeatability(quantity, component, level)
                limit = of_two if len(series) == 2 else self.critical_range(component, level)
                found.append(Difference(component, labels[component], max(series), min(series), limit))
        return found

    def shown_mass(self, component: str, level: float, *, with_error: bool) -> str:
        """15.7. The error has two significant digits, and the value ends at the same decimal."""
        if (bound := self.bound_passed(component, level)) is not None:
            return f"{'<' if level < bound else '>'} {bound:g}"
        error = self.error(MASS, component, level)
        step = 10.0 ** (math.floor(math.log10(float(f"{error or level:.2g}"))) - 1)
        return f"{rounded(level, step)} ± {rounded(error, step)}" if error and with_error else rounded(level, step)

    def _rows(self, component: str) -> Sequence[MassRow]:
        return self.residue if component == RESIDUE else self.hydrocarbons

    def _row(self, component: str, level: float) -> MassRow | None:
        rows = self._rows(component)
        return next((row for row in rows if at_most(row.range[0], level) and at_most(level, row.range[1])), None)


def whole_series(quantity: str, replicates: Sequence[Values]) -> dict[str, list[float]]:
    """Each component's values, where every determination has one."""
    series = {
        component: [value for one in replicates if (value := one.get(quantity, {}).get(component)) is not None]
        for component in replicates[-1].get(quantity, {})
    }
    return {component: values for component, values in series.items() if len(values) == len(replicates)}


def _absolute(limit: Limit, level: float) -> float | None:
    percent = limit.at(level)
    return percent and percent * level / 100
