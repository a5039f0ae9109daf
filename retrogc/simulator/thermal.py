"""Heaters with thermal mass, the heartbeat relay in series with them, and the MAX31856s that measure them."""

import math
from collections.abc import Callable
from random import Random

from firmware.wiring import Zone

AMBIENT_C = 25.0
_LONGEST_STEP_S = 0.3
_LOOSE_PROBE_LAG_S = 15.0
_LOOSE_PROBE_SHARE = 0.05  # of the block's rise, felt through the air
_NOISE_C = 0.1  # peak to peak
_OPEN_CIRCUIT_LAG_S = 1.6  # the chip tests once in sixteen conversions
_FIRST_CONVERSION_S = 0.185


class HeartbeatRelay:
    """Closed for `timeout_s` after each rising edge."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self.opens_s = -math.inf
        self.welded = False

    def rising_edge(self, now_s: float) -> None:
        self.opens_s = now_s + self._timeout_s


class Block:
    """A zone with a fan is modelled as a light trap, and one without as a heavy, lagged valve box."""

    def __init__(self, zone: Zone) -> None:
        self._zone = zone
        self.j_per_c, self.w_per_c = (400.0, 0.45) if zone.fan_pin is None else (100.0, 0.25)
        self.heater_lag_s, self.probe_lag_s, self.cutout_lag_s = 3.0, 1.5, 20.0
        self.block_c = self.probe_c = self.hottest_c = self._cutout_c = AMBIENT_C
        self._flowing_w = 0.0
        self.heater_pin = self.fan_pin = False
        self.cut_out = False  # for good: it has to be reset by hand
        self.heater_open = self.ssr_welded = self.thermocouple_detached = self.overheated = self.fan_stuck = False

    def advance(self, seconds: float, mains_s: float) -> None:
        """`mains_s` is for how long from now both series relays stay closed."""
        conducts = (self.heater_pin or self.ssr_welded) and not (self.heater_open or self.cut_out)
        w_per_c = self.w_per_c + (1.5 if self.fan_pin and not self.fan_stuck else 0.0)
        while seconds > 0:
            step_s = seconds if seconds < _LONGEST_STEP_S else _LONGEST_STEP_S
            joules = self._zone.heater_w * min(step_s, mains_s) if conducts and mains_s > 0 else 0.0
            self._flowing_w += (joules - self._flowing_w * step_s) / self.heater_lag_s
            self.block_c += (self._flowing_w - w_per_c * (self.block_c - AMBIENT_C)) * step_s / self.j_per_c
            if self.overheated:
                self.block_c = self.probe_c = (self._zone.trip_c + self._zone.chip_trip_c) / 2 + 1
            if self.thermocouple_detached:
                felt_c = AMBIENT_C + _LOOSE_PROBE_SHARE * (self.block_c - AMBIENT_C)
                self.probe_c += (felt_c - self.probe_c) * step_s / _LOOSE_PROBE_LAG_S
            else:
                self.probe_c += (self.block_c - self.probe_c) * step_s / self.probe_lag_s
            self._cutout_c += (self.block_c - self._cutout_c) * step_s / self.cutout_lag_s
            seconds -= step_s
            mains_s -= step_s
        self.hottest_c = max(self.hottest_c, self.block_c)
        if self._cutout_c >= self._zone.cutout_c:
            self.cut_out = True


class VirtualMax31856:
    def __init__(self, probe_c: Callable[[], float], now: Callable[[], float], random: Random) -> None:
        self._probe_c = probe_c
        self._now = now
        self._random = random.random
        self.dead = self.frozen = self.reversed = False
        self.opened_s = math.inf
        self.reset()

    def reset(self) -> None:
        self.registers = [0x00, 0x03, 0xFF, 0x7F, 0xC0, 0x7F, 0xFF, 0x80, 0x00, 0, 0, 0, 0, 0, 0, 0]
        self._converting_from_s = math.inf

    def fault_pin_low(self, probe_c: float, now_s: float) -> bool:
        return not self.dead and bool(self._faults(probe_c, now_s) & ~self.registers[2] & 0x3F)

    def xfer2(self, sent: list[int]) -> list[int]:
        address, registers = sent[0] & 0x0F, self.registers
        if self.dead:
            return [0] * len(sent)
        now_s = self._now()
        if sent[0] & 0x80:
            registers[address : address + len(sent) - 1] = sent[1:]
            automatic = registers[0] & 0x80
            self._converting_from_s = (
                min(self._converting_from_s, now_s + _FIRST_CONVERSION_S) if automatic else math.inf
            )
            return [0] * len(sent)
        if now_s >= self._converting_from_s and not self.frozen:
            probe_c = 2 * AMBIENT_C - self._probe_c() if self.reversed else self._probe_c()
            if now_s < self.opened_s:
                code = round((probe_c + (self._random() - 0.5) * _NOISE_C) * 128)
                registers[12:15] = (code << 5).to_bytes(3, signed=True)
            registers[10] = int(AMBIENT_C)
            registers[15] = self._faults(probe_c, now_s)
        return [0, *registers[address : address + len(sent) - 1]]

    def _faults(self, probe_c: float, now_s: float) -> int:
        registers = self.registers
        if now_s < self._converting_from_s or self.frozen:
            return 0
        if now_s >= self.opened_s:
            return 0x01 if registers[0] & 0x30 and now_s >= self.opened_s + _OPEN_CIRCUIT_LAG_S else 0
        return 0x08 if probe_c * 16 > (registers[5] << 8 | registers[6]) else 0
