"""Copying the database while it is in service. Every copy is checked, down to its traces."""

import os
import re
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from controller.store import codec
from controller.store.database import FILE_NAME
from retrogc.common.files import write_whole
from retrogc.common.text import InputError, Text, text

# Numbered as well as dated, so that a wrong clock cannot make the newest look the oldest.
_BACKUP_NAME = re.compile(r"retrogc-(\d+)-[\d-]+\.db")
_PAGES_A_STEP = 2000
_FAILURE_NAME = "backup-failed"  # a file beside the database, which may itself be what failed
# Whatever changes in the store adds to one of these.
_PROGRESS_MARK = (
    "SELECT "
    + ", ".join(
        f"(SELECT max(id) FROM {table})"
        for table in ("methods", "runs", "journal", "traces", "calibrations", "revisions", "audit")
    )
    + ", (SELECT value FROM settings WHERE key = 'session_secret')"
)

Progress = Callable[[str], object]


def back_up(
    data: Path, folder: Path, keep: int | None = None, progress: Progress = str, *, accept_damaged_traces: bool = False
) -> Path | None:
    """Returns the new file, or None if the newest one in the folder already holds everything."""
    try:
        (data / FILE_NAME).stat()  # where it may not be read, the error says so
    except FileNotFoundError:
        raise InputError(text("There is no RetroGC database in {folder}.", folder=data)) from None
    if accept_damaged_traces:  # outside the numbered series, so that it neither counts as one nor displaces one
        folder.mkdir(parents=True, exist_ok=True)
        target = folder / f"retrogc-unchecked-{time.strftime('%Y-%m-%d-%H%M%S')}.db"
        return verified_copy(data / FILE_NAME, target, progress, check_traces=False).replace(target)
    try:
        written = _add_copy(data, folder, keep, progress)
    except (OSError, InputError) as error:
        cause = f"{error.filename or folder}: {error.strerror}" if isinstance(error, OSError) else str(error)
        with suppress(OSError):  # a full card has its own warning
            write_whole(data / _FAILURE_NAME, cause.rstrip(".").encode("utf-8", "replace"))
        raise
    if (data / _FAILURE_NAME).exists():
        (data / _FAILURE_NAME).unlink()
    return written


def failure(data: Path) -> Text | None:
    """Why the last backup failed. Nobody watches the nightly one, so the pages must say."""
    try:
        cause = (data / _FAILURE_NAME).read_text("utf-8", "replace")
    except OSError:
        return None
    return text("The last backup failed ({cause}). Check the backup disk, and back up again.", cause=cause)


def _add_copy(data: Path, folder: Path, keep: int | None, progress: Progress) -> Path | None:
    folder.mkdir(parents=True, exist_ok=True)
    earlier = sorted((int(m[1]), path) for path in folder.iterdir() if (m := _BACKUP_NAME.fullmatch(path.name)))
    if earlier and (mark := _mark(data / FILE_NAME)) and mark == _mark(earlier[-1][1]) and _is_sound(earlier[-1][1]):
        return None
    target = folder / f"retrogc-{earlier[-1][0] + 1 if earlier else 1:05}-{time.strftime('%Y-%m-%d-%H%M%S')}.db"
    verified_copy(data / FILE_NAME, target, progress).replace(target)
    os.sync()  # before any older copy goes
    for _, path in earlier[: max(0, len(earlier) + 1 - keep)] if keep else []:
        path.unlink()
    return target


def read_only(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True))


def _mark(path: Path) -> tuple[object, ...] | None:
    try:
        with read_only(path) as db:
            return tuple(db.execute(_PROGRESS_MARK).fetchone())
    except sqlite3.Error:
        return None


def verified_copy(source: Path, target: Path, progress: Progress, *, check_traces: bool = True) -> Path:
    """Leaves the copy under a temporary name beside `target`."""
    partial = target.with_name(f".{target.name}.part")
    partial.unlink(missing_ok=True)
    partial.touch(mode=0o600)
    try:
        with read_only(source) as reader, closing(sqlite3.connect(partial)) as writer:
            # One read transaction throughout: without it each commit of a run under way would restart the copy.
            reader.execute("BEGIN")
            reader.execute(_PROGRESS_MARK).fetchone()
            reader.backup(
                writer, pages=_PAGES_A_STEP, progress=lambda _, left, of: progress(f"Copied {1 - left / of:.0%}")
            )
            progress("Checking the copy")
            writer.execute("PRAGMA journal_mode = DELETE")  # a backup is one file
            flaw = _flaw(writer, check_traces)
    except sqlite3.Error as error:
        flaw = str(error)
    if flaw:
        partial.unlink()
        raise InputError(text("No sound copy of {file} could be made: {cause}.", file=source, cause=flaw))
    return partial


def _is_sound(path: Path) -> bool:
    try:
        with read_only(path) as db:
            return _flaw(db, check_traces=True) is None
    except sqlite3.Error:
        return False


def _flaw(db: sqlite3.Connection, check_traces: bool) -> Text | str | None:
    """SQLite checks only its own structure. A changed byte in a trace shows in that trace's checksum."""
    verdict: str = db.execute("PRAGMA integrity_check(1)").fetchone()[0]
    if verdict != "ok":
        return verdict
    for run_id, time_s, signal in db.execute("SELECT run_id, time_s, signal FROM traces") if check_traces else []:
        if not (codec.is_sound(time_s) and codec.is_sound(signal)):
            words = text("a trace of run {number} is damaged (--accept-damaged-traces copies it all the same)")
            return words.format(number=run_id)
    return None
