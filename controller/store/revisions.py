"""Results. Working one out again adds a revision, and the old one stays."""

from msgspec import Struct, json

from controller.integration import Event
from controller.methods.common.model import Entries, Result, Role, Values
from controller.store import counters, feed
from controller.store.database import Store
from controller.store.samples import Conformity, Sample
from controller.store.specifications import Specification, Verdict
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


class Details(Struct, frozen=True):
    """What the report says of the sample, besides its name, role and entries. The fields are the sample's own."""

    operator: str
    specification: str | None
    batch: str
    sampled_at: float | None
    comment: str


class Summary(Struct, frozen=True):
    """What a report shows besides the determination's own result. It is kept, so that it can never change unseen."""

    details: Details
    determinations: dict[int, int]  # each one's sample id and revision, oldest first, with this one
    mean: Result | None = None
    specification: Specification | None = None
    verdicts: list[Verdict] = []  # on the mean, if there is one
    verdict: Conformity | None = None
    correction: Text | None = None  # who last changed the entries or recipe of its result, and why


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
    summary: Summary | None  # None if it was stored in format 1

    @property
    def edited(self) -> bool:
        """By hand: its integration, or anything else that goes into its values."""
        return bool(self.recipe.edits or (self.summary and self.summary.correction))


_SELECT = "SELECT revisions.*, summary FROM revisions LEFT JOIN summaries ON revision_id = id WHERE sample_id = ?"


def add(store: Store, sample: Sample, recipe: Recipe, result: Result, who: str, reason: Text | None) -> Revision:
    """Call it in a transaction that also adds the summary."""
    number = next_number(store, sample.id)
    role_before = store.value("SELECT role FROM revisions WHERE sample_id = ? ORDER BY number DESC LIMIT 1", sample.id)
    content = {"name": sample.name, "role": sample.role, "entries": sample.entries, "recipe": recipe, "result": result}
    store.insert("revisions", **content, sample_id=sample.id, number=number, at=store.now(), who=who, reason=reason)
    # A revision that makes it a standard or a blank takes back the result before, so it is news too.
    if {sample.role, role_before} & {"sample", "qc"}:
        feed.add(store, "result", sample.id, number)
    return get(store, sample.id, number)


def add_summary(store: Store, revision: Revision, summary: Summary) -> None:
    store.insert("summaries", revision_id=revision.id, summary=summary)


def next_number(store: Store, sample_id: int) -> int:
    """After a restore it skips the numbers that the lost revisions may have had."""
    lost = counters.get(store, "last_revision") if sample_id <= counters.get(store, "restored_samples") else 0
    return max([lost, *numbers(store, sample_id)]) + 1


def get(store: Store, sample_id: int, number: int) -> Revision:
    return store.one(Revision, f"{_SELECT} AND number = ?", sample_id, number)


def latest(store: Store, sample_id: int) -> Revision | None:
    return store.first(Revision, f"{_SELECT} ORDER BY number DESC", sample_id)


def numbers(store: Store, sample_id: int) -> list[int]:
    return store.column("SELECT number FROM revisions WHERE sample_id = ? ORDER BY number", sample_id)


def values(store: Store, sample_id: int) -> Values:
    """Of the latest revision, without the cost of reading its peaks and lines."""
    sql = "SELECT json_extract(result, '$.values') FROM revisions WHERE sample_id = ? ORDER BY number DESC LIMIT 1"
    return json.decode(store.value(sql, sample_id) or "{}", type=Values)


def reported(store: Store, sample_id: int, *, mean: bool = True) -> Result:
    """The latest revision's values and lines alone, which is quick enough for lists. Of the mean, if it has one."""
    sql = (
        "SELECT coalesce(iif(?, json_extract(summary, '$.mean'), NULL), json_remove(result, '$.peaks', '$.checks')) "
        "FROM revisions LEFT JOIN summaries ON revision_id = id WHERE sample_id = ? ORDER BY number DESC LIMIT 1"
    )
    found = json.decode(store.value(sql, mean, sample_id) or "{}", type=Result)
    return Result(found.values, found.lines)


def using_blank(store: Store, blank: Sample) -> list[int]:
    """The finished samples from whose latest revision the blank was subtracted."""
    return store.column(
        "SELECT id FROM samples WHERE method = ? AND +state = 'done' AND ? = ("
        "SELECT json_extract(result, '$.blank_key') FROM revisions WHERE sample_id = samples.id ORDER BY number DESC)",
        blank.method,
        str(blank.id),
    )


def standing_on(store: Store, calibration_id: int) -> list[int]:
    """The samples whose latest revision uses the calibration."""
    return store.column(
        "SELECT sample_id FROM revisions AS r WHERE json_extract(recipe, '$.calibration_id') = ? "
        "AND number = (SELECT max(number) FROM revisions WHERE sample_id = r.sample_id)",
        calibration_id,
    )
