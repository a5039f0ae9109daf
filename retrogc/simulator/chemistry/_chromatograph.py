"""The virtual GC's oven, columns and detectors, as its pins and ADC meet them."""

from collections.abc import Mapping
from math import ceil
from random import Random

from retrogc.common.text import InputError, text
from retrogc.simulator.chemistry._column import LOOK_AHEAD_S
from retrogc.simulator.chemistry._detector import Detector
from retrogc.simulator.chemistry._shelf import SHELF
from retrogc.simulator.recording import Recording

# Moves are this long at least, unless something happens, and at most.
_SHORTEST_MOVE_S, _LONGEST_MOVE_S = 0.24, 0.5
# By then all that will ever leave the columns has left, so the rest of a longer gap is skipped.
_LONGEST_GAP_S = 4 * 3600.0
_FLOW_SPREAD = 0.0004  # of the carrier gas, from run to run


class Chromatograph:
    def __init__(self, seed: int) -> None:
        self.flame_lit = True
        self._random = Random(seed)
        self._detectors = {channel: Detector(Random(self._random.random())) for channel in ("FID1", "FID2")}
        self._plumbing = next(iter(SHELF.values())).plumbing()
        self._flow = 1.0
        self._zones_c: Mapping[str, float] = {}
        self._moved_s: float | None = None
        self._recording: Recording | None = None
        self._played_from_s = 0.0

    @property
    def ready(self) -> bool:
        """The oven is back at its starting temperature."""
        return self._moved_s is None or self._plumbing.oven.ready(self._moved_s)

    def inject(self, vial_id: str, injection: int, now_s: float) -> None:
        """A vial of another method brings that method's columns with it, clean and at their starting temperature."""
        if vial_id not in SHELF:
            raise InputError(text("The virtual GC has no vial called {vial}.", vial=vial_id))
        filled = SHELF[vial_id]
        self._move_to(now_s)
        if type(self._plumbing) is not filled.plumbing:
            old, self._plumbing = self._plumbing, filled.plumbing()
            self._plumbing.switch(old.valve1, old.valve2)
        plumbing = self._plumbing
        injection = max(injection, 0)
        plumbing.oven.program = plumbing.programs[min(injection, len(plumbing.programs) - 1)]
        volume = 1 + plumbing.volume_spread * self._random.triangular(-1, 1)
        self._flow = 1 + _FLOW_SPREAD * self._random.triangular(-1, 1)
        plumbing.inject(filled.mixtures[min(injection, len(filled.mixtures) - 1)], volume, self._zones_c)

    def play(self, recording: Recording, now_s: float) -> None:
        """The detectors give the recording from now until the run stops."""
        self._recording, self._played_from_s = recording, now_s

    def start(self, now_s: float) -> None:
        self._move_to(now_s)
        self._plumbing.oven.start(now_s)

    def stop(self, now_s: float) -> None:
        self._move_to(now_s)
        self._plumbing.oven.stop(now_s)
        self._recording = None

    def advance(self, now_s: float, valves: Mapping[str, bool], zones_c: Mapping[str, float]) -> None:
        """Up to `now_s` the valves stood as they were last given; from now on they stand as `valves`."""
        self._zones_c = zones_c
        valve1, valve2 = valves.get("valve1", False), valves.get("valve2", False)
        if valve1 != self._plumbing.valve1 or valve2 != self._plumbing.valve2:
            self._move_to(now_s)
            self._plumbing.switch(valve1, valve2)
            for detector in self._detectors.values():
                detector.jolt(now_s)
        elif self._moved_s is None or now_s - self._moved_s >= _SHORTEST_MOVE_S:
            self._move_to(now_s)

    def signal_mv(self, channel: str, at_s: float) -> float:
        """The electrometer's 1 V output, within about half a second of the last advance."""
        if self._recording and (recorded := self._recording.signals.get(channel)):
            return recorded.at(at_s - self._played_from_s)
        after_s = 0.0 if self._moved_s is None else at_s - self._moved_s
        if not -LOOK_AHEAD_S < after_s < LOOK_AHEAD_S:
            after_s = 0.0
        peaks_mv = self._plumbing.peaks_mv(channel, after_s)
        return self._detectors[channel].signal_mv(at_s, after_s, peaks_mv, self.flame_lit)

    def _move_to(self, now_s: float) -> None:
        if self._moved_s is None:
            self._moved_s = now_s
        gap_s = min(now_s - self._moved_s, _LONGEST_GAP_S)
        if gap_s <= 0:
            return
        moves = ceil(gap_s / _LONGEST_MOVE_S)
        seconds, plumbing, oven = gap_s / moves, self._plumbing, self._plumbing.oven
        for move in range(1, moves + 1):
            at_s = self._moved_s + move * seconds
            oven_c = oven.temperature_c(at_s + LOOK_AHEAD_S)
            plumbing.move(seconds, self._flow * oven.program.pace(oven_c), self._zones_c)
            for channel, detector in self._detectors.items():
                detector.move(seconds, at_s, plumbing.background_mv(channel, oven_c, self._zones_c))
        self._moved_s = now_s
