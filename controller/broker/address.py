"""Where the broker is, how to log in, and what this kit is called there."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from retrogc.common.text import InputError, text

_PORTS = {"mqtt": 1883, "mqtts": 8883}
KIT_NAME = re.compile(r"\w[\w.-]{0,63}")  # one level of a topic, so no slash and no wildcard


@dataclass(frozen=True)
class Address:
    kit: str
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse(url: str, kit: str, password: str | None = None, authority: Path | None = None) -> Address:
    """`authority` holds the certificate that the broker's is checked against, in place of the system's."""
    # The URL is never quoted in an error, because it may hold a password.
    malformed = InputError(text("The broker's address must be mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS."))
    try:
        parts = urlsplit(url.strip())
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
    except (ValueError, KeyError):
        raise malformed from None
    if parts.scheme not in _PORTS or not parts.hostname or not port or parts.path.strip("/") or parts.query:
        raise malformed
    if not KIT_NAME.fullmatch(kit):
        raise InputError(text("A kit's name has up to 64 letters, digits, dots, hyphens and underscores."))
    password = password or (unquote(parts.password) if parts.password else None)
    if password and not parts.username:
        raise InputError(text("A password for the broker needs a user, as in mqtt://USER@HOST:PORT."))
    if authority and parts.scheme != "mqtts":
        raise InputError(text("A certificate for the broker needs an address that starts with mqtts://."))
    try:
        tls = ssl.create_default_context(cafile=authority) if parts.scheme == "mqtts" else None
    except OSError as error:
        raise InputError(text("{file}: {cause}", file=authority, cause=error.strerror)) from None
    return Address(kit, parts.hostname, port, unquote(parts.username) if parts.username else None, password, tls)
