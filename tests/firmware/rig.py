"""The firmware on the virtual GC: in this process on a stepped clock (Rig), or as a process of its own (Process)."""

import socket
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack

from firmware import messages as m
from firmware.instrument import Instrument
from firmware.outbox import Outbox
from firmware.wiring import SHIPPED, load_wiring, parse_wiring
from retrogc.simulator.bench import VirtualBench
from retrogc.simulator.gc import VirtualGc

PLAIN = m.Program(tag="plain", duration_s=10, channels=("FID1",))
HEATED = m.Program(
    tag="heated",
    duration_s=400,
    channels=("FID1",),
    setpoints_c={"trap": 105, "valve_box": 100},
    steps=(m.SwitchValve(2, "valve1", True), m.SetZone(5, "trap", 260, 30)),
)


def edited(name, *edits):
    """A shipped wiring, with "old -> new" edits to its text."""
    source = SHIPPED[name].read_text()
    for edit in edits:
        old, new = edit.split(" -> ")
        assert old in source
        source = source.replace(old, new)
    return parse_wiring(source, "edited.toml")


class Records(list):
    def of(self, kind):
        return [record for record in self if isinstance(record, kind)]

    def notices(self):
        return [record.notice.code for record in self.of(m.RunNotice)]

    def outcomes(self):
        return [record.outcome for record in self.of(m.RunEnded)]

    def times_ms(self, channel="FID1"):
        return [ms for chunk in self.of(m.Samples) if chunk.channel == channel for ms in chunk.time_ms]

    def signal_mv(self, channel="FID1"):
        scale = self.of(m.RunStarted)[-1].mv_per_code[channel]
        return [code * scale for chunk in self.of(m.Samples) if chunk.channel == channel for code in chunk.codes]


class Rig(ExitStack):
    def __init__(self, wiring="ads1263", seed=0, outbox=None, before=None):
        super().__init__()
        self.wiring = load_wiring(wiring) if isinstance(wiring, str) else wiring
        self.gc = VirtualGc(self.wiring, speed=0, seed=seed)
        self.pins = {use.key: use for use in self.wiring.pins()}
        self._changes = defaultdict(list)
        self.gc.on_pin = lambda pin, high: self._changes[pin].append((self.now, high))
        self.outbox = outbox or Outbox()
        self.bench = VirtualBench(self.gc)
        if before:
            before(self.gc)
        self.instrument = Instrument(self.wiring, self.enter_context(self.gc.open()), self.outbox)
        self.bench.attach(self.instrument, lambda: 0)
        self.gc.clock.pace = lambda: 0
        self.late_s = lambda: 0.0  # how much later than asked the loop is woken

    @property
    def now(self):
        return self.gc.clock.now()

    @property
    def status(self):
        return self.instrument.status()

    @property
    def records(self):
        records, place = Records(), 0
        while place < self.outbox.end:
            lines, place = self.outbox.read(place, 1000)
            records += map(m.decode_report, lines)
        return records

    def send(self, *commands):
        for command in commands:
            self.bench.obey(command)
            if not isinstance(command, m.BenchCommand):
                self.instrument.obey(command)

    def run(self, seconds, until=lambda: False):
        """Returns the time that passed."""
        began_s, end_s = self.now, self.now + seconds
        while True:
            due_s = self.instrument.tick()
            if self.now >= end_s or until():
                return self.now - began_s
            self.gc.clock.wait(min(due_s + self.late_s(), end_s), lambda _: None)

    def wait_for(self, state, within_s=2000):
        waited_s = self.run(within_s, until=lambda: self.instrument.state == state)
        assert self.instrument.state == state, self.status
        return waited_s

    def make_ready(self, program):
        self.send(m.Load(program), m.AllowHeat(True))
        self.wait_for("ready")

    def start(self):
        """Returns the time of the button's first edge."""
        edge_s = self.now
        self.send(m.BenchPress())
        self.wait_for("running", 1)
        return edge_s

    def finish(self):
        self.run(90_000, until=lambda: self.instrument.state != "running")
        return self.records

    def fault(self, name, present=True):
        self.send(m.BenchFault(name, present))

    def history(self, key, since_s=0.0):
        """Every change of a pin as (seconds after `since_s`, active)."""
        use = self.pins[key]
        return [(at_s - since_s, high == use.active_high) for at_s, high in self._changes[use.pin] if at_s >= since_s]

    def active(self, key):
        return self.gc.pins.level(self.pins[key].pin) == self.pins[key].active_high

    def lights(self):
        return {name for name in ("ready", "run", "fault") if self.active(f"lights.{name}_pin")}


class Client:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(60)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self._file = self.socket.makefile("rb")
        self.got = Records()
        self.acknowledging = True

    def send(self, *commands):
        self.socket.sendall(b"".join(map(m.encode, commands)))

    def until(self, kind, **fields):
        give_up_s = time.monotonic() + 60
        for line in self._file:
            report = m.decode_report(line)
            self.got.append(report)
            if self.acknowledging and isinstance(report, m.Record):
                self.send(m.Acknowledge(report.run, report.number))
            if isinstance(report, kind) and all(getattr(report, key) == value for key, value in fields.items()):
                return report
            assert time.monotonic() < give_up_s, report
        raise EOFError

    def close(self):
        self._file.close()
        self.socket.close()


def connect(path, popen):
    while True:
        assert popen.poll() is None
        try:
            return Client(path)
        except (FileNotFoundError, ConnectionRefusedError):
            time.sleep(0.02)


class Process(ExitStack):
    def __init__(self, folder, *options, env=None, module="retrogc"):
        super().__init__()
        self.socket_path, self._log = folder / "fw.sock", folder / "pins.log"
        command = [sys.executable, "-m", module, "firmware", "--simulate", "--socket", self.socket_path]
        self.popen = self.enter_context(subprocess.Popen([*command, "--pin-log", self._log, *options], env=env))
        self.callback(self.popen.kill)

    def connect(self):
        client = connect(self.socket_path, self.popen)
        self.callback(client.close)
        return client

    def history(self, pin):
        rows = (line.split() for line in self._log.read_text().splitlines())
        return [(float(at_s), level == "1") for at_s, number, level in rows if int(number) == pin]
