"""Single values that the laboratory sets, or that the kit must remember."""

import secrets
from typing import Any, Literal

from controller.store import audit, names, stamps
from controller.store.audit import Actor
from controller.store.database import Store, as_json
from retrogc.common.text import text

Key = Literal[
    "laboratory",
    "viewing_closed",
    "method",
    "session_secret",
    "consumables",
    "simulated_consumables",
]

_LABELS = {
    "laboratory": text("Laboratory"),
    "viewing_closed": text("Viewing also needs a login"),
    "method": text("Use when nothing is queued"),
}


def get(store: Store, key: Key) -> Any:
    """None until it is set."""
    return store.value("SELECT value FROM settings WHERE key = ?", key)


def put(store: Store, key: Key, value: object) -> None:
    store.db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", [key, as_json(value)])


def change(store: Store, key: Key, value: object, by: Actor) -> None:
    with store.transaction():
        old = get(store, key)
        if old != value:
            put(store, key, value)
            audit.record(store, by, text("Changed the setting “{key}”", key=_LABELS.get(key, key)), old=old, new=value)


def laboratory(store: Store) -> tuple[str, bool]:
    """Its name, and whether viewing needs a login."""
    return get(store, "laboratory") or "", bool(get(store, "viewing_closed"))


def change_laboratory(store: Store, name: str, viewing_closed: bool, by: Actor, *, seen: str | None = None) -> None:
    with store.transaction():
        stamps.require_unchanged(seen, laboratory(store))
        change(store, "laboratory", names.checked(name) if name.strip() else None, by)
        if viewing_closed != laboratory(store)[1]:
            change(store, "viewing_closed", viewing_closed, by)


def session_secret(store: Store) -> str:
    """Signs the pages' cookies. It is kept, so that a restart logs nobody out."""
    if get(store, "session_secret") is None:
        put(store, "session_secret", secrets.token_hex(32))
    return str(get(store, "session_secret"))
