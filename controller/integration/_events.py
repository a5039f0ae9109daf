"""Timed events and manual edits. Both are data, so that an integration replays exactly."""

from math import inf

import numpy as np
from msgspec import Struct, structs

from controller.integration._arrays import Bools, Floats
from retrogc.common.text import InputError, text

_SIZES = ("signal_to_noise", "width_s", "area", "height")


class _Event(Struct, frozen=True, kw_only=True, tag_field="kind", forbid_unknown_fields=True, omit_defaults=True):
    pass


class _Span(_Event, frozen=True, kw_only=True):
    start_s: float = 0.0
    end_s: float | None = None  # None: to the end of the trace

    def covers(self, time_s: Floats) -> Bools:
        """A span from zero also holds what a trace has before zero."""
        return (time_s >= (self.start_s or -inf)) & (time_s < (inf if self.end_s is None else self.end_s))


class Off(_Span, frozen=True, kw_only=True, tag="off"):
    """No peaks are reported in the span; integration is on again after it."""


class Threshold(_Span, frozen=True, kw_only=True, tag="threshold"):
    """The least height of a peak, over the root-mean-square noise."""

    signal_to_noise: float


class Width(_Span, frozen=True, kw_only=True, tag="width"):
    """The expected width at half height. What is narrower than a third of it is no peak."""

    width_s: float


class MinimumArea(_Span, frozen=True, kw_only=True, tag="minimum_area"):
    area: float


class MinimumHeight(_Span, frozen=True, kw_only=True, tag="minimum_height"):
    height: float


class ValleyToValley(_Span, frozen=True, kw_only=True, tag="valley_to_valley"):
    """The baseline goes through every valley."""


class HorizontalBaseline(_Span, frozen=True, kw_only=True, tag="horizontal_baseline"):
    """The baseline stays at the level at which the span's first peak starts."""


class Skim(_Span, frozen=True, kw_only=True, tag="skim"):
    """Skim every peak that lies on the tail of a larger one or, when not `on`, none."""

    on: bool = True


class Group(_Span, frozen=True, kw_only=True, tag="group"):
    """The peaks whose apexes lie in the span are reported as one peak, whose `group` is `name`."""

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
    Off
    | Threshold
    | Width
    | MinimumArea
    | MinimumHeight
    | ValleyToValley
    | HorizontalBaseline
    | Skim
    | Group
    | MoveLimits
    | DrawBaseline
    | Split
    | Merge
    | Add
    | Delete
)


def kind(event: Event) -> str:
    """The event's name in a method file."""
    return str(event.__struct_config__.tag)


def check_event(event: Event) -> None:
    """Raises InputError for values that make no sense on any trace."""
    if not isinstance(event, _Event):
        raise InputError(text("{value} is not an integration event.", value=repr(event)[:80]))
    values = structs.asdict(event)
    for key, value in values.items():
        if key in ("name", "on") or (value is None and key.endswith(("end_s", "_level"))):
            continue
        is_number = isinstance(value, int | float | np.floating | np.integer) and -1e100 < value < 1e100
        if not is_number or (key in _SIZES and value < 0):
            raise InputError(
                text("The event “{kind}” cannot have {key} = {value}.", kind=kind(event), key=key, value=value)
            )
    if values.get("end_s") is not None and values["end_s"] <= values["start_s"]:
        raise InputError(
            text("The event “{kind}” must end after it starts, but runs from {start_s} s to {end_s} s.").format(
                kind=kind(event), start_s=values["start_s"], end_s=values["end_s"]
            )
        )
