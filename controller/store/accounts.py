"""People's logins and programs' tokens. Only hashes are kept."""

import hashlib
import secrets
import threading
from typing import Literal

from msgspec import Struct
from werkzeug.security import check_password_hash, generate_password_hash

from controller.store import audit, names, stamps
from controller.store.audit import Actor
from controller.store.database import NotFoundError, Store
from retrogc.common.text import InputError, text

SHORTEST_PASSWORD = 8
_LONGEST_PASSWORD = 256
_MOST_LOGINS = 50  # of one user
# The work of the usual N = 2^17, in 8 MB instead of 128: the smallest board has 512.
_SCRYPT = "scrypt:8192:8:10"
_hashing = threading.Lock()  # one at a time, for the same reason

UserRole = Literal["operator", "supervisor"]
TokenRole = Literal["reader", "operator"]


class User(Struct, frozen=True):
    name: str
    role: UserRole
    password_hash: str

    @property
    def stamp(self) -> str:
        """Changes with the password. A session that carries another stamp has ended."""
        return _digest(self.password_hash)[:16]


class Token(Struct, frozen=True):
    name: str
    role: TokenRole


def users(store: Store) -> list[User]:
    return store.all(User, "SELECT * FROM users ORDER BY name")


def user(store: Store, name: str) -> User | None:
    return store.first(User, "SELECT * FROM users WHERE casefold(name) = ?", name.strip().casefold())


def save_user(
    store: Store, name: str, role: UserRole, password: str | None, by: Actor, *, seen: str | None = None
) -> User:
    """Adds or changes a user. No password keeps the old one. The form for a new user has seen None."""
    name = names.checked(name)
    if name.casefold() == audit.KIT.who.casefold():
        raise InputError(text("The name {name} is taken.", name=name))
    new_hash = None if password is None else _hash(password)
    with store.transaction():
        old = user(store, name)
        if old and seen == stamps.of(None):
            raise InputError(text("The name {name} is taken.", name=name))
        stamps.require_unchanged(seen, old)
        password_hash = new_hash or (old and old.password_hash)
        if not password_hash:
            raise InputError(text("A new user needs a password."))
        saved = User(old.name if old else name, role, password_hash)
        store.db.execute("INSERT OR REPLACE INTO users VALUES (?, ?, ?)", [saved.name, role, password_hash])
        _keep_a_supervisor(store, old)
        new = {"rights": role, "new_password": new_hash is not None}
        audit.record(
            store, by, text("Saved the user {name}", name=saved.name), old=old and {"rights": old.role}, new=new
        )
    return saved


def remove_user(store: Store, name: str, by: Actor, *, seen: str | None = None) -> None:
    with store.transaction():
        old = user(store, name)
        if old is None:
            raise NotFoundError
        stamps.require_unchanged(seen, old)
        store.db.table("users").delete(old.name)
        _keep_a_supervisor(store, old)
        audit.record(store, by, text("Removed the user {name}", name=old.name), old={"rights": old.role})


def log_in(store: Store, name: str, password: str) -> User | None:
    found = user(store, name)
    with _hashing:  # an unknown name takes as long as a wrong password
        right = check_password_hash(found.password_hash if found else f"{_SCRYPT}$salt$0", password)
    return found if right else None


def begin_login(store: Store, name: str | None, secret: str) -> None:
    """None is the guest. A browser that is closed never logs out, so a user's oldest logins give way to new ones."""
    with store.transaction():
        store.insert("logins", secret_hash=_digest(secret), user=name, at=store.now())
        store.db.execute(
            "DELETE FROM logins WHERE id IN (SELECT id FROM logins WHERE user IS ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
            [name, _MOST_LOGINS],
        )


def is_logged_in(store: Store, secret: str) -> bool:
    return bool(store.value("SELECT 1 FROM logins WHERE secret_hash = ?", _digest(secret)))


def end_login(store: Store, secret: str) -> None:
    store.db.execute("DELETE FROM logins WHERE secret_hash = ?", [_digest(secret)])


def tokens(store: Store) -> list[Token]:
    return store.all(Token, "SELECT name, role FROM tokens ORDER BY name")


def token(store: Store, secret: str) -> Token | None:
    return store.first(Token, "SELECT name, role FROM tokens WHERE token_hash = ?", _digest(secret))


def issue_token(store: Store, name: str, role: TokenRole, by: Actor) -> str:
    """Returns the secret, which cannot be shown again."""
    name, secret = names.checked(name), secrets.token_urlsafe(32)
    with store.transaction():
        if any(issued.name == name for issued in tokens(store)):
            raise InputError(text("The name {name} is taken.", name=name))
        store.insert("tokens", name=name, role=role, token_hash=_digest(secret))
        audit.record(store, by, text("Issued the token {name}", name=name), new={"rights": role})
    return secret


def revoke_token(store: Store, name: str, by: Actor) -> None:
    with store.transaction():
        old = store.one(Token, "SELECT name, role FROM tokens WHERE name = ?", name)
        store.db.table("tokens").delete(name)
        audit.record(store, by, text("Revoked the token {name}", name=name), old={"rights": old.role})


def _keep_a_supervisor(store: Store, changed: User | None) -> None:
    if changed and changed.role == "supervisor" and all(other.role != "supervisor" for other in users(store)):
        raise InputError(text("The last supervisor must stay. Add another first."))


def _hash(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise InputError(
            text("A password needs {least} to {most} characters.", least=SHORTEST_PASSWORD, most=_LONGEST_PASSWORD)
        )
    with _hashing:
        return generate_password_hash(password, _SCRYPT)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
