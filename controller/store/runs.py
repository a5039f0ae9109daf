"""A run is one injection, with its raw traces. A trace never changes once it is written."""

import zlib
from typing import Literal

from msgspec import Struct

from controller.store import codec
from controller.store.database import Store, as_json, damaged
from controller.store.methods import MethodVersion
from controller.trace import Trace
from retrogc.common.text import InputError, Text

Outcome = Literal["recording", "completed", "aborted", "fault", "cancelled", "interrupted"]


class Step(Struct, frozen=True):
    """A line of the timetable, and when it really happened."""

    planned_s: float
    actual_s: float
    label: str
    valve: str | None = None
    on: bool | None = None
    zone: str | None = None
    target_c: float | None = None


class Remark(Struct, frozen=True):
    """A doubt about a run. It flags every result that uses the run."""

    at_s: float
    code: str
    text: Text


class Run(Struct, frozen=True):
    id: int
    key: str
    sample_id: int
    injection: int
    method_id: int
    outcome: Outcome
    source: Literal["button", "gc", "file"]
    file_name: str | None
    at: float
    clock_synchronised: bool
    simulated: bool
    duration_s: float  # as planned while it records, as it came out afterwards
    detector_ranges: dict[str, str]
    steps: list[Step]
    notices: list[Remark]


def add(store: Store, **row: object) -> Run:
    return get(store, store.insert("runs", **row))


def update(store: Store, run: Run, **changes: object) -> Run:
    store.update("runs", run.id, **changes)
    return get(store, run.id)


def journal(store: Store) -> list[tuple[int, bytes]]:
    """The firmware's records of the runs under way, each with its run's id."""
    return store.db.execute("SELECT run_id, record FROM journal ORDER BY id").fetchall()


def add_to_journal(store: Store, run: Run, record: bytes) -> None:
    store.db.conn.execute("INSERT INTO journal (run_id, record) VALUES (?, ?)", (run.id, record))


def finish(store: Store, run: Run, **changes: object) -> Run:
    """Call it when the run's traces have been added, which replace its journal."""
    store.db.execute("DELETE FROM journal WHERE run_id = ?", [run.id])
    return update(store, run, **changes)


def get(store: Store, run_id: int) -> Run:
    return store.one(Run, "SELECT * FROM runs WHERE id = ?", run_id)


def find(store: Store, key: str) -> Run | None:
    return store.first(Run, "SELECT * FROM runs WHERE key = ?", key)


def of_sample(store: Store, sample_id: int) -> list[Run]:
    return store.all(Run, "SELECT * FROM runs WHERE sample_id = ? ORDER BY injection", sample_id)


def page(store: Store, before: int | None = None, count: int = 50) -> list[Run]:
    """Newest first."""
    return store.all(Run, "SELECT * FROM runs WHERE id < ? ORDER BY id DESC LIMIT ?", before or 2**62, count)


def method_version(store: Store, method_id: int, version: str) -> MethodVersion | None:
    """The method that a run's program names. None if a restored database lacks it."""
    return store.first(MethodVersion, "SELECT * FROM methods WHERE id = ? AND version = ?", method_id, version)


def uncleared(store: Store, simulated: bool) -> Run | None:
    """The last run that stopped with something injected, if no whole run has passed through the columns since.

    A scouting run may bypass the trap, so it does not count as a whole one.
    """
    kind = "runs.simulated" if simulated else "NOT runs.simulated"
    last = store.first(
        Run,
        f"SELECT runs.* FROM runs CROSS JOIN samples ON samples.id = sample_id WHERE {kind} AND source != 'file' AND ("
        "(outcome = 'completed' AND state != 'stopped' AND role != 'scouting') "
        "OR (outcome IN ('aborted', 'fault', 'interrupted') AND role != 'blank')) ORDER BY runs.id DESC",
    )
    return last if last and last.outcome != "completed" else None


def any_real(store: Store) -> bool:
    """Whether a real instrument has ever recorded here."""
    return bool(store.value("SELECT id FROM runs WHERE NOT simulated AND source != 'file' LIMIT 1"))


def add_trace(store: Store, run_id: int, trace: Trace, signal_scale: float = 1.0) -> None:
    """A recorded trace is kept as the ADC's own codes, and `signal_scale` turns them into its unit."""
    packed = {"time_s": codec.pack(trace.time_s), "signal": codec.pack(trace.signal)}
    store.insert("traces", run_id=run_id, name=trace.name, unit=trace.unit, signal_scale=signal_scale, **packed)


def units(store: Store, sample_ids: list[int]) -> list[tuple[str, str]]:
    """Each channel with each unit that it has among these samples, where the unit is known."""
    sql = (
        "SELECT DISTINCT name, unit FROM traces JOIN runs ON runs.id = run_id "
        "WHERE sample_id IN (SELECT value FROM json_each(?)) AND unit != ''"
    )
    return store.db.execute(sql, [as_json(sample_ids)]).fetchall()


def traces(store: Store, run_id: int) -> list[Trace]:
    """In the order of the method's channels. Empty until the run has ended."""
    sql = "SELECT time_s, signal, signal_scale, name, unit FROM traces WHERE run_id = ? ORDER BY id"
    try:
        return [
            Trace(codec.unpack(time_s), codec.unpack(signal) * scale, name, unit)
            for time_s, signal, scale, name, unit in store.db.execute(sql, [run_id]).fetchall()
        ]
    except zlib.error as error:  # zlib's checksum notices what SQLite's own checks do not
        raise InputError(damaged(str(error))) from None
