"""The wall clock, which only labels things. Setting it is left to retrogc-clock@.service, the one unit that may."""

import socket
import time
from pathlib import Path

from retrogc.common.text import InputError, text

SOCKET = Path("/run/retrogc-clock.sock")
_SYNCHRONISED = Path("/run/systemd/timesync/synchronized")  # systemd-timesyncd touches it at each answer
_TRUSTED_S = 24 * 3600
_ANSWER_S = 20.0

_REFUSALS = {
    "synchronised": text("A time server sets this kit's clock, so it cannot be set by hand."),
    "implausible": text("The year must be from 2025 to 2099."),
}


def is_synchronised() -> bool:
    """Whether a time server has answered within the last day."""
    try:
        return abs(time.time() - _SYNCHRONISED.stat().st_mtime) < _TRUSTED_S
    except OSError:
        return False


def can_be_set() -> bool:
    """True only on an installed kit."""
    return SOCKET.is_socket()


def set_time(epoch_s: float) -> None:
    """Sets the system's clock and the one with a battery. Raises InputError."""
    try:
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(_ANSWER_S)
            link.connect(str(SOCKET))
            link.sendall(f"{epoch_s:.3f}\n".encode())
            with link.makefile(errors="replace") as reply:
                answer = reply.read(1000).strip()
    except OSError as error:
        answer = error.strerror or str(error)
    if answer != "set":
        raise InputError(_REFUSALS.get(answer) or text("The clock could not be set: {cause}.", cause=answer or "—"))
