"""Who is asking, and whether they may. A route that changes anything is a supervisor's unless it says otherwise."""

import ipaddress
import re
import secrets
import socket
import sqlite3
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

from flask import Flask, current_app, g, request, session
from flask.sessions import SecureCookieSessionInterface
from flask_wtf.csrf import CSRFProtect
from itsdangerous import URLSafeSerializer

from controller.formats import MAX_FILE_BYTES
from controller.store import accounts, runs, settings
from controller.store.audit import Actor
from controller.store.database import Store
from retrogc.common.text import InputError, Text, text
from webui.context import controller, site, store

FORM_BYTES = 1_000_000
UPLOAD_BYTES = MAX_FILE_BYTES + FORM_BYTES
GUEST = "guest"

Level = Literal["anyone", "reader", "operator", "supervisor"]
_LEVELS: tuple[Level, ...] = get_args(Level)
_READING = ("GET", "HEAD", "OPTIONS")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+?)\.?)(?::[0-9]{1,5})?")

View = TypeVar("View", bound=Callable[..., Any])


@dataclass(frozen=True)
class Visitor:
    name: str
    role: Level
    kind: Literal["user", "guest", "token"] = "user"


class RefusedError(InputError):
    """Shown with its own HTTP status. 401 leads to the login page."""

    def __init__(self, status: int, message: Text) -> None:
        super().__init__(message)
        self.status = status


def needs(level: Level, *, most_bytes: int = FORM_BYTES) -> Callable[[View], View]:
    """For every method of the view."""

    def mark(view: View) -> View:
        vars(view).update(level=level, most_bytes=most_bytes)
        return view

    return mark


class _Sessions(SecureCookieSessionInterface):
    def get_signing_serializer(self, app: Flask) -> Any:
        # Flask's own dates each cookie and refuses one from the future, as all are when a Pi starts without a clock.
        return URLSafeSerializer(str(app.secret_key), salt=self.salt, serializer=self.serializer)

    def get_cookie_secure(self, app: Flask) -> bool:
        return request.is_secure


def install(app: Flask, opened: Store, host_names: Sequence[str]) -> None:
    app.secret_key = settings.session_secret(opened)
    app.session_interface = _Sessions()
    app.config.update(
        SESSION_COOKIE_NAME="retrogc_session",
        SESSION_COOKIE_SAMESITE="Lax",
        MAX_CONTENT_LENGTH=FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=FORM_BYTES,
        WTF_CSRF_CHECK_DEFAULT=False,  # the guard asks for it, after the login
        WTF_CSRF_TIME_LIMIT=None,
    )
    csrf = CSRFProtect(app)
    own = socket.gethostname()
    names = {name.lower().rstrip(".") for name in ("localhost", own, f"{own.partition('.')[0]}.local", *host_names)}

    @app.before_request
    def guard() -> None:
        _check_host(names)
        if request.endpoint in (None, "static"):
            return
        view = current_app.view_functions[str(request.endpoint)]
        changes = request.method not in _READING
        g.visitor = _identify()
        _check_level(getattr(view, "level", "supervisor" if changes else "reader"))
        request.max_content_length = getattr(view, "most_bytes", FORM_BYTES)
        if changes and not (g.visitor and g.visitor.kind == "token"):
            csrf.protect()


def _check_host(names: set[str]) -> None:
    """A page from elsewhere can point a name of its own at this computer, but cannot do that with an address."""
    match = _HOST.fullmatch(request.headers.get("Host", "").lower())
    host = (match[1] or match[2]) if match else ""
    if host in names:
        return
    try:
        ipaddress.ip_address(host)
    except ValueError:
        words = text("RetroGC does not answer to this name. Use its address, or start it with --host-name.")
        raise RefusedError(400, words) from None


def _identify() -> Visitor | None:
    given = request.authorization
    if given and given.type == "bearer" and request.path.startswith("/api/"):
        token = accounts.token(store(), given.token or "")
        if token is None:
            raise RefusedError(401, text("This token is not valid."))
        return Visitor(f"{token.name} (token)", token.role, "token")
    secret = session.get("login", "")
    if not (secret and (secret in site().unstored_logins or accounts.is_logged_in(store(), secret))):
        return None
    if session.get("guest"):
        return Visitor(GUEST, "supervisor", "guest") if guests_welcome() else None
    user = accounts.user(store(), session["user"]) if "user" in session else None
    return Visitor(user.name, user.role) if user and user.stamp == session.get("stamp") else None


def _check_level(level: Level) -> None:
    if level == "anyone" or may(level):
        return
    if visitor() is None:
        if level == "reader" and not settings.get(store(), "viewing_closed"):
            return
        raise RefusedError(401, text("Log in first."))
    words = text("Only a supervisor may do this.") if level == "supervisor" else text("This token may only read.")
    raise RefusedError(403, words)


def guests_welcome() -> bool:
    """Only while there is nothing real to harm, and nobody who could log in."""
    return controller().simulated and not accounts.users(store()) and not runs.any_real(store())


def begin_session(user: accounts.User | None) -> None:
    """None is the guest."""
    secret = secrets.token_urlsafe(32)
    try:
        end_session()
        accounts.begin_login(store(), user.name if user else None, secret)
    except sqlite3.Error as error:  # a full card must not keep anyone from logging in to cut the heat
        controller().notice(error)
        site().unstored_logins.append(secret)
    session.update({"user": user.name, "stamp": user.stamp} if user else {"guest": True}, login=secret)


def end_session() -> None:
    """At the kit as well as in the browser, so that a copy of the cookie is of no use."""
    secret = session.get("login", "")
    session.clear()
    if secret in site().unstored_logins:
        site().unstored_logins.remove(secret)
    elif secret:
        accounts.end_login(store(), secret)


def visitor() -> Visitor | None:
    found: Visitor | None = g.get("visitor")
    return found


def may(level: Level) -> bool:
    who = visitor()
    return who is not None and _LEVELS.index(who.role) >= _LEVELS.index(level)


def actor() -> Actor:
    """The visitor, with the reason that the form gives."""
    return Actor(g.visitor.name, request.form.get("reason", "").strip())
