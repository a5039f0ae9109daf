"""Finding a zone's PID settings by a relay test (Åström and Hägglund), and its guards' limits from one pulse."""

import math
import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from msgspec.structs import replace

from firmware.board import Board
from firmware.heating.heaters import Heaters
from firmware.heating.response import Response, measure_response, too_little_rise
from firmware.heating.zone import HeatedZone
from firmware.messages import Notice
from firmware.wiring import Wiring, Zone
from retrogc.common.text import InputError, Text, text

_CYCLES = 7
_MEASURED_CYCLES = 3  # the last ones; the others centre the power
_HYSTERESIS_C = 0.2  # above the thermocouple's noise
_TIME_LIMIT_S = 2 * 3600.0
_TRIAL_STEP_C = 5.0
_TRIAL_PERIODS = 20
_ROOM_C = 25.0
_STEADY_C_PER_MIN = 3.0  # faster cooling would hide part of the pulse's rise
_STEADY_S = 10.0
_MOST_HOLDING_DUTY = 0.8  # mains that is 10 % low gives only this much power
_RISE_MARGIN = 2.0  # for low mains, and for a block that is still cooling when the power comes on
_COAST_LAGS = 3.0  # by then 95 % of the heat has arrived


class Tuning(NamedTuple):
    settings: dict[str, float]  # by their keys in the wiring file
    remarks: list[str]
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
        self.centre = 0.5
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
                self.centre = self._energy_s / self._length_s
            self._readings_c, self._energy_s, self._length_s = [], 0.0, 0.0
        duty = self.centre + (self._swing if self._high else -self._swing)
        if self._readings_c is not None:
            self._readings_c.append(reading_c)
            self._energy_s += duty * elapsed_s
            self._length_s += elapsed_s
        return duty

    @property
    def _swing(self) -> float:
        return min(self.centre, 1 - self.centre)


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
    """Every step is under the guards. Raises InputError on a fault, with the heat off."""
    limits, now = wiring.zones[name], board.clock.now

    @contextmanager
    def heating(target_c: float | None, settings: dict[str, float]) -> Iterator[tuple[HeatedZone, Callable[[], float]]]:
        """Gives the zone with those settings, and a function that waits for its next reading."""

        give_up_s = now() + _TIME_LIMIT_S

        def next_reading_c() -> float:
            while True:
                if faults := heaters.tick_when_due():
                    raise InputError(_explained(faults[0], zone))
                if now() > give_up_s:
                    raise InputError(
                        text("Zone {zone} did not cycle within two hours. Try another temperature.", zone=name)
                    )
                if zone.reading_c is not None:
                    return zone.reading_c

        with board.borrowed() as borrowed:
            heaters = Heaters(replace(wiring, zones=wiring.zones | {name: replace(limits, **settings)}), borrowed)
            zone = heaters.zones[name]
            zone.aim(target_c, now())
            heaters.allow()
            yield zone, next_reading_c

    with heating(None, {}) as (_, next_reading_c):
        _wait_until_steady(next_reading_c, now, say)
    response = measure_response(wiring, board, name)
    if doubt := too_little_rise(name, limits, response):
        raise InputError(Text(doubt))
    say(str(response))

    # Until the zone's losses are known, the guards allow for the most that the heater could bear.
    with heating(at_c, _guard_settings(limits, response, _MOST_HOLDING_DUTY)) as (zone, next_reading_c):
        relay = zone.control = _Relay()
        for count in range(1, _CYCLES + 1):
            while len(relay.cycles) < count:
                next_reading_c()
            cycle = relay.cycles[-1]
            say(f"Cycle {count} of {_CYCLES}: ±{cycle.amplitude_c:.1f} °C in {cycle.period_s:.0f} s")
    period_s, amplitude_c, swing = map(statistics.fmean, zip(*relay.cycles[-_MEASURED_CYCLES:], strict=True))
    # Tyreus and Luyben's PI rule, which overshoots far less than Ziegler and Nichols's.
    ultimate_gain = 4 * swing / (math.pi * amplitude_c)
    duty_per_c = relay.centre / max(at_c - _ROOM_C, 1.0)
    settings = {
        "band_c": min(max(round(3.2 / ultimate_gain, 1), 0.5), 500),
        "integral_s": min(max(round(2.2 * period_s), 1), 7200),
        "derivative_s": 0,
        **_guard_settings(limits, response, min(duty_per_c * (limits.max_c - _ROOM_C), _MOST_HOLDING_DUTY)),
    }

    say(f"Trying the new settings on a step to {at_c + _TRIAL_STEP_C:g} °C")
    errors_c: list[float] = []
    end_s = now() + min(_TRIAL_PERIODS * period_s, _TIME_LIMIT_S / 2)
    with heating(at_c + _TRIAL_STEP_C, settings) as (_, next_reading_c):
        while now() < end_s:
            errors_c.append(next_reading_c() - at_c - _TRIAL_STEP_C)
    remarks = list(_remarks(replace(limits, **settings), response, duty_per_c))
    return Tuning(settings, remarks, max(0.0, *errors_c), max(map(abs, errors_c[-len(errors_c) // 4 :])))


def _explained(fault: Notice, zone: HeatedZone) -> Text:
    if fault.code != "no_rise" or zone.reading_c is None:
        return fault.text
    return Text(
        f"{fault.text} It reads {zone.reading_c:.0f} °C. The limits were rise_c and rise_within_s as measured from "
        "cold, so if all is sound, the heater is too weak for this temperature: lower --at-c and max_c."
    )


def _wait_until_steady(
    next_reading_c: Callable[[], float], now: Callable[[], float], say: Callable[[str], None]
) -> None:
    said = False
    while True:
        reading_c = first_c = next_reading_c()
        end_s = now() + _STEADY_S
        while now() < end_s:
            reading_c = next_reading_c()
        if (first_c - reading_c) * 60 / _STEADY_S < _STEADY_C_PER_MIN:
            return
        if not said:
            say(f"It is still cooling, at {reading_c:.0f} °C. Waiting until it is nearly steady.")
            said = True


def _guard_settings(limits: Zone, response: Response, holding_duty: float) -> dict[str, float]:
    """For the zone at its slowest, where `holding_duty` of its power goes on its losses."""
    c_per_s, longest_s = response.c_per_s * (1 - holding_duty), 300
    rise_c = max(min(limits.rise_c, math.floor((longest_s / _RISE_MARGIN - response.lag_s) * c_per_s)), 1)
    return {
        "rise_c": rise_c,
        "rise_within_s": min(max(math.ceil(_RISE_MARGIN * (response.lag_s + rise_c / c_per_s)), 5), longest_s),
        "coast_s": min(max(math.ceil(_COAST_LAGS * response.lag_s), 5), longest_s),
    }


def _remarks(limits: Zone, response: Response, duty_per_c: float) -> Iterator[str]:
    def c_per_s(at_c: float) -> float:
        return max(response.c_per_s * (1 - duty_per_c * (at_c - _ROOM_C)), 0.0)

    yield f"At max_c, full power warms it by about {60 * c_per_s(limits.max_c):.0f} °C/min. No ramp can be faster."
    if duty_per_c * (limits.max_c - _ROOM_C) > _MOST_HOLDING_DUTY:
        yield f"The heater is too weak for max_c. Lower that to {_ROOM_C + _MOST_HOLDING_DUTY / duty_per_c:.0f}."
    if (blind_c := limits.max_c + c_per_s(limits.max_c) * limits.rise_within_s) > limits.cutout_c:
        yield (
            f"If the thermocouple fell out at max_c, the block could reach {blind_c:.0f} °C before the firmware "
            "noticed. That is above cutout_c: lower max_c, or fit a weaker heater."
        )
    last_c_per_s = c_per_s(limits.cutout_c)
    yield (
        f"If only the cut-out were left, the block would pass cutout_c by up to "
        f"{last_c_per_s * response.lag_s:.0f} °C, and {10 * last_c_per_s:.1f} °C more for every 10 s that the "
        "cut-out lags."
    )
