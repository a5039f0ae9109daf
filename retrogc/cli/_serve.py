"""`retrogc serve`."""

import socket
from contextlib import ExitStack
from pathlib import Path

import click

from controller import service
from controller.broker import address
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
@click.option(
    "--behind-proxy",
    is_flag=True,
    envvar="RETROGC_BEHIND_PROXY",
    help="An HTTPS proxy on this computer stands in front.",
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
@click.option(
    "--mqtt",
    metavar="URL",
    envvar="RETROGC_MQTT",
    help="Publish to a broker: mqtt://[USER@]HOST:PORT, or mqtts:// for TLS.",
)
@click.option("--mqtt-password", envvar="RETROGC_MQTT_PASSWORD", help="Better given as RETROGC_MQTT_PASSWORD.")
@click.option(
    "--mqtt-ca",
    type=click.Path(path_type=Path),
    envvar="RETROGC_MQTT_CA",
    help="The certificate that signed the broker's.",
)
@click.option("--kit", envvar="RETROGC_KIT", help="This kit's name on the broker.  [default: the host name]")
def command(
    simulate: bool,
    speed: float | None,
    wiring: str | None,
    host: str,
    port: int | None,
    host_names: tuple[str, ...],
    behind_proxy: bool,
    data: Path | None,
    socket_path: Path | None,
    export_dir: Path | None,
    mqtt: str | None,
    mqtt_password: str | None,
    mqtt_ca: Path | None,
    kit: str | None,
) -> None:
    """Run the controller and serve the pages."""
    if not simulate and (speed is not None or wiring):
        raise click.UsageError("--speed and --wiring go with --simulate.")
    if simulate and socket_path:
        raise click.UsageError("--simulate starts a firmware of its own, so it takes no --socket.")
    broker = address.parse(mqtt, kit or socket.gethostname(), mqtt_password, mqtt_ca) if mqtt else None
    _serving.prepare_process()
    with ExitStack() as stack:
        listener = stack.enter_context(_serving.listen(host, _serving.DEFAULT_PORT if port is None else port))
        if simulate:
            socket_path = stack.enter_context(_serving.virtual_firmware(1.0 if speed is None else speed, wiring))
        folder = data_folder(data, simulated=simulate)
        controller = stack.enter_context(service.run(folder, socket_path or Path(DEFAULT_SOCKET), export_dir, broker))
        if simulate:
            controller.instrument.wait_for_bench()
        _serving.serve_pages(controller, listener, host_names, behind_proxy=behind_proxy)
