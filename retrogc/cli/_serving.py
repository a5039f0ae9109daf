"""Starting what `serve` and `demo` both need: a firmware on the virtual GC, and the web server."""

import ctypes
import errno
import io
import ipaddress
import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import click
import segno

from controller.service import Controller
from controller.store import accounts

DEFAULT_PORT = 8080
_START_S = 30.0
_STOP_S = 5.0
_M_ARENA_MAX = -8  # <malloc.h>

_Command = TypeVar("_Command", bound=Callable[..., None])


def address_options(command: _Command) -> _Command:
    host = click.option(
        "--host",
        default="127.0.0.1",
        envvar="RETROGC_HOST",
        show_default=True,
        help="The address to serve on. 0.0.0.0 is every network.",
    )
    port = click.option(
        "--port", type=click.IntRange(0, 65535), envvar="RETROGC_PORT", help=f"[default: {DEFAULT_PORT}]"
    )
    return host(port(command))


def prepare_process() -> None:
    """Call it before any thread starts."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that children stop and the last samples are stored
    logging.basicConfig(format="%(levelname)s: %(message)s")
    # glibc gives each thread a heap that keeps its own peak: about 30 MB in all, and no faster under Python's lock.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


@contextmanager
def virtual_firmware(speed: float, wiring: str | None) -> Iterator[Path]:
    """Yields the socket of a real firmware process that runs on the virtual GC."""
    with tempfile.TemporaryDirectory(prefix="retrogc-") as folder:
        path = Path(folder) / "firmware.sock"
        # -P: a folder called `firmware` in the working directory must not be taken for ours.
        command = [
            sys.executable,
            "-P",
            "-m",
            "retrogc",
            "firmware",
            "--simulate",
            "--exit-with-parent",
            str(os.getpid()),
        ]
        command += ["--socket", str(path), "--speed", str(speed), *(["--wiring", wiring] if wiring else [])]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True) as process:
            try:
                deadline = time.monotonic() + _START_S
                while not path.exists():
                    if process.poll() is not None:
                        sys.exit(1)  # it has said why
                    if time.monotonic() > deadline:
                        raise click.ClickException("The firmware did not start.")
                    time.sleep(0.02)
                yield path
            finally:
                process.terminate()
                try:
                    process.wait(_STOP_S)
                except subprocess.TimeoutExpired:
                    process.kill()


def listen(host: str, port: int | None) -> socket.socket:
    """Without a port: the usual one, or any free one if that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return listen(host, 0)
        raise click.ClickException(f"Cannot serve on {host}: {error.strerror}. See --host and --port.") from None


def serve_pages(
    controller: Controller, listener: socket.socket, host_names: Sequence[str] = (), *, behind_proxy: bool = False
) -> None:
    """Until the process is told to stop."""
    from webui.app import create_server  # `demo --no-serve` does without Flask

    server = create_server(controller, listener, host_names, behind_proxy=behind_proxy)
    host, port = listener.getsockname()[:2]
    address = ipaddress.ip_address(host)
    if address.is_unspecified:
        host = host_names[0] if host_names else _own_address()
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    if behind_proxy:
        url = f"https://{host_names[0] if host_names else f'{socket.gethostname()}.local'}/"
    code = io.StringIO()
    segno.make(url, micro=False).terminal(code, compact=True, border=2)
    lines = [code.getvalue(), f"RetroGC is at {url}"]
    if address.is_loopback and not behind_proxy:
        lines.append("Only this computer can reach it. For a phone, add --host 0.0.0.0.")
    if not controller.simulated and not accounts.users(controller.store):
        lines.append("Nobody can log in yet. Add a supervisor with `retrogc user`.")
    click.echo("\n".join(lines), err=True)
    server.run()


def _own_address() -> str:
    """As the system lists it. Phones resolve a .local name less reliably, so that comes second."""
    try:
        listed = subprocess.run(["hostname", "-I"], capture_output=True, text=True, check=False).stdout.split()
    except OSError:
        listed = []
    return listed[0] if listed else f"{socket.gethostname()}.local"
