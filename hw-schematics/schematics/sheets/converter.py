"""The ADS1115 board or the ADS1263 HAT, and the real-time clock."""

from firmware.wiring import Ads1115Wiring, Wiring
from schematics import parts
from schematics.header import MISO, MOSI, SCL, SCLK, SDA, gpio, has_clock
from schematics.sheet import GROUND, V3, V5, Sheet
from schematics.sheets._blocks import pull
from schematics.sheets.analog import hat_input, input_net

_ADDRESS_STRAP = {0x48: GROUND, 0x49: V3, 0x4A: gpio(SDA), 0x4B: gpio(SCL)}
_HAT_PINS = (22, 18, 17)  # chip select, reset and data ready, as its tracks run


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(3, "converter", "converter and clock")
    adc = wiring.adc
    used = sorted({number for channel in wiring.channels.values() for number in channel.inputs})
    if isinstance(adc, Ads1115Wiring):
        part = parts.ADS1115
        left = {f"A{number}": input_net(number) if number in used else GROUND for number in range(4)}
        right = {"VDD": V3, "SDA": gpio(SDA), "SCL": gpio(SCL), "ADDR": _ADDRESS_STRAP[adc.i2c_address], "GND": GROUND}
        sheet.notes += [
            f"The I2C address is 0x{adc.i2c_address:02X}. Leave ALRT open. The bus has its pull-ups already.",
            "Supply it from 3.3 V only: at 5 V its pull-ups would put 5 V on the Pi's pins.",
        ]
    else:
        part = parts.ADS1263
        left = {hat_input(number): input_net(number) for number in used}
        right = {"CS": gpio(adc.cs_pin), "DIN": gpio(MOSI), "DOUT": gpio(MISO), "SCK": gpio(SCLK),
                 "RESET": gpio(adc.reset_pin), "DRDY": gpio(adc.drdy_pin), "AVDD": V5, "AVSS": GROUND}  # fmt: skip
        sheet.notes += [
            "The HAT plugs on to the Pi, which makes the connections on the right. Leave its jumpers as shipped, with "
            "AVDD at 5 V and AVSS at 0 V. The pull-up keeps it off the bus at power-up.",
            "Wire nothing to the HAT's digital input terminals: they go straight to GPIO 6, 13, 19 and 26.",
        ]
        if 10 in used:
            sheet.notes.append("Take off the jumper from COM to GND, because COM is an input here.")
        if (adc.cs_pin, adc.reset_pin, adc.drdy_pin) != _HAT_PINS:
            sheet.notes.append("These are not the HAT's own pins: do not plug it on, but wire its control header.")

    left_y, right_y = ({name: -3.5 - index for index, name in enumerate(side)} for side in (left, right))
    pins = sheet.box(part, 10, 17, left_y, right_y)
    for name, net in left.items():
        sheet.port(pins[name], net, "left")
    for name, net in right.items():
        end = (21, pins[name][1])
        sheet.wire(pins[name], end)
        sheet.port(end, net, "right")
    if "CS" in pins:
        pull(sheet, (18.5, pins["CS"][1]), V3)
    if has_clock(wiring):
        _clock(sheet)
    return sheet


def _clock(sheet: Sheet) -> None:
    nets = {"1 VIN": V3, "2 GND": GROUND, "3 SCL": gpio(SCL), "4 SDA": gpio(SDA)}
    pins = sheet.box(parts.CLOCK, 10, 17, {}, {name: -13.5 - index for index, name in enumerate(nets)})
    for name, net in nets.items():
        sheet.port(pins[name], net, "right")
    sheet.notes.append("The clock keeps the time on a CR1220 cell while the kit is off. Its I2C address is 0x68.")
