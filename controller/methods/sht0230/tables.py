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
    uncalibrated_percent: Positive = 1.0
    unidentified_percent: Positive = 0.1


class OxygenateLimits(Limits, frozen=True, kw_only=True):
    levels: Annotated[int, Meta(ge=3)]
    correlation: Annotated[float, Meta(gt=0, le=1)]
    cut_lead_min: Positive
    balance_percent: Positive = 6.0


class Sum(Section, frozen=True, kw_only=True):
    label: str
    components: Annotated[tuple[str, ...], Meta(min_length=1)]


class Constants(Section, frozen=True, kw_only=True):
    """What is absent is unknown, not zero."""

    molar_mass: Positive | None = None
    density: Positive | None = None  # of the liquid, relative, at 15.6 °C
    vapour_kpa: float | None = None  # gauge, at 37.8 °C
    octane: float | None = None


class Properties(Section, frozen=True, kw_only=True):
    source: str
    left_out_percent: Annotated[float, Meta(ge=0, le=50)]
    most_propylene_percent: Positive
    constants: dict[str, Constants]
