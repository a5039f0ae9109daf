import os
from pathlib import Path
from typing import TextIO

import click

from firmware.service import lock_memory, serve
from retrogc.cli._kit import finite, kit_options, open_kit


@click.command("firmware")
@kit_options
@click.option(
    "--speed",
    type=click.FloatRange(min=0),
    callback=finite,
    metavar="N",
    help="With --simulate: virtual seconds per second, or 0 for flat out. [1]",
)
@click.option("--seed", type=int, metavar="N", help="With --simulate: the seed of the virtual GC's noise. [0]")
@click.option("--pin-log", type=click.File("w", lazy=False), hidden=True, help="With --simulate: log every pin change.")
@click.option(
    "--exit-with-parent",
    "parent_pid",
    type=int,
    is_flag=False,
    flag_value=0,
    hidden=True,
    help="Stop when the parent process ends. Give its id to catch one that ends during start-up.",
)
def command(
    wiring_name: str | None,
    socket_path: Path,
    simulate: bool,
    speed: float | None,
    seed: int | None,
    pin_log: TextIO | None,
    parent_pid: int | None,
) -> None:
    """The real-time process: reads the detectors, switches the valves and controls the heaters."""
    if parent_pid == 0:
        parent_pid = os.getppid()
    if not simulate and (speed, seed, pin_log) != (None, None, None):
        raise click.UsageError("--speed and --seed are for the virtual GC. Add --simulate.")
    wiring, opening, gc = open_kit(wiring_name, simulate, 1 if speed is None else speed, seed or 0)
    bench = None
    if gc:
        from retrogc.simulator.bench import VirtualBench

        bench = VirtualBench(gc)
        if pin_log:
            gc.log_pins(pin_log)
    else:
        lock_memory()
    serve(wiring, opening, socket_path, bench, parent_pid)
