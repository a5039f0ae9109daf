"""All the files for one kit or several, by their paths in the output folder."""

from firmware.wiring import Wiring
from schematics.boot import boot_files
from schematics.sheets import draw_sheets
from schematics.tables import kit_page


def kit_files(wirings: dict[str, Wiring]) -> dict[str, str]:
    """Several kits get a folder each, and a sheet that is the same in all of them goes into common/."""
    sheets = {name: draw_sheets(wiring) for name, wiring in wirings.items()}
    drawings = {name: {sheet.file_name: sheet.finish() for sheet in sheets[name]} for name in wirings}
    several = len(wirings) > 1
    files = {}
    for name, wiring in wirings.items():
        folder = f"{name}/" if several else ""
        links = {}
        for file, svg in drawings[name].items():
            common = several and all(other.get(file) == svg for other in drawings.values())
            files[f"common/{file}" if common else folder + file] = svg
            links[file] = f"../common/{file}" if common else file
        files[f"{folder}README.md"] = kit_page(name, wiring, sheets[name], links)
        files |= {folder + file: content for file, content in boot_files(wiring).items()}
    return files
