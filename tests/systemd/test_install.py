"""install.sh against a scratch root. pip and the running systemd are stood in for; all else is real."""

import json
import os
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from firmware.wiring import SHIPPED
from tests.hw_schematics.programs import require

CHECKOUT = Path(__file__).parents[2]
INSTALLER = CHECKOUT / "systemd/install.sh"
COMMAND = CHECKOUT / "systemd/system/retrogc"
CONFIG = "dtparam=audio=on\n[cm4]\notg_mode=1"
BACKUP = "start retrogc-backup.service"
STOP = "stop retrogc-firmware.service retrogc-controller.service"

STAND_INS = {
    # Also the new environment's python. It makes an environment without fetching anything.
    "python3": f"""
        case "$1 $2" in
            "-m venv") mkdir -p "$3/bin"; cp "$0" "$3/bin/python" ;;
            "-m pip") echo "pip ${{*: -1}}" >>"$CALLS"
                [ "$FAIL" != pip ] && ln -s "$(type -P true)" "${{0%/*}}/retrogc" ;;
            *) exec "{sys.executable}" "$@" ;;
        esac""",
    "systemctl": f"""
        [[ $1 == --root=/?* ]] || exit 99
        [[ $2 != @(enable|disable|mask) ]] || exec "{shutil.which("systemctl")}" "$@"
        [ "$2" = is-active ] || echo "${{*:2}}" >>"$CALLS"
        [ "$FAIL" != "${{*:2}}" ]""",
    "getconf": '[ "$FAIL" = 32-bit ] && echo 32 || echo 64',
    "sync": "",
    "apt-get": "exit 99",
}


class Pi:
    """A scratch root, and a server that answers in its controller's place."""

    def __init__(self, folder):
        self.root, self.calls, self.bin = folder / "scratch root", folder / "calls", folder / "bin"
        self.answers = ["ready"]  # a state, or an HTTP error; the last is repeated
        self.write("boot/firmware/config.txt", CONFIG)
        self.bin.mkdir()
        for name, script in STAND_INS.items():
            (self.bin / name).write_text(f"#!/bin/bash\n{script}\n")
            (self.bin / name).chmod(0o755)

    def write(self, name, content):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(content)

    def read(self, name):
        return (self.root / name).read_text()

    def install(self, *options, fail=""):
        self.calls.write_text("")
        env = os.environ | {"PATH": f"{self.bin}:{os.environ['PATH']}", "CALLS": str(self.calls), "FAIL": fail}
        done = subprocess.run([INSTALLER, "--root", self.root, *options], env=env, capture_output=True, text=True)
        self.said, self.did = done.stdout + done.stderr, self.calls.read_text().splitlines()
        return done.returncode

    @property
    def version(self):
        return (self.root / "opt/retrogc/current").readlink()


@pytest.fixture
def pi(tmp_path):
    for program in "systemctl", "systemd-sysusers", "dtc", "curl":
        require(program)
    return Pi(tmp_path)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    require("systemctl")
    require("dtc")
    pi = Pi(tmp_path_factory.mktemp("installed"))
    assert pi.install("--wiring", "ads1263") == 0, pi.said
    return pi


@pytest.fixture
def in_service(pi, installed):
    class Controller(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = pi.answers.pop(0) if len(pi.answers) > 1 else pi.answers[0]
            self.send_response(404 if self.path != "/api/status" else answer if isinstance(answer, int) else 200)
            self.end_headers()
            self.wfile.write(json.dumps({"last": {"state": "ready"}, "state": answer}).encode())

        def log_message(self, *_):
            pass

    shutil.copytree(installed.root, pi.root, symlinks=True, dirs_exist_ok=True)
    (pi.root / "run/retrogc-reboot").unlink()
    (pi.root / "run/systemd/system").mkdir(parents=True)
    pi.write("var/lib/retrogc/runs", "a year of runs")
    with HTTPServer(("127.0.0.1", 0), Controller) as server:
        pi.write("etc/retrogc/retrogc.env", f'#RETROGC_PORT=1\nRETROGC_PORT="{server.server_port}"\n')
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield pi
        server.shutdown()


def test_shellcheck_is_content():
    require("shellcheck")
    done = subprocess.run(["shellcheck", INSTALLER, COMMAND], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_first_installation(installed):
    pi = installed
    assert pi.did == [f"pip {CHECKOUT.resolve()}"]
    assert pi.read("etc/retrogc/wiring.toml") == SHIPPED["ads1263"].read_text()
    assert pi.read("boot/firmware/config.txt") == f"{CONFIG}\n[all]\ninclude retrogc.txt\n"
    assert "GPIO 22" in pi.read("boot/firmware/retrogc.txt")
    assert (pi.root / "boot/firmware/overlays/retrogc.dtbo").read_bytes().startswith(b"\xd0\x0d\xfe\xed")
    assert "Storage=volatile" in pi.read("etc/systemd/journald.conf.d/retrogc.conf")
    assert sorted(path.name for path in pi.root.glob("etc/systemd/system/*.wants/*")) == [
        "retrogc-backup.timer",
        "retrogc-clock.socket",
        "retrogc-controller.service",
        "retrogc-firmware.service",
    ]
    assert (pi.root / "etc/retrogc/retrogc.env").stat().st_mode & 0o077 == 0
    users = {line.split(":")[0]: line.split(":")[3] for line in pi.read("etc/passwd").splitlines()}
    assert users["retrogc"] == users["retrogc-firmware"]  # one group
    assert os.access(pi.root / "usr/local/bin/retrogc", os.X_OK)


@pytest.mark.parametrize(
    ("name", "lent"), [("backup", "dac_override"), ("restore", "dac_read_search"), ("import", "dac_read_search")]
)
def test_with_sudo_the_database_commands_run_as_the_controllers_user_and_reach_the_callers_files(name, lent, tmp_path):
    assert with_sudo(tmp_path, name) == f"--reuid=retrogc --ambient-caps=+{lent}\n/var/lib/retrogc {name} a b\n"


def test_with_sudo_the_other_commands_run_as_root(tmp_path):
    assert with_sudo(tmp_path, "selftest") == " selftest a b\n"


def with_sudo(folder, name):
    scripts = {
        "id": "echo 0",
        "setpriv": 'echo "$1 $6"; shift 6; "$@"',
        "real": 'echo "$RETROGC_DATA" "$1" "$2"',
        "retrogc": COMMAND.read_text().replace("/opt/retrogc/current/bin/retrogc", "real"),
    }
    for file, script in scripts.items():
        (folder / file).write_text(f"#!/bin/sh\n{script}\n")
        (folder / file).chmod(0o755)
    return subprocess.check_output([folder / "retrogc", name, "a b"], env={"PATH": folder}, text=True)


def test_an_upgrade_backs_up_first_and_keeps_data_and_settings(in_service):
    pi = in_service
    pi.write("etc/retrogc/wiring.toml", pi.read("etc/retrogc/wiring.toml") + "# tuned\n")
    pi.write("etc/systemd/system/retrogc-firmware.service", "an older unit")
    kept = "etc/retrogc/wiring.toml", "etc/retrogc/retrogc.env", "var/lib/retrogc/runs", "boot/firmware/config.txt"
    before, old = [pi.read(name) for name in kept], pi.version
    assert pi.install("--wiring", "ads1115") == 0, pi.said
    assert [pi.read(name) for name in kept] == before
    assert pi.version != old
    assert "WatchdogSec" in pi.read("etc/systemd/system/retrogc-firmware.service")
    assert pi.did[1:] == [
        BACKUP,
        STOP,
        "daemon-reload",
        "start retrogc-controller.service retrogc-backup.timer retrogc-clock.socket",
        "start retrogc-firmware.service",
    ]


@pytest.mark.parametrize(
    ("answers", "cause"),
    [(["running"], "A run is under way"), (["ready", "running"], "A run is under way"), ([401], "does not say"),
     (["offline"], "does not say")],
    ids=["running", "a run starts meanwhile", "viewing closed", "unknown state"],
)  # fmt: skip
def test_a_run_is_never_interrupted_unasked(in_service, answers, cause):
    pi, old = in_service, in_service.version
    pi.answers = list(answers)
    assert pi.install() == 1 and cause in pi.said
    assert STOP not in pi.did and pi.version == old


def test_a_run_is_interrupted_when_asked(in_service):
    in_service.answers = ["running"]
    assert in_service.install("--interrupt") == 0 and STOP in in_service.did


@pytest.mark.parametrize(("fail", "cause"), [("pip", "pip could not"), (BACKUP, "backup failed"), ("", "heater_watts")])
def test_a_failure_leaves_the_old_version_running(in_service, fail, cause):
    pi, old = in_service, in_service.version
    if not fail:
        pi.write("etc/retrogc/wiring.toml", pi.read("etc/retrogc/wiring.toml").replace("heater_w", "heater_watts"))
    assert pi.install(fail=fail) == 1 and cause in pi.said
    assert STOP not in pi.did and pi.version == old
    assert (pi.root / "opt/retrogc/current/bin/retrogc").exists()


def test_the_firmware_waits_for_a_reboot_after_its_chip_selects_change(in_service):
    pi = in_service
    pi.write("etc/retrogc/wiring.toml", pi.read("etc/retrogc/wiring.toml").replace("[8, 7, 22]", "[22, 7, 8]"))
    for _ in range(2):
        assert pi.install("--skip-backup") == 0 and "sudo reboot" in pi.said
        assert "start retrogc-firmware.service" not in pi.did and BACKUP not in pi.did
    assert "spidev0.0 on GPIO 22" in pi.read("boot/firmware/retrogc.txt")


@pytest.mark.parametrize(
    ("options", "cause"),
    [((), "Say how the kit is wired"), (("--wiring", "ads1256"), "no wiring file ads1256"),
     (("--wiring",), "needs a value"), (("--wring",), "Unknown option --wring")],
)  # fmt: skip
def test_a_mistake_is_named_and_changes_nothing(pi, options, cause):
    assert pi.install(*options) == 1 and cause in pi.said
    assert [path.name for path in pi.root.iterdir()] == ["boot"]


def test_a_32_bit_system_is_refused_with_the_reason(pi):
    assert pi.install("--wiring", "ads1115", fail="32-bit") == 1
    assert all(words in pi.said for words in ("32-bit", "numpy", "64-bit"))
    assert [path.name for path in pi.root.iterdir()] == ["boot"]


def test_https_stays_through_upgrades_until_it_is_taken_away(in_service):
    pi = in_service
    enabled = pi.root / "etc/systemd/system/multi-user.target.wants/retrogc-https.service"
    before = pi.read("etc/retrogc/retrogc.env").split()
    assert pi.install("--https") == 0 and "https://" in pi.said
    pi.write("etc/retrogc/Caddyfile", "the laboratory's own")
    assert pi.install() == 0 and pi.did[-1] == "restart retrogc-https.service"
    assert pi.read("etc/retrogc/retrogc.env").split() == [*before, "RETROGC_HOST=127.0.0.1", "RETROGC_BEHIND_PROXY=1"]
    assert enabled.is_symlink() and pi.read("etc/retrogc/Caddyfile") == "the laboratory's own"
    assert (pi.root / "etc/systemd/system/caddy.service").readlink() == Path("/dev/null")
    assert pi.install("--no-https") == 0 and "stop retrogc-https.service" in pi.did
    assert pi.read("etc/retrogc/retrogc.env").split() == before and not enabled.is_symlink()


def test_another_system_is_refused(pi):
    (pi.root / "boot/firmware/config.txt").unlink()
    assert pi.install("--wiring", "ads1115") == 1 and "Raspberry Pi OS" in pi.said
