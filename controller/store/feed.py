"""What other programs must hear of, in order: each result of a sample or control sample, approval and supersession.

An event is added in the transaction of its change. Each reader keeps its own place.
"""

import uuid
from typing import Literal

from msgspec import Struct

from controller.store import counters
from controller.store.database import Store

Kind = Literal["result", "approval", "supersession"]
Reader = Literal["export", "mqtt"]


class Event(Struct, frozen=True):
    id: int  # gives the order
    key: str  # random, so that no restore can lead to its being used again
    kind: Kind
    sample_id: int
    revision: int
    report: int | None  # the number of the approved report; None for a result
    at: float


def add(store: Store, kind: Kind, sample_id: int, revision: int, report: int | None = None) -> None:
    row = {"sample_id": sample_id, "revision": revision, "report": report}
    store.insert("events", key=uuid.uuid4().hex, kind=kind, at=store.now(), **row)


def begin(store: Store, reader: Reader) -> None:
    """A new reader starts at the present, so that it is not flooded with old results."""
    if counters.find(store, reader) is None:
        counters.put(store, reader, store.value("SELECT max(id) FROM events") or 0)


def unread(store: Store, reader: Reader, count: int = 50) -> list[Event]:
    """Oldest first."""
    return store.all(Event, "SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?", counters.get(store, reader), count)


def mark_read(store: Store, reader: Reader, event: Event) -> None:
    """With all the events before it."""
    counters.put(store, reader, event.id)


def latest(store: Store) -> Event | None:
    """The newest result."""
    return store.first(Event, "SELECT * FROM events WHERE kind = 'result' ORDER BY id DESC")
