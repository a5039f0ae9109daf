"""The page for one kit: its sheets, wiring table and parts list."""

from collections import defaultdict
from collections.abc import Iterable

from firmware.wiring import PinUse, Wiring
from schematics import parts
from schematics.header import HEADER_PIN, gpio
from schematics.sheet import Sheet


def kit_page(name: str, wiring: Wiring, sheets: list[Sheet], links: dict[str, str]) -> str:
    """`links` gives the path of each sheet's file, as seen from the page."""
    sheet_list = "\n".join(f"- [Sheet {s.number}: {s.title}]({links[s.file_name]})" for s in sheets)
    return f"""\
# RetroGC kit: {name}

Generated from the wiring file; do not edit. **This design has not been built. Mains can kill, and hydrogen explodes:
read docs/build.md first.**

## Sheets

{sheet_list}

Flags with the same name are joined, on one sheet or across them. A triangle is 0 V, an open circle is a terminal, and
lines that cross without a dot are not joined. The boot configuration is [retrogc.txt](retrogc.txt) with the overlay
[retrogc.dts](retrogc.dts); the installer puts both in place.

## Wiring table

{_table(("GPIO", "Header pin", "Key in the wiring file, or signal", "Use", "Sheets"), _pin_rows(wiring, sheets))}

{_table(("Terminal", "Goes to"), _terminal_rows(sheets))}

## Parts list

The last column says what was read in the maker's data. All else is unchecked, as are stock and most suffixes of the
order codes: compare each part with its datasheet before ordering. "Option" parts are for the 10 V input on sheet 2.

{_table(("Quantity", "References", "Part", "Order code", "Checked"), _part_rows(sheets))}
"""


def _table(head: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (head, ("---",) * len(head), *rows))


def _use(use: PinUse) -> str:
    kind = {"light": "output", "chip_select": "chip select", "adc": "converter"}.get(use.kind, use.kind)
    return kind if use.kind == "bus" else f"{kind}, active {'high' if use.active_high else 'low'}"


def _pin_rows(wiring: Wiring, sheets: list[Sheet]) -> Iterable[tuple[object, ...]]:
    for use in wiring.pins():
        found = [str(s.number) for s in sheets if any(label == gpio(use.pin) for _, label in s.circuit.labels)]
        yield use.pin, HEADER_PIN[use.pin], f"`{use.key}`", _use(use), ", ".join(found) or "not connected"


def _terminal_rows(sheets: list[Sheet]) -> Iterable[tuple[object, ...]]:
    for sheet in sheets:
        yield from ((ref, c.purpose) for ref, c in sheet.circuit.components.items() if c.purpose and c.fitted)


def _part_rows(sheets: list[Sheet]) -> Iterable[tuple[object, ...]]:
    components = {ref: component for sheet in sheets for ref, component in sheet.circuit.components.items()}
    fitted = {component.part for component in components.values() if component.fitted}
    refs: defaultdict[parts.Part, list[str]] = defaultdict(list)
    for ref, component in components.items():
        if component.fitted or component.part not in fitted:
            refs[component.part].append(ref)
    for part in sorted(refs, key=lambda part: (part.prefix, part.value, refs[part])):
        quantity = len(refs[part]) if part in fitted else "option"
        yield quantity, ", ".join(refs[part]), part.description, part.number, part.checked or "unchecked"
    for part in parts.UNDRAWN:
        yield "as needed", "", part.description, part.number, "unchecked"
