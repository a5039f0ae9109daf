"""Which sample a run belongs to, and what becomes of that sample when the run ends."""

import time

from controller import queue
from controller.live import programs
from controller.queue import Description
from controller.results import routine
from controller.store import methods, runs, samples, settings
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.runs import Outcome, Remark, Run
from controller.store.samples import Sample
from firmware.messages import RunStarted
from retrogc.common.text import InputError, text

_NO_RESULT = {
    "aborted": text("The run was aborted, so it has no result. Its trace is kept."),
    "fault": text("A fault ended the run, so it has no result. Its trace is kept."),
    "cancelled": text("The button was held, so nothing was injected."),
    "interrupted": text("The run was interrupted, so it has no result. Its trace is kept."),
    "completed": text("The run was recorded without a method's timetable, so it has no result. Its trace is kept."),
}
_NO_METHOD = Remark(0.0, "no_method", _NO_RESULT["completed"])
_NOT_QUEUED = Remark(
    0.0,
    "not_queued",
    text("The sample expected for this run had already been run or removed. Check what was injected."),
)
_OUT_OF_TURN = Remark(
    0.0, "out_of_turn", text("The queue was asking for another run when this one started. Check what was injected.")
)


def open_run(store: Store, started: RunStarted) -> Run:
    """Every start gets a sample: the queued one that its program names, or else a new one."""
    tag = programs.tag_of(started.program)
    sql = "SELECT * FROM methods WHERE id = ? AND version = ?"
    version = store.first(MethodVersion, sql, tag.method_id, tag.version) if tag else None
    if tag is None or version is None:
        version, index, notices = queue.last_method(store), 0, [_NO_METHOD]
        sample = _unnamed(store, version, started, None)
    else:
        index, notices, expected = tag.injection, [], samples.find(store, tag.sample_id)
        if not _is_next(store, started):
            notices = [_OUT_OF_TURN]
        if expected and _awaits(store, expected, version, index, started.simulated):
            sample = expected
        else:
            sample = _unnamed(store, version, started, expected)
            notices = notices if tag.sample_id is None else [_NOT_QUEUED]
    if sample.sequence is None:
        samples.enter_history(store, sample, at=started.wall_time, simulated=started.simulated, boot=routine.boot())
    settings.put(store, "method", version.name)
    run_id = store.insert(
        "runs",
        key=started.run,
        sample_id=sample.id,
        injection=index,
        method_id=version.id,
        outcome="recording",
        source=started.source,
        at=started.wall_time,
        clock_synchronised=started.clock_synchronised,
        simulated=started.simulated,
        duration_s=started.program.duration_s,
        detector_ranges=started.detector_ranges,
        notices=notices,
    )
    return runs.get(store, run_id)


def close_run(store: Store, run: Run, outcome: Outcome) -> None:
    sample = samples.get(store, run.sample_id)
    if outcome != "completed" or _NO_METHOD in run.notices:
        _set_aside(store, run, sample, outcome)
        return
    needed = methods.get(store, run.method_id).method.injections(sample.role, sample.entries)
    if sum(each.outcome == "completed" for each in runs.of_sample(store, sample.id)) >= len(needed):
        samples.update(store, sample, state="pending")


def _is_next(store: Store, started: RunStarted) -> bool:
    """The firmware's program lags: for a moment after a change to the queue, and after an abort that we did not see."""
    try:
        return started.program == programs.program(queue.next_run(store))
    except InputError:  # a queued method that can no longer be read must not keep this run from being stored
        return False


def _awaits(store: Store, sample: Sample, version: MethodVersion, index: int, simulated: bool) -> bool:
    if sample.state != "queued" or sample.method != version.name:
        return False
    return all(run.injection != index and run.simulated == simulated for run in runs.of_sample(store, sample.id))


def _unnamed(store: Store, version: MethodVersion, started: RunStarted, like: Sample | None) -> Sample:
    """It has no operator. It stands at the head of the queue, so that a second injection comes next."""
    given = Description("")
    if like and like.method == version.name:
        ran, usual = version.method.injections(like.role, like.entries), version.method.injections("sample", {})
        if ran != usual:  # another role's timetable ran, so it cannot be calculated as a sample
            given = Description("", like.role, like.entries)
    sample = queue.create(store, version.name, given, operator="", first=True)
    return samples.update(
        store, sample, name=f"{time.strftime('%Y-%m-%d', time.localtime(started.wall_time))} #{sample.id}"
    )


def _set_aside(store: Store, run: Run, sample: Sample, outcome: Outcome) -> None:
    """The run moves to a sample of its own in the history, and the queue asks for that injection again."""
    stopped = queue.create(store, sample.method, queue.describe(sample), sample.operator)
    store.update("runs", run.id, sample_id=stopped.id)
    if not runs.of_sample(store, sample.id):
        samples.update(store, sample, sequence=None, at=None)
        if not sample.operator:
            store.db.table("samples").delete(sample.id)
    why = {"note": _NO_RESULT[outcome], "flagged": outcome != "cancelled"}
    samples.enter_history(store, stopped, at=run.at, simulated=run.simulated, state="stopped", **why)
