"""`retrogc user`."""

from pathlib import Path
from typing import get_args

import click

from controller.service import open_store
from controller.store import accounts
from controller.store.audit import Actor
from retrogc.cli._options import data_folder, data_option, who


@click.command()
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(get_args(accounts.UserRole)),
    help="[default: as it is; supervisor for the first user, then operator]",
)
@data_option
def command(name: str, role: accounts.UserRole | None, data: Path | None) -> None:
    """Add the user NAME, or set a new password. Supervisors can also do this on the Settings page."""
    with open_store(data_folder(data)) as store:
        existing = accounts.user(store, name)
        role = role or (existing.role if existing else "operator" if accounts.users(store) else "supervisor")
        password = click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
        saved = accounts.save_user(store, name, role, password, Actor(who()))
    click.echo(f"{saved.name} can now log in as {saved.role}.")
