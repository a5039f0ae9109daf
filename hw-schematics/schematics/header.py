"""The Raspberry Pi's 40-pin header."""

from firmware.wiring import Wiring

HEADER_PIN = {2: 3, 3: 5, 4: 7, 5: 29, 6: 31, 7: 26, 8: 24, 9: 21, 10: 19, 11: 23, 12: 32, 13: 33, 14: 8, 15: 10,
              16: 36, 17: 11, 18: 12, 19: 35, 20: 38, 21: 40, 22: 15, 23: 16, 24: 18, 25: 22, 26: 37,
              27: 13}  # fmt: skip
PINS_3V3, PINS_5V, PINS_0V = (1, 17), (2, 4), (6, 9, 14, 20, 25, 30, 34, 39)
SDA, SCL = 2, 3
MISO, MOSI, SCLK = 9, 10, 11


def gpio(number: int) -> str:
    """The name of a GPIO's net, the same on every sheet."""
    return f"GPIO {number} (pin {HEADER_PIN[number]})"


def has_clock(wiring: Wiring) -> bool:
    """The real-time clock is on the I2C bus, unless the wiring file has other uses for its pins."""
    return all(use.kind == "bus" for use in wiring.pins() if use.pin in (SDA, SCL))
