"""How many injections the GC's septum, liner and trap have taken since each was changed."""

from functools import lru_cache

import msgspec
from msgspec import Struct

from controller.store import audit, settings, stamps
from controller.store.audit import Actor
from controller.store.database import Store
from retrogc.common.text import text

PARTS = {"septum": text("Septum"), "liner": text("Liner"), "trap": text("Trap")}


class Change(Struct, frozen=True):
    after_run_id: int  # ids give the order of things, because the wall clock may be wrong
    at: float
    who: str


class Wear(Struct, frozen=True):
    change: Change
    injections: int


def wear(store: Store, simulated: bool) -> dict[str, Wear]:
    """Of the parts whose change has been recorded. The virtual GC has parts of its own."""
    newest = store.db.execute("SELECT id, outcome FROM runs ORDER BY id DESC LIMIT 1").fetchone()
    return {
        part: Wear(change, _injections(store, change.after_run_id, simulated, newest))
        for part, change in _changes(store, simulated).items()
    }


def record_change(store: Store, part: str, simulated: bool, by: Actor, *, seen: str | None = None) -> None:
    with store.transaction():
        changes, old = _changes(store, simulated), wear(store, simulated).get(part)
        stamps.require_unchanged(seen, changes.get(part))
        changes[part] = Change(store.value("SELECT max(id) FROM runs") or 0, store.now(), by.who)
        settings.put(store, _key(simulated), changes)
        action = text("Recorded a new part: {part}", part=PARTS[part])
        audit.record(store, by, action, old=old and {"injections": old.injections}, new={"injections": 0})


def _key(simulated: bool) -> settings.Key:
    return "simulated_consumables" if simulated else "consumables"


def _changes(store: Store, simulated: bool) -> dict[str, Change]:
    return msgspec.convert(settings.get(store, _key(simulated)) or {}, dict[str, Change])


@lru_cache(maxsize=len(PARTS))
def _injections(store: Store, after_run_id: int, simulated: bool, newest_run: object) -> int:
    """An aborted run was injected too. Now asks every second, so the count is kept until `newest_run` changes."""
    sql = "SELECT count(*) FROM runs WHERE id > ? AND simulated = ? AND source != 'file' AND outcome != 'cancelled'"
    return int(store.value(sql, after_run_id, simulated))
