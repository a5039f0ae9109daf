from pathlib import Path

import click

from controller.jobs.peak_table import PeakTable, integrate_file
from retrogc.cli._files import json_option, output_option, reading_options, show_notes, write_output
from retrogc.cli._options import progress

_WRITERS = {".cdf": PeakTable.cdf, ".csv": PeakTable.csv, ".json": PeakTable.json}


@click.command("integrate")
@click.argument("file", type=click.Path(path_type=Path))
@json_option
@click.option("--channel", metavar="N", help="Which signal, by its number from 1 or its name. [an FID, or the first]")
@click.option("--events", type=click.Path(path_type=Path), help="A TOML file of timed events and manual edits.")
@output_option(_WRITERS)
@reading_options
def command(
    file: Path, as_json: bool, channel: str | None, events: Path | None, output: Path | None, **reading: str | None
) -> None:
    """Print the peak table of a chromatogram: ANDI, ChemStation, a text export, or an Excel workbook."""
    with progress() as show:
        table = integrate_file(file, channel, events, show, **reading)
    show_notes(table.notes)
    if output:
        write_output(output, _WRITERS[output.suffix.lower()](table), [file])
    click.echo(table.json() if as_json else table.text() + "\n", nl=False)
