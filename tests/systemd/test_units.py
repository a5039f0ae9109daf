import re
import shlex
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import click
import pytest

from firmware.messages import DEFAULT_SOCKET
from retrogc.cli import main
from tests.hw_schematics.programs import require

FOLDER = Path(__file__).parents[2] / "systemd"
SERVICES = ["retrogc-firmware.service", "retrogc-controller.service", "retrogc-backup.service"]
HELPERS = ["retrogc-clock@.service", "retrogc-https.service"]
PROGRAM = "/opt/retrogc/current/bin/retrogc"


def settings(unit):
    words = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)$", (FOLDER / unit).read_text(), re.MULTILINE):
        words[key] += shlex.split(value)
    return words


def verify(root, *units):
    require("systemd-analyze")
    for program in PROGRAM, "/usr/bin/caddy", "/usr/bin/python3":
        (root / program[1:]).parent.mkdir(parents=True, exist_ok=True)
        (root / program[1:]).touch(0o755)
    folder = root / "etc/systemd/system"
    shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
    (folder / "sysinit.target").write_text("[Unit]\n")
    done = subprocess.run(["systemd-analyze", f"--root={root}", "verify", *units], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_systemd_finds_nothing_to_say_about_the_units(tmp_path):
    assert verify(tmp_path, *SERVICES, *HELPERS, "retrogc-backup.timer", "retrogc-clock.socket") == (0, "")


def test_that_check_would_notice_a_misspelt_key(tmp_path):
    unit = tmp_path / "etc/systemd/system/misspelt.service"
    unit.parent.mkdir(parents=True)
    unit.write_text((FOLDER / SERVICES[0]).read_text().replace("WatchdogSec", "WatchDogSec"))
    assert "WatchDogSec" in verify(tmp_path, unit.name)[1]


@pytest.mark.parametrize("unit", SERVICES + HELPERS)
def test_systemd_rates_the_exposure_at_2_of_10_or_less(unit):
    require("systemd-analyze")
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=20", FOLDER / unit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("unit", "key"), [*((unit, "ExecStart") for unit in SERVICES), (SERVICES[0], "ExecStopPost")])
def test_each_command_and_option_exists(unit, key):
    program, name, *arguments = settings(unit)[key]
    assert program == PROGRAM
    command = main.get_command(click.Context(main), name)
    known = {option for parameter in command.params for option in parameter.opts}
    assert {argument for argument in arguments if argument.startswith("--")} <= known


def test_the_settings_file_names_only_what_is_read():
    read = {parameter.envvar for parameter in main.get_command(click.Context(main), "serve").params}
    read |= set(re.findall(r"\$\{(\w+)\}", (FOLDER / "retrogc-backup.service").read_text()))
    offered = set(re.findall(r"^#(RETROGC_\w+)=", (FOLDER / "retrogc.env").read_text(), re.MULTILINE))
    assert offered and offered <= read


def test_the_firmware_has_devices_priority_a_watchdog_and_no_network():
    unit = settings("retrogc-firmware.service")
    assert set(unit["DeviceAllow"]) == {"char-gpiochip", "char-spi", "char-i2c", "rw"} and not unit["PrivateDevices"]
    assert unit["CPUSchedulingPolicy"] == ["fifo"] and unit["LimitMEMLOCK"] == ["infinity"]
    assert unit["Type"] == ["notify"] and 1 < int(unit["WatchdogSec"][0]) <= 10
    assert unit["ExecStopPost"][1:] == ["outputs-off", *unit["ExecStart"][2:]]
    assert unit["PrivateNetwork"] == ["yes"] and unit["RestrictAddressFamilies"] == ["AF_UNIX"]


def test_the_firmware_can_write_only_to_memory():
    unit = settings("retrogc-firmware.service")
    assert unit["ProtectSystem"] == ["strict"] and not unit["ReadWritePaths"] and not unit["StateDirectory"]
    assert Path("/run", *unit["RuntimeDirectory"]) == Path(DEFAULT_SOCKET).parent


def test_the_controller_shares_the_socket_but_no_device():
    firmware, controller = settings("retrogc-firmware.service"), settings("retrogc-controller.service")
    assert controller["Group"] == firmware["Group"] and controller["User"] != firmware["User"]
    assert controller["PrivateDevices"] == ["yes"] and not controller["SupplementaryGroups"]


@pytest.mark.parametrize("unit", SERVICES)
def test_no_service_starts_or_stops_another(unit):
    ties = "Requires", "Requisite", "BindsTo", "PartOf", "Wants", "Upholds", "Conflicts", "PropagatesStopTo"
    assert not [other for key in ties for other in settings(unit)[key] if "retrogc" in other]
