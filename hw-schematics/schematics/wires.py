"""The kinds of wire that join the parts, by colour and size. Mains colours are those of IEC 60445."""

from typing import NamedTuple

from schematics.parts import Part


class Wire(NamedTuple):
    colour: str
    size: str
    stock: Part  # what to buy


def _cores(size: str, description: str, number: str, *colours: str) -> list[Wire]:
    stock = Part("W", "", number, f"{description}, {size}: {', '.join(colours)}")
    return [Wire(colour, size, stock) for colour in colours]


_MAINS = ("brown", "blue", "green-yellow")
LIVE, NEUTRAL, EARTH = _cores("1.5 mm²", "Mains wire", "H07V-K", *_MAINS)
HEATER_LIVE, HEATER_NEUTRAL, HEATER_EARTH = _cores("1.5 mm²", "Three-core silicone flex", "H05SS-F 3G1.5", *_MAINS)
HOT, HOT_EARTH = _cores("1 mm²", "Glass-fibre wire for 400 °C, at the heaters", "Any", "white", "green-yellow")
(BOND,) = _cores("4 mm²", "Earth bond", "H07V-K", "green-yellow")

PLUS, DRIVE, RETURN = _cores("0.75 mm²", "Low-voltage wire", "H05V-K", "red", "orange", "black")
LOAD_PLUS, LOAD_MINUS = _cores("0.5 mm²", "Two-core cable to each 24 V load", "Any", "red", "black")
USB_PLUS, USB_MINUS = _cores(
    "0.5 mm²", "USB-C power lead with bare ends (micro-USB for a Pi 3), 0.5 m at most", "Any", "red", "black"
)
SIGNAL_PLUS, SIGNAL_MINUS, SCREEN = _cores("0.34 mm²", "Screened twisted pair", "Belden 8451", "red", "black", "bare")
# The first colours of DIN 47100.
CORES = _cores(
    "0.25 mm²", "Six-core control cable", "LiYY 6 × 0.25", "white", "brown", "green", "yellow", "grey", "pink"
)

_THERMOCOUPLE_PLUS = {"E": "violet", "J": "black", "K": "green", "N": "pink", "T": "brown"}  # IEC 60584-3


def extension(kind: str) -> list[Wire]:
    """The + and − cores of a thermocouple's extension wire."""
    return _cores("0.22 mm²", "Thermocouple extension wire", f"Type {kind}X", _THERMOCOUPLE_PLUS[kind], "white")
