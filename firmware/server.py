"""The Unix socket. Nothing here blocks: a client that is slow, silent or rude delays only itself."""

import select
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from firmware.drivers.gpio import Watched
from firmware.messages import MAX_LINE_BYTES, Command, Refused, Report, Status, decode_command, encode
from firmware.outbox import Outbox
from retrogc.common.text import InputError, text

MAX_CLIENTS = 32
_STATUS_PERIOD_S = 0.4
# These bound the work of one pass, and so how long a valve can wait behind the socket.
_READ_BYTES = 16_384
_COMMANDS_A_PASS = 20
_RECORDS_A_PASS = 200
_MAX_UNSENT_BYTES = 4 * MAX_LINE_BYTES


@dataclass(eq=False, slots=True)
class _Client:
    connection: socket.socket
    received: bytearray = field(default_factory=bytearray)
    has_line: bool = False
    overlong: bool = False  # the rest of the present line is being thrown away
    unsent: bytearray = field(default_factory=bytearray)
    place: int = 0  # in the outbox
    owed_status: bool = True

    def fileno(self) -> int:
        return self.connection.fileno()


def refuse_if_served(path: Path) -> None:
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(str(path))
        except (FileNotFoundError, ConnectionRefusedError):
            return
        except BlockingIOError:
            pass  # there, but not answering
    raise InputError(
        text("The firmware is running on {socket}. Stop it first: sudo systemctl stop retrogc-firmware", socket=path)
    )


class Server:
    """Listens from the start, so that a second firmware is refused before it touches a pin."""

    def __init__(self, path: Path, outbox: Outbox) -> None:
        refuse_if_served(path)
        if path.is_socket():
            path.unlink()  # left by a process that was killed
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._outbox = outbox
        self._listener = socket.socket(socket.AF_UNIX)
        try:
            self._listener.bind(str(path))
        except OSError as error:
            self._listener.close()
            raise OSError(error.errno, error.strerror, str(path)) from None
        path.chmod(0o660)
        self._listener.listen()
        self._alarm, self._bell = socket.socketpair()
        for end in self._listener, self._alarm, self._bell:
            end.setblocking(False)
        self._clients: list[_Client] = []
        self._status_due_s = 0.0

    @property
    def connected(self) -> bool:
        return bool(self._clients)

    def wake(self) -> None:
        """End a wait in `receive`. Safe in a signal handler."""
        with suppress(OSError):
            self._bell.send(b"!")

    def broadcast(self, report: Report) -> None:
        for client in self._clients:
            client.unsent += encode(report)

    def send(self, status: Callable[[], Status], *, changed: bool) -> None:
        """Give each client what it is owed. A Status never overtakes the records that came before it."""
        now_s = time.monotonic()
        if changed or now_s >= self._status_due_s:
            self._status_due_s = now_s + _STATUS_PERIOD_S
            for client in self._clients:
                client.owed_status = True
        for client in self._clients.copy():
            if not client.unsent:
                if client.place < self._outbox.end:
                    lines, client.place = self._outbox.read(client.place, _RECORDS_A_PASS)
                    client.unsent += b"".join(lines)
                if client.owed_status and client.place == self._outbox.end:
                    client.unsent += encode(status())
                    client.owed_status = False
            if client.unsent:
                self._write(client)

    def receive(
        self,
        until_s: float,
        obey: Callable[[Command], None],
        greeting: Callable[[], Report | None],
        inputs: Sequence[Watched] = (),
    ) -> None:
        """Wait until a moment of time.monotonic(), a command, or an edge on one of `inputs`.

        `obey` refuses with InputError.
        """
        readers: list[socket.socket | _Client | Watched] = [self._listener, self._alarm, *inputs]
        writers = []
        for client in self._clients:
            if client.has_line:
                until_s = 0.0
            else:
                readers.append(client)
            if client.unsent or client.owed_status or client.place < self._outbox.end:
                writers.append(client)
        # select, because poll and epoll round their timeouts up to a millisecond.
        timeout_s = max(min(until_s, self._status_due_s) - time.monotonic(), 0.0)
        for ready in select.select(readers, writers, (), timeout_s)[0]:
            if isinstance(ready, _Client):
                self._read(ready)
            elif not isinstance(ready, socket.socket):
                ready.deliver()
            elif ready is self._alarm:
                self._alarm.recv(4096)
            else:
                self._accept(greeting())
        for client in self._clients.copy():
            if client.has_line:
                self._obey_lines(client, obey)

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        for end in self._listener, self._alarm, self._bell, *(client.connection for client in self._clients):
            end.close()

    def _accept(self, greeting: Report | None) -> None:
        try:
            connection, _ = self._listener.accept()
        except OSError:
            return
        if len(self._clients) >= MAX_CLIENTS:
            connection.close()
            return
        connection.setblocking(False)
        self._clients.append(_Client(connection, unsent=bytearray(encode(greeting) if greeting else b"")))

    def _read(self, client: _Client) -> None:
        try:
            data = client.connection.recv(_READ_BYTES)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._drop(client)
            return
        client.received += data
        client.has_line = b"\n" in data
        if not client.has_line and len(client.received) > MAX_LINE_BYTES:
            client.received.clear()
            client.overlong = True

    def _obey_lines(self, client: _Client, obey: Callable[[Command], None]) -> None:
        *lines, client.received = client.received.split(b"\n", _COMMANDS_A_PASS)
        client.has_line = b"\n" in client.received
        client.owed_status = True
        for line in lines:
            overlong, client.overlong = client.overlong or len(line) > MAX_LINE_BYTES, False
            name = ""
            try:
                command = _decode(bytes(line), overlong)
                name = type(command).__name__
                obey(command)
            except InputError as error:
                client.unsent += encode(Refused(name, error.text))

    def _write(self, client: _Client) -> None:
        try:
            del client.unsent[: client.connection.send(client.unsent)]
        except BlockingIOError:
            if len(client.unsent) > _MAX_UNSENT_BYTES:
                self._drop(client)
        except OSError:
            client.unsent.clear()  # it has gone, but its last commands are still to be read

    def _drop(self, client: _Client) -> None:
        self._clients.remove(client)
        client.connection.close()


def _decode(line: bytes, overlong: bool) -> Command:
    try:
        if overlong:
            raise ValueError(f"longer than {MAX_LINE_BYTES} bytes")
        return decode_command(line)
    except ValueError as error:
        raise InputError(text("The firmware did not understand a command: {cause}", cause=str(error)[:200])) from None
