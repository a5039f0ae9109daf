"""The GC's remote start and ready lines, isolated both ways."""

from schemdraw import elements as elm

from firmware.wiring import Input, Wiring
from schematics import parts
from schematics.header import gpio
from schematics.sheet import GROUND, V3, V5, Sheet
from schematics.sheets._blocks import decouple, isolated_contact, pull


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(8, "remote", "remote start and ready")
    y = -0.7
    if start := wiring.gc.start_out:
        sheet.heading(y, f"Start, to the GC: closes for {start.pulse_s:g} s")
        isolated_contact(sheet, y - 2, start.pin, ("The GC's start input", "The GC's remote ground"))
        sheet.notes.append("The start contact takes 30 V and 0.3 A, either way round. Never connect it to mains.")
        y -= 5.5
    inputs = {name: line for name, line in (("Ready", wiring.gc.ready_in), ("Start", wiring.gc.start_in)) if line}
    for name, line in inputs.items():
        sheet.heading(y, f"{name}, from the GC")
        _input(sheet, y - 3, name, line)
        y -= 7.5
    if inputs:
        _wetting_supply(sheet, y)
        sheet.notes += [
            "An input is active with 2.5 to 24 V across it, and inactive when unplugged. At 5 V it draws 0.4 mA.",
            "For a dry contact: isolated 5 V through the contact to IN +, and IN − to isolated 0 V.",
            "For a line that is high when active: the line to IN +, and the GC's remote ground to IN −.",
            "For a line that rests at 5 V and goes low when active: isolated 5 V to IN +, the line to IN −, and "
            "isolated 0 V to the GC's remote ground. A line that rests lower would read as active: use the GC's relay "
            "contact.",
        ]
    sheet.notes.append("Never join the GC's remote ground to the kit's 0 V. Take the pins from the GC's own manual.")
    return sheet


def _input(sheet: Sheet, y: float, name: str, line: Input) -> None:
    low = y - 2.5
    right = {"8 VCC": y, "6 VO": y - 1.25, "5 GND": low}
    pins = sheet.box(parts.OPTOCOUPLER, 12.5, 18, {"2 LED +": y, "3 LED −": low}, right)
    sheet.terminal((2.5, y), f"{name} IN +", "left")
    sheet.terminal((2.5, low), f"{name} IN −", "left")
    sheet.resistor(10e3, (2.5, y), (6, y))
    sheet.wire((6, y), pins["2 LED +"])
    sheet.wire((2.5, low), pins["3 LED −"])
    # The optocoupler is so sensitive that leakage and pick-up need a way round it.
    sheet.resistor(22e3, (6.5, y), (6.5, low), "right")
    sheet.part(parts.REVERSE_DIODE, elm.Diode, (9.5, low), (9.5, y), "right", ("A", "K"))
    sheet.rail(pins["8 VCC"], V3)
    sheet.rail(pins["5 GND"], GROUND)
    out = (22.0, y - 1.25)
    sheet.wire(pins["6 VO"], out)
    pull(sheet, (19.5, out[1]), V3, 22e3)
    if line.active_high:
        gate = sheet.box(parts.INVERTER, 22, 26, {"2 A": out[1], "3 GND": low}, {"5 VCC": y, "4 Y": out[1]})
        sheet.rail(gate["3 GND"], GROUND)
        sheet.rail(gate["5 VCC"], V3)
        out = gate["4 Y"]
    sheet.port(out, gpio(line.pin), "right")
    decouple(sheet, (29.9, y + 1.25))


def _wetting_supply(sheet: Sheet, top: float) -> None:
    sheet.heading(top, "Isolated supply for the GC's contacts")
    y = top - 2
    pins = sheet.box(parts.ISOLATED_SUPPLY, 6, 12, {"+Vin": y, "−Vin": y - 1.25}, {"+Vout": y, "−Vout": y - 1.25})
    sheet.rail(pins["+Vin"], V5)
    sheet.rail(pins["−Vin"], GROUND)
    for pin, purpose in ("+Vout", "Isolated 5 V"), ("−Vout", "Isolated 0 V"):
        sheet.wire(pins[pin], (18, pins[pin][1]))
        sheet.terminal((18, pins[pin][1]), purpose, "right")
