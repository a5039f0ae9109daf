"""The mains path of each heater: the two series relays, fuses, solid-state relay and thermal cut-out."""

from functools import partial

from schemdraw import elements as elm

from firmware.wiring import Wiring, Zone
from schematics import parts, values, wires
from schematics.circuit import End
from schematics.sheet import EARTH, MAINS_COLOUR, Sheet
from schematics.sheets._blocks import held_low, high_side_drive
from schematics.sheets.heartbeat import HEARTBEAT_RELAY, TRIP_RELAY
from schematics.sheets.power import LIVE, LIVE_TERMINAL, NEUTRAL, NEUTRAL_TERMINAL

_LIVE, _NEUTRAL = "Heater L", "Heater N"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(6, "heaters", "heaters")
    if not wiring.zones:
        return sheet
    feeds = _series_relays(sheet)
    for index, (name, zone) in enumerate(wiring.zones.items()):
        fuses = _zone(sheet, -7 - 14 * index, name, zone, values.mains_volts(wiring))
        for wire, feed, fuse in zip((wires.LIVE, wires.NEUTRAL), feeds, fuses, strict=True):
            sheet.list_lead(wire, feed, fuse)
        feeds = fuses
    sheet.notes += [
        "Red is mains. A solid-state relay (SSR) leaks when off and usually fails closed: treat a heater as live "
        "until the cord is out. Bolt each one to the earthed mounting plate with thermal paste, and fit its cover.",
        "Four things in series can each stop a heater: its solid-state relay, the heartbeat relay, the trip relay and "
        "its cut-out. The cut-out needs no power and stays open until someone resets it. Never bridge it.",
        "Either wire may be the live one, and an element that touches its sheath needs only that one to heat. So both "
        "are fused, and both relays and the cut-out break both. Such a fault also trips the RCD on sheet 1.",
        "Clamp the cut-out's probe and the thermocouple in the heated block, beside the heater, with separate clamps. "
        "The block and its insulation must stand the cut-out's temperature and the overshoot after it.",
        "Each heater must be made for your mains voltage, and draw at least 0.15 A for its relay to stay on.",
    ]
    return sheet


def _series_relays(sheet: Sheet) -> list[End]:
    """Returns where the heaters' L and N come from."""
    sheet.heading(-0.7, "Heartbeat relay and trip relay, shown at rest; their coils are on sheet 5")
    sheet.colour = MAINS_COLOUR
    rows = (
        (-2.25, wires.LIVE, LIVE_TERMINAL, LIVE, _LIVE, ("11", "14")),
        (-4.75, wires.NEUTRAL, NEUTRAL_TERMINAL, NEUTRAL, _NEUTRAL, ("21", "24")),
    )
    for y, wire, terminal, source, net, pins in rows:
        sheet.port((4.5, y), source, "left")
        sheet.list_lead(wire, terminal, End(HEARTBEAT_RELAY, pins[0]))
        for x, ref in (4.5, HEARTBEAT_RELAY), (11.5, TRIP_RELAY):
            label = "contact {}–{}".format(*pins)
            sheet.part(parts.RELAY, elm.Switch, (x, y), (x + 5, y), "below", pins, ref, label)
        sheet.lead(wire, (9.5, y), (11.5, y))
        sheet.port((16.5, y), net, "right")
    return [End(TRIP_RELAY, "14"), End(TRIP_RELAY, "24")]


def _zone(sheet: Sheet, top: float, name: str, zone: Zone, volts: list[int]) -> list[End]:
    """Returns its L and N fuses' inputs."""
    sheet.heading(top, name)
    sheet.colour = "black"
    ssr = high_side_drive(sheet, held_low(sheet, (4.5, top - 2), zone.heater_pin), f"{name} SSR", parts.SSR)

    sheet.colour = MAINS_COLOUR
    live, neutral, earth = top - 8, top - 10.75, top - 12.25
    fuses, cutout = [], ""
    for y, net, pins in (live, _LIVE, ("11", "12")), (neutral, _NEUTRAL, ("21", "22")):
        sheet.port((4.5, y), net, "left")
        fuses.append(End(sheet.part(values.heater_fuse(zone.heater_w, volts), elm.FuseIEC, (4.5, y), (10.5, y)), "1"))
        sheet.terminal(parts.MAINS_TERMINAL, (18, y), f"{name} {net[-1]}")
        switch = partial(elm.Switch, nc=True)
        cutout = sheet.part(parts.cutout(zone.cutout_c), switch, (20.5, y), (25, y), "above", pins, cutout)
    sheet.part(parts.SSR, elm.Switch, (11.5, live), (16, live), "below", ("1 AC", "2 AC"), ssr, "SSR output, 1 and 2")
    sheet.part(parts.heater(zone.heater_w), elm.ResistorIEEE, (27, live), (27, neutral), "right")
    sheet.lead(wires.LIVE, (10.5, live), (11.5, live))
    sheet.lead(wires.LIVE, (16, live), (18, live))
    sheet.lead(wires.NEUTRAL, (10.5, neutral), (18, neutral))
    for y, core in (live, wires.HEATER_LIVE), (neutral, wires.HEATER_NEUTRAL):
        sheet.lead(core, (18, y), (20.5, y))
        sheet.lead(wires.HOT, (25, y), (27, y))

    sheet.colour = "black"
    sheet.wire((16, earth), (18, earth))
    sheet.rail((16, earth), EARTH)
    terminal = sheet.terminal(parts.EARTH_TERMINAL, (18, earth), f"{name} earth")
    sheet.text((18.4, earth), "The cut-out's housing, then the block and the heater's sheath")
    housing = "Cut-out housing, earth screw"
    sheet.list_lead(wires.HEATER_EARTH, terminal, housing)
    sheet.list_lead(wires.HOT_EARTH, End("", housing), f"{name} block and sheath")
    return fuses
