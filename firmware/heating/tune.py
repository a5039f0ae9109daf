"""Finding a zone's PID settings by a relay test (Åström and Hägglund), under the same guards as any other heating."""

import math
import statistics
from collections.abc import Callable
from typing import NamedTuple

from firmware.board import Board
from firmware.heating.heaters import Heaters
from firmware.heating.pid import Pid
from firmware.wiring import Wiring
from retrogc.common.text import InputError, text

_CYCLES = 7
_MEASURED_CYCLES = 3  # the last ones; the others centre the power
_HYSTERESIS_C = 0.2  # above the thermocouple's noise
_TIME_LIMIT_S = 2 * 3600.0
_TRIAL_STEP_C = 5.0
_TRIAL_PERIODS = 20


class Tuning(NamedTuple):
    band_c: float
    integral_s: float
    # In a trial of those settings, stepping up to the test's temperature:
    overshoot_c: float
    wander_c: float  # the largest error in its last quarter


class _Cycle(NamedTuple):
    period_s: float
    amplitude_c: float
    swing: float  # of the duty, each way


class _Relay:
    """Swings the power about the duty that holds the setpoint, so that the temperature oscillates evenly."""

    def __init__(self) -> None:
        self.cycles: list[_Cycle] = []
        self._centre = 0.5
        self._high = True
        self._readings_c: list[float] | None = None  # of this cycle; None while it first warms
        self._energy_s = self._length_s = 0.0

    def reset(self) -> None:
        self._readings_c = None

    def duty(self, setpoint_c: float, reading_c: float, elapsed_s: float) -> float:
        if self._high and reading_c > setpoint_c + _HYSTERESIS_C:
            self._high = False
        elif not self._high and reading_c < setpoint_c - _HYSTERESIS_C:
            self._high = True
            if self._readings_c:
                amplitude_c = (max(self._readings_c) - min(self._readings_c)) / 2
                self.cycles.append(_Cycle(self._length_s, amplitude_c, self._swing))
                self._centre = self._energy_s / self._length_s
            self._readings_c, self._energy_s, self._length_s = [], 0.0, 0.0
        duty = self._centre + (self._swing if self._high else -self._swing)
        if self._readings_c is not None:
            self._readings_c.append(reading_c)
            self._energy_s += duty * elapsed_s
            self._length_s += elapsed_s
        return duty

    @property
    def _swing(self) -> float:
        return min(self._centre, 1 - self._centre)


def tuning_point_c(wiring: Wiring, name: str, at_c: float | None) -> float:
    """Raises InputError for a zone or a temperature that cannot be tuned."""
    if name not in wiring.zones:
        raise InputError(
            text(
                "The wiring file has no zone {name}. It has: {zones}.", name=name, zones=", ".join(wiring.zones) or "—"
            )
        )
    highest_c = wiring.zones[name].max_c - _TRIAL_STEP_C
    at_c = round(0.6 * highest_c, -1) if at_c is None else at_c
    if not 0 < at_c <= highest_c:
        raise InputError(text("Zone {zone} can be tuned at up to {limit_c:g} °C.", zone=name, limit_c=highest_c))
    return at_c


def tune(wiring: Wiring, board: Board, name: str, at_c: float, say: Callable[[str], None]) -> Tuning:
    """Raises InputError on a fault, with the heat off."""
    heaters = Heaters(wiring, board)
    zone, now = heaters.zones[name], board.clock.now
    give_up_s = now() + _TIME_LIMIT_S

    def tick() -> None:
        if faults := heaters.tick_when_due():
            raise InputError(faults[0].text)
        if now() > give_up_s:
            raise InputError(text("Zone {zone} did not cycle within two hours. Try another temperature.", zone=name))

    relay = zone.control = _Relay()
    zone.aim(at_c, now())
    heaters.allow()
    try:
        for count in range(1, _CYCLES + 1):
            while len(relay.cycles) < count:
                tick()
            cycle = relay.cycles[-1]
            say(f"Cycle {count} of {_CYCLES}: ±{cycle.amplitude_c:.1f} °C in {cycle.period_s:.0f} s")
        period_s, amplitude_c, swing = map(statistics.fmean, zip(*relay.cycles[-_MEASURED_CYCLES:], strict=True))
        # Tyreus and Luyben's PI rule, which overshoots far less than Ziegler and Nichols's.
        ultimate_gain = 4 * swing / (math.pi * amplitude_c)
        band_c = min(max(round(3.2 / ultimate_gain, 1), 0.5), 500)
        integral_s = min(max(round(2.2 * period_s), 1), 7200)

        say(f"Trying these settings on a step to {at_c + _TRIAL_STEP_C:g} °C")
        zone.control = Pid(band_c, integral_s, 0.0)
        zone.aim(at_c + _TRIAL_STEP_C, now())
        errors_c: list[float] = []
        end_s, give_up_s = now() + _TRIAL_PERIODS * period_s, math.inf
        while now() < end_s:
            tick()
            if zone.reading_c is not None:
                errors_c.append(zone.reading_c - at_c - _TRIAL_STEP_C)
    finally:
        heaters.forbid()
    return Tuning(band_c, integral_s, max(0.0, *errors_c), max(map(abs, errors_c[-len(errors_c) // 4 :])))
