"""Small circuits that several sheets use."""

from schemdraw import elements as elm

from schematics import parts
from schematics.circuit import Point
from schematics.header import gpio
from schematics.sheet import GROUND, V3, V24, Sheet

PULL_OHMS = 10e3  # against the Pi's own 50 kΩ or so, which pulls either way at power-up
SERIES_OHMS = 220.0


def pull(sheet: Sheet, at: Point, rail: str, ohms: float = PULL_OHMS) -> None:
    """A resistor from `at` up to a supply, or down to 0 V."""
    end = (at[0], at[1] + (-1.75 if rail == GROUND else 1.75))
    sheet.resistor(ohms, at, end, "right")
    sheet.rail(end, rail)


def capacitor_to_ground(sheet: Sheet, part: parts.Part, at: Point) -> None:
    end = (at[0], at[1] - 1.75)
    sheet.part(part, elm.Capacitor, at, end, "right")
    sheet.rail(end, GROUND)


def decouple(sheet: Sheet, at: Point) -> None:
    sheet.rail(at, V3)
    capacitor_to_ground(sheet, parts.X7R_100N, at)


def low_side_switch(sheet: Sheet, at: Point) -> Point:
    """Off unless `at` is driven high. Returns the drain, 6.5 to the right of `at` and 0.75 above it."""
    x, y = at
    gate, drain, source = (x + 5.13, y), (x + 6.5, y + 0.75), (x + 6.5, y - 0.75)
    sheet.resistor(SERIES_OHMS, at, (x + 2.5, y))
    sheet.wire((x + 2.5, y), gate)
    pull(sheet, (x + 3, y), GROUND)
    ref = sheet.add(parts.SWITCH, {"IN": gate, "D": drain, "S": source})
    sheet.symbol(elm.NFet(bulk=True).theta(0).reverse().at(drain))
    sheet.line((x + 6.5, y), (x + 6.5, y - 0.25))
    sheet.text((x + 6.8, y + 0.1), f"{ref}\n{parts.SWITCH.label}")
    sheet.rail(source, GROUND)
    return drain


def coil_driver(sheet: Sheet, at: Point) -> tuple[Point, Point]:
    """A switch with its flyback diode. Returns the load's + and − ends, 10.5 to the right of `at`."""
    drain = low_side_switch(sheet, at)
    x, y = drain
    plus, minus = (x + 4, y + 2.5), (x + 4, y + 0.5)
    sheet.wire(drain, (x, minus[1]), minus)
    sheet.part(parts.FLYBACK, elm.Diode, (x, minus[1]), (x, plus[1]), "right", ("A", "K"))
    sheet.rail((x, plus[1]), V24)
    sheet.wire((x, plus[1]), plus)
    return plus, minus


def isolated_contact(sheet: Sheet, y: float, pin: int, purposes: tuple[str, str]) -> None:
    """Closed while the GPIO is high, with 6 mA in its LED. Takes from y + 1.2 down to y − 2.5."""
    sheet.port((4.5, y), gpio(pin), "left")
    sheet.wire((4.5, y), (7, y))
    pull(sheet, (5.5, y), GROUND)
    sheet.resistor(330, (7, y), (10.5, y))
    pins = sheet.box(parts.CONTACT, 10.5, 15.5, {"1 LED +": y, "2 LED −": y - 1.25}, {"4": y, "3": y - 1.25})
    sheet.rail(pins["2 LED −"], GROUND)
    for name, purpose in zip("43", purposes, strict=True):
        end = (18, pins[name][1])
        sheet.wire(pins[name], end)
        sheet.terminal(end, purpose, "right")
