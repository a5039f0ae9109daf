"""What the commands that read chromatograms share."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from controller.report import printable
from retrogc.common.files import write_whole

F = TypeVar("F", bound=Callable[..., Any])

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")


def reading_options(command: F) -> F:
    """Passed on as the keywords of `read_file`."""
    for option in (
        click.option("--encoding", help="The code page, such as gb18030 or windows-1251, if it cannot be told."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal sign, if it cannot be told."),
        click.option("--time-unit", type=click.Choice(["s", "min"]), help="The time unit. It overrules a title."),
    ):
        command = option(command)
    return command


def output_option(suffixes: Collection[str]) -> Callable[[F], F]:
    kinds = ", ".join(suffixes)

    def checked(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in suffixes:
            raise click.BadParameter(f"the name must end in one of {kinds}.")
        return path

    path_type = click.Path(dir_okay=False, path_type=Path)
    return click.option("--output", type=path_type, callback=checked, help=f"Also write a file: {kinds}.")


def write_output(path: Path, content: bytes, inputs: Iterable[Path]) -> None:
    if path.exists() and any(map(path.samefile, inputs)):
        raise click.ClickException(f"{path} is one of the files that were read. Choose another name for the output.")
    write_whole(path, content)


def show_notes(notes: Iterable[object]) -> None:
    for note in notes:
        click.echo(f"Note: {printable(str(note))}", err=True)
