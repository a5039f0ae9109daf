"""`retrogc serve`."""

from contextlib import ExitStack
from pathlib import Path

import click

from controller import service
from firmware.messages import DEFAULT_SOCKET
from retrogc.cli import _serving
from retrogc.cli._options import FOLDER, data_folder, data_option


@click.command()
@click.option("--simulate", is_flag=True, help="Also start a firmware process on the virtual GC.")
@click.option("--speed", type=click.FloatRange(min=0), help="Virtual seconds per second; 0 is flat out.  [default: 1]")
@click.option("--wiring", help="The virtual GC's wiring: ads1115, ads1263 or a file.")
@_serving.address_options
@click.option(
    "--host-name",
    "host_names",
    multiple=True,
    envvar="RETROGC_HOST_NAMES",
    help="Another name that browsers may use for this computer.",
)
@data_option
@click.option(
    "--socket",
    "socket_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help=f"The firmware's socket.  [default: {DEFAULT_SOCKET}]",
)
@click.option(
    "--export-dir", type=FOLDER, envvar="RETROGC_EXPORT_DIR", help="Write each finished result here, as JSON."
)
def command(
    simulate: bool,
    speed: float | None,
    wiring: str | None,
    host: str,
    port: int | None,
    host_names: tuple[str, ...],
    data: Path | None,
    socket_path: Path | None,
    export_dir: Path | None,
) -> None:
    """Run the controller and serve the pages."""
    if not simulate and (speed is not None or wiring):
        raise click.UsageError("--speed and --wiring go with --simulate.")
    if simulate and socket_path:
        raise click.UsageError("--simulate starts a firmware of its own, so it takes no --socket.")
    _serving.prepare_process()
    with ExitStack() as stack:
        listener = stack.enter_context(_serving.listen(host, _serving.DEFAULT_PORT if port is None else port))
        if simulate:
            socket_path = stack.enter_context(_serving.virtual_firmware(1.0 if speed is None else speed, wiring))
        folder = data_folder(data, simulated=simulate)
        controller = stack.enter_context(service.run(folder, socket_path or Path(DEFAULT_SOCKET), export_dir))
        if simulate:
            controller.instrument.wait_for_bench()
        _serving.serve_pages(controller, listener, host_names)
