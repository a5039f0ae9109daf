"""The GC's own oven, which the kit only starts."""

from math import exp, expm1, inf
from typing import NamedTuple

# Far quicker than a real oven, so that nobody waits for it.
_COOLING_C_PER_S = 8.0
_SETTLING_S = 5.0


class OvenProgram(NamedTuple):
    """A hold, a ramp and a final hold. The columns' pace is 1 at `start_c` and grows by `pace_per_c` a degree."""

    start_c: float
    run_min: float
    hold_min: float = 0.0
    ramp_c_per_min: float = 0.0
    final_c: float = inf
    pace_per_c: float = 0.025

    def temperature_c(self, elapsed_s: float) -> float:
        return min(self.start_c + max(elapsed_s / 60 - self.hold_min, 0.0) * self.ramp_c_per_min, self.final_c)

    def pace(self, oven_c: float) -> float:
        return exp(self.pace_per_c * (oven_c - self.start_c))

    def retention(self, from_min: float, to_min: float) -> float:
        """That of a compound which enters a column and leaves it at these times in the program."""
        return self._odometer(to_min) - self._odometer(from_min)

    def _odometer(self, at_min: float) -> float:
        rise_c = self.temperature_c(at_min * 60) - self.start_c
        if not rise_c:
            return at_min * 60
        ramp = expm1(self.pace_per_c * rise_c) / (self.pace_per_c * self.ramp_c_per_min)
        final_hold_min = at_min - self.hold_min - rise_c / self.ramp_c_per_min
        return 60 * (self.hold_min + ramp + final_hold_min * self.pace(self.start_c + rise_c))


class Oven:
    def __init__(self, program: OvenProgram) -> None:
        self.program = program
        self._started_s = self._ends_s = -inf
        self._cools_from_s, self._cools_from_c = -inf, program.start_c

    def start(self, now_s: float) -> None:
        """Ignored while a program runs. An oven that is still warm goes on cooling until the program catches it up."""
        if now_s >= self._ends_s:
            self._cools_from_s, self._cools_from_c = now_s, self.temperature_c(now_s)
            self._started_s, self._ends_s = now_s, now_s + self.program.run_min * 60

    def stop(self, now_s: float) -> None:
        self._ends_s = min(self._ends_s, now_s)

    def temperature_c(self, at_s: float) -> float:
        if self._ends_s == -inf:
            return self.program.start_c
        programmed_c = self.program.temperature_c(min(at_s, self._ends_s) - self._started_s)
        return max(
            self.program.start_c,
            programmed_c - _COOLING_C_PER_S * max(at_s - self._ends_s, 0.0),
            self._cools_from_c - _COOLING_C_PER_S * (at_s - self._cools_from_s),
        )

    def ready(self, now_s: float) -> bool:
        settled_s = now_s - _SETTLING_S
        return settled_s >= self._ends_s and self.temperature_c(settled_s) <= self.program.start_c
