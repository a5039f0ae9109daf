"""One MAX31856 board for each heated zone."""

from firmware.wiring import Wiring
from schematics import parts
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
            "CS": gpio(zone.cs_pin),
            "SCK": gpio(SCLK),
            "SDI": gpio(MOSI),
            "SDO": gpio(MISO),
            "FLT": fault_net(name),
        }
        right = {pin: y - row for row, pin in enumerate(nets)}
        pins = sheet.box(parts.MAX31856, 11, 17, {"VIN": y, "T+": y - 1.5, "T−": y - 2.5, "GND": y - 4}, right)
        for pin, net in nets.items():
            sheet.wire(pins[pin], (22, right[pin]))
            sheet.port((22, right[pin]), net, "right")
        pull(sheet, (19, right["CS"]), V3)
        pull(sheet, (19, right["FLT"]), GROUND, 100e3)
        sheet.rail(pins["VIN"], V3)
        sheet.rail(pins["GND"], GROUND)
        probe = sheet.box(parts.thermocouple(zone.thermocouple), 3, 7.5, {}, {"+": y - 1.5, "−": y - 2.5})
        sheet.wire(probe["+"], pins["T+"])
        sheet.wire(probe["−"], pins["T−"])
    sheet.notes += [
        "The junction must be insulated from its sheath, and the sheath earthed through the block. Use extension wire "
        "of the same type all the way to the board. The − wire is white in IEC colours, but red in ANSI colours.",
        "Supply the boards from 3.3 V only, and leave 3Vo and DRDY open. Each chip measures its own cold junction, so "
        "keep it away from the supplies, the relays and draughts. Keep the SPI wires under 20 cm.",
        "Mount each 100 kΩ resistor at the gate on sheet 5, so that a loose FLT wire reads as a fault.",
    ]
    return sheet
