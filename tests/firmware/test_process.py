"""A real firmware process: its socket, and what killing it does to the pins."""

import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from msgspec.structs import replace

from firmware import messages as m
from firmware.wiring import load_wiring
from retrogc.simulator.thermal import HeartbeatRelay
from tests.firmware.rig import HEATED, PLAIN, connect

WIRING = load_wiring("ads1263")
OUTPUTS = [use for use in WIRING.pins() if use.kind in ("output", "light")]


def heating_run(process):
    """A run in real time, with a valve on and the heaters at full power."""
    client = process.connect()
    client.send(m.Load(replace(HEATED, steps=(m.SwitchValve(0, "valve1", True),))), m.AllowHeat(True), m.BenchPress())
    while len(client.got.of(m.Samples)) < 2:
        status = client.until(m.Status, state="running")
    assert status.zones["trap"].duty == 1
    return client


def relay_opens_s(process):
    relay = HeartbeatRelay(WIRING.heartbeat.timeout_s)
    for at_s, high in process.history(WIRING.heartbeat.pin):
        if high:
            relay.rising_edge(at_s)
    return relay.opens_s


def signal_and_time(process, client, number):
    """The firmware's own time when the signal had been sent, from a Status just before it."""
    before_s = time.monotonic()
    client.send(m.BenchSpeed(1))
    client.until(m.Bench)
    elapsed_s = client.until(m.Status).elapsed_s
    process.popen.send_signal(number)
    return process.history(WIRING.button.pin)[1][0] + elapsed_s + time.monotonic() - before_s


def test_sigkill_leaves_the_heater_pin_on_and_the_relay_opens(launch):
    process = launch()
    client = heating_run(process)
    killed_s = signal_and_time(process, client, signal.SIGKILL)
    process.popen.wait()
    assert process.history(WIRING.zones["trap"].heater_pin)[-1][1]
    assert 0 < relay_opens_s(process) <= killed_s + 1.5 + 0.05

    status = launch().connect().until(m.Status)  # over the dead one's socket
    assert (status.state, status.heat_allowed) == ("standby", False)


def test_sigstop_opens_the_relay_and_waking_up_is_a_fault(launch):
    process = launch()
    client = heating_run(process)
    stopped_s = signal_and_time(process, client, signal.SIGSTOP)
    time.sleep(1.8)
    process.popen.send_signal(signal.SIGCONT)
    assert client.until(m.RunEnded).outcome == "fault"
    assert [fault.code for fault in client.until(m.Status).faults] == ["stalled"]
    client.until(m.Status)
    assert 0 < relay_opens_s(process) <= stopped_s + 1.5 + 0.05
    assert [high for _, high in process.history(WIRING.zones["trap"].heater_pin)] == [True, False]
    assert len(client.got.times_ms()) >= 10


def test_an_order_that_waited_past_its_time_is_not_carried_out(launch):
    process = launch()
    client = process.connect()
    client.send(m.Load(HEATED), m.BenchPress())
    client.until(m.Status, state="running")

    def heat_and_state_after(*orders):
        client.send(*orders, m.BenchSpeed(1))
        client.until(m.Bench)
        status = client.until(m.Status)
        return status.heat_allowed, status.state

    past_s, future_s = time.monotonic() - 0.001, time.monotonic() + 600
    assert heat_and_state_after(m.AllowHeat(True, expires_s=past_s), m.Abort(expires_s=past_s)) == (False, "running")
    assert process.history(WIRING.zones["trap"].heater_pin) == []
    assert heat_and_state_after(m.AllowHeat(True, expires_s=future_s)) == (True, "running")
    assert heat_and_state_after(m.AllowHeat(False, expires_s=past_s), m.Abort(expires_s=future_s)) == (False, "standby")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_stop_signal_interrupts_the_run_flushes_it_and_turns_everything_off(launch, number):
    process = launch()
    client = heating_run(process)
    stopped_s = signal_and_time(process, client, number)
    ended = client.until(m.RunEnded)
    assert ended.outcome == "interrupted"
    assert client.got.times_ms()[-1] > ended.elapsed_s * 1000 - 250 or "gap" in client.got.notices()
    assert process.popen.wait(30) == 0
    assert 0 < relay_opens_s(process) <= stopped_s + 1.5 + 0.05
    for use in OUTPUTS:
        assert [high for _, high in process.history(use.pin)][-1:] in ([], [not use.active_high]), use.key
    assert not process.socket_path.exists()


def test_records_wait_for_a_client_that_acknowledges_them(launch):
    process = launch("--speed", "0")
    first = process.connect()
    first.acknowledging = False
    first.send(m.Load(replace(PLAIN, duration_s=300)), m.BenchInject(first.until(m.Bench).vials[0].id, 0, True))
    ended = first.until(m.RunEnded)
    first.send(m.Acknowledge(ended.run, 9), m.Acknowledge(ended.run, 3), m.Acknowledge("unknown", 5), m.BenchSpeed(0))
    first.until(m.Bench)
    first.close()

    second = process.connect()
    second.until(m.Status)
    assert second.got.of(m.Record) == first.got.of(m.Record)[10:]
    second.send(m.BenchSpeed(0))
    second.until(m.Bench)

    third = process.connect()
    third.until(m.Status)
    assert third.got.of(m.Record) == []


def test_bad_lines_are_refused_and_a_deaf_client_delays_nobody(launch):
    process = launch("--speed", "0")
    deaf, client = process.connect(), process.connect()
    deaf.socket.sendall(b"{")
    nested = b'{"template":"","values":{"a":'
    lines = [
        b"",
        b"\xff\x00",
        b'{"type":"Explode"}',
        b'{"type":"AllowHeat","allowed":"yes"}',
        b'{"type":"BenchSpeed","speed":1e999}',
        b'{"type":"Inhibit","reason":' + nested * 20_000,
        b" " * (m.MAX_LINE_BYTES + 50_000) + b'{"type":"AllowHeat","allowed":true}',
    ]
    for line in lines:
        client.socket.sendall(line + b"\n")
        assert client.until(m.Refused).command == ""
    for command in m.BenchFault("gremlins", True), m.BenchInject("water"), m.Load(replace(PLAIN, channels=())):
        client.send(command)
        assert client.until(m.Refused).command == type(command).__name__
    client.socket.sendall(b'{"type":"Inhibit","reason":' + nested * 300 + b"1" + b"}}" * 300 + b"}\n")
    client.send(m.Load(replace(PLAIN, duration_s=1500)), m.BenchPress())
    assert client.until(m.RunEnded).outcome == "completed"
    assert not client.until(m.Status).heat_allowed
    assert len(client.got.times_ms()) == 30_000


def test_it_tells_systemd_and_refuses_company(launch, folder):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(folder / "notify"))
        systemd.settimeout(60)
        process = launch(env=os.environ | {"NOTIFY_SOCKET": str(folder / "notify")})
        assert [systemd.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    for command in ["firmware"], ["selftest"], ["tune", "trap"]:
        options = "--simulate", "--socket", process.socket_path
        second = subprocess.run([sys.executable, "-m", "retrogc", *command, *options], capture_output=True, text=True)
        assert second.returncode == 1
        assert "The firmware is running" in second.stderr
    assert process.connect().until(m.Status).simulated
    assert "numpy" not in Path(f"/proc/{process.popen.pid}/maps").read_text()


def test_it_does_not_outlive_a_parent_that_asks(folder):
    path = folder / "fw.sock"
    start = "import subprocess, sys; subprocess.Popen([sys.executable, *sys.argv[1:]]); input()"
    command = ["-m", "retrogc", "firmware", "--simulate", "--socket", path, "--exit-with-parent"]
    with subprocess.Popen([sys.executable, "-c", start, *command], stdin=subprocess.PIPE) as parent:
        client = connect(path, parent)
        client.until(m.Status)
        parent.kill()
    with pytest.raises(EOFError):
        client.until(m.RunEnded)
    client.close()
