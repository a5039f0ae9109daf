"""The parts and nets that the sheets put on the board."""

from schematics.circuit import all_components, all_nets
from schematics.sheet import Sheet

from carrier.placement import BoardPart


def board_parts(sheets: list[Sheet]) -> dict[str, BoardPart]:
    circuits = [sheet.circuit for sheet in sheets]
    nets = all_nets(circuits)
    found = {}
    for ref, component in all_components(circuits).items():
        if component.part.footprint:
            # A pin with no number, such as a thermocouple board's screw terminal, does not reach the board.
            pins = {pin: pin.partition(" ") for pin in component.pins if pin[0].isdigit()}
            found[ref] = BoardPart(
                footprint=component.part.footprint,
                value=component.part.label if component.fitted else "left empty",
                nets={number: nets[ref][pin] for pin, (number, _, _) in pins.items()},
                purpose=component.purpose,
                poles={number: name for number, _, name in pins.values() if component.purpose},
            )
    return found
