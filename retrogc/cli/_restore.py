"""`retrogc restore`."""

from pathlib import Path

import click

from controller.store.audit import Actor
from controller.store.restore import restore
from retrogc.cli._options import data_folder, data_option, progress, who


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, readable=False, path_type=Path))
@data_option
@click.option("--accept-damaged-traces", is_flag=True, help="Restore in spite of them, if there is no sound backup.")
def command(file: Path, data: Path | None, accept_damaged_traces: bool) -> None:
    """Put the backup FILE in place of the database. Stop the controller first."""
    file.open("rb").close()  # unlike click and SQLite, this tells a missing file from one that may not be read
    with progress() as show:
        aside = restore(file, data_folder(data), show, Actor(who()), accept_damaged_traces=accept_damaged_traces)
    click.echo(f"Restored. The database that was there is now in {aside}." if aside else "Restored.")
