"""What the commands that drive the kit's pins share."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from firmware.board import Board, open_pi
from firmware.messages import DEFAULT_SOCKET
from firmware.server import refuse_if_served
from firmware.service import on_stop_signals
from firmware.wiring import SHIPPED, Wiring, load_wiring

if TYPE_CHECKING:
    from retrogc.simulator.gc import VirtualGc

_WIRING_HELP = f"A wiring file, or a shipped one: {' or '.join(SHIPPED)}."


def kit_options(command: Callable[..., Any]) -> Callable[..., Any]:
    options = (
        click.option(
            "--wiring", "wiring_name", metavar="NAME_OR_PATH", help=f"{_WIRING_HELP} [with --simulate: ads1263]"
        ),
        click.option(
            "--socket",
            "socket_path",
            type=click.Path(path_type=Path),
            default=DEFAULT_SOCKET,
            show_default=True,
            help="Where the firmware listens.",
        ),
        click.option("--simulate", is_flag=True, help="Use the virtual GC instead of the Pi's pins."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def finite(context: click.Context, parameter: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a number.")
    return value


def open_kit(
    wiring_name: str | None, simulate: bool, speed: float = 0, seed: int = 0
) -> tuple[Wiring, AbstractContextManager[Board], "VirtualGc | None"]:
    if wiring_name is None and not simulate:
        raise click.UsageError("Name the kit's wiring file with --wiring, or use --simulate.")
    wiring = load_wiring(wiring_name or "ads1263")
    if not simulate:
        return wiring, open_pi(), None
    from retrogc.simulator.gc import VirtualGc

    gc = VirtualGc(wiring, speed, seed)
    return wiring, gc.open(), gc


@contextmanager
def alone(socket_path: Path) -> Iterator[None]:
    """For a command that takes the firmware's place: any stop signal unwinds it, which turns the outputs off."""

    def abort() -> None:
        raise KeyboardInterrupt

    refuse_if_served(socket_path)
    with on_stop_signals(abort):
        yield
