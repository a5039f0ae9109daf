"""Solenoid and fan drivers, and the contacts for electric actuators."""

from schemdraw import elements as elm

from firmware.wiring import HeldValve, Wiring
from schematics import parts
from schematics.header import gpio
from schematics.sheet import Sheet
from schematics.sheets._blocks import coil_driver, isolated_contact


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(4, "valves", "valves and cooling")
    y = -0.7
    for name, valve in wiring.valves.items():
        if isinstance(valve, HeldValve):
            y = _load(sheet, y, name, valve.pin, parts.SOLENOID)
        else:
            sheet.heading(y, f"{name}: electric actuator, pulsed for {valve.pulse_s:g} s")
            for drop, position, pin in (2, "A", valve.a_pin), (6, "B", valve.b_pin):
                isolated_contact(sheet, y - drop, pin, (f"{name} input {position}", f"{name} common"))
            y -= 9.5
    for name, zone in wiring.zones.items():
        if zone.fan_pin is not None:
            y = _load(sheet, y, f"{name} cooling", zone.fan_pin, parts.FAN)
    sheet.notes += [
        "The 10 kΩ resistors keep every output off while the Pi is off, booting or unplugged. Plumb each valve so that "
        "off is the position in which it can be left, with carrier gas flowing.",
        "Each 24 V load may draw 0.4 A, and all together 1.5 A. A flyback diode's band goes to 24 V. The switch's "
        "pins are IN (gate), D (drain) and S (source): take their order from its datasheet.",
    ]
    if not all(isinstance(valve, HeldValve) for valve in wiring.valves.values()):
        sheet.notes.append(
            "The contacts are for an actuator's logic inputs, 30 V and 0.3 A at most, either way round. Some older "
            "actuators have mains on their control wires: those need relays rated for it. Position A is off."
        )
    return sheet


def _load(sheet: Sheet, y: float, name: str, pin: int, load: parts.Part) -> float:
    sheet.heading(y, name)
    sheet.port((4.5, y - 4), gpio(pin), "left")
    plus, minus = coil_driver(sheet, (4.5, y - 4))
    for end, sign in (plus, "+"), (minus, "−"):
        sheet.wire(end, (19, end[1]))
        sheet.terminal(end, f"{name} {sign}")
    sheet.part(load, elm.Inductor, (19, plus[1]), (19, minus[1]), "right")
    return y - 7.5
