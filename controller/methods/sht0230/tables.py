"""The tables of an NB/SH/T 0230 method file."""

from typing import Annotated

from msgspec import Meta

from controller.methods.common.guards import Range
from controller.methods.common.method import Positive, Section


class Hydrocarbon(Section, frozen=True, kw_only=True):
    label: str
    carbons: Annotated[float, Meta(ge=1, le=20)]
    typical_factor: Positive | None = None

    @property
    def expected_factor(self) -> float:
        """An FID counts carbons, and n-butane has four."""
        return self.typical_factor or 4 / self.carbons


class Oxygenate(Section, frozen=True, kw_only=True):
    label: str
    range: Range | None = None


class Limits(Section, frozen=True, kw_only=True):
    lowest_percent: Positive
    liquid_valve_rsd_percent: Positive
    vaporiser_rsd_percent: Positive
    factor_deviation_percent: Positive


class OxygenateLimits(Limits, frozen=True, kw_only=True):
    levels: Annotated[int, Meta(ge=3)]
    correlation: Annotated[float, Meta(gt=0, le=1)]
    cut_lead_min: Positive
