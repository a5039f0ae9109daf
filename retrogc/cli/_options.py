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
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """Gives a function of (done, total). The bar goes to standard error; without a terminal, only its label does."""
    with click.progressbar(length=1000, label=label, file=sys.stderr, show_eta=False, width=24) as bar:
        yield lambda done, total: bar.update(round(1000 * min(done / total, 1)) - bar.pos if total else 0)
        bar.update(1000 - bar.pos)
