"""What a method still needs before its results can be trusted: today's blank, a calibration, a control sample."""

import time
import uuid
from datetime import date
from functools import cache
from pathlib import Path

from msgspec import Struct

from controller.methods.common.method import Routine
from controller.methods.common.model import Check, Role
from controller.results import clean_out, qc
from controller.store import calibrations, samples
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.samples import Sample
from retrogc.common.text import Text, text

_WEEK_DAYS = 7
_RECENT = 30  # runs of a role: a week's worth


class Due(Struct, frozen=True):
    role: Role
    label: Text
    clause: str
    queued: bool  # a run of this role is already in the queue
    calibration_id: int | None = None  # one that waits for a person to look at it
    first: bool = False  # it must run before anything else in the queue


@cache
def boot() -> str:
    """Names this start-up of the computer, so that restarting the controller alone makes nothing due."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return str(uuid.uuid4())


def same_day(one: float | None, other: float | None) -> bool:
    return _days_apart(one, other) == 0


def due(store: Store, version: MethodVersion, simulated: bool) -> list[Due]:
    queue = samples.in_state(store, "queued")
    queued = {sample.role for sample in queue if sample.method == version.name}
    needs: dict[Role, Due] = {}

    def need(role: Role, label: Text, clause: str = "", calibration_id: int | None = None) -> None:
        needs[role] = Due(role, label, clause, role in queued, calibration_id)

    for routine in _overdue(store, version, simulated, store.now(), boot(), before=None):
        need(routine.role, Text(routine.label), routine.clause)
    newest = calibrations.newest(store, version.name, simulated)
    standard = next(iter(samples.latest(store, version.name, "calibration", simulated)), None)
    if standard and standard.note:
        need("calibration", standard.note)
    elif newest and newest.status == "unconfirmed":
        words = text("Calibration {number} is in doubt. Look at its peaks, then confirm or withdraw it.")
        need("calibration", words.format(number=newest.number), calibration_id=newest.id)
    elif newest and newest.status == "failed":
        words = text("Calibration {number} failed. Find the cause, then repeat or reject the standard at fault.")
        need("calibration", words.format(number=newest.number), calibration_id=newest.id)
    elif newest is None and "calibration" not in needs and "calibration" in version.method.roles():
        need("calibration", text("A calibration"))
    for role in qc.CONTROLS:
        if failed := samples.failed_control(store, version.name, role, simulated):
            need(role, text("{name} failed. Find the cause, then run it again.", name=failed.name))
    if "blank" in version.method.roles() and (asked := clean_out.request(store, simulated)):
        needs["blank"] = Due("blank", asked, "", queued=bool(queue) and queue[0].role == "blank", first=True)
    order: list[Role] = ["blank", "check", "calibration", "qc"]
    return sorted(needs.values(), key=lambda each: order.index(each.role) if each.role in order else len(order))


def checks(store: Store, version: MethodVersion, sample: Sample) -> list[Check]:
    """Flags for what was due when the sample was run. An imported file's routine is not known."""
    if sample.boot is None or sample.at is None:
        return []
    overdue = _overdue(store, version, sample.simulated, sample.at, sample.boot, before=sample.sequence)
    return [
        Check("routine", False, text("Due when this sample was run: {what}", what=Text(each.label)), each.clause, True)
        for each in overdue
        # A method that subtracts a blank names the blank and the n-alkane run that it used, and flags their age itself.
        if not (version.method.subtracts_blank and each.role in ("blank", "calibration"))
    ]


def _overdue(
    store: Store, version: MethodVersion, simulated: bool, at: float, boot_id: str, before: int | None
) -> list[Routine]:
    def satisfies(routine: Routine, done: Sample) -> bool:
        match routine.every:
            case "start_up":
                in_time = done.boot == boot_id
            case "sample":
                last = samples.latest(store, version.name, "sample", simulated, before=before)
                in_time = all((done.sequence or 0) > (sample.sequence or 0) for sample in last)
            case "day":
                in_time = same_day(done.at, at)
            case "week":
                in_time = _days_apart(done.at, at) <= _WEEK_DAYS
        if not in_time or done.passed is False or _withdrawn(store, done):
            return False
        made = [each for each in samples.replicates(store, done) if (each.sequence or 0) <= (done.sequence or 0)]
        return len(made) >= routine.determinations

    def is_satisfied(routine: Routine) -> bool:
        recent = samples.latest(store, version.name, routine.role, simulated, before=before, count=_RECENT)
        return any(satisfies(routine, done) for done in recent)

    return [routine for routine in version.method.routine if not is_satisfied(routine)]


def _withdrawn(store: Store, sample: Sample) -> bool:
    made = calibrations.using(store, sample) if sample.role == "calibration" else []
    return bool(made) and made[0].status == "withdrawn"


def _days_apart(one: float | None, other: float | None) -> int:
    """By the laboratory's calendar."""
    first, second = (date(*time.localtime(at or 0)[:3]) for at in (one, other))
    return abs((first - second).days)
