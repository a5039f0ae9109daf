from pathlib import Path

import click

from controller.formats import read_file, write_json
from controller.integration import integrate
from controller.report import peak_text


@click.command("integrate")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def command(file: Path, as_json: bool) -> None:
    """Print the peak table of a chromatogram."""
    trace = read_file(file).traces[0]
    peaks = integrate(trace.time_s, trace.signal)
    click.echo(write_json({"peaks": peaks}) if as_json else peak_text(peaks, trace.unit) + "\n", nl=False)
