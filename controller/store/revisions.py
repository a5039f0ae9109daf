"""Results. Working one out again adds a revision, and the old one stays."""

from msgspec import Struct, json

from controller.integration import Event
from controller.methods.common.model import Entries, Result, Role, Values
from controller.store import feed
from controller.store.database import Store
from controller.store.samples import Sample
from retrogc.common.text import Text


class Edit(Struct, frozen=True):
    """An integration event of one trace. Both indexes count from 0."""

    injection: int
    channel: int
    event: Event


class Recipe(Struct, frozen=True):
    """With the raw traces, the entries and the blank, all that made a result."""

    method_id: int
    calibration_id: int | None
    edits: tuple[Edit, ...] = ()


class Revision(Struct, frozen=True):
    id: int
    sample_id: int
    number: int
    at: float
    who: str
    reason: Text | None
    name: str  # the sample's name, role and entries at the time
    role: Role
    entries: Entries
    recipe: Recipe
    result: Result


def add(store: Store, sample: Sample, recipe: Recipe, result: Result, who: str, reason: Text | None) -> Revision:
    """Adds nothing if the latest revision says the same."""
    content = {"name": sample.name, "role": sample.role, "entries": sample.entries, "recipe": recipe, "result": result}
    with store.transaction():
        last = latest(store, sample.id)
        if last and content == {key: getattr(last, key) for key in content}:
            return last
        number = last.number + 1 if last else 1
        store.insert("revisions", **content, sample_id=sample.id, number=number, at=store.now(), who=who, reason=reason)
        # A revision that makes it a standard or a blank takes back the result before, so it is news too.
        if {sample.role, last and last.role} & {"sample", "qc"}:
            feed.add(store, "result", sample.id, number)
        return get(store, sample.id, number)


def get(store: Store, sample_id: int, number: int) -> Revision:
    return store.one(Revision, "SELECT * FROM revisions WHERE sample_id = ? AND number = ?", sample_id, number)


def latest(store: Store, sample_id: int) -> Revision | None:
    return store.first(Revision, "SELECT * FROM revisions WHERE sample_id = ? ORDER BY number DESC", sample_id)


def numbers(store: Store, sample_id: int) -> list[int]:
    return store.column("SELECT number FROM revisions WHERE sample_id = ? ORDER BY number", sample_id)


def values(store: Store, sample_id: int) -> Values:
    """Of the latest revision, without the cost of reading its peaks and lines."""
    sql = "SELECT json_extract(result, '$.values') FROM revisions WHERE sample_id = ? ORDER BY number DESC LIMIT 1"
    return json.decode(store.value(sql, sample_id) or "{}", type=Values)


def standing_on(store: Store, calibration_id: int) -> list[int]:
    """The samples whose latest revision uses the calibration."""
    return store.column(
        "SELECT sample_id FROM revisions AS r WHERE json_extract(recipe, '$.calibration_id') = ? "
        "AND number = (SELECT max(number) FROM revisions WHERE sample_id = r.sample_id)",
        calibration_id,
    )
