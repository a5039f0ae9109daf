"""`retrogc restore`."""

from pathlib import Path

import click

from controller.store import backup
from retrogc.cli._options import data_folder, data_option, progress


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@data_option
def command(file: Path, data: Path | None) -> None:
    """Put the backup FILE in place of the database. Stop the controller first."""
    with progress() as show:
        aside = backup.restore(file, data_folder(data), show)
    click.echo(f"Restored. The database that was there is now in {aside}." if aside else "Restored.")
