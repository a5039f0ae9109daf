"""Which sample a run belongs to, and what becomes of that sample when the run ends."""

import time

from controller import queue
from controller.live import programs
from controller.queue import Description
from controller.results import clean_out, routine
from controller.store import methods, runs, samples, settings
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.runs import Remark, Run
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
_NOT_QUEUED = text("The sample expected for this run had already been run or removed. Check what was injected.")
_OUT_OF_TURN = text("The queue was asking for another run when this one started. Check what was injected.")


def open_run(store: Store, started: RunStarted) -> Run:
    """Every start gets a sample: the queued one that its program names, or else a new one."""
    tag = programs.tag_of(started.program)
    version = runs.method_version(store, tag.method_id, tag.version) if tag else None
    if tag is None or version is None:
        version, index, notices = queue.last_method(store), 0, [_NO_METHOD]
        sample = _unnamed_sample(store, version, started, None)
    else:
        index, notices, expected = tag.injection, [], samples.find(store, tag.sample_id)
        if not _is_next(store, started):
            notices = [Remark(0.0, "out_of_turn", _OUT_OF_TURN)]
        if expected and _awaits_injection(store, expected, version, index, started.simulated):
            sample = expected
        else:
            sample = _unnamed_sample(store, version, started, expected)
            notices = notices if tag.sample_id is None else [Remark(0.0, "not_queued", _NOT_QUEUED)]
    if sample.sequence is None:
        samples.enter_history(store, sample, at=started.wall_time, simulated=started.simulated, boot=routine.boot())
    settings.put(store, "method", version.name)
    return runs.add(
        store,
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
        notices=[*notices, *clean_out.remarks(store, started.simulated, sample.role)],
    )


def close_run(store: Store, run: Run) -> None:
    sample = samples.get(store, run.sample_id)
    if run.outcome != "completed" or _NO_METHOD in run.notices:
        _keep_stopped_run(store, run, sample)
        return
    needed = methods.get(store, run.method_id).method.injections(sample.role, sample.entries)
    if sum(each.outcome == "completed" for each in runs.of_sample(store, sample.id)) >= len(needed):
        samples.update(store, sample, state="pending")


def _is_next(store: Store, started: RunStarted) -> bool:
    """The firmware may hold an old program just after the queue changed, or after an abort that we did not see."""
    try:
        return started.program.tag == programs.program(queue.next_run(store)).tag
    except InputError:  # a queued method that can no longer be read must not keep this run from being stored
        return False


def _awaits_injection(store: Store, sample: Sample, version: MethodVersion, index: int, simulated: bool) -> bool:
    if sample.state != "queued" or sample.method != version.name:
        return False
    return all(run.injection != index and run.simulated == simulated for run in runs.of_sample(store, sample.id))


def _unnamed_sample(store: Store, version: MethodVersion, started: RunStarted, like: Sample | None) -> Sample:
    """For a run that nobody queued. It goes to the head of the queue, so that a second injection comes next."""
    given = Description("")
    if like and like.method == version.name:
        ran, usual = version.method.injections(like.role, like.entries), version.method.injections("sample", {})
        if ran != usual:  # another role's timetable ran, so it cannot be calculated as a sample
            given = Description("", like.role, like.entries)
    sample = queue.create(store, version.name, given, operator="", first=True)
    return samples.update(
        store, sample, name=f"{time.strftime('%Y-%m-%d', time.localtime(started.wall_time))} #{sample.id}"
    )


def _keep_stopped_run(store: Store, run: Run, sample: Sample) -> None:
    """The run moves to a sample of its own in the history, and the queue asks for that injection again."""
    stopped = queue.create(store, sample.method, queue.describe(sample), sample.operator)
    runs.update(store, run, sample_id=stopped.id)
    if not runs.of_sample(store, sample.id):
        samples.update(store, sample, sequence=None, at=None)
        if not sample.operator:
            samples.delete(store, sample)
    why = {"note": _NO_RESULT[run.outcome], "flagged": run.outcome != "cancelled"}
    samples.enter_history(store, stopped, at=run.at, simulated=run.simulated, state="stopped", **why)
