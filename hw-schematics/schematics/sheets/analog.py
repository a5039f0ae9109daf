"""Each detector's input: divider, protection and filter."""

from schemdraw import elements as elm

from firmware.wiring import Ads1263Wiring, Channel, Wiring
from retrogc.common.text import InputError, Text
from schematics import parts, values, wires
from schematics.circuit import End
from schematics.sheet import GROUND, V3, Sheet
from schematics.sheets._blocks import capacitor_to_ground, pull

_LIMIT_OHMS = 3010.0  # 8 mA into the clamp from a stray 24 V
_FILTER_OHMS = 1000.0  # the clamp lets 0.8 V past a rail; this keeps the chip's own diodes under 1 mA
_LEGS = 6.0  # from the + leg down to the − leg
_ROW = 13.0
_CONVERTER = "A301"


def input_net(number: int) -> str:
    return "AINCOM" if number == 10 else f"AIN{number}"


def hat_input(number: int) -> str:
    return "COM" if number == 10 else f"IN{number}"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(2, "analog-input", "analog input")
    inputs = [number for channel in wiring.channels.values() for number in channel.inputs]
    if len(set(inputs)) < len(inputs):
        raise InputError(Text("Give each channel two inputs of its own: filters that share one would mix the signals."))
    for index, (name, channel) in enumerate(wiring.channels.items()):
        top = -_ROW * index
        sheet.heading(top - 0.7, f"{name}: {channel.span_mv / 1000:g} V output")
        _channel(sheet, top - 3.75, name, channel, isinstance(wiring.adc, Ads1263Wiring))
    upper, lower = values.divider(5)
    sheet.notes += [
        "Use the electrometer's integrator output, not its 1 mV recorder output. Run a screened twisted pair away from "
        "the heater wires, and connect its screen at this end only. Join + to − on an input that is not used.",
        "The signal's − must be within 0.1 V of the kit's 0 V: measure it before connecting. The 10 kΩ resistor holds "
        "a floating output there without making an earth loop. Set the GC's baseline at a few millivolts, "
        "because an ADS1115 is specified only down to 0 V.",
        "For a 10 V output (span_mv = 10000, floor_mv = -100, divider = 5), fit "
        f"{upper.label} in place of the link, and {lower.label} in the empty place.",
        "The input is sized for a stray ±24 V. It does not survive mains, or the detector's polarising voltage.",
        "Each BAV199 is one package: pin 1 to 0 V, pin 2 to 3.3 V, pin 3 to the signal. Schottky or Zener diodes leak "
        "too much to take its place. Wash the flux off.",
    ]
    return sheet


def _channel(sheet: Sheet, plus: float, name: str, channel: Channel, to_hat: bool) -> None:
    minus = plus - _LEGS
    screws = sheet.terminals(name, {"+": (3.5, plus), "−": (3.5, minus), "screen": (3.5, plus - 2.75)}, "left")
    sheet.rail((3.5, plus - 2.75), GROUND)
    sheet.list_lead(wires.SIGNAL_PLUS, screws[0], f"The GC's {name} output +")
    sheet.list_lead(wires.SIGNAL_MINUS, screws[1], f"The GC's {name} output −")
    sheet.list_lead(wires.SCREEN, screws[2], "Cut back and sleeved at the GC")

    # All of the divider is in the + leg: a balanced one would lift both inputs to half of the signal.
    upper, lower = values.divider(5 if channel.divider == 1 else channel.divider)
    sheet.part(parts.LINK if channel.divider == 1 else upper, elm.ResistorIEC, (3.5, plus), (8.5, plus))
    sheet.fitted = channel.divider != 1
    sheet.part(lower, elm.ResistorIEC, (8.5, plus), (8.5, minus), "right", label="" if sheet.fitted else "left empty")
    sheet.fitted = True
    sheet.wire((8.5, plus), (10, plus))
    sheet.wire((3.5, minus), (10, minus))
    pull(sheet, (6, minus), GROUND)

    for y, number in zip((plus, minus), channel.inputs, strict=True):
        sheet.resistor(_LIMIT_OHMS, (10, y), (13, y))
        sheet.wire((13, y), (17, y))
        ref = sheet.part(parts.CLAMP, elm.Diode, (14, y), (14, y + 1.75), "right", ("3", "2"))
        sheet.part(parts.CLAMP, elm.Diode, (14, y - 1.75), (14, y), "right", ("1", "3"), ref)
        sheet.rail((14, y + 1.75), V3)
        sheet.rail((14, y - 1.75), GROUND)
        sheet.resistor(_FILTER_OHMS, (17, y), (20, y))
        sheet.wire((20, y), (29, y))
        capacitor_to_ground(sheet, parts.C0G_10N, (21, y))
        sheet.port((29, y), input_net(number), "right")
    sheet.part(parts.FILM_2U2, elm.Capacitor, (24.5, plus), (24.5, minus), "right")
    if to_hat:
        screws = sheet.terminals(f"{name} HAT", {"+": (27, plus), "−": (27, minus)})
        for wire, screw, number in zip((wires.SIGNAL_PLUS, wires.SIGNAL_MINUS), screws, channel.inputs, strict=True):
            sheet.list_lead(wire, screw, End(_CONVERTER, hat_input(number)))
