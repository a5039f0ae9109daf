"""A sample is one determination: it waits in the queue, gets its runs, and then its result.

queued ──its last run ends──▶ pending ──▶ done, or waiting (for a calibration, blank or entry), or failed
A run that does not complete is kept under a `stopped` sample of its own. A person may mark a result `rejected`.
"""

import unicodedata
from math import inf
from typing import Any, Literal

from msgspec import Struct

from controller.methods.common.model import Entries, Role
from controller.store.database import Store, as_json
from retrogc.common.text import Text

State = Literal["queued", "pending", "done", "waiting", "failed", "stopped", "rejected"]
Conformity = Literal["inside", "outside", "doubtful"]
ApprovalState = Literal["awaiting", "approved", "superseded"]  # the last: it was approved, and has changed since

_BLOCK = 512  # samples, as in the index `samples_by_block`
_KIND = "method = ? AND role = ? AND simulated = ?"
_HAS_VERDICT = "passed IS NOT NULL AND +state != 'rejected'"  # `+` keeps SQLite from choosing that column's index


class Sample(Struct, frozen=True):
    id: int
    name: str
    method: str
    role: Role
    entries: Entries
    specification: str | None
    operator: str
    state: State
    position: int | None  # in the queue
    sequence: int | None  # in the history, from its first run on
    series: int | None  # replicates share the id of one of them
    at: float | None  # its first run's start, or when it was imported
    dated: bool  # False where `at` is only the time of import
    boot: str | None  # which start-up of the kit it was run in; None for an import
    simulated: bool
    note: Text | None  # why it has no result, or what its calibration still lacks
    flagged: bool
    passed: bool | None  # a blank's or control sample's verdict; None where nothing judges it
    batch: str
    sampled_at: float | None
    comment: str
    # The rest repeats what its latest revision and its approvals say, for lists to filter by.
    verdict: Conformity | None
    approval: ApprovalState | None
    review: int | None  # on the last of a series that awaits review: 1 if it needs a closer look, or else 0


class Search(Struct, frozen=True):
    words: str = ""
    method: str | None = None
    role: Role | None = None
    flagged: bool = False  # only those with a flag, or without a result
    since: float | None = None
    until: float | None = None
    before: int | None = None  # the last `sequence` of the page before
    verdict: Conformity | None = None
    approval: ApprovalState | None = None


def enqueue(store: Store, *, first: bool, **row: object) -> Sample:
    """Adds a sample at the end of the queue, or at its head."""
    end = "min(position) - 1" if first else "max(position) + 1"
    position = store.value(f"SELECT coalesce({end}, 0) FROM samples WHERE state = 'queued'")
    return get(store, store.insert("samples", **row, state="queued", position=position))


def queue_length(store: Store) -> int:
    return int(store.value("SELECT count(*) FROM samples WHERE state = 'queued'"))


def delete(store: Store, sample: Sample) -> None:
    store.db.table("samples").delete(sample.id)


def update(store: Store, sample: Sample, **changes: object) -> Sample:
    store.update("samples", sample.id, **changes)
    sample = get(store, sample.id)
    if sample.sequence is not None and changes.keys() & {"name", "batch", "sequence"}:
        index_name(store, sample.sequence, sample.name, sample.batch)
    return sample


def index_name(store: Store, sequence: int, name: str, batch: str = "") -> None:
    """Indexes the three letters from each place in the name, so that even one Chinese character can be found."""
    row = (sequence, " ".join(_trigrams(name) + _trigrams(batch)))
    store.db.execute("INSERT OR REPLACE INTO sample_names (rowid, trigrams) VALUES (?, ?)", row)


def _trigrams(words: str) -> list[str]:
    """Six hexadecimal digits a letter, so that nothing typed is query syntax. The last two are short."""
    letters = [f"{ord(letter):06x}" for letter in " ".join(unicodedata.normalize("NFKC", words).casefold().split())]
    return ["".join(letters[place : place + 3]) for place in range(len(letters))]


def enter_history(store: Store, sample: Sample, *, at: float, simulated: bool, **more: object) -> Sample:
    return update(store, sample, sequence=_last_sequence(store) + 1, at=at, simulated=simulated, **more)


def get(store: Store, sample_id: int) -> Sample:
    return store.one(Sample, "SELECT * FROM samples WHERE id = ?", sample_id)


def find(store: Store, sample_id: int | None) -> Sample | None:
    return store.first(Sample, "SELECT * FROM samples WHERE id = ?", sample_id)


def in_state(store: Store, state: State) -> list[Sample]:
    """The queue in its order; any other state oldest first."""
    order = "position" if state == "queued" else "sequence"
    return store.all(Sample, f"SELECT * FROM samples WHERE state = ? ORDER BY {order}", state)


def latest(
    store: Store,
    method: str,
    role: Role,
    simulated: bool,
    *,
    name: str | None = None,
    before: int | None = None,
    count: int = 1,
) -> list[Sample]:
    """Newest first. Simulated samples and real ones never meet, here or in anything built on this."""
    named = "name = ?" if name else "? IS NULL"
    sql = f"SELECT * FROM samples WHERE {_KIND} AND {named} AND sequence < ? AND +state = 'done' ORDER BY sequence DESC"
    return store.all(Sample, f"{sql} LIMIT ?", method, role, simulated, name, before or 2**62, count)


def namesakes(store: Store, sample: Sample) -> list[Sample]:
    """Of the same method, role, name, batch and sampling time: the one before it, then the one after it."""
    sql = (
        f"SELECT * FROM samples WHERE {_KIND} AND name = ? AND batch = ? AND sampled_at IS ? AND sequence {{}} ? "
        "AND +state IN ('done', 'waiting') AND +series IS NOT NULL ORDER BY sequence {}"
    )
    same = (sample.method, sample.role, sample.simulated, sample.name, sample.batch, sample.sampled_at, sample.sequence)
    found = (store.first(Sample, sql.format(*side), *same) for side in (("<", "DESC"), (">", "ASC")))
    return [each for each in found if each]


def near(store: Store, sample: Sample, roles: tuple[Role, ...], within_s: float) -> list[Sample]:
    """The finished samples of the same method, nearest in time first."""
    return store.all(
        Sample,
        "SELECT * FROM samples INDEXED BY samples_by_time WHERE at BETWEEN ?1 - ?2 AND ?1 + ?2 AND method = ?3 "
        "AND simulated = ?4 AND state = 'done' AND role IN (SELECT value FROM json_each(?5)) ORDER BY abs(at - ?1)",
        *(sample.at, within_s, sample.method, sample.simulated, as_json(roles)),
    )


def replicates(store: Store, sample: Sample) -> list[Sample]:
    """The finished determinations of the sample's series, oldest first."""
    sql = "SELECT * FROM samples WHERE series = ? AND +state = 'done' ORDER BY +sequence"
    return store.all(Sample, sql, sample.series)


def series_start(store: Store, sample: Sample) -> float:
    return float(store.value("SELECT min(at) FROM samples WHERE series = ?", sample.series))


def leave_series(store: Store, sample: Sample) -> None:
    """A series that bears this sample's id takes the id of its next member."""
    others = store.column("SELECT id FROM samples WHERE series = ?1 AND id != ?1 ORDER BY sequence", sample.id)
    for other in others:
        store.update("samples", other, series=others[0])


def recent_controls(store: Store, simulated: bool) -> list[Sample]:
    """The latest 200 determinations of control samples, newest first."""
    sql = "SELECT * FROM samples INDEXED BY control_samples WHERE role = 'qc' AND simulated = ? AND +state = 'done'"
    return store.all(Sample, f"{sql} ORDER BY sequence DESC LIMIT 200", simulated)


def first_controls(store: Store, control: Sample, count: int) -> list[int]:
    """The ids of the control sample's first determinations that did not fail, before this one."""
    sql = f"SELECT id FROM samples WHERE {_KIND} AND name = ? AND sequence < ? AND +state = 'done' AND passed IS NOT 0"
    same = (control.method, "qc", control.simulated, control.name)
    return store.column(f"{sql} AND +series IS NOT NULL ORDER BY sequence LIMIT ?", *same, control.sequence, count)


def failed_control(store: Store, method: str, role: Role, simulated: bool, before: int | None = None) -> Sample | None:
    """The method's latest control sample or column check with a verdict, if it failed."""
    sql = f"SELECT * FROM samples WHERE {_KIND} AND sequence < ? AND {_HAS_VERDICT} ORDER BY sequence DESC"
    last = store.first(Sample, sql, method, role, simulated, before or 2**62)
    return last if last and not last.passed else None


def next_verdict(store: Store, control: Sample) -> Any:
    """The `sequence` of the next run of this method and role that has a verdict, or None."""
    sql = f"SELECT min(sequence) FROM samples WHERE {_KIND} AND sequence > ? AND {_HAS_VERDICT}"
    return store.value(sql, control.method, control.role, control.simulated, control.sequence)


def run_after(store: Store, control: Sample, until: int | None) -> list[Sample]:
    """The method's finished samples from this run to the `sequence` of another, oldest first."""
    sql = f"SELECT * FROM samples WHERE {_KIND} AND sequence BETWEEN ? AND ? AND +state = 'done' ORDER BY sequence"
    return store.all(Sample, sql, control.method, "sample", control.simulated, control.sequence, until or 2**62)


def to_review(store: Store, skip: int, count: int) -> list[Sample]:
    """One of each series: first those that need a closer look, and the newest first among equals."""
    sql = "SELECT * FROM samples WHERE review IS NOT NULL ORDER BY review DESC, sequence DESC LIMIT ? OFFSET ?"
    return store.all(Sample, sql, count, skip)


def history(store: Store, search: Search, count: int = 25) -> list[Sample]:
    """Newest first."""
    conditions = {
        "method = ?": search.method,
        "role = ?": search.role,
        "flagged = ?": search.flagged or None,
        "verdict = ?": search.verdict,
        "approval = ?": search.approval,
        "at >= ?": search.since,
        "at < ?": search.until,
    }
    source, order = "samples", "sequence"
    if search.verdict or search.approval:  # left to itself, SQLite may go through all the samples of a method
        columns = [column for column in ("verdict", "approval", "method") if getattr(search, column)]
        source = f"samples INDEXED BY samples_by_{'_and_'.join(columns[:2])}"
    if trigrams := _trigrams(search.words):
        order = "sample_names.rowid"
        source = f"sample_names CROSS JOIN samples INDEXED BY samples_in_order ON sequence = {order}"
        conditions["trigrams MATCH ?"] = " + ".join(trigrams[:-2]) or f"{trigrams[0]} *"
    first, stop = _stretch(store, search.since, search.until)
    conditions[f"{order} >= ?"], conditions[f"{order} < ?"] = first, min(stop, search.before or stop)
    given = {sql: value for sql, value in conditions.items() if value is not None}
    sql = f"SELECT samples.* FROM {source} WHERE {' AND '.join(given)} ORDER BY {order} DESC LIMIT ?"
    return store.all(Sample, sql, *given.values(), count)


def _stretch(store: Store, since: float | None, until: float | None) -> tuple[int, int]:
    """The first `sequence` that may lie between the dates, and one beyond the last.

    A wrong clock or an import puts dates out of order, so each block of the history is asked, in one look-up.
    """
    if since is None and until is None:
        return 0, 2**62
    blocks = store.column(
        "SELECT value FROM json_each(?) WHERE EXISTS (SELECT 1 FROM samples INDEXED BY samples_by_block "
        f"WHERE sequence / {_BLOCK} = +value AND at >= ? AND at < ?)",
        as_json(list(range(_last_sequence(store) // _BLOCK + 1))),
        -inf if since is None else since,
        inf if until is None else until,
    )
    return (min(blocks) * _BLOCK, (max(blocks) + 1) * _BLOCK) if blocks else (0, 0)


def _last_sequence(store: Store) -> int:
    return store.value("SELECT max(sequence) FROM samples") or 0
