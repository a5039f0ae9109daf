"""What holds the two relays in series with the heaters: the heartbeat's timer, and the thermocouple chips."""

from schemdraw import elements as elm

from firmware.wiring import Heartbeat, Wiring
from retrogc.common.text import InputError, Text
from schematics import parts, values
from schematics.header import gpio
from schematics.sheet import GROUND, V3, Sheet
from schematics.sheets._blocks import decouple, high_side_drive, pull

HEARTBEAT_RELAY, TRIP_RELAY = "K501", "K502"
_GATE_INPUTS = ("1 A", "2 B", "4 C", "5 D")


def fault_net(zone: str) -> str:
    return f"FLT {zone}"


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(5, "heartbeat", "heartbeat and trip relays")
    if wiring.heartbeat and wiring.zones:
        _timer(sheet, wiring.heartbeat)
        _fault_gate(sheet, list(wiring.zones))
        sheet.notes.append(
            "The two circuits share only their supplies, so that no one failure holds both relays in. Each coil is "
            "switched on its + side: a wire that is chafed to earth lets its relay go. The contacts are on sheet 6."
        )
    return sheet


def _timer(sheet: Sheet, heartbeat: Heartbeat) -> None:
    sheet.heading(-0.7, "Heartbeat relay: closed while the firmware's loop beats")
    left = {"2 RxCx": -4.5, "1 Cx": -6.5, "4 A (rising)": -8.5, "5 B": -10.0, "3 reset": -11.0}
    right = {"16 VCC": -4.5, "6 Q": -5.75, "11": -7.0, "12": -8.0, "13": -9.0, "15": -10.0, "8 GND": -11.0}
    pins = sheet.box(parts.TIMER, 10, 16, left, right)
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
    sheet.port(pins["3 reset"], V3, "left")
    sheet.rail(pins["16 VCC"], V3)
    sheet.wire(pins["11"], pins["8 GND"])
    sheet.rail(pins["8 GND"], GROUND)
    sheet.port(pins["6 Q"], "Beating", "right")
    decouple(sheet, (22, -4.5))
    sheet.port((4.5, -14), "Beating", "left")
    high_side_drive(sheet, (4.5, -14), "heartbeat", parts.RELAY, HEARTBEAT_RELAY)

    shortest_s, longest_s = values.hold_s(resistor)
    sheet.notes += [
        "Only a rising edge starts or restarts the timer, so a pin stuck high, stuck low or floating lets the relay "
        f"go, between {shortest_s:.2f} and {longest_s:.2f} s after the last one.",
        "Use a 4538, not a 74HC123, which also starts when its reset rises. The timer may give one pulse at power-up, "
        "while the solid-state relays are off. The diode (pins 3 and 2) empties the capacitor at power-down.",
    ]


def _fault_gate(sheet: Sheet, zones: list[str]) -> None:
    if len(zones) > len(_GATE_INPUTS):
        raise InputError(Text(f"These sheets have room for {len(_GATE_INPUTS)} heated zones, not {len(zones)}."))
    sheet.heading(-19, "Trip relay: closed while no thermocouple board reports a fault")
    left = {name: -21.0 - 1.5 * index for index, name in enumerate(_GATE_INPUTS)}
    right = {"14 VCC": -21.0, "6 Y": -22.0, "9": -23.0, "10": -23.75, "12": -24.5, "13": -25.25, "7 GND": -26.0}
    pins = sheet.box(parts.AND_GATE, 10, 16, left, right)
    for index, name in enumerate(_GATE_INPUTS):
        sheet.port(pins[name], fault_net(zones[index]) if index < len(zones) else V3, "left")
    sheet.port(pins["6 Y"], "Sensors good", "right")
    sheet.rail(pins["14 VCC"], V3)
    sheet.wire(pins["9"], pins["7 GND"])
    sheet.rail(pins["7 GND"], GROUND)
    decouple(sheet, (22, -21))
    sheet.port((4.5, -29), "Sensors good", "left")
    high_side_drive(sheet, (4.5, -29), "trip", parts.RELAY, TRIP_RELAY)
    sheet.notes.append("A MAX31856 that pulls FLT low, or is unplugged, opens the trip relay at once, without the Pi.")
