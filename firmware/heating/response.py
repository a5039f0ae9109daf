"""How a zone answers one pulse of full power. The self-test and tuning both begin with this."""

import math
from typing import NamedTuple

from firmware.board import Board
from firmware.heating.heaters import TICK_S, Heaters
from firmware.wiring import Wiring, Zone
from retrogc.common.text import InputError, text

_FELT_C = 1.0  # a rise that noise cannot make
_LEVEL_C = 0.3  # a zone that rises less than this in `coast_s` has stopped rising
_LONGEST_COAST_S = 300.0


class Response(NamedTuple):
    powered_s: float
    powered_rise_c: float  # by the time that the power went off
    rise_c: float  # in all, once the heat had reached the thermocouple
    lag_s: float  # how long it took to get there, on average

    @property
    def c_per_s(self) -> float:
        """The zone's pace under full power, near the room's temperature."""
        return self.rise_c / self.powered_s

    def __str__(self) -> str:
        return (
            f"It rose {self.powered_rise_c:.1f} °C in {self.powered_s:.0f} s of full power, "
            f"and {self.rise_c:.1f} °C in all."
        )


class SteadyPower(NamedTuple):
    """In place of a zone's PID."""

    level: float

    def duty(self, setpoint_c: float, reading_c: float, elapsed_s: float) -> float:
        return self.level

    def reset(self) -> None:
        return


def measure_response(wiring: Wiring, board: Board, name: str) -> Response:
    """Heats until the zone has risen by `rise_c`, and never for longer than its guard allows. Then it waits, with the
    heat off, for the rest of the rise, which in a heavy block is most of it. Raises InputError on a fault."""
    limits, now = wiring.zones[name], board.clock.now
    with board.borrowed() as board:
        heaters = Heaters(wiring, board)
        zone = heaters.zones[name]
        heaters.tick_when_due()
        if zone.reading_c is None or zone.reading_c + 2 * limits.rise_c > limits.max_c:
            raise InputError(text("The zone must read well under max_c for this test. Let it cool."))
        lowest_c, rises_c = zone.reading_c, [0.0]  # the greatest rise so far, at each tick

        def tick() -> None:
            nonlocal lowest_c
            for fault in heaters.tick_when_due():
                # These two say only that the limits do not fit the zone, which is what is being measured.
                if fault.code not in ("no_rise", "rise_while_off"):
                    raise InputError(fault.text)
            reading_c = lowest_c if zone.reading_c is None else zone.reading_c
            lowest_c = min(lowest_c, reading_c)
            rises_c.append(max(rises_c[-1], reading_c - lowest_c))

        zone.control = SteadyPower(1.0)
        zone.aim(limits.max_c, now())
        heaters.allow()
        tick()
        began_s = now()
        while heaters.allowed and rises_c[-1] < limits.rise_c:
            tick()
        heaters.forbid()
        powered_s, powered_rise_c = max(now() - began_s, TICK_S), rises_c[-1]

        window, ticks_off = math.ceil(limits.coast_s / TICK_S), 0
        while ticks_off < window or (
            rises_c[-1] - rises_c[-window] > _LEVEL_C and ticks_off * TICK_S < _LONGEST_COAST_S
        ):
            tick()
            ticks_off += 1
    rise_c = rises_c[-1]
    # The area above the curve is the mean time at which the heat arrived. It was given, on average, half-way through.
    arrived_s = TICK_S * sum(1 - so_far_c / rise_c for so_far_c in rises_c[2:]) if rise_c else 0.0
    return Response(powered_s, powered_rise_c, rise_c, max(arrived_s - powered_s / 2, 0.0))


def too_little_rise(name: str, limits: Zone, response: Response) -> str | None:
    """A loose thermocouple and a very heavy block answer alike, so only a person may decide to give more power."""
    if response.rise_c >= limits.rise_c:
        return None
    if response.rise_c < _FELT_C:
        return (
            f"{response} Check the heater, its fuses and cut-out, and that the thermocouple is in place, in this zone, "
            f"and not reversed. If all is sound, raise zones.{name}.rise_within_s."
        )
    enough_s = math.ceil(1.5 * limits.rise_c / response.c_per_s)
    return (
        f"{response} That is under rise_c = {limits.rise_c:g}. Either the thermocouple is loose, or the block is far "
        f"heavier than zones.{name}.rise_within_s = {limits.rise_within_s:g} allows for. If the thermocouple is firmly "
        f"in the block, set that key to {min(enough_s, 300)}{', lower rise_c' * (enough_s > 300)} and try again."
    )
