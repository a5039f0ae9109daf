"""One heated zone: its thermocouple, setpoint and ramp, heater and fan."""

import math

from firmware.board import Board
from firmware.drivers.max31856 import Max31856, NoReading
from firmware.heating.guard import Guard
from firmware.heating.pid import Control, Pid
from firmware.messages import Notice
from firmware.wiring import Wiring

# A fan can carry off all that a welded relay gives, and so hide it. It therefore runs only to reach a lowered
# setpoint, and for a limited time.
FAN_LIMIT_S = 600.0
_FAN_ON_ABOVE_C = 5.0  # over the setpoint
_FAN_OFF_ABOVE_C = 2.0  # the reading lags, so the rest of the fall comes by itself


class HeatedZone:
    def __init__(self, name: str, wiring: Wiring, board: Board) -> None:
        limits = self.limits = wiring.zones[name]
        self._heater = board.output(limits.heater_pin)
        self._fan = None if limits.fan_pin is None else board.output(limits.fan_pin)
        spi = board.spi(wiring.spi_device(limits.cs_pin))
        self._thermocouple = Max31856(spi, limits.thermocouple, wiring.mains_hz, limits.chip_trip_c)
        self._guard = Guard(name, limits)
        self.control: Control = Pid(limits.band_c, limits.integral_s, limits.derivative_s)

        self.reading_c: float | None = None
        self.target_c: float | None = None
        self.setpoint_c: float | None = None  # on its way to the target
        self.duty = 0.0
        self._ramp: tuple[float, float, float] | None = None  # start time, start temperature, °C/s
        self._arrived = False  # False while it makes for a new target as fast as it can
        self._ready_band_c = 0.0
        self._in_band_s = 0.0
        self._owed = 0.0  # of a tick's power
        self._heater_on = self._fan_on = False
        self._fan_left_s = 0.0

    def aim(self, target_c: float | None, now_s: float, ramp_c_per_min: float | None = None) -> None:
        """None is unheated."""
        if target_c is not None and not 0 <= target_c <= self.limits.max_c:
            raise ValueError(f"{target_c} °C is outside the zone's limits")  # programs are checked before this
        self._follow_ramp(now_s)
        if target_c != self.target_c:
            self._in_band_s = 0.0
            self._fan_left_s = FAN_LIMIT_S
        from_c = self.reading_c if self.setpoint_c is None else self.setpoint_c
        self.target_c = target_c
        if target_c is not None and ramp_c_per_min and from_c is not None:
            from_c = min(from_c, self.limits.max_c)  # a reading may lie above it
            self._ramp, self.setpoint_c = (now_s, from_c, ramp_c_per_min / 60), from_c
            self._arrived = True
        elif target_c != self.setpoint_c or self._ramp:
            if target_c is not None and from_c is not None and target_c < from_c - _FAN_ON_ABOVE_C:
                self.control.reset()  # the power that held the higher setpoint would overshoot this one
            self._ramp, self.setpoint_c = None, target_c
            self._arrived, self._in_band_s = False, 0.0

    def set_ready_band(self, band_c: float) -> None:
        if band_c < self._ready_band_c:
            self._in_band_s = 0.0
        self._ready_band_c = band_c

    @property
    def settled(self) -> bool:
        return self.target_c is None or self._in_band_s > self.limits.settle_s

    @property
    def strayed(self) -> bool:
        if not self._arrived or self.reading_c is None or self.setpoint_c is None:
            return False
        return abs(self.reading_c - self.setpoint_c) > self.limits.stray_c

    def measure(self, now_s: float, elapsed_s: float) -> Notice | None:
        """Read the thermocouple, and say what is wrong."""
        reading = self._thermocouple.read()
        self.reading_c = None if isinstance(reading, NoReading) else reading
        if self._ramp:
            self._follow_ramp(now_s)
        if self.reading_c is not None and self.setpoint_c is not None:
            error_c = abs(self.reading_c - self.setpoint_c)
            self._in_band_s = self._in_band_s + elapsed_s if error_c <= self._ready_band_c else 0.0
            self._arrived = self._arrived or error_c < self.limits.stray_c / 2
        return self._guard.check(reading, self.setpoint_c, self.duty, elapsed_s)

    def regulate(self, elapsed_s: float) -> None:
        """Give the heater one tick of power, or none."""
        if self.setpoint_c is None:
            self.rest()
        elif self.reading_c is None or not self.reading_c < self.limits.trip_c:
            self.duty = 0.0
            self._switch(heater=False, fan=False)
        else:
            self.duty = self.control.duty(self.setpoint_c, self.reading_c, elapsed_s)
            # Whole ticks, spread evenly. The loop itself switches the relay, so a stalled loop cannot go on pulsing.
            self._owed = self._owed + self.duty if self.duty else 0.0
            heater = self._owed >= 0.5
            self._owed -= heater
            self._switch(heater=heater, fan=self._wants_fan(self.reading_c - self.setpoint_c, elapsed_s))

    def rest(self, *, fan: bool = False) -> None:
        self._switch(heater=False, fan=fan)
        self.control.reset()
        self.duty = self._owed = self._in_band_s = 0.0
        self._arrived = False
        self._fan_left_s = FAN_LIMIT_S

    def _follow_ramp(self, now_s: float) -> None:
        if self._ramp and self.target_c is not None:
            start_s, from_c, c_per_s = self._ramp
            moved_c = c_per_s * max(now_s - start_s, 0.0)
            if moved_c < abs(self.target_c - from_c):
                self.setpoint_c = from_c + math.copysign(moved_c, self.target_c - from_c)
            else:
                self._ramp, self.setpoint_c = None, self.target_c

    def _wants_fan(self, excess_c: float, elapsed_s: float) -> bool:
        if self._fan_left_s <= 0:
            return False
        if self._ramp is None:
            self._fan_left_s = self._fan_left_s - elapsed_s if excess_c > _FAN_OFF_ABOVE_C else 0.0
        elif self.target_c is not None and self._ramp[1] < self.target_c:
            self._fan_left_s = 0.0
        return self._fan_left_s > 0 and excess_c > (_FAN_OFF_ABOVE_C if self._fan_on else _FAN_ON_ABOVE_C)

    def _switch(self, *, heater: bool, fan: bool) -> None:
        if heater != self._heater_on:
            self._heater(heater)
            self._heater_on = heater
        if fan != self._fan_on and self._fan:
            self._fan(fan)
            self._fan_on = fan
