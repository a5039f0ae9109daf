"""The MAX31856 thermocouple converter, over SPI."""

from contextlib import suppress
from enum import Enum

from firmware.drivers.buses import Spi

_WRITE = 0x80
_AUTO, _OPEN_CIRCUIT_TEST, _FILTER_50_HZ = 0x80, 0x10, 0x01  # CR0
_TYPES = "BEJKNRST"
_OUT_OF_RANGE, _TOO_HOT, _BAD_VOLTAGE, _OPEN = 0xC0, 0x08, 0x02, 0x01  # fault and mask registers
_READ_ALL = [0] * 17


class NoReading(Enum):
    SILENT = "thermocouple_silent"  # the chip is dead, unplugged or was reset
    OPEN = "thermocouple_open"
    INVALID = "thermocouple_invalid"


class Max31856:
    """Converts by itself about ten times a second. The first reading is ready 0.2 s after it is set up."""

    def __init__(self, spi: Spi, thermocouple: str, mains_hz: int, trip_c: float) -> None:
        self._transfer = spi.xfer2
        high_limit = round(trip_c * 16)
        self._settings = [
            _AUTO | _OPEN_CIRCUIT_TEST | (_FILTER_50_HZ if mains_hz == 50 else 0),
            _TYPES.index(thermocouple),
            0xFF ^ (_TOO_HOT | _BAD_VOLTAGE | _OPEN),  # these drive the FAULT pin, and so the trip relay
            *(0x7F, 0xC0),  # cold-junction limits, wide open: some chips power up with zeros here
            *(high_limit >> 8, high_limit & 0xFF, 0x80, 0x00),
            0x00,  # cold-junction offset
        ]
        self._configure()

    def read(self) -> float | NoReading:
        """In °C."""
        try:
            reply = self._transfer(_READ_ALL.copy())
        except OSError:
            return NoReading.SILENT
        # A dead chip reads as 0 °C with no fault, which would call for full heat. Its settings give it away.
        if reply[1:11] != self._settings:
            self._configure()
            return NoReading.SILENT
        cold_high, cold_low, high, middle, low, faults = reply[11:]
        if faults & _OPEN:
            return NoReading.OPEN
        if faults & (_OUT_OF_RANGE | _BAD_VOLTAGE):
            return NoReading.INVALID
        if not (cold_high or cold_low or high or middle or low):
            return NoReading.SILENT
        return (((high << 16 | middle << 8 | low) - ((high & 0x80) << 17)) >> 5) / 128

    def _configure(self) -> None:
        with suppress(OSError):  # the next reading reports it
            # The filter may change only while the chip is stopped.
            self._transfer([_WRITE, 0x00])
            self._transfer([_WRITE, self._settings[0] ^ _AUTO, *self._settings[1:]])
            self._transfer([_WRITE, self._settings[0]])
