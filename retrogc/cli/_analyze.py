from pathlib import Path

import click

from controller.formats import write_csv, write_json
from controller.jobs.analysis import analyze
from retrogc.cli._files import json_option, output_option, reading_options, show_notes, write_output
from retrogc.cli._options import progress


@click.command("analyze")
@click.argument("job", type=click.Path(path_type=Path))
@json_option
@output_option((".csv", ".json"))
@reading_options
def command(job: Path, as_json: bool, output: Path | None, **reading: str | None) -> None:
    """Calculate a whole method from the files that a job names."""
    with progress() as show:
        analysis = analyze(job, show, **reading)
    show_notes(analysis.notes)
    if output:
        content = write_csv(analysis.rows()) if output.suffix.lower() == ".csv" else write_json(analysis.document())
        write_output(output, content, analysis.job.inputs())
    click.echo(write_json(analysis.document()) if as_json else analysis.text() + "\n", nl=False)
