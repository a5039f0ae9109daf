"""The Pi's path, through gpiozero's real lgpio back end, down to a stand-in for the lgpio library."""

import sys
import time
from unittest.mock import MagicMock

import pytest
from click.testing import CliRunner

from firmware.board import open_pi
from firmware.switch import Switch
from firmware.wiring import Input, load_wiring
from retrogc.cli import main


@pytest.fixture
def lgpio(monkeypatch):
    library, outputs = MagicMock(error=RuntimeError), set()
    library.gpio_claim_output = lambda chip, pin: outputs.add(pin)
    library.gpio_claim_input = lambda chip, pin, flags=0: outputs.discard(pin)
    library.gpio_get_mode = lambda chip, pin: 2 * (pin in outputs)
    library.gpio_read.return_value = 1
    monkeypatch.setitem(sys.modules, "lgpio", library)
    monkeypatch.setattr("gpiozero.pins.local.LocalPiFactory._get_revision", lambda factory: 0xC03111)  # a Pi 4
    yield library
    sys.modules.pop("gpiozero.pins.lgpio")


def test_outputs_off_writes_only_off_levels_and_the_heat_first(lgpio):
    assert CliRunner().invoke(main, ["outputs-off", "--wiring", "ads1263"]).exit_code == 0
    writes = [call.args[1:] for call in lgpio.gpio_write.call_args_list]
    driven = [use for use in load_wiring("ads1263").pins() if use.kind in ("output", "light")]
    assert set(writes) == {(use.pin, not use.active_high) for use in driven}
    assert {pin for pin, _ in writes[:4]} == {12, 16, 23, 24}
    lgpio.gpiochip_close.assert_called_once()


@pytest.mark.parametrize(("kernel_clock", "expected_age_s"), [(time.monotonic, 0.5), (time.time, 0)])
def test_an_edge_takes_the_kernels_stamp_only_if_it_is_on_our_clock(lgpio, monkeypatch, kernel_clock, expected_age_s):
    now_s, stamp_ns = time.monotonic(), (kernel_clock() - 0.5) * 1e9
    with open_pi() as board:
        monkeypatch.setattr(board.clock, "now", lambda: now_s)
        switch = Switch(Input(6), board, 0.001, lambda: None)
        lgpio.gpio_read.return_value = 0
        lgpio.callback.call_args.args[-1](0, 6, 0, stamp_ns)
        assert list(switch.gestures(now_s + 0.01)) == [("press", pytest.approx(now_s - expected_age_s, abs=0.2))]
