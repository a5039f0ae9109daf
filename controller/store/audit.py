"""The audit trail: who changed what, when, why, and from which value. It is only ever added to."""

from typing import Any

from msgspec import Struct

from controller.store.database import Store, as_json
from retrogc.common.text import InputError, Text, text

_LONGEST_REASON = 500


class Actor(Struct, frozen=True):
    """Who asks for a change, and why."""

    who: str
    reason: str = ""

    def require_reason(self) -> None:
        if not self.reason.strip():
            raise InputError(text("Give a reason for the change."))


KIT = Actor("RetroGC")  # what the controller does by itself


class Entry(Struct, frozen=True):
    id: int
    at: float
    who: str
    action: Text
    sample_id: int | None
    reason: str
    old: Any
    new: Any


def record(
    store: Store, by: Actor, action: Text, *, old: object = None, new: object = None, sample_id: int | None = None
) -> None:
    """Call it inside the change's own transaction."""
    if len(by.reason) > _LONGEST_REASON:
        raise InputError(text("A reason may have at most {most} characters.", most=_LONGEST_REASON))
    store.insert(
        "audit",
        at=store.now(),
        who=by.who,
        action=action,
        sample_id=sample_id,
        reason=by.reason,
        old=as_json(old),
        new=as_json(new),
    )


def page(store: Store, before: int | None = None, count: int = 50) -> list[Entry]:
    """Newest first."""
    return store.all(Entry, "SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?", before or 2**62, count)


def of_sample(store: Store, sample_id: int) -> list[Entry]:
    return store.all(Entry, "SELECT * FROM audit WHERE sample_id = ? ORDER BY id", sample_id)
