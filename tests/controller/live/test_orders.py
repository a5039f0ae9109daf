import socket
import time

import pytest

from controller.live.instrument import Instrument
from firmware import messages
from retrogc.common.text import InputError
from tests.kit import BY


def test_heat_that_was_reported_as_failed_has_expired_and_is_taken_back(lab, tmp_path, monkeypatch):
    monkeypatch.setattr("controller.live.instrument._ANSWER_S", 0.03)
    monkeypatch.setattr("controller.live.instrument._OBEY_S", 0.02)
    instrument = Instrument(lab.store, tmp_path / "fw", lambda: None)
    instrument._socket, frozen_firmware = socket.socketpair()
    with instrument._socket, pytest.raises(InputError):
        instrument.allow_heat(True, BY)
    with frozen_firmware, frozen_firmware.makefile("rb") as lines:
        on, off = map(messages.decode_command, lines)
    assert on.allowed and on.expired(time.monotonic())
    assert not off.allowed and not off.expired(time.monotonic() + 1e6)
