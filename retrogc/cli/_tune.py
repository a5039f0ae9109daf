from pathlib import Path

import click

from firmware.heating.tune import tune, tuning_point_c
from retrogc.cli._kit import alone, kit_options, open_kit


@click.command("tune")
@click.argument("zone")
@kit_options
@click.option("--at-c", type=float, metavar="°C", help="Where to tune it. [about 60 % of the zone's max_c]")
def command(zone: str, wiring_name: str | None, socket_path: Path, simulate: bool, at_c: float | None) -> None:
    """Find a heated zone's PID settings and its guards' limits, and print them for the wiring file."""
    wiring, opening, _ = open_kit(wiring_name, simulate)
    at_c = tuning_point_c(wiring, zone, at_c)
    with alone(socket_path), opening as board:
        if simulate:
            click.echo("Simulated: these settings fit the virtual GC, not your kit.")
        else:
            click.confirm(f"Heat {zone} to about {at_c:g} °C? Stay with the kit; Ctrl-C stops it.", abort=True)
        click.echo(f"Heating {zone} to {at_c:g} °C")
        found = tune(wiring, board, zone, at_c, click.echo)
    click.echo(f"It overshot by {found.overshoot_c:.1f} °C, then held within {found.wander_c:.1f} °C. The heat is off.")
    click.echo("\n".join(found.remarks))
    click.echo(f"\nPut these under [zones.{zone}] in the wiring file:\n")
    click.echo("\n".join(f"{key} = {value:g}" for key, value in found.settings.items()))
