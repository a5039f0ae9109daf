"""One module a sheet. A reference begins with its sheet's number: R503 is on sheet 5."""

from firmware.wiring import Wiring
from schematics.circuit import all_components
from schematics.sheet import Sheet
from schematics.sheets import analog, box, converter, heartbeat, heaters, panel, power, remote, thermocouples, valves


def draw_sheets(wiring: Wiring) -> list[Sheet]:
    """A sheet with nothing on it for this wiring is left out, and the others keep their numbers."""
    modules = power, analog, converter, valves, heartbeat, heaters, thermocouples, remote, panel
    sheets: list[Sheet] = [module.draw(wiring) for module in modules]
    mounted = box.draw(all_components(sheet.circuit for sheet in sheets))
    return [*(sheet for sheet in sheets if sheet.circuit.components), mounted]
