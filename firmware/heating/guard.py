"""Judges one zone from its readings and the power that it was given. It knows nothing of how that was chosen."""

import math

from firmware.drivers.max31856 import NoReading
from firmware.messages import Notice, zone_label
from firmware.wiring import Zone
from retrogc.common.text import text

FROZEN_S = 10.0  # a live reading has a few counts of noise
_BAD_READINGS = 3
_FORGIVEN_PER_GOOD_READING = 0.25  # so that a loose plug that works half of the time still trips
_HOT_READINGS = 2  # no checksum covers a reading, so one alone may be a garbled transfer
_FULL_POWER = 0.95
_ANSWER_C = 1.0  # a rise that noise cannot make
_HEAT_FADES = 0.1  # seconds of unanswered power forgotten in each second


class Guard:
    """No timer here restarts when the setpoint changes or the heat is switched off and on: only the reading's own
    behaviour satisfies a check."""

    def __init__(self, name: str, limits: Zone) -> None:
        self._label = zone_label(name)
        self._limits = limits
        self._bad_readings = 0.0
        self._hot_readings = 0
        self._last_c: float | None = None
        self._unchanged_s = 0.0
        self._unanswered_s = 0.0  # of full power, since the reading last rose
        self._lowest_powered_c = math.inf
        self._unseen_s = 0.0  # of full power that ended in a fault, and may still be in the block
        self._off_s = 0.0
        self._lowest_off_c = math.inf

    def check(
        self, reading: float | NoReading, setpoint_c: float | None, duty: float, elapsed_s: float
    ) -> Notice | None:
        """What is wrong now. `duty` is what the heater was given during `elapsed_s`."""
        if isinstance(reading, NoReading):
            self._bad_readings = min(self._bad_readings + 1, _BAD_READINGS)
            return self._no_reading(reading) if self._bad_readings >= _BAD_READINGS else None
        if self._bad_readings:
            if self._bad_readings >= _BAD_READINGS:
                self._lowest_off_c = math.inf  # a probe that comes back may read anything
            self._bad_readings = max(self._bad_readings - _FORGIVEN_PER_GOOD_READING, 0.0)
        # Every check runs each time, because each keeps its own history.
        too_hot = self._too_hot(reading)
        frozen = self._frozen(reading, elapsed_s)
        no_rise = self._no_rise(reading, setpoint_c, duty, elapsed_s)
        rise_while_off = self._rise_while_off(reading, duty, elapsed_s)
        return too_hot or frozen or no_rise or rise_while_off

    def _no_reading(self, reading: NoReading) -> Notice:
        if reading is NoReading.OPEN:
            words = text("{zone}: the thermocouple is open. Check its plug and wires.", zone=self._label)
        elif reading is NoReading.INVALID:
            words = text(
                "{zone}: the thermocouple is out of range. Check that it does not touch a live part.", zone=self._label
            )
        else:
            words = text(
                "{zone}: the thermocouple board does not answer. Check its supply and wiring.", zone=self._label
            )
        return Notice(reading.value, words)

    def _too_hot(self, reading_c: float) -> Notice | None:
        # Written so that a reading that is not a number counts as too hot.
        self._hot_readings = 0 if reading_c < self._limits.trip_c else self._hot_readings + 1
        if self._hot_readings < _HOT_READINGS:
            return None
        words = text(
            "{zone}: too hot at {reading_c:.0f} °C; the limit is {limit_c:g} °C. "
            "Check its solid-state relay and what else may be heating it."
        ).format(zone=self._label, reading_c=reading_c, limit_c=self._limits.trip_c)
        return Notice("over_temperature", words)

    def _frozen(self, reading_c: float, elapsed_s: float) -> Notice | None:
        self._unchanged_s = self._unchanged_s + elapsed_s if reading_c == self._last_c else 0.0
        self._last_c = reading_c
        if self._unchanged_s < FROZEN_S:
            return None
        words = text(
            "{zone}: the reading is stuck at {reading_c:.1f} °C. Check the thermocouple and its board."
        ).format(zone=self._label, reading_c=reading_c)
        return Notice("thermocouple_frozen", words)

    def _no_rise(self, reading_c: float, setpoint_c: float | None, duty: float, elapsed_s: float) -> Notice | None:
        """Counts the power given to a zone that is short of its setpoint, be that steady or ramping."""
        limits = self._limits
        shortfall_c = -math.inf if setpoint_c is None else setpoint_c - reading_c
        if duty >= _FULL_POWER or (duty and shortfall_c > limits.rise_c):
            self._unanswered_s += duty * elapsed_s
        elif self._unanswered_s:
            self._unanswered_s = max(self._unanswered_s - _HEAT_FADES * elapsed_s, 0.0)
        rise_c = reading_c - self._lowest_powered_c
        if not self._unanswered_s or rise_c >= limits.rise_c or (rise_c >= _ANSWER_C and -_ANSWER_C < shortfall_c <= 0):
            self._unanswered_s, self._lowest_powered_c = 0.0, reading_c
        elif rise_c < 0:
            self._lowest_powered_c = reading_c
        tripped = self._unanswered_s >= limits.rise_within_s
        if tripped:
            self._unanswered_s = 0.0  # only more power could show whether it has been mended
            self._unseen_s += limits.rise_within_s
        elif self._unseen_s:
            self._unseen_s = max(self._unseen_s - _HEAT_FADES * elapsed_s, 0.0)
        # One retry is free. With no wait after that, repeated clearing would drive a blind zone to its cut-out.
        if self._unseen_s > limits.rise_within_s:
            words = text(
                "{zone}: the temperature again did not rise, so the zone may be far hotter than it reads. Check that "
                "the thermocouple is in place and not reversed. The fault can be cleared in {time_s:g} s."
            ).format(zone=self._label, time_s=math.ceil((self._unseen_s - limits.rise_within_s) / _HEAT_FADES) + 1)
            return Notice("no_rise", words)
        if not tripped:
            return None
        words = text(
            "{zone}: the temperature did not rise by {rise_c:g} °C in {time_s:g} s of full power. "
            "Check that the thermocouple is in place, then the heater, fuse and thermal cut-out."
        ).format(zone=self._label, rise_c=limits.rise_c, time_s=limits.rise_within_s)
        return Notice("no_rise", words)

    def _rise_while_off(self, reading_c: float, duty: float, elapsed_s: float) -> Notice | None:
        limits = self._limits
        self._off_s = 0.0 if duty else self._off_s + elapsed_s
        if self._off_s < limits.coast_s:  # heat already in the heater is still arriving
            self._lowest_off_c = math.inf
            return None
        # The mark creeps upwards, so that slow warming by the GC's oven is not taken for a heater.
        self._lowest_off_c = min(self._lowest_off_c + limits.off_drift_c_per_min * elapsed_s / 60, reading_c)
        if reading_c - self._lowest_off_c < limits.off_rise_c:
            return None
        self._lowest_off_c = reading_c - limits.off_rise_c  # so that the cause lasts as long as the rise does
        words = text(
            "{zone}: the temperature rose to {reading_c:.0f} °C with the heater off. "
            "Its solid-state relay may be welded: switch off the heaters' mains supply and check it."
        ).format(zone=self._label, reading_c=reading_c)
        return Notice("rise_while_off", words)
