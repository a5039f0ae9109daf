"""The mains path of each heater: series relay, fuse, solid-state relay and thermal cut-out."""

from functools import partial

from schemdraw import elements as elm

from firmware.wiring import Wiring, Zone
from schematics import parts, values
from schematics.header import gpio
from schematics.sheet import EARTH, MAINS_COLOUR, V24, Sheet
from schematics.sheets._blocks import low_side_switch
from schematics.sheets.heartbeat import RELAY_REF
from schematics.sheets.power import LIVE, NEUTRAL

_LIVE, _NEUTRAL = "Heater L", "Heater N"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(6, "heaters", "heaters")
    if not wiring.zones:
        return sheet
    sheet.heading(-0.7, "Heartbeat relay, shown at rest; its coil is on sheet 5")
    sheet.colour = MAINS_COLOUR
    for x, source, net, pins in (4.5, LIVE, _LIVE, ("11", "14")), (18.5, NEUTRAL, _NEUTRAL, ("21", "24")):
        sheet.port((x, -2.25), source, "left")
        label = "contact {}–{}".format(*pins)
        sheet.part(parts.RELAY, elm.Switch, (x, -2.25), (x + 5, -2.25), "below", pins, RELAY_REF, label)
        sheet.port((x + 5, -2.25), net, "right")
    for index, (name, zone) in enumerate(wiring.zones.items()):
        _zone(sheet, -4.5 - 10 * index, name, zone, values.mains_volts(wiring))
    sheet.notes += [
        "Red is mains. A solid-state relay leaks when off and usually fails closed: treat a heater as live until the "
        "cord is out. Bolt each one to the earthed mounting plate with thermal paste, and fit its cover.",
        "Three things in series can each stop a heater: its solid-state relay, the heartbeat relay, and its cut-out. "
        "The cut-out needs no power and stays open until someone resets it. Never leave it out or bridge it.",
        "Clamp the cut-out's probe and the thermocouple in the heated block, beside the heater, with separate clamps. "
        "The block and its insulation must stand the cut-out's temperature and the overshoot after it.",
        "Sleeve the wires from the switches to each relay: 0 V is earthed, so one that touched the enclosure would "
        "turn its relay on.",
        "Each heater must be made for your mains voltage, and draw at least 0.15 A for its relay to stay on.",
    ]
    return sheet


def _zone(sheet: Sheet, top: float, name: str, zone: Zone, volts: list[int]) -> None:
    sheet.heading(top, name)
    y = top - 2
    sheet.colour = "black"
    pins = sheet.box(
        parts.SSR, 12, 17, {"1 AC": y, "3 +": y - 2.5, "4 −": y - 3.5}, {"2 AC": y}, mains=("1 AC", "2 AC")
    )
    sheet.line((12.75, y - 1.25), (16.25, y - 1.25), dashed=True)
    sheet.port(pins["3 +"], V24, "left")
    sheet.port((4.5, y - 5), gpio(zone.heater_pin), "left")
    drain = low_side_switch(sheet, (4.5, y - 5))
    sheet.wire(drain, (drain[0], y - 3.5), pins["4 −"])
    sheet.wire((19, y - 5), (21, y - 5))
    sheet.rail((19, y - 5), EARTH)
    sheet.terminal((21, y - 5), f"{name} block and sheath", "right", parts.EARTH_TERMINAL)

    sheet.colour = MAINS_COLOUR
    sheet.port((4.5, y), _LIVE, "left")
    sheet.part(values.heater_fuse(zone.heater_w, volts), elm.FuseIEC, (4.5, y), pins["1 AC"])
    sheet.wire(pins["2 AC"], (21, y))
    sheet.terminal((21, y), f"{name} cut-out, then heater (mains)", part=parts.MAINS_TERMINAL)
    sheet.part(parts.cutout(zone.cutout_c), partial(elm.Switch, nc=True), (21, y), (27, y))
    sheet.part(parts.heater(zone.heater_w), elm.ResistorIEEE, (27, y), (27, y - 3), "right")
    sheet.wire((27, y - 3), (20, y - 3))
    sheet.terminal((21, y - 3), f"{name} heater return (mains)", part=parts.MAINS_TERMINAL)
    sheet.port((20, y - 3), _NEUTRAL, "left")
