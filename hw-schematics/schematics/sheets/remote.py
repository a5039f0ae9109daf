"""The GC's remote start and ready lines, isolated both ways."""

from schemdraw import elements as elm

from firmware.wiring import Input, Wiring
from schematics import parts, wires
from schematics.header import gpio
from schematics.sheet import GROUND, V3, V5, Sheet
from schematics.sheets._blocks import DIODE_PINS, decouple, isolated_contact, pull


def draw(wiring: Wiring) -> Sheet:
    sheet = Sheet(8, "remote", "remote start and ready")
    y = -0.7
    if start := wiring.gc.start_out:
        sheet.heading(y, f"Start, to the GC: closes for {start.pulse_s:g} s")
        isolated_contact(sheet, y - 2, start.pin, "GC start", ("The GC's start input", "The GC's remote ground"))
        sheet.notes.append("The start contact takes 30 V and 0.3 A, either way round. Never connect it to mains.")
        y -= 5.5
    inputs = {name: line for name, line in (("Ready", wiring.gc.ready_in), ("Start", wiring.gc.start_in)) if line}
    for name, line in inputs.items():
        sheet.heading(y, f"{name}, from the GC")
        _input(sheet, y - 3, name, line, wires.CORES[2:4] if name == "Ready" else wires.CORES[4:])
        y -= 7.5
    if inputs:
        _wetting_supply(sheet, y)
        sheet.notes += [
            "An input is active with 2.5 to 24 V across it, and inactive when unplugged. At 5 V it draws 0.4 mA.",
            "For a dry contact: isolated 5 V through the contact to +, and − to isolated 0 V.",
            "For a line that is high when active: the line to +, and the GC's remote ground to −.",
            "For a line that rests at 5 V and goes low when active: isolated 5 V to +, the line to −, and "
            "isolated 0 V to the GC's remote ground. A line that rests lower would read as active: use the GC's relay "
            "contact.",
        ]
    sheet.notes.append("Never join the GC's remote ground to the kit's 0 V. Take the pins from the GC's own manual.")
    return sheet


def _input(sheet: Sheet, y: float, name: str, line: Input, cores: list[wires.Wire]) -> None:
    low = y - 2.5
    right = {"8 VCC": y, "6 VO": y - 1.25, "5 GND": low}
    pins = sheet.box(parts.OPTOCOUPLER, 12.5, 18, {"2 LED +": y, "3 LED −": low}, right)
    screws = sheet.terminals(f"{name.lower()} in", {"+": (2.5, y), "−": (2.5, low)}, "left")
    for screw, core, sign in zip(screws, cores, "+−", strict=True):
        sheet.list_lead(core, screw, f"The GC's {name.lower()} line {sign}: see the notes on sheet 8")
    sheet.resistor(10e3, (2.5, y), (6, y))
    sheet.wire((6, y), pins["2 LED +"])
    sheet.wire((2.5, low), pins["3 LED −"])
    # The optocoupler is so sensitive that leakage and pick-up need a way round it.
    sheet.resistor(22e3, (6.5, y), (6.5, low), "right")
    sheet.part(parts.REVERSE_DIODE, elm.Diode, (9.5, low), (9.5, y), "right", DIODE_PINS)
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
    low = y - 1.25
    pins = sheet.box(parts.ISOLATED_SUPPLY, 6, 12, {"2 +Vin": y, "1 −Vin": low}, {"4 +Vout": y, "6 −Vout": low})
    sheet.rail(pins["2 +Vin"], V5)
    sheet.rail(pins["1 −Vin"], GROUND)
    sheet.wire(pins["4 +Vout"], (18, y))
    sheet.wire(pins["6 −Vout"], (18, low))
    plus, minus = sheet.terminals("isolated", {"5 V": (18, y), "0 V": (18, low)}, "right")
    sheet.list_lead(wires.CORES[5], plus, "For a dry contact only: one side of it")
    sheet.list_lead(wires.RETURN, minus, "For a dry contact only: its input's −, which then has no wire to the GC")
