"""What each method's columns and valves provide, and what a vial holds."""

from collections.abc import Mapping
from math import exp
from typing import ClassVar, NamedTuple

from firmware.messages import Vial
from retrogc.simulator.chemistry._oven import Oven, OvenProgram

AMBIENT_C = 25.0

# Percent by compound, in the method's own measure.
Mixture = Mapping[str, float]


class Plumbing:
    programs: ClassVar[tuple[OvenProgram, ...]]  # by injection; the last serves any further ones
    volume_spread: ClassVar[float] = 0.03  # a syringe, filled by hand

    def __init__(self) -> None:
        self.oven = Oven(self.programs[0])
        self.valve1 = self.valve2 = False

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        """`volume` is against the nominal one."""
        raise NotImplementedError

    def switch(self, valve1: bool, valve2: bool) -> None:
        self.valve1, self.valve2 = valve1, valve2

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        """`pace` is that of a column in the oven."""
        raise NotImplementedError

    def peaks_mv(self, channel: str, after_s: float) -> float:
        raise NotImplementedError

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        """Bleed, and the steps that come of a change of flow."""
        raise NotImplementedError


class Filled(NamedTuple):
    vial: Vial
    plumbing: type[Plumbing]
    mixtures: tuple[Mixture, ...]  # by injection; the last serves any further ones


def bleed_mv(column_c: float, one_mv_at_c: float) -> float:
    """A stationary phase bleeds twice as much for every 20 °C."""
    return exp((column_c - one_mv_at_c) / 29)


def scaled(mixture: Mixture, total: float) -> dict[str, float]:
    factor = total / sum(mixture.values())
    return {name: amount * factor for name, amount in mixture.items()}


def table(prefix: str, values: Mapping[str, float | None], decimals: int = 4) -> dict[str, float]:
    """A table on a vial's label, keyed as a method's fields are."""
    return {f"{prefix}.{name}": round(value, decimals) for name, value in values.items() if value}
