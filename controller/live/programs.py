"""Turning the next run into a program for the firmware, and knowing it again when it comes back."""

import zlib

import msgspec

from controller.queue import NextRun
from firmware.messages import Program, SetZone, SwitchValve


class Tag(msgspec.Struct, frozen=True):
    method_id: int
    version: str  # a restored database may hold another method under that id
    sample_id: int | None
    injection: int
    timetable: int = 0  # a checksum, as a sample's entries may choose among timetables


def program(run: NextRun) -> Program:
    injection, method = run.injection, run.version.method
    steps: list[SwitchValve | SetZone] = [
        *(SwitchValve(step.at_min * 60, step.valve, step.on, step.label) for step in injection.valves),
        *(
            SetZone(step.at_min * 60, step.zone, step.target_c, step.ramp_c_per_min, step.label)
            for step in injection.zones
        ),
    ]
    timetable = zlib.crc32(msgspec.json.encode(injection))
    tag = Tag(run.version.id, run.version.version, run.sample.id if run.sample else None, run.index, timetable)
    return Program(
        tag=msgspec.json.encode(tag).decode(),
        duration_s=injection.duration_min * 60,
        channels=injection.channels,
        setpoints_c=method.setpoints_c,
        ready_band_c=method.ready_band_c,
        steps=tuple(sorted(steps, key=lambda step: step.at_s)),
    )


def tag_of(started: Program) -> Tag | None:
    """None where the firmware recorded without a program of ours."""
    try:
        return msgspec.json.decode(started.tag, type=Tag)
    except msgspec.DecodeError:
        return None
