"""The mains inlet, the two supplies, earth, and the ribbon to the Pi."""

from schemdraw import elements as elm

from firmware.wiring import Wiring
from schematics import header, parts, values, wires
from schematics.circuit import End
from schematics.sheet import EARTH, GROUND, MAINS_COLOUR, V3, V5, V24, Sheet

LIVE, NEUTRAL = "Mains L", "Mains N"
LIVE_TERMINAL, NEUTRAL_TERMINAL = End("X101", ""), End("X102", "")


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(1, "power", "power and earth")
    inlet = _inlet(sheet)
    _earth(sheet, inlet)
    _supplies(sheet)
    _ribbon(sheet, wiring)
    volts = " or ".join(f"{v} V" for v in values.mains_volts(wiring))
    sheet.notes += [
        f"Red is mains: {volts}. Give the kit an earthed wall socket of its own, not the GC's outlet strip: a GC alone "
        "may fill its circuit. Both poles are fused and switched, because many plugs go in either way round.",
        "The residual-current device (RCD) covers everything after the inlet, whichever way round the plug is.",
        "Mains stays on the rail, behind the barrier on sheet 10. None of it goes on the board. Keep 8 mm, through air "
        "and along surfaces, between mains and everything that is drawn in black.",
        "The inlet's earth goes first to a stud of its own on the enclosure. 0 V is joined to earth by one wire only.",
        "Set the 5 V supply to 5.1 V before connecting the Pi. Do not join the supplies' − terminals at the rail: coil "
        "current would then flow through the Pi and the converter.",
        "The Pi's aerial is useless inside steel. Its Ethernet socket goes to a feed-through in the wall of the box.",
    ]
    return sheet


def _inlet(sheet: Sheet) -> str:
    sheet.heading(-0.7, "Inlet, with its fuses and two-pole switch, and the residual-current device")
    sheet.colour = MAINS_COLOUR
    inlet = ""
    rcd = sheet.box(parts.RCD, 15, 20, {"1": -2.5, "3": -5.0}, {"2": -2.5, "4": -5.0})
    for pole, net, wire, into, out in ("L", LIVE, wires.LIVE, "1", "2"), ("N", NEUTRAL, wires.NEUTRAL, "3", "4"):
        y = rcd[into][1]
        sheet.port((4.5, y), f"Mains cord {pole}", "left")
        sheet.part(parts.MAINS_FUSE, elm.FuseIEC, (4.5, y), (8.5, y), "below")
        inlet = sheet.part(parts.INLET, elm.Switch, (8.5, y), (12.5, y), "below", (f"{pole} in", f"{pole} out"), inlet)
        sheet.terminal(parts.FOUR_WAY_TERMINAL, (22, y), net)
        sheet.lead(wire, (12.5, y), rcd[into])
        sheet.lead(wire, rcd[out], (22, y))
        sheet.wire((22, y), (24, y))
        sheet.port((24, y), net, "right")
    sheet.colour = "black"
    return inlet


def _earth(sheet: Sheet, inlet: str) -> None:
    sheet.heading(-7.2, "Earth")
    sheet.add(parts.INLET, {"earth": (4.5, -8.5)}, inlet)
    sheet.port((4.5, -8.5), "Cord earth", "left")
    sheet.text((4.7, -8.05), inlet)
    stud = sheet.terminal(parts.EARTH_STUD, (8.5, -8.5), "stud")
    sheet.terminal(parts.EARTH_TERMINAL, (15, -8.5), "rail earth")
    sheet.lead(wires.EARTH, (4.5, -8.5), (8.5, -8.5))
    sheet.lead(wires.EARTH, (8.5, -8.5), (15, -8.5))
    sheet.text((8.5, -9.1), "The stud, with the lid and the plate", "center")
    for place in "Lid", "Mounting plate":
        sheet.list_lead(wires.EARTH, stud, place)
    sheet.wire((15, -8.5), (22, -8.5))
    sheet.rail((18, -8.5), EARTH)
    chassis = sheet.terminal(parts.EARTH_TERMINAL, (22, -8.5), "GC's chassis", "right")
    sheet.list_lead(wires.BOND, chassis, "The GC's chassis")


def _supplies(sheet: Sheet) -> None:
    sheet.heading(-10.5, "Supplies")
    outputs = []
    for y, supply in (-12.5, parts.SUPPLY_5V), (-17.0, parts.SUPPLY_24V):
        pins = sheet.box(supply, 4.5, 9.5, {"L": y, "N": y - 1.5}, {"+V": y, "−V": y - 1.5}, mains=("L", "N"))
        sheet.colour = MAINS_COLOUR
        sheet.port(pins["L"], LIVE, "left")
        sheet.port(pins["N"], NEUTRAL, "left")
        sheet.colour = "black"
        sheet.list_lead(wires.LIVE, LIVE_TERMINAL, sheet.circuit.pin_at(pins["L"]))
        sheet.list_lead(wires.NEUTRAL, NEUTRAL_TERMINAL, sheet.circuit.pin_at(pins["N"]))
        outputs.append(pins)
    five, twenty_four = outputs

    left = {"USB power +": -12.5, "USB power −": -14.0}
    pi = sheet.box(parts.PI, 14, 23, left, {"5 V: pin 2": -12.5, "3.3 V: pin 1": -13.25, "0 V: pin 6": -14.0})
    sheet.lead(wires.USB_PLUS, five["+V"], pi["USB power +"])
    sheet.lead(wires.USB_MINUS, five["−V"], pi["USB power −"])
    for name, x, rail in ("5 V: pin 2", 24, V5), ("3.3 V: pin 1", 26, V3), ("0 V: pin 6", 24, GROUND):
        end = (x, pi[name][1])
        sheet.wire(pi[name], end)
        sheet.rail(end, rail)

    poles = {"24 V": (14.0, -17.0), "0 V": (14.0, -18.5), "earth": (14.0, -20.0)}
    *_, earth = sheet.terminals("supply", poles)
    sheet.lead(wires.PLUS, twenty_four["+V"], poles["24 V"])
    sheet.lead(wires.RETURN, twenty_four["−V"], poles["0 V"])
    sheet.port((11.5, -20), EARTH, "left")
    sheet.wire((11.5, -20), poles["earth"], (17, -20), (17, -18.5), poles["0 V"])
    sheet.list_lead(wires.EARTH, sheet.circuit.pin_at((15, -8.5)), earth)
    sheet.rail((17, -20), GROUND)
    sheet.wire(poles["24 V"], (17, -17))
    sheet.part(parts.BOARD_FUSE, elm.FuseIEC, (17, -17), (22, -17))
    sheet.rail((22, -17), V24)


def _ribbon(sheet: Sheet, wiring: Wiring) -> None:
    sheet.heading(-21.7, "The board's header, pin for pin the Pi's")
    gpios = {use.pin for use in wiring.pins()} | ({header.SDA, header.SCL} if header.has_clock(wiring) else set())
    nets = {header.HEADER_PIN[number]: header.gpio(number) for number in gpios}
    for supply, numbers in (V3, header.PINS_3V3), (V5, header.PINS_5V), (GROUND, header.PINS_0V):
        nets |= dict.fromkeys(numbers, supply)
    odd, even = ({str(n): -23.5 - (n - 1) // 2 * 0.625 for n in sorted(nets) if n % 2 == side} for side in (1, 0))
    for name, at in sheet.box(parts.RIBBON_HEADER, 14, 18, odd, even).items():
        sheet.port(at, nets[int(name)], "left" if name in odd else "right")
