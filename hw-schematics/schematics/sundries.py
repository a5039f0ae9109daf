"""What a kit needs besides the parts and wires that the sheets show."""

from collections import Counter
from collections.abc import Iterator

from firmware.wiring import Ads1263Wiring, Wiring
from schematics import values
from schematics.header import has_clock

Sundry = tuple[int | str, str, str]  # quantity, description, order code


def sundries(wiring: Wiring) -> list[Sundry]:
    rows = *_computer(wiring), *_enclosure(wiring), *_at_the_gc(wiring), *_heated_zones(wiring)
    return [row for row in rows if row[0]]


def _computer(wiring: Wiring) -> Iterator[Sundry]:
    if isinstance(wiring.adc, Ads1263Wiring):
        yield 1, "Carrier board, which has the places of the shipped ads1263 kit", "From `make board`"
        yield 1, "Stacking header, 2 × 20, if the HAT's own pins do not stand clear for the ribbon", "Adafruit 1979"
    else:
        yield 1, "Prototyping board, 180 × 130 mm: the carrier board is not for this kit", "Any"
    if any(channel.divider == 1 for channel in wiring.channels.values()):
        for part in values.divider(5):
            yield "option", f"{part.description}, one for each 10 V output (sheet 2)", part.number
    yield 1, "Ribbon, 40-way, socket to socket, 15 cm", "Adafruit 1988"
    yield 1, "High-endurance microSD card, 32 GB", "Any"
    yield 1, "USB stick, for backups", "Any"
    yield has_clock(wiring) * 1, "Lithium cell for the clock", "CR1220"
    yield 1, "Ethernet feed-through for the wall of the box", "Neutrik NE8FDP"
    yield 2, "Ethernet lead, unscreened: one of 0.5 m, and one to reach the network", "Cat 5e U/UTP"
    yield "option", "Small Wi-Fi router, outside the box, where phones cannot reach the wired network", "Any"
    yield 4, "Spacer with screws, M3 × 10 mm, for the board", "Any"
    yield 8 + 2 * len(wiring.zones), "Spacer with screws, M2.5 × 11 mm, for the Pi and the small boards", "Any"


def _enclosure(wiring: Wiring) -> Iterator[Sundry]:
    fans = sum(zone.fan_pin is not None for zone in wiring.zones.values())
    cables = len(wiring.channels) + len(wiring.valves) + fans + 3 * len(wiring.zones) + 3
    yield 1, "Steel enclosure with a lid that needs a tool, and a mounting plate of the size on sheet 10", "Any"
    yield 1, "DIN rail, 35 mm, of the length on sheet 10", "Phoenix Contact NS 35/7,5"
    yield 3, "End stop for the rail", "Phoenix Contact 3022218"
    yield 1 + len(wiring.zones), "End cover for each group of rail terminals", "Phoenix Contact D-UT series"
    yield 1, "Barrier: flame-retardant polycarbonate sheet, 2 mm, with brackets", "Any"
    yield cables, "Cable gland, to suit each cable", "Any"
    yield 1, "Mains cord, IEC C13, 10 A, with an earthed plug for your country", "Any"
    yield "as needed", "Ferrules, single and twin; insulated 4.8 and 6.3 mm push-on and M4 and M5 ring ends", "Any"
    yield "as needed", "Cable ties and their bases, heat-shrink sleeve, wire markers, a mains warning label", "Any"


def _at_the_gc(wiring: Wiring) -> Iterator[Sundry]:
    yield 1, "Small plastic box for the button and the lights", "Hammond 1591 series"
    yield len(wiring.channels), "Plug or lugs for the GC's analog output", "To suit the GC"
    if wiring.gc.start_out or wiring.gc.start_in or wiring.gc.ready_in:
        yield 1, "Plug for the GC's remote socket; a nine-pin D plug with a hood for an Agilent 6890", "To suit the GC"


def _heated_zones(wiring: Wiring) -> Iterator[Sundry]:
    if not wiring.zones:
        return
    for kind, count in Counter(zone.thermocouple for zone in wiring.zones.values()).items():
        yield count, f"Miniature thermocouple socket, type {kind}, for the extension wire", f"Omega SMPW-{kind}-F"
    for name, zone in wiring.zones.items():
        bores = "bored for the heater, the thermocouple and the cut-out's probe, with an M4 earth screw"
        yield 1, f"Aluminium {name} block, {bores}, in insulation for {zone.cutout_c + 50:g} °C", "Made to suit the GC"
    yield 1, "Earthed die-cast housing for the cut-outs, within their capillaries' reach", "Hammond 1590 series"
    yield 1, "Thermal paste, for the solid-state relays", "Any"
