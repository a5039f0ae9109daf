"""The timer that holds the heaters' series relay for as long as the firmware's loop keeps beating."""

from schemdraw import elements as elm

from firmware.wiring import Heartbeat, Wiring
from retrogc.common.text import InputError, Text
from schematics import parts, values
from schematics.header import gpio
from schematics.sheet import GROUND, V3, Sheet
from schematics.sheets._blocks import coil_driver, decouple, pull

RELAY_REF = "K501"
_GATE_INPUTS = ("1 A", "2 B", "4 C", "5 D")
_RESET = "Sensors good"


def fault_net(zone: str) -> str:
    return f"FLT {zone}"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(5, "heartbeat", "heartbeat timer")
    if wiring.heartbeat and wiring.zones:
        _timer(sheet, wiring.heartbeat)
        _fault_gate(sheet, list(wiring.zones))
    return sheet


def _timer(sheet: Sheet, heartbeat: Heartbeat) -> None:
    sheet.heading(-0.7, "Timer and relay coil")
    left = {"2 RxCx": -4.5, "1 Cx": -6.5, "4 A (rising)": -8.5, "5 B": -10.0, "3 reset": -11.0}
    pins = sheet.box(parts.TIMER, 10, 16, left, {"16 VCC": -4.5, "6 Q": -8.5, "8 GND": -11.0})
    resistor = values.timing_resistor(heartbeat.timeout_s)
    sheet.wire((5.5, -4.5), pins["2 RxCx"])
    sheet.part(resistor, elm.ResistorIEC, (8.5, -2.5), (8.5, -4.5), "right")
    sheet.part(parts.CLAMP, elm.Diode, (5.5, -4.5), (5.5, -2.5), "left", ("3", "2"))
    sheet.rail((5.5, -2.5), V3)
    sheet.rail((8.5, -2.5), V3)
    sheet.part(parts.FILM_2U2, elm.Capacitor, (8.5, -4.5), (8.5, -6.5), "left")
    sheet.wire((8.5, -6.5), pins["1 Cx"])
    sheet.rail((8.5, -6.5), GROUND)
    sheet.port((4, -8.5), gpio(heartbeat.pin), "left")
    sheet.wire((4, -8.5), pins["4 A (rising)"])
    pull(sheet, (4.5, -8.5), GROUND)
    sheet.port(pins["5 B"], V3, "left")
    sheet.port(pins["3 reset"], _RESET, "left")
    sheet.rail(pins["16 VCC"], V3)
    sheet.rail(pins["8 GND"], GROUND)
    decouple(sheet, (17.5, -2.5))

    plus, minus = coil_driver(sheet, pins["6 Q"])
    sheet.part(parts.RELAY, elm.Inductor, plus, minus, "right", ("A1", "A2"), RELAY_REF, "Finder 40.52 coil")

    shortest_s, longest_s = values.hold_s(resistor)
    sheet.notes += [
        "Only a rising edge starts or restarts the timer, so a pin stuck high, stuck low or floating lets the relay "
        f"go, between {shortest_s:.2f} and {longest_s:.2f} s after the last one. The contacts are on sheet 6.",
        "Use a 4538, not a 74HC123: that one also starts when its reset is released. The timer may give one pulse at "
        "power-up, while the solid-state relays are off. The diode (pin 3 to the capacitor, pin 2 to 3.3 V) empties "
        "the capacitor at power-down.",
    ]


def _fault_gate(sheet: Sheet, zones: list[str]) -> None:
    if len(zones) > len(_GATE_INPUTS):
        raise InputError(Text(f"These sheets have room for {len(_GATE_INPUTS)} heated zones, not {len(zones)}."))
    sheet.heading(-13, "Thermocouple faults")
    left = {name: -15.0 - index for index, name in enumerate(_GATE_INPUTS)}
    pins = sheet.box(parts.AND_GATE, 10, 16, left, {"14 VCC": -15.0, "6 Y": -16.5, "7 GND": -18.0})
    for index, name in enumerate(_GATE_INPUTS):
        sheet.port(pins[name], fault_net(zones[index]) if index < len(zones) else V3, "left")
    sheet.port(pins["6 Y"], _RESET, "right")
    sheet.rail(pins["14 VCC"], V3)
    sheet.rail(pins["7 GND"], GROUND)
    decouple(sheet, (21, -15))
    sheet.notes += [
        "A MAX31856 that pulls FLT low, or whose board is unplugged, resets the timer at once, without the Pi.",
        "Unused halves: join pins 11, 12, 13 and 15 of the timer, and pins 9, 10, 12 and 13 of the gate, to 0 V. Leave "
        "their other pins open.",
    ]
