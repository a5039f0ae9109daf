"""One run: where it stands in its timetable, and the records that it makes."""

import math
import os
import time
from collections import deque

from firmware.detector import GAP_S, Detector
from firmware.messages import (
    Notice,
    Outcome,
    Program,
    RunEnded,
    RunNotice,
    RunStarted,
    Samples,
    SetZone,
    Source,
    StepDone,
    SwitchValve,
)
from firmware.outbox import Outbox
from firmware.sampler import Batch
from retrogc.common.clock import is_synchronised
from retrogc.common.text import text

LATE_S = 0.3
_SAME_START_S = 10.0  # the GC answers the button's remote start, or a person presses one and then the other


class Run:
    def __init__(self, program: Program, start_s: float, outbox: Outbox) -> None:
        self.id = os.urandom(16).hex()
        self.program = program
        self.start_s = start_s
        self.end_s = start_s + program.duration_s
        self._outbox = outbox
        self._count = 0
        self._noticed: set[tuple[str, str]] = set()
        self._last_sample_s = dict.fromkeys(program.channels, start_s)
        self._steps = deque(sorted(program.steps, key=lambda step: step.at_s))
        self._find_step_due()

    def record_start(
        self, source: Source, simulated: bool, mv_per_code: dict[str, float], detector_ranges: dict[str, str]
    ) -> None:
        synchronised = is_synchronised()
        self._outbox.put(
            RunStarted(
                *self._next(), self.program, time.time(), synchronised, source, simulated, mv_per_code, detector_ranges
            )
        )

    def pop_step(self) -> SwitchValve | SetZone:
        """Call at `step_due_s`."""
        step = self._steps.popleft()
        self._find_step_due()
        return step

    def record_step(self, step: SwitchValve | SetZone, done_s: float) -> None:
        actual_s = done_s - self.start_s
        self._outbox.put(StepDone(*self._next(), step, round(actual_s, 6)))
        if actual_s - step.at_s > LATE_S:
            late = text("The step at {at_s:g} s came {late_s:.1f} s late.", at_s=step.at_s, late_s=actual_s - step.at_s)
            self.notice(Notice("late_step", late), done_s)

    def note_gc_start(self, edge_s: float) -> None:
        """The GC's start line has fired during this run."""
        if edge_s - self.start_s > _SAME_START_S:
            again = text(
                "The GC started {at_s:.0f} s into this run. If it injected, that sample has no run of its own: "
                "check the order of the queue, and that the GC's cycle is longer than the method."
            ).format(at_s=edge_s - self.start_s)
            self.notice(Notice("gc_restarted", again), edge_s)

    def record_samples(self, channel: str, batch: Batch, detector: Detector, mv_per_code: float, now_s: float) -> None:
        for at_s, doubt in detector.doubts(batch, mv_per_code, self._last_sample_s[channel]):
            self.notice(doubt, now_s if at_s is None else at_s, channel)
        if not batch.codes:
            return
        self._last_sample_s[channel] = batch.times_s[-1]
        if self._outbox.size_bytes >= self._outbox.limit_bytes:
            full = text("Part of the trace was lost: the controller was away until the firmware's memory was full.")
            self.notice(Notice("memory_full", full), now_s)
            return
        start_s = self.start_s
        time_ms = [round((time_s - start_s) * 1000) for time_s in batch.times_s]
        self._outbox.put(Samples(*self._next(), channel, time_ms, batch.codes))

    def notice(self, notice: Notice, at_s: float, subject: str = "") -> None:
        """Recorded once for each code and subject."""
        if (notice.code, subject) not in self._noticed:
            self._noticed.add((notice.code, subject))
            self._outbox.put(RunNotice(*self._next(), round(max(at_s - self.start_s, 0.0), 3), notice))

    def record_end(self, outcome: Outcome, detectors: dict[str, Detector], now_s: float) -> None:
        end_s = min(now_s, self.end_s)
        for channel, last_s in self._last_sample_s.items():
            if end_s - last_s > GAP_S:
                self.notice(detectors[channel].gap(end_s - last_s), last_s, channel)
        self._outbox.put(RunEnded(*self._next(), outcome, round(end_s - self.start_s, 3)))

    def _find_step_due(self) -> None:
        self.step_due_s = self.start_s + self._steps[0].at_s if self._steps else math.inf

    def _next(self) -> tuple[str, int]:
        self._count += 1
        return self.id, self._count - 1
