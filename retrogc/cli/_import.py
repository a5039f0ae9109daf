"""`retrogc import`."""

from pathlib import Path
from typing import get_args

import click

from controller.formats import read_file, write_json
from controller.methods.common.model import Entries, Role
from controller.queue import Description
from controller.report import report_text
from controller.results import file_import, reports
from controller.service import open_store
from controller.store.audit import Actor
from retrogc.cli._files import json_option, reading_options, show_notes
from retrogc.cli._options import data_folder, data_option, who
from retrogc.common.files import parse_toml


@click.command()
@click.argument("files", nargs=-1, type=click.Path(path_type=Path))
@click.option("--method", required=True, help="A built-in method, or one of the laboratory's own.")
@click.option("--name", help="[default: the name in the file, or the file's own]")
@click.option("--role", type=click.Choice(get_args(Role)), default="sample", show_default=True)
@click.option("--entry", "entries", multiple=True, metavar="KEY=VALUE", help="As in a job: amounts.benzene=1.2")
@click.option("--signal", "signals", multiple=True, metavar="N", help="The signal for each channel, by number or name.")
@data_option
@json_option
@reading_options
def command(
    files: tuple[Path, ...],
    method: str,
    name: str | None,
    role: Role,
    entries: tuple[str, ...],
    signals: tuple[str, ...],
    data: Path | None,
    as_json: bool,
    **reading: str | None,
) -> None:
    """Store one sample, from a file for each of its injections, and calculate it."""
    read = [(file.name, read_file(file, **reading)) for file in files]
    show_notes([note for _, each in read for note in each.notes])
    name = name or (read[0][1].sample_name or files[0].stem if files else "")
    with open_store(data_folder(data)) as store:
        sample = file_import.add(
            store, method, Description(name, role, _entries(entries)), read, Actor(who()), signals or None
        )
        found = reports.gather(store, sample.id)
    if as_json:
        click.echo(write_json(reports.document(found)), nl=False)
        return
    if found.result:
        click.echo(report_text(sample.name, found.result))
    click.echo(f"Stored as sample {sample.id}. {sample.note or ''}".strip())


def _entries(given: tuple[str, ...]) -> Entries:
    entries: Entries = {}
    for entry in given:
        key, _, value = (part.strip() for part in entry.partition("="))
        # A choice may be a bare word; anything else is written as in a job.
        entries[key] = (
            value if value.isidentifier() else parse_toml(f"value = {value}", Entries, f"--entry {key}")["value"]
        )
    return entries
