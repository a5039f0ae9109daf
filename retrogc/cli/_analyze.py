import sys
from functools import partial
from pathlib import Path

import click

from controller.formats import write_csv, write_json
from controller.jobs import analyze
from retrogc.common.files import write_whole


@click.command("analyze")
@click.argument("job", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), help="Also write a .csv or .json file.")
def command(job: Path, as_json: bool, output: Path | None) -> None:
    """Calculate a whole method from the files that a job names."""
    bar = partial(click.progressbar, label="Calculating", file=sys.stderr, hidden=not sys.stderr.isatty())
    analysis = analyze(job, bar)
    if output:
        write_whole(output, write_csv(analysis.rows()) if output.suffix == ".csv" else write_json(analysis.document()))
    click.echo(write_json(analysis.document()) if as_json else analysis.text() + "\n", nl=False)
