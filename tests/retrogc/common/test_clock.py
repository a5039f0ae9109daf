"""The controller's side and the privileged side, joined by a socket. Both clocks are stood in for."""

import os
import socket
import struct
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from retrogc.common import clock
from retrogc.common.text import InputError
from systemd.system import set_clock

MARCH_2027_S = 1_803_888_900  # 2027-03-01 08:15:00 UTC


@pytest.fixture
def kit(monkeypatch):
    kit = SimpleNamespace(system=[], battery=[])
    monkeypatch.setattr("time.clock_settime", lambda _, epoch_s: kit.system.append(epoch_s))
    monkeypatch.setattr("fcntl.ioctl", lambda _, request, fields: kit.battery.append(struct.unpack("9i", fields)[:6]))

    def answer():
        with suppress(OSError), listener.accept()[0] as link:
            link.sendall(set_clock.obey(link.recv(40)).encode() + b"\n")

    with tempfile.TemporaryDirectory() as name, socket.socket(socket.AF_UNIX) as listener:
        folder = Path(name)
        kit.mark, kit.device = folder / "synchronized", folder / "rtc0"
        kit.device.touch()
        monkeypatch.setattr(clock, "SOCKET", folder / "clock.sock")
        monkeypatch.setattr(clock, "_SYNCHRONISED", kit.mark)
        monkeypatch.setattr(set_clock, "SYNCHRONISED", kit.mark)
        monkeypatch.setattr(set_clock, "BATTERY_CLOCK", kit.device)
        listener.bind(str(clock.SOCKET))
        listener.listen()
        thread = threading.Thread(target=answer)
        thread.start()
        yield kit
        listener.shutdown(socket.SHUT_RDWR)
        thread.join()


@pytest.mark.parametrize("has_battery", [True, False])
def test_both_clocks_are_set(kit, has_battery):
    if not has_battery:
        kit.device.unlink()
    assert clock.can_be_set() and not clock.is_synchronised()
    clock.set_time(MARCH_2027_S)
    assert kit.system == [MARCH_2027_S]
    assert kit.battery == [(0, 15, 8, 1, 2, 127)] * has_battery


@pytest.mark.parametrize("epoch_s", [0, -1e9, 4_102_444_800, 1e300, float("nan"), float("inf")])
def test_an_implausible_time_is_refused(kit, epoch_s):
    with pytest.raises(InputError, match=r"2025 to 2099|could not be set"):
        clock.set_time(epoch_s)
    assert kit.system == kit.battery == []


def test_a_time_server_is_not_overruled(kit):
    kit.mark.touch()
    assert clock.is_synchronised()
    with pytest.raises(InputError, match="time server"):
        clock.set_time(MARCH_2027_S)
    assert kit.system == kit.battery == []


def test_a_time_server_that_has_been_silent_for_a_day_is(kit):
    kit.mark.touch()
    os.utime(kit.mark, (0, time.time() - 25 * 3600))
    assert not clock.is_synchronised()
    clock.set_time(MARCH_2027_S)
    assert kit.system == [MARCH_2027_S]


def test_without_the_service_the_cause_is_given(monkeypatch, tmp_path):
    monkeypatch.setattr(clock, "SOCKET", tmp_path / "none")
    assert not clock.can_be_set()
    with pytest.raises(InputError, match="could not be set"):
        clock.set_time(MARCH_2027_S)
