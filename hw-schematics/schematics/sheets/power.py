"""The mains inlet, the two supplies, and earth."""

from schemdraw import elements as elm

from firmware.wiring import Wiring
from schematics import parts, values
from schematics.sheet import EARTH, GROUND, MAINS_COLOUR, V3, V5, V24, Sheet

LIVE, NEUTRAL = "Mains L", "Mains N"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(1, "power", "power and earth")
    _inlet(sheet)
    _supplies(sheet)
    _earth(sheet)
    volts = " or ".join(f"{v} V" for v in values.mains_volts(wiring))
    sheet.notes += [
        f"Red is mains: {volts}. Feed the kit from the same outlet strip as the GC, behind a 30 mA residual-current "
        "device. Both poles are fused and switched, because many plugs go in either way round.",
        "Mains stays on the DIN rail, behind a barrier, in 1.5 mm² wire. None of it goes on the prototyping board. "
        "Keep 8 mm, through air and along surfaces, between mains and everything that is drawn in black.",
        "The inlet's earth goes first to a stud of its own on the enclosure. 0 V is joined to earth at that stud only.",
        "Set the 5 V supply to 5.1 V before connecting the Pi. Take the 0 V of the 24 V switches straight back to "
        "their supply, so that no coil current flows through the Pi or the converter.",
    ]
    return sheet


def _inlet(sheet: Sheet) -> None:
    sheet.heading(-0.7, "Inlet, with its fuses and two-pole switch")
    sheet.colour = MAINS_COLOUR
    ref = ""
    for y, pole, net in (-2.25, "L", LIVE), (-4.75, "N", NEUTRAL):
        sheet.port((4.5, y), f"Mains cord {pole}", "left")
        sheet.part(parts.MAINS_FUSE, elm.FuseIEC, (4.5, y), (8.5, y), "below")
        ref = sheet.part(parts.INLET, elm.Switch, (8.5, y), (12.5, y), "below", (f"{pole} in", f"{pole} out"), ref)
        sheet.port((12.5, y), net, "right")
    sheet.colour = "black"


def _supplies(sheet: Sheet) -> None:
    sheet.heading(-7.2, "Supplies")
    outputs = []
    for y, supply in (-9.5, parts.SUPPLY_5V), (-14.5, parts.SUPPLY_24V):
        pins = sheet.box(supply, 4.5, 9.5, {"L": y, "N": y - 1.5}, {"+V": y, "−V": y - 1.5}, mains=("L", "N"))
        sheet.colour = MAINS_COLOUR
        sheet.port(pins["L"], LIVE, "left")
        sheet.port(pins["N"], NEUTRAL, "left")
        sheet.colour = "black"
        outputs.append(pins)
    five, twenty_four = outputs

    left = {"USB power +": -9.5, "USB power −": -11.0}
    pi = sheet.box(parts.PI, 14, 23, left, {"5 V: pin 2": -9.5, "3.3 V: pin 1": -10.25, "0 V: pin 6": -11.0})
    sheet.wire(five["+V"], pi["USB power +"])
    sheet.wire(five["−V"], pi["USB power −"])
    sheet.rail((11.5, -11), GROUND)
    for name, x, rail in ("5 V: pin 2", 24, V5), ("3.3 V: pin 1", 26, V3), ("0 V: pin 6", 24, GROUND):
        end = (x, pi[name][1])
        sheet.wire(pi[name], end)
        sheet.rail(end, rail)

    sheet.part(parts.fast_fuse({"24 V": 2.0}), elm.FuseIEC, twenty_four["+V"], (14.5, -14.5))
    sheet.rail((14.5, -14.5), V24)
    sheet.wire(twenty_four["−V"], (11.5, -16))
    sheet.rail((11.5, -16), GROUND)


def _earth(sheet: Sheet) -> None:
    sheet.text((18, -0.7), "Earth, at the enclosure's stud", size=14)
    sheet.port((20.5, -2), "Cord earth", "left")
    sheet.wire((20.5, -2), (22, -2), (22, -5.5))
    sheet.rail((22, -5.5), EARTH)
    for y, purpose in (-3.0, "Lid and mounting plate"), (-4.0, "The GC's chassis"):
        sheet.wire((22, y), (24, y))
        sheet.terminal((24, y), purpose, "right", parts.EARTH_TERMINAL)
    sheet.wire((22, -5), (20, -5), (20, -5.5))
    sheet.rail((20, -5.5), GROUND)
    sheet.text((19.6, -5.95), GROUND, "right")
