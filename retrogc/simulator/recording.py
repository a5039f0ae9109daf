"""A recorded injection, which the virtual electrometer plays in place of its own chemistry."""

from bisect import bisect_right
from pathlib import Path

import msgspec
from msgspec.structs import replace

from firmware.messages import Program, SwitchValve
from retrogc.common.text import InputError, text


class Signal(msgspec.Struct, frozen=True):
    time_s: list[float]  # from the injection
    signal_mv: list[float]  # at the electrometer's 1 V output
    slope_mv_per_s: list[float]

    def at(self, time_s: float) -> float:
        """A Hermite cubic between samples, as straight lines would flatten a peak's top. Level beyond the ends."""
        after = bisect_right(self.time_s, time_s)
        if after in (0, len(self.time_s)):
            return self.signal_mv[max(after - 1, 0)]
        before = after - 1
        step_s, rise_mv = self.time_s[after] - self.time_s[before], self.signal_mv[after] - self.signal_mv[before]
        share = (time_s - self.time_s[before]) / step_s
        first_mv, last_mv = (self.slope_mv_per_s[end] * step_s - rise_mv for end in (before, after))
        bulge_mv = share * (1 - share) * (first_mv * (1 - share) - last_mv * share)
        return self.signal_mv[before] + share * rise_mv + bulge_mv


class Recording(msgspec.Struct, frozen=True):
    signals: dict[str, Signal]  # by detector
    switches_valves: bool  # False where the method's valve times are not those of the recording

    @property
    def duration_s(self) -> float:
        return min(signal.time_s[-1] for signal in self.signals.values())

    def fit(self, program: Program) -> Program:
        """The program, ending when the recording does."""
        steps = [step for step in program.steps if self.switches_valves or not isinstance(step, SwitchValve)]
        return replace(
            program, duration_s=self.duration_s, steps=tuple(step for step in steps if step.at_s <= self.duration_s)
        )

    def write(self, path: Path) -> None:
        path.write_bytes(msgspec.msgpack.encode(self))


def read_recording(path: Path) -> Recording:
    try:
        return msgspec.msgpack.decode(path.read_bytes(), type=Recording)
    except (OSError, ValueError) as error:
        raise InputError(text("{file}: {cause}", file=path, cause=error)) from None
