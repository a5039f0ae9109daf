"""The ADS1115 (TI SBAS444): 16 bits over I2C, through Adafruit's library.

Single-shot only: in continuous mode the library ignores the channel asked for.
"""

from adafruit_ads1x15 import ADS1115

from firmware.drivers.adc import AdcError, Plan
from firmware.drivers.buses import I2c

_RANGES_MV = {16: 256, 8: 512, 4: 1024, 2: 2048, 1: 4096}  # by gain
_MUX_CODES = {(0, 1): 0, (0, 3): 1, (1, 3): 2, (2, 3): 3}
_RATE = 250  # the slowest that ends within half a mains cycle, with time left for the bus
_LONGEST_S = 1 / (0.9 * _RATE) + 0.0001  # its clock is good to 10 %, and it has to wake
_CONFIG = 1
_IDLE, _MUX_AND_RATE = 0x8000, 0x70E0


class _Chip(ADS1115):
    """The library's `read` in two halves. Whole, it spins until the conversion ends, with no time limit."""

    def begin(self, mux: int) -> None:
        self._write_config(mux)

    def finish(self, mux: int) -> int:
        config = self._read_register(_CONFIG)
        # A chip that browned out is idle and holds a plausible zero; only its default rate gives it away.
        if config & _MUX_AND_RATE != mux << 12 | self.rate_config[_RATE]:
            raise AdcError("reset")
        if not config & _IDLE:
            raise AdcError("timeout")
        return int(self._conversion_value(self.get_last_result()))


class Ads1115:
    def __init__(self, i2c: I2c, address: int, largest_mv: float, mains_hz: int) -> None:
        self._i2c = i2c
        self._address = address
        self._gain = next(gain for gain, range_mv in _RANGES_MV.items() if range_mv >= largest_mv)
        self._mains_hz = mains_hz
        self._chip: _Chip | None = None
        self._mux = 0

    def plan(self, channel_count: int) -> Plan:
        # The chip's clock is too loose to notch the mains. Pairs of conversions half a cycle apart cancel it instead.
        conversions = 4 // channel_count
        mv_per_code = _RANGES_MV[self._gain] / 2**15 / conversions
        return Plan(conversions, 0.5 / self._mains_hz, 1 / _RATE, _LONGEST_S, mv_per_code)

    def start(self, inputs: tuple[int, int]) -> None:
        if self._chip is None:
            try:
                self._chip = _Chip(self._i2c, gain=self._gain, data_rate=_RATE, address=self._address)
            except ValueError:  # the library's word for a chip that does not answer
                raise AdcError("absent") from None
        self._mux = _MUX_CODES[inputs]
        self._chip.begin(self._mux)

    def read(self) -> int:
        assert self._chip, "nothing was started"
        return self._chip.finish(self._mux)
