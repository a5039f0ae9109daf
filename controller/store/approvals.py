"""Approved reports. One names the revisions that it was made of, and those never change. It can only be superseded."""

from collections.abc import Mapping

from msgspec import Struct

from controller.store import feed
from controller.store.database import Store
from retrogc.common.text import Text

_SELECT = (
    "SELECT approvals.*, s.at AS superseded_at, s.who AS superseded_by, cause "
    "FROM approvals LEFT JOIN supersessions AS s ON s.report = number"
)


class Approval(Struct, frozen=True):
    number: int  # of the report
    sample_id: int  # the last determination, whose revision's summary names the others
    revision: int
    at: float
    who: str
    comment: str
    laboratory: str  # its name at the time
    superseded_at: float | None
    superseded_by: str | None
    cause: Text | None  # None while it stands


def add(store: Store, determinations: Mapping[int, int], who: str, comment: str, laboratory: str) -> Approval:
    """`determinations` holds each one's sample id and revision, oldest first."""
    *_, (sample_id, revision) = determinations.items()
    row = {"who": who, "comment": comment, "laboratory": laboratory}
    number = store.insert("approvals", sample_id=sample_id, revision=revision, at=store.now(), **row)
    for each_id, each_revision in determinations.items():
        store.insert("approved_revisions", sample_id=each_id, revision=each_revision, report=number)
    feed.add(store, "approval", sample_id, revision, number)
    return get(store, number)


def supersede(store: Store, approval: Approval, who: str, cause: Text) -> None:
    store.insert("supersessions", report=approval.number, at=store.now(), who=who, cause=cause)
    feed.add(store, "supersession", approval.sample_id, approval.revision, approval.number)


def get(store: Store, number: int) -> Approval:
    return store.one(Approval, f"{_SELECT} WHERE number = ?", number)


def of_sample(store: Store, sample_id: int, through_revision: int | None = None) -> list[Approval]:
    """The reports that it is part of, newest first. Only the first can still stand."""
    reports = "SELECT report FROM approved_revisions WHERE sample_id = ? AND revision <= ?"
    sql = f"{_SELECT} WHERE number IN ({reports}) ORDER BY number DESC"
    return store.all(Approval, sql, sample_id, through_revision or 2**62)


def page(store: Store, before: int | None = None, count: int = 25) -> list[Approval]:
    """Newest first."""
    return store.all(Approval, f"{_SELECT} WHERE number < ? ORDER BY number DESC LIMIT ?", before or 2**62, count)
