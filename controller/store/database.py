"""The open database: a connection for each thread, transactions, and rows as structs."""

import fcntl
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from sqlite_utils import Database

from controller.store.schema import migrations
from retrogc.common.text import InputError, Text, text

FILE_NAME = "retrogc.db"
_BUSY_TIMEOUT_S = 20.0

T = TypeVar("T")

# A column declared "JSON TEXT" comes back decoded.
sqlite3.register_converter("JSON", msgspec.json.decode)


class NotFoundError(InputError):
    def __init__(self) -> None:
        super().__init__(text("There is no such record."))


class Store:
    """Safe to share between threads. `now` is the wall clock, which only labels things."""

    def __init__(self, folder: Path, now: Callable[[], float] = time.time) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / FILE_NAME
        self.now = now
        self._local = threading.local()
        self._opened: list[Database] = []
        try:
            self._migrate()
        except sqlite3.DatabaseError as error:
            self.close()
            raise InputError(trouble(error)) from None

    def _migrate(self) -> None:
        # Two programs may open it at once, as just after an installation. The lock is on the folder, because closing
        # another descriptor of the database would drop SQLite's own locks.
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            if not self.path.exists():
                self.path.touch(mode=0o600)  # it holds the password hashes
            db = self.db
            if len(migrations.applied(db)) > len(migrations.pending(Database(memory=True))):
                raise InputError(text("{file} was written by a newer RetroGC. Upgrade to open it.", file=self.path))
            db.enable_wal()
            if migrations.pending(db):
                migrations.apply(db)
        finally:
            os.close(folder)

    @property
    def db(self) -> Database:
        if not hasattr(self._local, "db"):
            connection = sqlite3.connect(
                self.path, timeout=_BUSY_TIMEOUT_S, detect_types=sqlite3.PARSE_DECLTYPES, check_same_thread=False
            )
            self._local.db = Database(connection, execute_plugins=False)
            self._opened.append(self._local.db)
            connection.create_function("casefold", 1, str.casefold, deterministic=True)
            # FULL, because the firmware forgets what is acknowledged: a commit must outlive a power cut.
            connection.executescript("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA cache_size = -256")  # kB for each thread; the system caches the file anyway
        db: Database = self._local.db
        return db

    def close(self) -> None:
        while self._opened:
            self._opened.pop().close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing; nests. IMMEDIATE, because a deferred one fails at once if another thread writes first."""
        db = self.db
        if db.conn.in_transaction:
            with db.atomic():
                yield
            return
        db.execute("BEGIN IMMEDIATE")
        try:
            yield
            db.commit()
        finally:
            db.rollback()

    def all(self, shape: type[T], sql: str, *parameters: object) -> list[T]:
        cursor = self.db.execute(sql, parameters)
        columns = [column[0] for column in cursor.description]
        return [msgspec.convert(dict(zip(columns, row, strict=True)), shape, strict=False) for row in cursor.fetchall()]

    def first(self, shape: type[T], sql: str, *parameters: object) -> T | None:
        return next(iter(self.all(shape, f"{sql} LIMIT 1", *parameters)), None)

    def one(self, shape: type[T], sql: str, *parameters: object) -> T:
        try:
            found = self.first(shape, sql, *parameters)
        except OverflowError:  # an id beyond SQLite's integers
            found = None
        if found is None:
            raise NotFoundError
        return found

    def column(self, sql: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.db.execute(sql, parameters).fetchall()]

    def value(self, sql: str, *parameters: object) -> Any:
        return next(iter(self.column(sql, *parameters)), None)

    def insert(self, table: str, **row: object) -> int:
        """Returns the new row's id."""
        row_id = self.db.table(table).insert(_columns(row)).last_rowid
        assert row_id is not None
        return row_id

    def update(self, table: str, key: int | str, /, **row: object) -> None:
        self.db.table(table).update(key, _columns(row))


def _columns(row: dict[str, object]) -> dict[str, Any]:
    return {k: v if v is None or isinstance(v, str | int | float | bytes) else as_json(v) for k, v in row.items()}


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def as_stored(value: T) -> T:
    """What would be read back. Raises now, instead of then, for a NaN where a number must be."""
    return msgspec.json.decode(msgspec.json.encode(value), type=type(value))


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


def trouble(error: sqlite3.Error) -> Text:
    """What to tell the operator about a failure of SQLite."""
    if is_damage(error):
        return damaged(str(error))
    return text("The database cannot be written ({cause}). Check the card and its free space.", cause=error)


def damaged(cause: str) -> Text:
    return text("The database is damaged ({cause}). Restore a backup with `retrogc restore`.", cause=cause)


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Held by the controller and by a restore, so that there are never two."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "controller.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(text("A controller is already using {folder}. Stop it first.", folder=folder)) from None
        yield
