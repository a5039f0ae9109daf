"""Putting a backup in place of the database, so that no number which was given out since is given out again."""

import os
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from controller.store import audit, counters
from controller.store.audit import KIT, Actor
from controller.store.backup import Progress, read_only, verified_copy
from controller.store.database import FILE_NAME, Store, sole_use
from retrogc.common.text import text

_NUMBERED_TABLES = ("samples", "runs", "approvals", "events")
# Where nothing says how far the numbers had got, they jump by more than a kit could have used since the backup.
_LEAST_JUMP = 1000
_JUMP_PER_DAY = 300  # a run every five minutes
_LONGEST_S = 3650 * 86400.0  # a backup that seems older than this was dated by a wrong clock
_RUNS_PER_REVISION = 10  # so revisions and calibrations jump a tenth as far


def restore(
    backup: Path,
    data: Path,
    progress: Progress = str,
    by: Actor = KIT,
    *,
    accept_damaged_traces: bool = False,
    now: Callable[[], float] = time.time,
) -> Path | None:
    """Returns the folder into which the replaced database was moved, if there was one."""
    with sole_use(data):
        # The copy is made ready beside the database, so that a refusal or a power cut leaves that as it was.
        work = data / ".restoring"
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir()
        try:
            copy = work / FILE_NAME
            verified_copy(backup, copy, progress, check_traces=not accept_damaged_traces).replace(copy)
            with closing(Store(work, now)) as store, store.transaction():
                _skip_used_numbers(store, data / FILE_NAME)
                store.db.execute("DELETE FROM logins")  # some of them have ended since
                last = store.value("SELECT seq FROM sqlite_sequence WHERE name = 'samples'")
                words = text("Restored the backup {file}. Sample numbers go on from {number}.")
                audit.record(store, by, words.format(file=_printable(backup.name), number=last + 1))
            aside = _move_aside(data)
            copy.replace(data / FILE_NAME)
        finally:
            shutil.rmtree(work, ignore_errors=True)
        os.sync()
        return aside


def _printable(name: str) -> str:
    return name.encode("utf-8", "replace").decode()


def _move_aside(data: Path) -> Path | None:
    replaced = list(data.glob(f"{FILE_NAME}*"))  # with its write-ahead log
    if not replaced:
        return None
    aside = data / f"replaced-{len(list(data.glob('replaced-*'))) + 1}-{time.strftime('%Y-%m-%d-%H%M%S')}"
    aside.mkdir()
    for path in replaced:
        path.replace(aside / path.name)
    return aside


def _skip_used_numbers(store: Store, replaced: Path) -> None:
    own = store.db.conn
    last_entry = own.execute("SELECT id, at FROM audit ORDER BY id DESC").fetchone()
    last_run = own.execute("SELECT id, key, at FROM runs ORDER BY id DESC").fetchone()
    marks = (store.value(f"SELECT coalesce(max(id), 0) FROM {table}") for table in ("revisions", "calibrations"))
    revision_id, calibration_id = marks
    used = _used(own, revision_id, calibration_id)
    restored_samples = used["samples"]
    try:
        with read_only(replaced) as old:
            used = {name: max(used[name], value) for name, value in _used(old, revision_id, calibration_id).items()}
            # A new card's database says nothing of the old card's. One that holds the backup's last records does.
            continued = bool(last_entry or last_run) and all(
                row is None or old.execute(sql, row[:2]).fetchone()
                for row, sql in (
                    (last_entry, "SELECT 1 FROM audit WHERE id = ? AND at = ?"),
                    (last_run, "SELECT 1 FROM runs WHERE id = ? AND key = ?"),
                )
            )
    except sqlite3.Error:  # absent or damaged
        continued = False
    if not continued:
        used = _jump(store, used, max((row[-1] for row in (last_entry, last_run) if row), default=store.now()))
    for table in _NUMBERED_TABLES:
        store.db.execute("DELETE FROM sqlite_sequence WHERE name = ?", [table])
        store.db.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", [table, used[table]])
    counters.put(store, "restored_samples", restored_samples)
    counters.put(store, "last_revision", used["last_revision"])
    counters.put(store, "last_calibration", used["last_calibration"])
    counters.put(store, "last_calibration_number", used["last_calibration_number"])


def _used(db: sqlite3.Connection, revision_id: int, calibration_id: int) -> dict[str, int]:
    """The highest numbers in a database of any format. Revisions and calibrations count from beyond those ids."""
    used = dict.fromkeys(_NUMBERED_TABLES, 0) | dict(db.execute("SELECT name, seq FROM sqlite_sequence"))
    has_counters = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'counters'").fetchone()
    earlier = dict(db.execute("SELECT name, value FROM counters")) if has_counters else {}
    for name, sql, beyond in (
        ("last_revision", "SELECT max(number) FROM revisions WHERE id > ?", revision_id),
        ("last_calibration", "SELECT max(id) FROM calibrations WHERE id > ?", calibration_id),
        ("last_calibration_number", "SELECT max(number) FROM calibrations WHERE id > ?", calibration_id),
    ):
        used[name] = max(db.execute(sql, [beyond]).fetchone()[0] or 0, earlier.get(name, 0))
    return used


def _jump(store: Store, used: dict[str, int], backed_up_at: float) -> dict[str, int]:
    days = min(max(store.now() - backed_up_at, 0), _LONGEST_S) / 86400
    jump = _LEAST_JUMP + int(_JUMP_PER_DAY * days)
    highest = _used(store.db.conn, 0, 0)
    return {
        name: max(value, highest[name]) + (jump if name in _NUMBERED_TABLES else jump // _RUNS_PER_REVISION)
        for name, value in used.items()
    }
