"""The tables of a general method's file."""

from typing import Annotated, Literal

from msgspec import Meta

from controller.methods.common.method import Positive, Section

Quantitation = Literal["area", "normalisation", "external", "internal"]
Weighting = Literal["none", "1/x", "1/x2"]
Percent = Annotated[float, Meta(gt=0, le=100)]

UNIDENTIFIED = "unidentified"


class Component(Section, frozen=True, kw_only=True, omit_defaults=True):
    label: Annotated[str, Meta(min_length=1, max_length=80)]
    channel: str | None = None  # None: the first
    factor: Positive | None = None  # amount over area, relative to the others, for a normalisation


class Line(Section, frozen=True, kw_only=True):
    levels: Annotated[int, Meta(ge=1, le=20)] = 1
    through_origin: bool = True
    weighting: Weighting = "none"


class Limits(Section, frozen=True, kw_only=True):
    lone_shift_percent: Annotated[float, Meta(gt=0, le=5)] = 2.0
    r_squared: Annotated[float, Meta(gt=0, le=1)] = 0.995
    internal_area_percent: Percent = 30.0
    unidentified_percent: Percent = 0.5
    blank_percent: Percent = 2.0
