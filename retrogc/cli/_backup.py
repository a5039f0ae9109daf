"""`retrogc backup`."""

from pathlib import Path

import click

from controller.store import backup
from retrogc.cli._options import FOLDER, data_folder, data_option, progress


@click.command()
@click.argument("folder", type=FOLDER)
@data_option
@click.option("--keep", type=click.IntRange(min=1), help="Delete all but this many backups in FOLDER.")
@click.option("--accept-damaged-traces", is_flag=True, help="Copy in spite of them, and delete no older backup.")
def command(folder: Path, data: Path | None, keep: int | None, accept_damaged_traces: bool) -> None:
    """Copy the database into FOLDER, and check the copy. Runs go on meanwhile."""
    with progress() as show:
        written = backup.back_up(data_folder(data), folder, keep, show, accept_damaged_traces=accept_damaged_traces)
    click.echo(written or "Nothing has changed since the last backup.")
