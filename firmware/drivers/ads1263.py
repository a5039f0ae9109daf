"""The ADS1263 (TI SBAS661): 32 bits over SPI, in one-shot conversions.

One-shot conversions keep the samples on the Pi's clock. Running free, the chip's own (±2 %) would set their rate.
"""

from collections.abc import Callable

from firmware.drivers.adc import AdcError, Plan
from firmware.drivers.buses import Spi

POWER_UP_S = 0.06  # 9 ms for the chip, then 50 ms for its reference

_START, _STOP, _READ_DATA, _READ_REGISTERS, _WRITE_REGISTERS = 0x08, 0x0A, 0x12, 0x20, 0x40
_POWER, _INPMUX, _REFMUX = 0x01, 0x06, 0x0F
_FRESH, _LOW_REFERENCE, _WAS_RESET = 0x40, 0x10, 0x01  # status byte
_CHECKSUM_SEED = 0x9B

_REFERENCE_ON = 0x01  # and the reset flag cleared, so that the next reset shows
_STATUS_AND_CHECKSUM = 0x05
_ONE_SHOT = 0x40
_PGA_BYPASSED = 0x80  # the amplifier cannot take an input within 0.3 V of ground
_RATE_CODES = {50: 5, 60: 6}  # converting at the mains frequency puts the filter's notch on it
_SETTLING_S = {(1, 50): 0.02035, (1, 60): 0.01702, (2, 50): 0.04042, (2, 60): 0.03376}  # by sinc order and rate
_CLOCK_TOLERANCE = 1.02
_MV_PER_CODE = 2500 / 2**31


class Ads1263:
    def __init__(self, spi: Spi, mains_hz: int, now: Callable[[], float]) -> None:
        self._transfer = spi.xfer2
        self._mains_hz = mains_hz
        self._now = now
        self._sinc_order = 1
        self._inputs: tuple[int, int] | None = None  # None: the chip's registers are not to be trusted
        self._usable_at_s = now()

    def plan(self, channel_count: int) -> Plan:
        # Sinc2 doubles the mains rejection in decibels, but fits into a frame only once.
        self._sinc_order = 2 if channel_count == 1 else 1
        self._inputs = None
        settling_s = _SETTLING_S[self._sinc_order, self._mains_hz]
        return Plan(1, 0.0, settling_s, settling_s * _CLOCK_TOLERANCE, _MV_PER_CODE)

    def start(self, inputs: tuple[int, int]) -> None:
        if inputs != self._inputs:
            configured, self._inputs = self._inputs is not None, None
            if not configured:
                self._configure()
            self._write(_INPMUX, [inputs[0] << 4 | inputs[1]])
            self._inputs = inputs
        self._transfer([_START])

    def read(self) -> int:
        flags = 0
        for _ in range(2):  # the chip holds its result, so a garbled transfer can be repeated
            _, status, b3, b2, b1, b0, check = self._transfer([_READ_DATA, 0, 0, 0, 0, 0, 0])
            flags |= status
            if (b3 + b2 + b1 + b0 + _CHECKSUM_SEED) & 0xFF == check:
                break
        else:
            raise self._lost("checksum")
        if flags & (_FRESH | _LOW_REFERENCE | _WAS_RESET) == _FRESH:
            return (b3 << 24 | b2 << 16 | b1 << 8 | b0) - ((b3 & 0x80) << 25)
        if flags & _WAS_RESET:
            self._usable_at_s = self._now() + POWER_UP_S
            raise self._lost("reset")
        raise self._lost("reference" if flags & _LOW_REFERENCE else "timeout")

    def _lost(self, cause: str) -> AdcError:
        self._inputs = None
        return AdcError(cause)

    def _configure(self) -> None:
        if self._now() < self._usable_at_s:
            raise AdcError("reset")
        self._transfer([_STOP])
        mode1, mode2 = (self._sinc_order - 1) << 5, _PGA_BYPASSED | _RATE_CODES[self._mains_hz]
        self._write(_POWER, [_REFERENCE_ON, _STATUS_AND_CHECKSUM, _ONE_SHOT, mode1, mode2])
        self._write(_REFMUX, [0])  # the internal 2.5 V

    def _write(self, address: int, values: list[int]) -> None:
        """No checksum covers registers, and a garbled one would read the wrong detector, so each is read back."""
        count = len(values)
        self._transfer([_WRITE_REGISTERS | address, count - 1, *values])
        if self._transfer([_READ_REGISTERS | address, count - 1] + [0] * count)[2:] != values:
            raise AdcError("registers")
