"""Calibrations, numbered within their method. Only the status ever changes."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

from controller.methods.common.model import Calibration, passed
from controller.store import counters
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.samples import Sample

# Only `passed` is used. `unconfirmed` waits for a person, who may also withdraw one.
Status = Literal["passed", "failed", "unconfirmed", "withdrawn"]


class StoredCalibration(Struct, frozen=True):
    id: int
    method: str
    number: int
    method_id: int
    simulated: bool
    status: Status
    at: float  # of its newest standard
    who: str
    standards: list[int]  # sample ids
    calibration: Calibration


def add(
    store: Store, version: MethodVersion, standards: Sequence[Sample], calibration: Calibration, who: str
) -> StoredCalibration:
    status = (
        "failed" if not passed(calibration.checks) else "unconfirmed" if calibration.needs_confirmation else "passed"
    )
    last_id = store.value("SELECT max(id) FROM calibrations")
    last_number = store.value("SELECT max(number) FROM calibrations WHERE method = ?", version.name)
    calibration_id = store.insert(
        "calibrations",
        id=max(last_id or 0, counters.get(store, "last_calibration")) + 1,
        method=version.name,
        number=max(last_number or 0, counters.get(store, "last_calibration_number")) + 1,
        method_id=version.id,
        simulated=standards[0].simulated,
        status=status,
        at=max(standard.at or 0.0 for standard in standards),
        who=who,
        standards=[standard.id for standard in standards],
        calibration=calibration,
    )
    return get(store, calibration_id)


def set_status(store: Store, calibration: StoredCalibration, status: Status) -> None:
    store.update("calibrations", calibration.id, status=status)


def get(store: Store, calibration_id: int) -> StoredCalibration:
    return store.one(StoredCalibration, "SELECT * FROM calibrations WHERE id = ?", calibration_id)


def newest(store: Store, method: str, simulated: bool) -> StoredCalibration | None:
    """Passed or not, but not withdrawn."""
    sql = "SELECT * FROM calibrations WHERE method = ? AND simulated = ? AND status != 'withdrawn' ORDER BY id DESC"
    return store.first(StoredCalibration, sql, method, simulated)


def in_force(store: Store, method: str, simulated: bool) -> StoredCalibration | None:
    sql = "SELECT * FROM calibrations WHERE method = ? AND simulated = ? AND status = 'passed' ORDER BY id DESC"
    return store.first(StoredCalibration, sql, method, simulated)


def using(store: Store, standard: Sample) -> list[StoredCalibration]:
    """Newest first."""
    sql = (
        "SELECT * FROM calibrations WHERE method = ? AND ? IN (SELECT value FROM json_each(standards)) ORDER BY id DESC"
    )
    return store.all(StoredCalibration, sql, standard.method, standard.id)


def page(
    store: Store, method: str | None = None, before: int | None = None, count: int = 25
) -> list[StoredCalibration]:
    """Newest first."""
    chosen = "method = ?" if method else "? IS NULL"
    sql = f"SELECT * FROM calibrations WHERE {chosen} AND id < ? ORDER BY id DESC LIMIT ?"
    return store.all(StoredCalibration, sql, method or None, before or 2**62, count)
