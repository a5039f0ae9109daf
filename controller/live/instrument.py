"""The controller's end of the socket. It keeps the firmware's program up to date, and records what comes back."""

import logging
import select
import socket
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from controller import queue
from controller.live import programs
from controller.live.baseline import Monitor
from controller.live.recorder import Recorder, Recording
from controller.store import audit, health
from controller.store.audit import Actor
from controller.store.database import Store, trouble
from firmware import messages
from firmware.messages import (
    Abort,
    AllowHeat,
    Bench,
    ClearFault,
    Command,
    Inhibit,
    Load,
    Program,
    Record,
    Refused,
    Report,
    RunEnded,
    RunStarted,
    Status,
)
from retrogc.common.text import InputError, Text, text

_log = logging.getLogger(__name__)

_POLL_S = 0.2  # how soon a change to the queue reaches the firmware
_RETRY_S = 0.5
_SILENCE_S = 5.0  # the firmware reports twice a second, so after this long it is taken for gone
_COMMIT_S = 0.7  # with the firmware's half second and one poll, less than the 2 s that a power cut may cost
_ANSWER_S = 3.0
_OBEY_S = 2.0  # after this the firmware ignores an order, so that one reported as failed is not carried out later
_FIRST_ANSWER_S = 30.0
_CARD_CHECK_S = 2.0

_OFFLINE = text("The firmware does not answer. Check that its service is running.")


class Instrument:
    """`attend` runs in a thread of its own; everything else may be used from any thread."""

    def __init__(self, store: Store, socket_path: Path, on_run_end: Callable[[], None]) -> None:
        self.status: Status | None = None  # None while the firmware does not answer
        self.bench: Bench | None = None
        self.store_verdict: Text | None = text("The database is being checked.")
        self.monitor = Monitor()
        self._store = store
        self._socket_path = socket_path
        self._on_run_end = on_run_end
        self._recorder: Recorder | None = None
        self._socket: socket.socket | None = None
        self._program: Program | None = None
        self._refused: Refused | None = None
        self._failure: Text | None = None
        self._logged: Text | None = None
        self._space: Text | None = None
        self._sending = threading.RLock()
        self._news = threading.Condition()

    @property
    def trouble(self) -> Text | None:
        """Why no run should be started, whatever the firmware says."""
        return self._failure or self._space or self.store_verdict or (None if self.status else _OFFLINE)

    @property
    def recording(self) -> Recording | None:
        recordings = list(self._recorder.recordings.values()) if self._recorder else []
        return recordings[-1] if recordings else None

    def wait_for_bench(self) -> Bench:
        """For whoever has just started a firmware on the virtual GC."""
        with self._news:
            self._news.wait_for(lambda: self.status and self.bench, _FIRST_ANSWER_S)
            if self.bench is None:
                raise InputError(_OFFLINE)
            return self.bench

    def abort(self, by: Actor) -> None:
        if self.status and self.status.run is None:
            raise InputError(text("No run is under way."))
        self._command(Abort(), lambda status: status.run is None, by, text("Aborted the run"))

    def clear_fault(self, by: Actor) -> None:
        self._command(ClearFault(), lambda status: not status.faults, by, text("Cleared the fault"))

    def allow_heat(self, allowed: bool, by: Actor) -> None:
        action = text("Switched the heaters on") if allowed else text("Put the heaters on standby")
        try:
            self._command(AllowHeat(allowed), lambda status: status.heat_allowed == allowed, by, action)
        except InputError:
            with suppress(InputError):  # the firmware may have obeyed, and stopped before it could say so
                self.send(AllowHeat(False))
            raise

    def send(self, command: Command) -> None:
        try:
            with self._sending:
                if self._socket is None:
                    raise InputError(_OFFLINE)
                self._socket.sendall(messages.encode(command))
        except OSError:
            raise InputError(_OFFLINE) from None

    def load_next(self) -> None:
        """Hands the firmware the next run's program, unless it has it."""
        with self._sending:
            program = programs.program(queue.next_run(self._store))
            if program != self._program:
                self.send(Load(program))
                self._program = program

    def _command(
        self, command: Abort | AllowHeat | ClearFault, obeyed: Callable[[Status], bool], by: Actor, action: Text
    ) -> None:
        """The command goes first: a store that cannot be written must not keep anyone from cutting the heat."""
        name, before, recording = type(command).__name__, self.status, self.recording

        def refusal() -> Text | None:
            return self._refused.reason if self._refused and self._refused.command == name else None

        with self._news:
            self._refused = None
            self.send(replace(command, expires_s=time.monotonic() + _OBEY_S))
            answered = self._news.wait_for(lambda: refusal() or (self.status and obeyed(self.status)), _ANSWER_S)
            if reason := refusal() if answered else _OFFLINE:
                raise InputError(reason)
        old = before and {"state": before.state, "faults": [fault.code for fault in before.faults]}
        try:
            audit.record(self._store, by, action, old=old, sample_id=recording.run.sample_id if recording else None)
        except sqlite3.Error:
            _log.exception("%s: %s. This could not be written to the audit trail.", by.who, action)

    def attend(self, stop: threading.Event) -> None:
        """Nothing ends this but `stop`. After any failure it connects again, and the firmware sends again."""
        while not stop.is_set():
            try:
                with socket.socket(socket.AF_UNIX) as link:
                    link.settimeout(_SILENCE_S)
                    link.connect(str(self._socket_path))
                    self._socket, self._program = link, None
                    try:
                        self._exchange(link, stop)
                    except Exception as error:
                        self._record_failure(error)
                        if self._failure:  # or READY would stay lit for a program that is out of date
                            self.send(Inhibit(self._failure))
            except (OSError, InputError):
                pass  # the firmware is gone, which `status` now says
            with self._sending:
                self._socket = self.status = self.bench = None
            stop.wait(_RETRY_S)

    def _exchange(self, link: socket.socket, stop: threading.Event) -> None:
        unsaved: list[Record | Status] = []
        saved_at = card_checked_at = -_CARD_CHECK_S
        inhibit = planned = None
        for reports in _batches(link, stop):
            now, urgent = time.monotonic(), False
            for report in reports:
                # A connection's first status tells the recorder that the firmware has sent all that it held.
                if isinstance(report, Record) or (isinstance(report, Status) and self.status is None):
                    unsaved.append(report)
                    urgent |= isinstance(report, RunStarted | RunEnded | Status)
                if not isinstance(report, Record):
                    self._receive(report)
            if unsaved and (urgent or now - saved_at > _COMMIT_S):
                saved_at = now
                self._save(unsaved)
            if now - card_checked_at > _CARD_CHECK_S:
                card_checked_at, self._space = now, health.check_card(self._store)
            if self.status and not self._failure:
                # data_version moves when another connection commits, in this process or any other.
                version = self._store.value("PRAGMA data_version")
                if urgent or version != planned:
                    self.load_next()
                    planned = version
            elif self._failure:
                planned = None
            if self.status and inhibit != Inhibit(self.trouble):
                self.send(inhibit := Inhibit(self.trouble))
        self._save(unsaved)

    def _save(self, unsaved: list[Record | Status]) -> None:
        """What cannot be stored stays in `unsaved`, and in the firmware."""
        try:
            self._recorder = self._recorder or Recorder(self._store)
            acknowledgements = self._recorder.save(unsaved)
        except sqlite3.Error as error:
            self._record_failure(error)
            return
        ended = any(isinstance(record, RunEnded) for record in unsaved)
        unsaved.clear()
        self._failure = None
        if ended:
            self._on_run_end()
        for acknowledgement in acknowledgements:
            self.send(acknowledgement)

    def _record_failure(self, error: Exception) -> None:
        self._recorder = None
        if isinstance(error, OSError) or (isinstance(error, InputError) and error.text == _OFFLINE):
            return
        if isinstance(error, sqlite3.Error):
            failure = trouble(error)
        else:
            failure = text("Recording failed ({cause}). See the controller's log.", cause=repr(error))
        if failure != self._logged:  # it is met again twice a second
            _log.error("%s", failure, exc_info=error)
        self._failure = self._logged = failure

    def _receive(self, report: Status | Refused | Bench) -> None:
        with self._news:
            if isinstance(report, Status):
                self.status = report
                self.monitor.hear(report, time.monotonic())
            elif isinstance(report, Bench):
                self.bench = report
            else:
                self._refused = report
            self._news.notify_all()


def _batches(link: socket.socket, stop: threading.Event) -> Iterator[list[Report]]:
    """Whatever has arrived, or nothing after a short wait, until the firmware goes."""
    unread, heard_at = b"", time.monotonic()
    while not stop.is_set():
        lines: list[bytes] = []
        if select.select([link], [], [], _POLL_S)[0]:
            try:
                received = link.recv(messages.MAX_LINE_BYTES)
            except ConnectionResetError:  # as a close, so that what has come is still stored
                return
            if not received:
                return
            *lines, unread = (unread + received).split(b"\n")
            heard_at = time.monotonic()
        elif time.monotonic() - heard_at > _SILENCE_S:
            return
        yield [messages.decode_report(line) for line in lines]
