import os
import shutil
import socket
import subprocess
from contextlib import ExitStack

import pytest

from tests.kit import eventually


class Mosquitto(ExitStack):
    """Debian's broker, on a free port of the loopback address. It keeps nothing over a restart."""

    def __init__(self, program, folder):
        super().__init__()
        self._program, self._file = program, folder / "mosquitto.conf"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, *settings):
        # As root it would become the user mosquitto, who cannot read a test's files.
        lines = [f"listener {self.port} 127.0.0.1", "user root", *(settings or ["allow_anonymous true"])]
        self._file.write_text("\n".join(lines) + "\n")
        process = self.enter_context(subprocess.Popen([self._program, "-c", self._file], stderr=subprocess.DEVNULL))
        self.callback(process.kill)
        eventually(self._listens)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def broker(tmp_path):
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        assert not os.environ.get("CI"), "mosquitto is not installed"
        pytest.skip("mosquitto is not installed")
    with Mosquitto(program, tmp_path) as mosquitto:
        yield mosquitto
