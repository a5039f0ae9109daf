"""The shipped Caddyfile in the real Caddy, on loopback, in front of the real controller."""

import http.client
import json
import os
import re
import socket
import ssl
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from urllib.parse import urlencode

import pytest

from controller.service import open_store
from controller.store import accounts
from tests.hw_schematics.programs import require
from tests.kit import BY, eventually

CADDYFILE = Path(__file__).parents[2] / "systemd/Caddyfile"
NAME = "gc1.lab.example"


def free_ports():
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(3)]


class Site(ExitStack):
    def start(self, folder):
        self.http_port, self.https_port, port = free_ports()
        local = f"admin off\n\tdefault_bind 127.0.0.1\n\thttp_port {self.http_port}\n\thttps_port {self.https_port}"
        (folder / "Caddyfile").write_text(CADDYFILE.read_text().replace("admin off", local))
        environment = os.environ | dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
        environment |= {"KIT_HOST_NAME": "gc1", "RETROGC_HOST_NAMES": f"{NAME} 127.0.0.1"}
        environment |= {"RETROGC_HOST": "127.0.0.1", "RETROGC_PORT": str(port), "RETROGC_BEHIND_PROXY": "1"}
        options = {"cwd": folder, "env": environment, "stderr": subprocess.DEVNULL}

        # Checked before it runs, for the sake of the machine that runs this test.
        config = json.loads(subprocess.check_output(["caddy", "adapt"], **options))
        assert config["admin"]["disabled"]
        assert config["apps"]["pki"]["certificate_authorities"]["local"]["install_trust"] is False
        policies = config["apps"]["tls"]["automation"]["policies"]
        assert {issuer["module"] for policy in policies for issuer in policy["issuers"]} == {"internal"}
        listeners = {address for server in config["apps"]["http"]["servers"].values() for address in server["listen"]}
        assert listeners == {f"127.0.0.1:{self.http_port}", f"127.0.0.1:{self.https_port}"}

        with open_store(folder / "data") as store:
            accounts.save_user(store, "supervisor", "supervisor", "a long password", BY)
        serve = [sys.executable, "-m", "retrogc", "serve", "--data", "data", "--socket", "none.sock"]
        for command in ["caddy", "run"], serve:
            self.callback(self.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)).kill)
        self.trust = ssl.create_default_context(cadata=eventually(self._root_certificate))
        for name in NAME, "gc1.local", "127.0.0.1":
            eventually(lambda name=name: self._shakes_hands(name))
        eventually(lambda: self.fetch("/api/status").status != 502, every_s=0.1)

    def _root_certificate(self):
        with suppress(OSError):
            reply = self.fetch("/root.crt", secure=False)
            return reply.status == 200 and reply.text

    def _shakes_hands(self, name):
        with suppress(OSError), self._connect(name):
            return True

    def _connect(self, name):
        return self.trust.wrap_socket(socket.create_connection(("127.0.0.1", self.https_port)), server_hostname=name)

    def fetch(self, path, form=None, *, secure=True, name=NAME, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.http_port)) as connection:
            if secure:
                connection.sock = self._connect(name)
            headers |= {
                "Host": name,
                "Referer": f"https://{name}/",
                "Content-Type": "application/x-www-form-urlencoded",
            }
            connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
            reply = connection.getresponse()
            reply.text = reply.read().decode()
            return reply


@pytest.fixture(scope="module")
def site():
    require("caddy")
    with tempfile.TemporaryDirectory() as folder, Site() as site:
        site.start(Path(folder))
        yield site


def cookies(reply):
    return "; ".join(cookie.partition(";")[0] for cookie in reply.headers.get_all("Set-Cookie"))


def test_a_phone_that_trusts_the_root_logs_in_over_https_and_plain_http_serves_nothing_else(site):
    form = site.fetch("/login")
    token = re.search(r'name="csrf_token"[^>]*value="([^"]+)"', form.text)[1]
    fields = {"name": "supervisor", "password": "a long password", "csrf_token": token}
    entered = site.fetch("/login", fields, Cookie=cookies(form))
    assert entered.status == 303 and not entered.headers["Location"].startswith("http:")
    assert all("Secure" in cookie for cookie in entered.headers.get_all("Set-Cookie"))
    assert site.fetch("/settings", Cookie=cookies(entered)).status == 200

    assert json.loads(site.fetch("/api/status", name="127.0.0.1").text)["state"] == "offline"
    for path in "/login", "/root.key":
        reply = site.fetch(path, secure=False)
        assert (reply.status, reply.headers["Location"]) == (302, f"https://{NAME}{path}")
