"""Writes what a board maker needs for the carrier board: Gerbers, drill files and the parts list."""

import csv
import json
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from carrier.netlist import board_parts
from schematics.circuit import all_components
from schematics.sheets import draw_sheets
from schematics.tables import BOARD_COLUMNS, board_rows

from firmware.wiring import load_wiring

HERE = Path(__file__).resolve().parent
BOARD_FILE = HERE / "kicad" / "carrier.kicad_pcb"
_KICAD_PYTHON = "/usr/bin/python3"  # Debian's pcbnew module is built for this one
_NEEDS_KICAD = (
    "This needs KiCad 6 and its Python module. On Debian 12:\n"
    "    sudo apt-get install --no-install-recommends kicad kicad-footprints\n"
    f"With a later KiCad, open {BOARD_FILE} and use File > Fabrication Outputs."
)


@click.command()
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="build/board", show_default=True)
@click.option("--lay-out", is_flag=True, help="First place and route the board anew, from the sheets.")
def main(out: Path, lay_out: bool) -> None:
    """Check the carrier board's design rules, and write the files to order it with."""
    if not _has_kicad():
        raise click.ClickException(_NEEDS_KICAD)
    sheets = draw_sheets(load_wiring("ads1263"))
    if lay_out:
        _kicad("layout", BOARD_FILE, stdin=json.dumps(board_parts(sheets)))
    try:
        out.mkdir(parents=True, exist_ok=True)
        with (out / "parts.csv").open("w", newline="", encoding="utf-8-sig") as file:
            csv.writer(file).writerows([BOARD_COLUMNS, *board_rows(all_components(s.circuit for s in sheets))])
    except OSError as error:
        raise click.ClickException(str(error)) from None
    with TemporaryDirectory() as folder:  # KiCad leaves files of its own beside a board that it opens
        shutil.copytree(BOARD_FILE.parent, folder, dirs_exist_ok=True)
        _kicad("export", Path(folder, BOARD_FILE.name), out.resolve())
    click.echo(f"Written to {out}. No board has been made from these files yet: read docs/build.md first.")


def _has_kicad() -> bool:
    command = [_KICAD_PYTHON, "-c", "import pcbnew; print(pcbnew.GetBuildVersion())"]
    return Path(_KICAD_PYTHON).exists() and subprocess.run(command, capture_output=True).stdout.startswith(b"6.")


def _kicad(module: str, *paths: Path, stdin: str = "") -> None:
    command = [_KICAD_PYTHON, "-B", "-m", f"carrier.{module}", *map(str, paths)]
    if status := subprocess.run(command, input=stdin, text=True, cwd=HERE).returncode:
        raise SystemExit(status)


if __name__ == "__main__":
    main()
