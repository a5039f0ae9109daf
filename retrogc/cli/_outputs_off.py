"""Heaters may be on while this starts, so it imports as little as it can."""

import click

from firmware.board import open_pi
from firmware.outputs_off import outputs_off


@click.command("outputs-off")
@click.option(
    "--wiring", "wiring_name", metavar="NAME_OR_PATH", required=True, help="A wiring file, or a shipped one's name."
)
def command(wiring_name: str) -> None:
    """Turn every heater, valve and light off. systemd runs this after the firmware stops."""
    with open_pi() as board:
        troubles = outputs_off(wiring_name, board)
    if troubles:
        raise click.ClickException("\n".join(map(str, troubles)))
