"""The button and the three lights."""

from schemdraw import elements as elm

from firmware.wiring import Input, Wiring
from schematics import parts
from schematics.header import gpio
from schematics.sheet import GROUND, V3, Sheet
from schematics.sheets._blocks import SERIES_OHMS, capacitor_to_ground, pull


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(9, "panel", "button and lights")
    _button(sheet, wiring.button)
    lights = wiring.lights
    rows = (
        ("READY", lights.ready_pin, parts.led("green", "GD")),
        ("RUN", lights.run_pin, parts.led("yellow", "YD")),
        ("FAULT", lights.fault_pin, parts.led("red", "ID")),
    )
    dark = GROUND if lights.active_high else V3
    for index, (name, pin, led) in enumerate(rows):
        top = -7.2 - 4.5 * index
        y = top - (1.5 if lights.active_high else 3)
        sheet.heading(top, f"{name}: lit while the pin is {'high' if lights.active_high else 'low'}")
        sheet.port((7, y), gpio(pin), "left")
        sheet.wire((7, y), (11, y))
        pull(sheet, (9, y), dark)
        sheet.resistor(SERIES_OHMS, (11, y), (14, y))
        ends = [(14.0, y), (18.0, y)]
        anode, cathode = ends if lights.active_high else reversed(ends)
        sheet.part(led, elm.LED, anode, cathode, "below" if lights.active_high else "above", ("A", "K"))
        sheet.rail((18, y), dark)
    sheet.notes += [
        "Mount the button within reach of the injector, on a twisted pair. The capacitor is against static and "
        "pick-up, and delays a press by 0.1 ms; the firmware deals with bounce.",
        "Each LED takes about 6 mA. Blue, white and bright green ones need more voltage than 3.3 V leaves them.",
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
    sheet.wire((14, y), (17, y))
    pull(sheet, (14.5, y), released, 1000)  # 3 mA, to keep the contact clean
    sheet.terminal((17, y), "Button")
    sheet.part(parts.BUTTON, elm.Button, (17, y), (21, y), "below")
    sheet.terminal((21, y), "Button return")
    sheet.wire((21, y), (22.5, y))
    sheet.rail((22.5, y), pressed)
