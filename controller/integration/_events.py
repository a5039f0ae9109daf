"""Timed events and manual edits. Both are data, so that an integration replays exactly."""

from msgspec import Struct


class _Event(Struct, frozen=True, kw_only=True, tag_field="kind", forbid_unknown_fields=True, omit_defaults=True):
    pass


class _Span(_Event, frozen=True, kw_only=True):
    start_s: float = 0.0
    end_s: float | None = None  # None: to the end of the trace


class Off(_Span, frozen=True, kw_only=True, tag="off"):
    """No peaks are reported in the span; integration is on again after it."""


class Threshold(_Span, frozen=True, kw_only=True, tag="threshold"):
    signal_to_noise: float


class Width(_Span, frozen=True, kw_only=True, tag="width"):
    width_s: float


class MinimumArea(_Span, frozen=True, kw_only=True, tag="minimum_area"):
    area: float


class MinimumHeight(_Span, frozen=True, kw_only=True, tag="minimum_height"):
    height: float


class ValleyToValley(_Span, frozen=True, kw_only=True, tag="valley_to_valley"):
    pass


class HorizontalBaseline(_Span, frozen=True, kw_only=True, tag="horizontal_baseline"):
    pass


class Skim(_Span, frozen=True, kw_only=True, tag="skim"):
    on: bool = True


class Group(_Span, frozen=True, kw_only=True, tag="group"):
    """Everything that elutes in the span is reported as one peak, whose `group` is `name`."""

    name: str


# Manual edits apply in order, after the automatic integration and before groups are summed.


class MoveLimits(_Event, frozen=True, kw_only=True, tag="move_limits"):
    """The peak that holds `at_s` gets new limits."""

    at_s: float
    start_s: float
    end_s: float


class DrawBaseline(_Event, frozen=True, kw_only=True, tag="draw_baseline"):
    """One straight baseline under the span. An end without a level lies on the signal."""

    start_s: float
    end_s: float
    start_level: float | None = None
    end_level: float | None = None


class Split(_Event, frozen=True, kw_only=True, tag="split"):
    at_s: float


class Merge(_Event, frozen=True, kw_only=True, tag="merge"):
    start_s: float
    end_s: float


class Add(_Event, frozen=True, kw_only=True, tag="add"):
    start_s: float
    end_s: float


class Delete(_Event, frozen=True, kw_only=True, tag="delete"):
    at_s: float


Event = (
    Off | Threshold | Width | MinimumArea | MinimumHeight | ValleyToValley | HorizontalBaseline | Skim | Group
    | MoveLimits | DrawBaseline | Split | Merge | Add | Delete
)  # fmt: skip
