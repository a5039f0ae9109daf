"""Each detector's input: divider, protection and filter."""

from schemdraw import elements as elm

from firmware.wiring import Channel, Wiring
from retrogc.common.text import InputError, Text
from schematics import parts, values
from schematics.sheet import EARTH, GROUND, V3, Sheet
from schematics.sheets._blocks import capacitor_to_ground, pull

_LIMIT_OHMS = 3010.0  # 8 mA into the clamp from a stray 24 V
_FILTER_OHMS = 1000.0  # the clamp lets 0.8 V past a rail; this keeps the chip's own diodes under 1 mA
_LEGS = 6.0  # from the + leg down to the − leg
_ROW = 13.0


def input_net(number: int) -> str:
    return "AINCOM" if number == 10 else f"AIN{number}"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(2, "analog-input", "analog input")
    inputs = [number for channel in wiring.channels.values() for number in channel.inputs]
    if len(set(inputs)) < len(inputs):
        raise InputError(Text("Give each channel two inputs of its own: filters that share one would mix the signals."))
    y = 0.0
    for name, channel in wiring.channels.items():
        sheet.heading(y - 0.7, f"{name}: {channel.span_mv / 1000:g} V output")
        _channel(sheet, y - 3.75, name, channel, (input_net(channel.inputs[0]), input_net(channel.inputs[1])))
        y -= _ROW
    if all(channel.divider == 1 for channel in wiring.channels.values()):
        sheet.line((0, y), (32, y), dashed=True)
        sheet.heading(y - 0.7, "Instead, for a 10 V output (span_mv = 10000, floor_mv = -100, divider = 5)")
        sheet.fitted = False
        _channel(sheet, y - 4.25, "FID", Channel((0, 1), span_mv=10_000, divider=5), ("AIN +", "AIN −"))
    sheet.notes += [
        "Use the electrometer's integrator output, not its 1 mV recorder output. Run a screened twisted pair away from "
        "the heater wires, and connect its screen at this end only. Join + to − on an input that is not used.",
        "The signal's − must be within 0.1 V of the kit's 0 V: measure it before connecting. The 10 kΩ resistor holds "
        "a floating output there without making an earth loop. Set the GC's baseline at a few millivolts, "
        "because an ADS1115 is specified only down to 0 V.",
        "The input is sized for a stray ±24 V. It does not survive mains, or the detector's polarising voltage.",
        "Each BAV199 is one package: pin 1 to 0 V, pin 2 to 3.3 V, pin 3 to the signal. Schottky or Zener diodes leak "
        "too much to take its place. Mount the capacitors at the converter, and wash the flux off.",
    ]
    return sheet


def _channel(sheet: Sheet, plus: float, name: str, channel: Channel, nets: tuple[str, str]) -> None:
    minus = plus - _LEGS
    sheet.terminal((3.5, plus), f"{name} signal +", "left")
    sheet.terminal((3.5, minus), f"{name} signal −", "left")
    sheet.terminal((3.5, plus - 2.75), f"{name} screen", "left")
    sheet.rail((3.5, plus - 2.75), EARTH)
    if channel.divider == 1:
        sheet.wire((3.5, plus), (10, plus))
    else:
        # All of it is in the + leg: a balanced divider would lift both inputs to half of the signal.
        upper, lower = values.divider(channel.divider)
        sheet.part(upper, elm.ResistorIEC, (3.5, plus), (8.5, plus))
        sheet.part(lower, elm.ResistorIEC, (8.5, plus), (8.5, minus), "right")
        sheet.wire((8.5, plus), (10, plus))
    sheet.wire((3.5, minus), (10, minus))
    pull(sheet, (6, minus), GROUND)

    for y, net in zip((plus, minus), nets, strict=True):
        sheet.resistor(_LIMIT_OHMS, (10, y), (13, y))
        sheet.wire((13, y), (17, y))
        ref = sheet.part(parts.CLAMP, elm.Diode, (14, y), (14, y + 1.75), "right", ("3", "2"))
        sheet.part(parts.CLAMP, elm.Diode, (14, y - 1.75), (14, y), "right", ("1", "3"), ref)
        sheet.rail((14, y + 1.75), V3)
        sheet.rail((14, y - 1.75), GROUND)
        sheet.resistor(_FILTER_OHMS, (17, y), (20, y))
        sheet.wire((20, y), (28, y))
        capacitor_to_ground(sheet, parts.C0G_10N, (21, y))
        sheet.port((28, y), net, "right")
    sheet.part(parts.FILM_2U2, elm.Capacitor, (25, plus), (25, minus), "right")
