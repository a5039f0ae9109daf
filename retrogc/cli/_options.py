"""What several commands share."""

import getpass
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

FOLDER = click.Path(file_okay=False, path_type=Path)

data_option = click.option(
    "--data",
    type=FOLDER,
    envvar="RETROGC_DATA",
    help="The folder that holds the database.  [default: ~/.local/share/retrogc]",
)


def data_folder(given: Path | None, *, simulated: bool = False) -> Path:
    """Unless told otherwise, practice on the virtual GC is kept apart from a laboratory's data."""
    home = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    return given or home / ("retrogc-simulated" if simulated else "retrogc")


def who() -> str:
    """The audit trail's name for whoever is at the terminal."""
    try:
        return f"{os.environ.get('SUDO_USER') or getpass.getuser()} (terminal)"
    except (KeyError, OSError):
        return "terminal"


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """One line on a terminal's standard error, which names the present step and is wiped at the end."""

    def show(step: str) -> None:
        if sys.stderr.isatty():
            click.echo(f"\r\x1b[K{step}", err=True, nl=False)

    try:
        yield show
    finally:
        show("")
