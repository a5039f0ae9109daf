"""One MAX31856 board for each heated zone."""

from firmware.wiring import Wiring
from schematics import parts, wires
from schematics.header import MISO, MOSI, SCLK, gpio
from schematics.sheet import GROUND, V3, Sheet
from schematics.sheets._blocks import pull
from schematics.sheets.heartbeat import fault_net


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(7, "thermocouples", "thermocouples")
    for index, (name, zone) in enumerate(wiring.zones.items()):
        top = -0.7 - 11 * index
        sheet.heading(top, f"{name}: FLT goes low above {zone.chip_trip_c:g} °C")
        y = top - 3
        nets = {
            "7 CS": gpio(zone.cs_pin),
            "4 SCK": gpio(SCLK),
            "6 SDI": gpio(MOSI),
            "5 SDO": gpio(MISO),
            "8 FLT": fault_net(name),
        }
        right = {pin: y - row for row, pin in enumerate(nets)}
        pins = sheet.box(parts.MAX31856, 11, 17, {"1 VIN": y, "T+": y - 1.5, "T−": y - 2.5, "3 GND": y - 4}, right)
        for pin, net in nets.items():
            sheet.wire(pins[pin], (22, right[pin]))
            sheet.port((22, right[pin]), net, "right")
        pull(sheet, (19, right["7 CS"]), V3)
        pull(sheet, (19, right["8 FLT"]), GROUND, 100e3)
        sheet.rail(pins["1 VIN"], V3)
        sheet.rail(pins["3 GND"], GROUND)
        probe = sheet.box(parts.thermocouple(zone.thermocouple), 3, 7.5, {}, {"+": y - 1.5, "−": y - 2.5})
        for sign, core in zip("+−", wires.extension(zone.thermocouple), strict=True):
            sheet.lead(core, probe[sign], pins[f"T{sign}"])
    sheet.notes += [
        "The junction must be insulated from its sheath, and the sheath earthed through the block. Use extension wire "
        "of the same type all the way to the board. The − wire is white in IEC colours, but red in ANSI colours.",
        "Supply the boards from 3.3 V only, and leave 3Vo and DRDY open. Each chip measures its own cold junction, so "
        "keep it away from the supplies, the relays and draughts.",
        "The 100 kΩ resistor makes an empty socket read as a fault. For a zone that you do not have, push a wire link "
        "into its socket, from pin 1 to pin 8.",
    ]
    return sheet
