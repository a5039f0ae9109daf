"""The two ADCs, register by register. They are written from the data sheets and share nothing with the drivers."""

import errno
import os
from collections.abc import Callable
from random import Random

from firmware.drivers.buses import I2c

Voltage = Callable[[tuple[int, int], float], float]  # millivolts between two inputs, at a time

# POWER's reset flag is set; the filter is FIR at 20 SPS, converting continuously once started.
_ADS1263_DEFAULTS = (0x21, 0x11, 0x05, 0x00, 0x80, 0x04, 0x01, 0, 0, 0, 0, 0, 0x40, 0xBB, 0, 0, *[0] * 11)
_ADS1263_SETTLING_S = {  # by MODE1 and MODE2's rate
    (0x80, 4): 0.05222,
    (0x00, 5): 0.02035,
    (0x00, 6): 0.01702,
    (0x20, 5): 0.04042,
    (0x20, 6): 0.03376,
}
_ADS1263_CLOCK_ERROR = 1.015  # slow, within the ±2 % allowed
_ADS1263_NOISE_MV = 0.0005

_ADS1115_PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, -1), (1, -1), (2, -1), (3, -1))
_ADS1115_RANGES_MV = (6144, 4096, 2048, 1024, 512, 256, 256, 256)
_ADS1115_RATES = (8, 16, 32, 64, 128, 250, 475, 860)
_ADS1115_CLOCK_ERROR = 1.08  # slow, within the ±10 % allowed


class VirtualAds1263:
    def __init__(self, voltage: Voltage, now: Callable[[], float], random: Random) -> None:
        self._voltage = voltage
        self._now = now
        self._random = random.random
        self.dead = False
        self.powered = False  # its RESET pin is high
        self.garbled_transfers = 0.0  # the share of data reads in which a bit flips
        self.reset()

    def reset(self) -> None:
        self.registers = list(_ADS1263_DEFAULTS)
        self._done_s: float | None = None
        self._length_s = 0.0
        self._code = 0

    def xfer2(self, sent: list[int]) -> list[int]:
        command, registers = sent[0], self.registers
        if self.dead or not self.powered:
            pass
        elif command == 0x12:
            return self._read_data()
        elif command == 0x08:
            self._length_s = _ADS1263_SETTLING_S[registers[4], registers[5] & 0x0F] * _ADS1263_CLOCK_ERROR
            self._done_s = self._now() + self._length_s
        elif command & 0xE0 == 0x40:
            address = command & 0x1F
            registers[address : address + sent[1] + 1] = sent[2:]
            self._done_s = None  # a write to the mode or the multiplexer discards the conversion
        elif command & 0xE0 == 0x20:
            address = command & 0x1F
            return [0, 0, *registers[address : address + sent[1] + 1]]
        elif command == 0x0A:
            self._done_s = None
        elif command == 0x06:
            self.reset()
        return [0] * len(sent)

    def _read_data(self) -> list[int]:
        registers = self.registers
        status = registers[1] >> 4 & 1
        if self._done_s is not None and self._now() >= self._done_s:
            input_mv = self._voltage((registers[6] >> 4, registers[6] & 0x0F), self._done_s - self._length_s / 2)
            input_mv += (self._random() - 0.5) * 3.5 * _ADS1263_NOISE_MV
            if not registers[5] & 0x80:  # the amplifier cannot come within 0.3 V of ground
                input_mv, status = max(input_mv - 300, 0.0), status | 0x08
            self._code = round(input_mv * (2**31 / 2500))
            if not -(2**31) <= self._code < 2**31:
                self._code = 2**31 - 1 if self._code > 0 else -(2**31)
            self._done_s, status = None, status | 0x40
        b3, b2, b1, b0 = self._code.to_bytes(4, signed=True)
        checksum = (b3 + b2 + b1 + b0 + 0x9B) & 0xFF
        if self.garbled_transfers and self._random() < self.garbled_transfers:
            b3 ^= 0x10
        return [0, status, b3, b2, b1, b0, checksum]


class VirtualAds1115(I2c):
    """The bus with the chip on it. Only single-shot conversions are modelled."""

    def __init__(self, address: int, voltage: Voltage, now: Callable[[], float], random: Random) -> None:
        self._address = address
        self._voltage = voltage
        self._now = now
        self._random = random
        self.dead = False
        self.garbled_transfers = 0.0  # the share of transfers that it does not acknowledge
        self.reset()

    def reset(self) -> None:
        self.registers = [0x0000, 0x8583, 0x8000, 0x7FFF]
        self._pointer = 0
        self._conversion: tuple[int, float, float] | None = None  # configuration, start, end

    def write(self, address: int, data: bytes) -> None:
        self._answer(address)
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == 0:
            return
        word = data[1] << 8 | data[2]
        if self._pointer == 1:
            if word & 0x8000 and not self._conversion:
                now_s = self._now()
                self._conversion = word, now_s, now_s + _ADS1115_CLOCK_ERROR / _ADS1115_RATES[word >> 5 & 7]
            word = word & 0x7FFF if self._conversion else word | 0x8000
        self.registers[self._pointer] = word

    def read(self, address: int, count: int) -> bytes:
        self._answer(address)
        return self.registers[self._pointer].to_bytes(2)[:count]

    def _answer(self, address: int) -> None:
        garbled = self.garbled_transfers and self._random.random() < self.garbled_transfers
        if self.dead or garbled or address != self._address:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        if self._conversion and self._now() >= self._conversion[2]:
            config, start_s, end_s = self._conversion
            input_mv = self._voltage(_ADS1115_PAIRS[config >> 12 & 7], (start_s + end_s) / 2)
            code = round(self._random.gauss(input_mv * 2**15 / _ADS1115_RANGES_MV[config >> 9 & 7], 1.0))
            self.registers[0] = min(max(code, -(2**15)), 2**15 - 1) & 0xFFFF
            self.registers[1] |= 0x8000
            self._conversion = None
