"""Solenoid and fan drivers, and the contacts for electric actuators."""

from schemdraw import elements as elm

from firmware.wiring import HeldValve, Wiring
from schematics import parts, wires
from schematics.sheet import GROUND, V24, Sheet
from schematics.sheets._blocks import DIODE_PINS, held_low, isolated_contact

_GATE_OHMS = 1000.0  # a switch that fails with 24 V on its input then cannot lift the 3.3 V supply


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(4, "valves", "valves and cooling")
    y = -0.7
    for name, valve in wiring.valves.items():
        if isinstance(valve, HeldValve):
            y = _load(sheet, y, name, valve.pin, parts.SOLENOID)
        else:
            sheet.heading(y, f"{name}: electric actuator, pulsed for {valve.pulse_s:g} s")
            for drop, position, pin in (2, "A", valve.a_pin), (6, "B", valve.b_pin):
                places = f"{name} actuator, input {position}", f"{name} actuator, common"
                isolated_contact(sheet, y - drop, pin, f"{name} {position}", places)
            y -= 9.5
    for name, zone in wiring.zones.items():
        if zone.fan_pin is not None:
            y = _load(sheet, y, f"{name} fan", zone.fan_pin, parts.FAN)
    sheet.notes += [
        "The 10 kΩ resistors keep every output off while the Pi is off, booting or unplugged. Plumb each valve so that "
        "off is the position in which it can be left, with carrier gas flowing.",
        "Each 24 V load may draw 0.4 A, and all together 1.5 A. A − wire that is chafed to earth turns its "
        "load on, so never drive a heater or a gas supply from these outputs.",
    ]
    if not all(isinstance(valve, HeldValve) for valve in wiring.valves.values()):
        sheet.notes.append(
            "The contacts are for an actuator's logic inputs, 30 V and 0.3 A at most, either way round. Some older "
            "actuators have mains on their control wires: those need relays rated for it. Position A is off."
        )
    return sheet


def _load(sheet: Sheet, top: float, name: str, pin: int, load: parts.Part) -> float:
    sheet.heading(top, name)
    y = top - 4
    gate, drain, source = (9.63, y), (11, y + 0.75), (11, y - 0.75)
    sheet.resistor(_GATE_OHMS, held_low(sheet, (4.5, y), pin), gate)
    ref = sheet.add(parts.SWITCH, {"1 IN": gate, "2 D": drain, "3 S": source})
    sheet.symbol(elm.NFet(bulk=True).theta(0).reverse().at(drain))
    sheet.line((11, y), (11, y - 0.25))
    sheet.text((11.3, y + 0.1), f"{ref}\n{parts.SWITCH.label}: 1 IN, 2 and tab drain, 3 source")
    sheet.rail(source, GROUND)

    plus, minus = y + 3.25, y + 1.25
    sheet.wire(drain, (11, minus), (15, minus))
    sheet.part(parts.FLYBACK, elm.Diode, (11, minus), (11, plus), "right", DIODE_PINS)
    sheet.rail((11, plus), V24)
    sheet.wire((11, plus), (15, plus))
    sheet.terminals(name, {"+": (15, plus), "−": (15, minus)})
    sheet.part(load, elm.Inductor, (19, plus), (19, minus), "right", ("+", "−"))
    sheet.lead(wires.LOAD_PLUS, (15, plus), (19, plus))
    sheet.lead(wires.LOAD_MINUS, (15, minus), (19, minus))
    return top - 7.5
