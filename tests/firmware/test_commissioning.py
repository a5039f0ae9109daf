"""selftest, tune and outputs-off."""

import re
import signal

import pytest
from click.testing import CliRunner

from firmware import messages as m
from firmware.drivers.gpio import open_gpio
from firmware.heating.tune import tune
from firmware.outputs_off import outputs_off
from firmware.selftest import selftest
from firmware.wiring import SHIPPED, load_wiring
from retrogc.cli import main
from retrogc.common.text import InputError
from retrogc.simulator.faults import faults_of
from retrogc.simulator.gc import VirtualGc
from retrogc.simulator.installer import VirtualInstaller
from tests.firmware.rig import HEATED, edited

WIRING = load_wiring("ads1263")


def retrogc(folder, *arguments):
    return CliRunner().invoke(main, [*arguments, "--socket", str(folder / "fw.sock")])


def not_passed(gc, wiring=WIRING):
    with gc.open() as board:
        findings = list(selftest(wiring, board, VirtualInstaller(gc, lambda _: None), 5))
    assert not any(gc.pins.level(use.pin) for use in wiring.pins() if use.kind == "output")
    return {finding.part: finding.passed for finding in findings if not finding.passed}


@pytest.mark.parametrize(("name", "noise_uv"), [("ads1263", 8), ("ads1115", (8**2 + 31.25**2 / 2) ** 0.5)])
def test_a_sound_kit_passes_and_its_noise_is_measured(folder, name, noise_uv):
    result = retrogc(folder, "selftest", "--simulate", "--wiring", name, "--baseline-s", "30")
    assert (result.exit_code, result.output.splitlines()[-1]) == (0, "All 24 checks passed.")
    assert float(re.search(r"noise (\S+) µV", result.output)[1]) == pytest.approx(noise_uv, rel=0.12)
    assert ("short of the 100,000" in result.output) == (name == "ads1115")


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("trap.thermocouple_open", {"zones.trap thermocouple": False, "heaters": None}),
        ("valve_box.thermocouple_frozen", {"zones.valve_box thermocouple": False, "heaters": None}),
        (
            "trap.thermocouple_detached",
            {"zones.trap heater": False, "zones.trap heartbeat relay": None, "zones.trap FLT line": None},
        ),
        ("trap.fan_stuck", {"zones.trap.fan_pin": False}),
        ("gc_not_ready", {"gc.ready_in ready": False}),
        ("adc_dead", {"channels.FID1": False, "channels.FID2": False}),
        ("flame_out", {"channels.FID1": False, "channels.FID2": False}),
        ("overload", {"channels.FID1": False, "channels.FID2": False}),
    ],
)
def test_selftest_names_the_broken_part(fault, expected):
    gc = VirtualGc(WIRING, 0, 0)
    faults_of(gc)[fault].set(True)
    assert not_passed(gc) == expected


def test_selftest_finds_a_bypassed_heartbeat_relay():
    gc = VirtualGc(WIRING, 0, 0)
    gc.relay.welded = True
    assert not_passed(gc) == {"zones.trap heartbeat relay": False, "zones.valve_box heartbeat relay": False}


def test_selftest_finds_a_thermocouple_board_that_cannot_open_the_relay():
    gc = VirtualGc(WIRING, 0, 0)
    gc.thermocouples["trap"].fault_pin_low = lambda *_: False
    assert not_passed(gc) == {"zones.trap FLT line": False}


def test_selftest_finds_a_button_that_is_active_at_rest(monkeypatch):
    gc = VirtualGc(WIRING, 0, 0)
    gc.drive(WIRING.button, True)
    monkeypatch.setattr(gc, "press", lambda _: gc.drive(WIRING.button, False))
    assert not_passed(gc) == {"button": False}


@pytest.mark.parametrize("command", [["selftest", "--baseline-s", "5"], ["tune", "trap"]])
def test_a_stop_signal_while_heating_turns_everything_off(folder, monkeypatch, command):
    gc = VirtualGc(WIRING, 0, 0)
    monkeypatch.setattr("retrogc.simulator.gc.VirtualGc", lambda *_: gc)
    gc.after_step = lambda: signal.raise_signal(signal.SIGTERM) if gc.blocks["trap"].block_c > 27 else None
    assert "Aborted" in retrogc(folder, *command, "--simulate").stderr
    assert not any(gc.pins.level(use.pin) for use in WIRING.pins() if use.kind == "output")


def test_selftest_finds_a_welded_solid_state_relay():
    gc = VirtualGc(WIRING, 0, 0)
    gc.blocks["valve_box"].ssr_welded = True
    assert not_passed(gc) == {"solid-state relays": False}


def test_selftest_finds_crossed_wires():
    crossed = edited("ads1263", "[8, 7, 22] -> [7, 8, 22]", "pin = 20 -> pin = 99", "pin = 21 -> pin = 20", "99 -> 21")
    failed = not_passed(VirtualGc(WIRING, 0, 0), crossed)
    assert {"valves.valve1 on", "valves.valve2 on", "zones.trap heater", "zones.valve_box heater"} <= set(failed)


def test_tuned_settings_carry_the_trap_through_its_ramp(folder, make_rig):
    result = retrogc(folder, "tune", "trap", "--simulate")
    assert result.exit_code == 0
    settings = result.output.partition("in the wiring file:")[2]
    shipped = (
        "band_c = 8\nintegral_s = 30\nderivative_s = 0\nsettle_s = 15\nrise_c = 5\nrise_within_s = 20\ncoast_s = 15"
    )
    rig = make_rig(edited("ads1263", f"{shipped} -> {settings}"))
    rig.make_ready(HEATED)
    rig.start()
    assert rig.finish().notices() == []
    assert rig.status.zones["trap"].reading_c == pytest.approx(260, abs=1)
    assert rig.records.of(m.RunEnded)[0].outcome == "completed"


@pytest.mark.parametrize(
    ("fault", "message"), [("thermocouple_detached", "did not rise|is loose"), ("ssr_welded", "welded")]
)
@pytest.mark.parametrize("at_s", [0, 350])
def test_tuning_is_under_the_guards(fault, message, at_s):
    gc = VirtualGc(WIRING, 0, 0)
    gc.clock.schedule(at_s, lambda: faults_of(gc)[f"trap.{fault}"].set(True))
    with gc.open() as board:
        with pytest.raises(InputError, match=message):
            tune(WIRING, board, "trap", 160, lambda _: None)
        assert not gc.pins.level(WIRING.zones["trap"].heater_pin)
    assert gc.blocks["trap"].block_c < 220


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tune", "oven", "--simulate"], "It has: trap, valve_box"),
        (["tune", "trap", "--simulate", "--at-c", "400"], "up to 275 °C"),
        (["tune", "trap", "--simulate", "--at-c", "nan"], "up to 275 °C"),
        (["firmware"], "--wiring"),
        (["firmware", "--wiring", "ads1263", "--speed", "5"], "--simulate"),
        (["firmware", "--simulate", "--speed", "nan"], "not a number"),
        (["firmware", "--simulate", "--wiring", "missing.toml"], "missing.toml"),
    ],
)
def test_bad_arguments_are_refused(folder, arguments, message):
    result = retrogc(folder, *arguments)
    assert isinstance(result.exception, SystemExit)
    assert message in result.stderr


def test_missing_hardware_never_becomes_the_virtual_gc(folder, monkeypatch):
    monkeypatch.setattr("firmware.board.open_gpio", lambda: open_gpio(folder))
    result = retrogc(folder, "firmware", "--wiring", "ads1263")
    assert result.exit_code == 1
    assert "Cannot open the GPIO pins" in result.stderr


@pytest.mark.parametrize("damage", ["", "\ntirp_c = 1", "\n[[[ not TOML"])
def test_outputs_off_goes_as_far_as_it_can(tmp_path, damage):
    wiring, path = load_wiring("ads1115"), tmp_path / "wiring.toml"
    path.write_text(SHIPPED["ads1115"].read_text() + damage)
    gc = VirtualGc(wiring, 0, 0)
    outputs = {use.pin for use in wiring.pins() if use.kind == "output"}
    for pin in outputs | {wiring.gc.start_in.pin}:
        gc.pins.drive(pin, True)  # as a killed process leaves them
    with gc.open() as board:
        board.output(wiring.heartbeat.pin)(True)
        troubles = outputs_off(str(path), board)
        assert {pin for pin in outputs if gc.pins.level(pin)} == {wiring.heartbeat.pin}
        assert gc.pins.level(wiring.gc.start_in.pin)  # an input is not driven
    assert len(troubles) == 1 + bool(damage)
