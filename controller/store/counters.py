"""Whole numbers that the store keeps for itself: how far a job has got, and where numbering resumes after a restore."""

from typing import Literal

from controller.store.database import Store

Name = Literal[
    "export",  # the last event written to the export folder
    "mqtt",  # the last event published
    "unsummarised",  # up to this `sequence`, results from format 1 may still lack their summaries
    "restored_samples",  # up to this id, samples came from a backup, and may have had revisions that it lacks
    "last_revision",  # the highest number that such a revision may have had
    "last_calibration",  # likewise the highest id of a calibration
    "last_calibration_number",
]


def find(store: Store, name: Name) -> int | None:
    value: int | None = store.value("SELECT value FROM counters WHERE name = ?", name)
    return value


def get(store: Store, name: Name) -> int:
    return find(store, name) or 0


def put(store: Store, name: Name, value: int) -> None:
    store.db.execute("INSERT OR REPLACE INTO counters VALUES (?, ?)", [name, value])
