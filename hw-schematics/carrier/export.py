"""Checks the board's design rules and plots it with KiCad 6: `python -m carrier.export FILE FOLDER`."""

import re
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pcbnew

_GERBERS = ("F_Cu", "B_Cu", "F_Mask", "B_Mask", "F_SilkS", "B_SilkS", "Edge_Cuts")
_COLOURS = {"Cu": "#2f8a4c", "Mask": "#d9b650", "SilkS": "#ffffff"}
_BARE_BOARD = "#0f4423"


def check(board: Any, report: Path) -> None:
    pcbnew.WriteDRCReport(board, str(report), pcbnew.EDA_UNITS_MILLIMETRES, True)
    findings = report.read_text()
    unconnected = re.findall(r"Found (\d+) unconnected", findings)
    errors, warnings = findings.count("Severity: error"), findings.count("Severity: warning")
    print(f"Design rules: {errors} errors, {warnings} warnings, {unconnected[0]} unconnected.")
    if errors or unconnected != ["0"]:
        raise SystemExit(f"The board must not be made. See {report}")


def _plot(board: Any, layer: str, kind: int, folder: str) -> Path:
    plotter = pcbnew.PLOT_CONTROLLER(board)
    options = plotter.GetPlotOptions()
    options.SetOutputDirectory(folder)
    options.SetPlotFrameRef(False)
    options.SetUseGerberProtelExtensions(True)
    options.SetUseGerberX2format(False)  # plain RS-274X, which every maker reads
    options.SetSubtractMaskFromSilk(kind == pcbnew.PLOT_FORMAT_GERBER)
    options.SetDrillMarksType(options.NO_DRILL_SHAPE)
    plotter.SetLayer(getattr(pcbnew, layer))
    plotter.OpenPlotfile(layer, kind, layer)
    plotter.PlotLayer()
    name = plotter.GetPlotFileName()
    plotter.ClosePlot()
    return Path(name)


def write_gerbers(board: Any, archive: Path) -> None:
    with TemporaryDirectory() as folder, zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as files:
        for layer in _GERBERS:
            _plot(board, layer, pcbnew.PLOT_FORMAT_GERBER, folder)
        drills = pcbnew.EXCELLON_WRITER(board)
        drills.SetFormat(True)  # millimetres
        drills.CreateDrillandMapFilesSet(folder, True, False)
        for path in sorted(Path(folder).iterdir()):
            files.write(path, path.name)


def picture(board: Any, side: str) -> str:
    """An SVG of one side, "F" or "B", as it would look without its parts."""
    box = board.GetBoardEdgesBoundingBox()
    (x, y), (width, height) = pcbnew.ToMM(box.GetOrigin()), pcbnew.ToMM(box.GetSize())
    shapes = [f'<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="{_BARE_BOARD}"/>']
    with TemporaryDirectory() as folder:
        for layer, colour in _COLOURS.items():
            svg = _plot(board, f"{side}_{layer}", pcbnew.PLOT_FORMAT_SVG, folder).read_text()
            page_mm = float(re.findall(r'width="([\d.]+)cm"', svg)[0]) * 10
            scale = page_mm / float(re.findall(r'viewBox="0 0 (\d+)', svg)[0])
            drawing = svg[svg.index("<g ") : svg.rindex("</svg>")].replace("#000000", colour)
            drawing = re.sub("<text.*?</text>", "", drawing, flags=re.DOTALL)  # hidden copies of the drawn letters
            shapes.append(f'<g transform="scale({scale})">{drawing}</g>')
    for pad in board.GetPads():
        (at_x, at_y), radius = pcbnew.ToMM(pad.GetPosition()), pcbnew.ToMM(pad.GetDrillSize().x) / 2
        shapes.append(f'<circle cx="{at_x}" cy="{at_y}" r="{radius}"/>')
    turned_over = f"translate({2 * x + width}) scale(-1 1)" if side == "B" else ""
    size = f'width="{width}mm" height="{height}mm" viewBox="{x} {y} {width} {height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><g transform="{turned_over}">{"".join(shapes)}</g></svg>\n'


def export(file: Path, out: Path) -> None:
    archive = out / "gerbers.zip"
    archive.unlink(missing_ok=True)  # an earlier one would be ordered by mistake if the check fails
    board = pcbnew.LoadBoard(str(file))
    for side, name in ("F", "top"), ("B", "bottom"):
        (out / f"{name}.svg").write_text(picture(board, side))
    check(board, out / "design-rules.txt")
    write_gerbers(board, archive)


if __name__ == "__main__":
    export(Path(sys.argv[1]), Path(sys.argv[2]))
