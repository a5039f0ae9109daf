"""Every version of every method that was ever offered, so that a result can always be worked out again."""

from difflib import unified_diff
from functools import lru_cache

from msgspec import Struct

from controller.methods import library
from controller.methods.common.method import Method
from controller.store import audit, names, stamps
from controller.store.audit import Actor
from controller.store.database import Store
from retrogc.common.text import InputError, text

_parse = lru_cache(maxsize=32)(library.parse)


class MethodVersion(Struct, frozen=True):
    id: int
    name: str
    version: str
    source: str
    built_in: bool
    at: float
    who: str

    @property
    def method(self) -> Method:
        return _parse(self.source, self.name)


def install_built_ins(store: Store) -> None:
    """Writes only what this release changed."""
    with store.transaction():  # two programs may open a new database at once
        for name in library.BUILT_IN:
            stored, source = find(store, name), library.source(name)
            if stored is None or (stored.built_in and stored.source != source):
                _add(store, name, source, audit.KIT, built_in=True)


def get(store: Store, method_id: int) -> MethodVersion:
    return store.one(MethodVersion, "SELECT * FROM methods WHERE id = ?", method_id)


def find(store: Store, name: str) -> MethodVersion | None:
    return store.first(MethodVersion, "SELECT * FROM methods WHERE name = ? ORDER BY id DESC", name)


def current(store: Store, name: str) -> MethodVersion:
    found = find(store, name)
    if found is None:
        known = ", ".join(each.name for each in catalogue(store))
        raise InputError(text("There is no method {name}. There are: {known}.", name=name, known=known))
    return found


def catalogue(store: Store) -> list[MethodVersion]:
    """Each method's current version, in the order that they were first added."""
    return [get(store, latest) for latest in store.column("SELECT max(id) FROM methods GROUP BY name ORDER BY min(id)")]


def versions(store: Store, name: str) -> list[MethodVersion]:
    """Newest first."""
    return store.all(MethodVersion, "SELECT * FROM methods WHERE name = ? ORDER BY id DESC", name)


def copy(store: Store, name: str, new_name: str, by: Actor) -> MethodVersion:
    new_name = names.checked(new_name)
    with store.transaction():
        if find(store, new_name):
            raise InputError(text("The name {name} is taken.", name=new_name))
        audit.record(store, by, text("Copied the method {name} as {copy}", name=name, copy=new_name))
        # The product's limits too, or the copy's results would go unjudged.
        store.db.execute(
            "INSERT INTO specifications (method, name, limits, rounded) "
            "SELECT ?, name, limits, rounded FROM specifications WHERE method = ? ORDER BY id",
            [new_name, name],
        )
        return _add(store, new_name, current(store, name).source, by)


def edit(store: Store, name: str, source: str, by: Actor, *, seen: str | None = None) -> MethodVersion:
    source = source.replace("\r\n", "\n")
    with store.transaction():
        old = current(store, name)
        stamps.require_unchanged(seen, old.id)
        if old.built_in:
            raise InputError(text("A built-in method stays as the standard prints it. Copy it, and edit the copy."))
        if type(_parse(source, name)) is not type(old.method):
            raise InputError(text("A method keeps its calculation. For another standard, copy that standard's method."))
        if source == old.source:
            return old
        by.require_reason()
        changed = list(unified_diff(old.source.splitlines(), source.splitlines(), n=0))[2:]
        was, now = ([line[1:] for line in changed if line.startswith(sign)] for sign in "-+")
        audit.record(store, by, text("Edited the method {name}", name=name), old=was, new=now)
        return _add(store, name, source, by)


def _add(store: Store, name: str, source: str, by: Actor, *, built_in: bool = False) -> MethodVersion:
    row = {"name": name, "version": library.version(source), "source": source, "built_in": built_in}
    return get(store, store.insert("methods", **row, at=store.now(), who=by.who))
