"""Holding a program against the wiring file before it is accepted."""

import math
from collections.abc import Iterator
from itertools import pairwise

import msgspec

from firmware.messages import MAX_LINE_BYTES, Program, SetZone, SwitchValve, zone_label
from firmware.outputs import REST_S
from firmware.wiring import PulsedValve, Wiring
from retrogc.common.text import InputError, Text, text

MAX_STEPS = 2000
_MAX_BYTES = MAX_LINE_BYTES // 2  # it has to fit into a RunStarted, and its tag into a Status
_UNPROGRAMMED_RUN_S = 3600.0


def unprogrammed(wiring: Wiring) -> Program:
    """For a press that comes before any program: the sample is in, so record everything."""
    return Program(tag="", duration_s=_UNPROGRAMMED_RUN_S, channels=tuple(wiring.channels))


def needs_heat(program: Program) -> bool:
    return bool(program.setpoints_c) or any(isinstance(step, SetZone) for step in program.steps)


def check_program(program: Program, wiring: Wiring) -> None:
    """Raises InputError for a program that this kit cannot, or must not, carry out."""
    if len(program.steps) > MAX_STEPS or len(msgspec.json.encode(program)) > _MAX_BYTES:
        raise InputError(text("The timetable is too long: the limit is {limit} steps and 500 kB.", limit=MAX_STEPS))
    for check in _shape_errors, _zone_errors, _valve_errors:
        for error in check(program, wiring):
            raise InputError(error)


def _shape_errors(program: Program, wiring: Wiring) -> Iterator[Text]:
    if not program.channels or len(set(program.channels)) < len(program.channels):
        yield text("The method must name at least one detector, and each only once.")
    for channel in program.channels:
        if channel not in wiring.channels:
            yield text("The method needs the detector {name}, which is not in the wiring file.", name=channel[:40])
    if not program.duration_s > 0:
        yield text("The method's run has no length.")
    for step in program.steps:
        if not 0 <= step.at_s <= program.duration_s:
            yield text("A step at {at_s:g} s lies outside the run, which ends at {end_s:g} s.").format(
                at_s=step.at_s, end_s=program.duration_s
            )


def _zone_errors(program: Program, wiring: Wiring) -> Iterator[Text]:
    steps = [step for step in program.steps if isinstance(step, SetZone)]
    for name, target_c in [*program.setpoints_c.items(), *((step.zone, step.target_c) for step in steps)]:
        if name not in wiring.zones:
            yield text("The method needs the zone {name}, which is not in the wiring file.", name=name[:40])
        elif not 0 <= target_c <= wiring.zones[name].max_c:
            yield text(
                "{zone}: the method asks for {target_c:g} °C, but the wiring file allows 0 to {limit_c:g} °C."
            ).format(target_c=target_c, zone=zone_label(name), limit_c=wiring.zones[name].max_c)
    rates = [step.ramp_c_per_min for step in steps if step.ramp_c_per_min is not None]
    if not all(0 < value < math.inf for value in (program.ready_band_c, *rates)):
        yield text("The method's ramps and its ready band must be greater than zero.")


def _valve_errors(program: Program, wiring: Wiring) -> Iterator[Text]:
    steps = [step for step in program.steps if isinstance(step, SwitchValve)]
    for step in steps:
        if step.valve not in wiring.valves:
            yield text("The method needs the valve {name}, which is not in the wiring file.", name=step.valve[:40])
    for name, valve in wiring.valves.items():
        if isinstance(valve, PulsedValve):
            for earlier_s, later_s in pairwise(sorted(step.at_s for step in steps if step.valve == name)):
                if later_s - earlier_s < valve.pulse_s + REST_S:
                    yield text(
                        "The actuator of {valve} needs {needed_s:g} s between moves, but has less at {at_s:g} s."
                    ).format(valve=name, needed_s=valve.pulse_s + REST_S, at_s=later_s)
