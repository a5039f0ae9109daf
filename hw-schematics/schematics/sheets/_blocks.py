"""Small circuits that several sheets use."""

from schemdraw import elements as elm

from schematics import parts, wires
from schematics.circuit import Point
from schematics.header import gpio
from schematics.sheet import GROUND, V3, V24, Sheet

PULL_OHMS = 10e3  # against the Pi's own 50 kΩ or so, which pulls either way at power-up
DIODE_PINS = ("2 A", "1 K")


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


def held_low(sheet: Sheet, at: Point, pin: int) -> Point:
    """A GPIO that a resistor holds low. Returns where it ends, 2.5 to the right of `at`."""
    x, y = at
    sheet.port(at, gpio(pin), "left")
    sheet.wire(at, (x + 2.5, y))
    pull(sheet, (x + 1, y), GROUND)
    return x + 2.5, y


def contact(sheet: Sheet, at: Point) -> tuple[Point, Point]:
    """Closed while `at` is high, with 6 mA in its LED. Returns its two ends, 7.5 to the right of `at`."""
    x, y = at
    sheet.resistor(330, at, (x + 3, y))
    pins = sheet.box(parts.CONTACT, x + 3, x + 7.5, {"1 LED +": y, "2 LED −": y - 1.25}, {"4": y, "3": y - 1.25})
    sheet.rail(pins["2 LED −"], GROUND)
    return pins["4"], pins["3"]


def isolated_contact(sheet: Sheet, y: float, pin: int, purpose: str, places: tuple[str, str]) -> None:
    """A GPIO's contact, wired to two `places`. Takes from y + 1.2 down to y − 2.5."""
    ends = contact(sheet, held_low(sheet, (4.5, y), pin))
    poles = {name: (18.0, end[1]) for name, end in zip(("out", "com"), ends, strict=True)}
    screws = sheet.terminals(purpose, poles)
    for end, pole, screw, place, core in zip(ends, poles.values(), screws, places, wires.CORES, strict=False):
        sheet.wire(end, pole)
        sheet.text((18.4, pole[1]), place)
        sheet.list_lead(core, screw, place)


def high_side_drive(sheet: Sheet, at: Point, purpose: str, load: parts.Part, ref: str = "") -> str:
    """Feeds a relay's coil or input from 24 V while `at` is high. Takes 20.5 to the right of `at`, and 4 below it.

    Neither wire to the relay is at 24 V while it is off, so one that is chafed to earth cannot turn it on.
    """
    coil = load == parts.RELAY
    supply, (x, y) = contact(sheet, at)
    sheet.rail(supply, V24)
    low = y - 2
    sheet.part(parts.COIL_RESISTOR if coil else parts.SSR_RESISTOR, elm.ResistorIEC, (x, y), (x + 3.5, y))
    sheet.wire((x + 3.5, y), (x + 7.5, y))
    sheet.wire((x + 4, low), (x + 7.5, low))
    sheet.rail((x + 4, low), GROUND)
    sheet.terminals(purpose, {"+": (x + 7.5, y), "−": (x + 7.5, low)})
    ends = (x + 10, y), (x + 10, low)
    if coil:
        sheet.part(parts.FLYBACK, elm.Diode, (x + 4, low), (x + 4, y), "right", DIODE_PINS)
        ref = sheet.part(load, elm.Inductor, *ends, "right", ("A1", "A2"), ref)
    else:
        ref = sheet.part(load, elm.Diode, *ends, "right", ("3 +", "4 −"), ref, "SSR input, 3 + and 4 −")
    sheet.lead(wires.DRIVE, (x + 7.5, y), ends[0])
    sheet.lead(wires.RETURN, (x + 7.5, low), ends[1])
    return ref
