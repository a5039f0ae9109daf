"""The button and the three lights."""

from schemdraw import elements as elm

from firmware.wiring import Input, Lights, Wiring
from schematics import parts, wires
from schematics.header import gpio
from schematics.sheet import GROUND, V3, Sheet
from schematics.sheets._blocks import capacitor_to_ground, pull

_LED_OHMS = 220.0
_COMMON_OHMS = 47.0  # a panel wire that is chafed to earth then cannot short the Pi's 3.3 V


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(9, "panel", "button and lights")
    _button(sheet, wiring.button)
    _lights(sheet, wiring.lights)
    sheet.notes += [
        "Mount the button and the lights within reach of the injector, on a cable that carries nothing else. The "
        "capacitor is against static and pick-up, and delays a press by 0.1 ms; the firmware deals with bounce.",
        "Each LED takes about 5 mA. Blue, white and bright green ones need more voltage than 3.3 V leaves them. An "
        "LED's longer leg is its anode.",
    ]
    return sheet


def _button(sheet: Sheet, button: Input) -> None:
    pressed, released = (V3, GROUND) if button.active_high else (GROUND, V3)
    sheet.heading(-0.7, f"Button: a press takes the pin {'high' if button.active_high else 'low'}")
    y = -3.75
    sheet.port((7, y), gpio(button.pin), "left")
    sheet.wire((7, y), (11, y))
    capacitor_to_ground(sheet, parts.X7R_100N, (9, y))
    sheet.resistor(1000, (11, y), (14, y))
    sheet.wire((14, y), (18, y))
    pull(sheet, (14.5, y), released, 1000)  # 3 mA, to keep the contact clean
    sheet.terminals("button", {"in": (18, y), "com": (25, y)})
    sheet.part(parts.BUTTON, elm.Button, (19.5, y), (23.5, y), "below", ("13", "14"))
    sheet.lead(wires.CORES[0], (18, y), (19.5, y))
    sheet.lead(wires.CORES[1], (25, y), (23.5, y))
    sheet.wire((25, y), (28, y))
    sheet.rail((28, y), pressed)


def _lights(sheet: Sheet, lights: Lights) -> None:
    sheet.heading(-7.2, f"Lights: each is lit while its pin is {'high' if lights.active_high else 'low'}")
    rows = {
        "READY": (-10.5, lights.ready_pin, parts.led("green", "GD")),
        "RUN": (-14.5, lights.run_pin, parts.led("yellow", "YD")),
        "FAULT": (-18.5, lights.fault_pin, parts.led("red", "ID")),
    }
    dark = GROUND if lights.active_high else V3
    common = (25.0, -10.5)
    sheet.terminals("lights", {name: (16.0, y) for name, (y, _, _) in rows.items()} | {"com": common})
    sheet.wire(common, (26.5, -10.5))
    sheet.resistor(_COMMON_OHMS, (26.5, -10.5), (29.5, -10.5))
    sheet.rail((29.5, -10.5), dark)
    for (y, pin, led), core in zip(rows.values(), wires.CORES[2:], strict=False):
        sheet.port((7, y), gpio(pin), "left")
        sheet.wire((7, y), (11, y))
        pull(sheet, (9, y), dark)
        sheet.resistor(_LED_OHMS, (11, y), (14, y))
        sheet.wire((14, y), (16, y))
        ends = [(18.5, y), (22.5, y)]
        anode, cathode = ends if lights.active_high else reversed(ends)
        sheet.part(led, elm.LED, anode, cathode, "below" if lights.active_high else "above", ("anode", "cathode"))
        sheet.lead(core, (16, y), ends[0])
        sheet.lead(wires.CORES[5], common, ends[1])
        common = ends[1]
