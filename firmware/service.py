"""The firmware process: one loop in one thread, from start-up to a safe way out."""

import ctypes
import gc
import logging
import os
import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol

from firmware.board import Board
from firmware.instrument import Instrument
from firmware.messages import Acknowledge, Bench, BenchCommand, Command, Order
from firmware.outbox import Outbox
from firmware.server import Server
from firmware.wiring import Wiring

_WATCHDOG_PERIOD_S = 0.5
_FAREWELL_S = 2.0  # for the last records to be acknowledged
_MCL_CURRENT, _MCL_FUTURE = 1, 2  # sys/mman.h

_log = logging.getLogger(__name__)


class BenchPanel(Protocol):
    """The virtual GC's controls."""

    def attach(self, instrument: Instrument, unacknowledged_bytes: Callable[[], int]) -> None: ...

    def obey(self, command: Command) -> bool:
        """It sees every command, and acts on its own. True if `describe` has news."""

    def describe(self) -> Bench: ...


@contextmanager
def on_stop_signals(handler: Callable[[], None]) -> Iterator[None]:
    """Left to itself, Python dies of SIGTERM or SIGHUP with the pins as they are."""
    numbers = signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT
    previous = {number: signal.signal(number, lambda *_: handler()) for number in numbers}
    try:
        yield
    finally:
        for number, action in previous.items():
            signal.signal(number, action)


def lock_memory() -> None:
    """When memory is short, Linux would otherwise drop parts of the loop, which would then wait for the card."""
    if ctypes.CDLL(None, use_errno=True).mlockall(_MCL_CURRENT | _MCL_FUTURE):
        _log.warning("Cannot lock the memory (%s), so valves may switch late.", os.strerror(ctypes.get_errno()))


def serve(
    wiring: Wiring,
    opening: AbstractContextManager[Board],
    socket_path: Path,
    bench: BenchPanel | None = None,
    parent_pid: int | None = None,
) -> None:
    """Run until a signal comes, or until `parent_pid` is no longer this process's parent."""
    outbox = Outbox()
    with closing(Server(socket_path, outbox)) as server:
        service = _Service(server, outbox, bench, parent_pid)
        with on_stop_signals(service.stop), opening as board:
            service.run(wiring, board)


class _Service:
    def __init__(self, server: Server, outbox: Outbox, bench: BenchPanel | None, parent_pid: int | None) -> None:
        self._server = server
        self._outbox = outbox
        self._bench = bench
        self._parent_pid = parent_pid
        self._stopping = False
        self._watchdog_due_s = 0.0

    def stop(self) -> None:
        self._stopping = True
        self._server.wake()

    def run(self, wiring: Wiring, board: Board) -> None:
        instrument = self._instrument = Instrument(wiring, board, self._outbox)
        self._inputs = board.gpio.watched
        if self._bench:
            self._bench.attach(instrument, lambda: self._outbox.size_bytes if self._server.connected else 0)
        gc.freeze()  # a full collection of all that was imported would take longer than a valve may wait
        _notify_systemd("READY=1")
        tick, wait, idle = instrument.tick, board.clock.wait, self._idle
        try:
            while not self._stopping:
                due_s = tick()
                if instrument.changed:
                    self._send()
                wait(due_s, idle)
        finally:
            instrument.shut_down()
            _notify_systemd("STOPPING=1")
            self._say_farewell()

    def _send(self) -> None:
        changed, self._instrument.changed = self._instrument.changed, False
        self._server.send(self._instrument.status, changed=changed)

    def _idle(self, until_s: float) -> None:
        if (now_s := time.monotonic()) >= self._watchdog_due_s:
            self._watchdog_due_s = now_s + _WATCHDOG_PERIOD_S
            _notify_systemd("WATCHDOG=1")
            if self._parent_pid is not None and os.getppid() != self._parent_pid:
                self.stop()
        self._send()
        self._server.receive(until_s, self._obey, self._greeting, self._inputs)

    def _obey(self, command: Command) -> None:
        if isinstance(command, Order) and command.expired(time.monotonic()):
            # It gets no answer: its sender has given up, and might take one for the answer to a later order.
            _log.warning("Ignored %s, which came too late.", type(command).__name__)
            return
        if self._bench and self._bench.obey(command):
            self._server.broadcast(self._bench.describe())
        if not (self._bench and isinstance(command, BenchCommand)):
            self._instrument.obey(command)

    def _greeting(self) -> Bench | None:
        return self._bench.describe() if self._bench else None

    def _say_farewell(self) -> None:
        def acknowledge_only(command: Command) -> None:
            if isinstance(command, Acknowledge):
                self._outbox.acknowledge(command.run, command.number)

        until_s = time.monotonic() + _FAREWELL_S
        self._send()
        while self._outbox.size_bytes and self._server.connected and time.monotonic() < until_s:
            self._server.receive(until_s, acknowledge_only, self._greeting)
            self._send()


def _notify_systemd(state: str) -> None:
    """sd_notify(3): one datagram, which must never hold up the loop."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(state.encode(), socket.MSG_DONTWAIT, "\0" + address[1:] if address[0] == "@" else address)
