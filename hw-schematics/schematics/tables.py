"""The page for one kit: its sheets, pins, wire list and parts list."""

from collections import defaultdict
from collections.abc import Iterable

from firmware.wiring import PinUse, Wiring
from schematics import parts
from schematics.circuit import Component, End, all_components
from schematics.header import HEADER_PIN, gpio
from schematics.sheet import Sheet
from schematics.sundries import sundries

Row = tuple[object, ...]
BOARD_COLUMNS = ("Quantity", "References", "Part", "Order code", "Checked", "Pin order")


def kit_page(name: str, wiring: Wiring, sheets: list[Sheet], links: dict[str, str]) -> str:
    """`links` gives the path of each sheet's file, as seen from the page."""
    sheet_list = "\n".join(f"- [Sheet {s.number}: {s.title}]({links[s.file_name]})" for s in sheets)
    components = all_components(sheet.circuit for sheet in sheets)
    return f"""\
# RetroGC kit: {name}

Generated from the wiring file; do not edit. **This design has not been built. Mains can kill, and hydrogen explodes:
read docs/build.md first.**

## Sheets

{sheet_list}

Flags with the same name are joined, on one sheet or across them. A triangle is 0 V, an open circle is a terminal, and
lines that cross without a dot are not joined. The boot configuration is [retrogc.txt](retrogc.txt) with the overlay
[retrogc.dts](retrogc.dts); the installer puts both in place.

## Pins

{_table(("GPIO", "Header pin", "Key in the wiring file, or signal", "Use", "Sheets"), _pin_rows(wiring, sheets))}

## Wire list

Every wire in and out of the box. The ribbon, the mains cord and the Ethernet leads only plug in. A board terminal is
given by its reference and the words printed beside it. The rail joins the earth terminals.

{_table(("Wire", "Sheet", "From", "To", "Colour", "Size"), _lead_rows(sheets, components))}

## Parts list

"Checked" says what was read in the maker's data. All else is unchecked, as are stock, the sizes of the parts and most
order codes: compare each part with its datasheet before ordering.

### On the board

{_table(BOARD_COLUMNS, board_rows(components))}

### In the box and on the GC

{_table(BOARD_COLUMNS[:-1], _box_rows(components))}

### Wire, fixings and plugs

None of these is checked. Buy each wire to suit the distance to the GC.

{_table(("Quantity", "Part", "Order code"), [*_wire_rows(sheets), *sundries(wiring)])}
"""


def _table(head: tuple[str, ...], rows: Iterable[Row]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (head, ("---",) * len(head), *rows))


def _use(use: PinUse) -> str:
    kind = {"light": "output", "chip_select": "chip select", "adc": "converter"}.get(use.kind, use.kind)
    return kind if use.kind == "bus" else f"{kind}, active {'high' if use.active_high else 'low'}"


def _pin_rows(wiring: Wiring, sheets: list[Sheet]) -> Iterable[Row]:
    for use in wiring.pins():
        found = [str(s.number) for s in sheets[1:] if any(label == gpio(use.pin) for _, label in s.circuit.labels)]
        yield use.pin, HEADER_PIN[use.pin], f"`{use.key}`", _use(use), ", ".join(found) or "not connected"


def _lead_rows(sheets: list[Sheet], components: dict[str, Component]) -> Iterable[Row]:
    def place(end: End) -> str:
        if not end.ref:
            return end.pin
        component = components[end.ref]
        name = component.purpose or ("" if component.part.prefix == "F" else component.part.label)
        pin = end.pin.partition(" ")[2] if component.purpose else end.pin
        return f"{end.ref} {name}".strip() + (f": {pin}" if pin else "")

    leads = [(sheet.number, lead) for sheet in sheets for lead in sheet.circuit.leads]
    for index, (number, (start, end, wire)) in enumerate(leads, 1):
        yield index, number, place(start), place(end), wire.colour, wire.size


def _wire_rows(sheets: list[Sheet]) -> Iterable[Row]:
    for stock in dict.fromkeys(lead.wire.stock for sheet in sheets for lead in sheet.circuit.leads):
        yield "as needed", stock.description, stock.number


def board_rows(components: dict[str, Component]) -> Iterable[Row]:
    return ((*row, part.pin_order) for part, row in _part_rows(components) if part.footprint)


def _box_rows(components: dict[str, Component]) -> Iterable[Row]:
    return (row for part, row in _part_rows(components) if not part.footprint)


def _part_rows(components: dict[str, Component]) -> Iterable[tuple[parts.Part, Row]]:
    refs: defaultdict[tuple[parts.Part, bool], list[str]] = defaultdict(list)
    for ref, component in components.items():
        refs[component.part, component.fitted].append(ref)
    for (part, fitted), found in sorted(refs.items(), key=lambda item: (item[0][0].prefix, item[0][0].value, item[1])):
        quantity = len(found) if fitted else "left empty"
        yield part, (quantity, ", ".join(found), part.description, part.number, part.checked or "unchecked")
