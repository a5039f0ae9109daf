"""Bringing files into the store. From here on they go the same way as a live run."""

import uuid
from collections.abc import Sequence
from dataclasses import replace

from controller import queue
from controller.channels import MILLIVOLTS, for_channels
from controller.formats import Imported
from controller.queue import Description
from controller.results import revision
from controller.results.reports import SIMULATED
from controller.store import audit, methods, runs, samples
from controller.store.audit import Actor
from controller.store.database import Store
from controller.store.samples import Sample
from retrogc.common.text import InputError, text


def add(
    store: Store,
    method: str,
    given: Description,
    files: Sequence[tuple[str, Imported]],
    by: Actor,
    signals: Sequence[int | str] | None = None,
    *,
    simulated: bool = False,
) -> Sample:
    """Stores the sample as `enter` does, and returns it calculated."""
    sample = enter(store, method, given, files, by, signals, simulated=simulated)
    revision.calculate_pending(store)
    return samples.get(store, sample.id)


def enter(
    store: Store,
    method: str,
    given: Description,
    files: Sequence[tuple[str, Imported]],
    by: Actor,
    signals: Sequence[int | str] | None = None,
    *,
    simulated: bool = False,
    incomplete: bool = False,
) -> Sample:
    """`files` holds each injection's file name and content, in the method's order. The sample is left pending.

    With `incomplete`, one that lacks a required entry is taken, and will wait for it.
    """
    version = methods.current(store, method)
    given = queue.checked(store, version, given, incomplete=incomplete)
    injections = version.method.injections(given.role, given.entries)
    if len(files) != len(injections):
        words = text("This needs {needed} file(s), one for each injection; {given} came.")
        raise InputError(words.format(needed=len(injections), given=len(files)))
    chosen = [
        for_channels(file.traces, injection.channels, signals, name)
        for injection, (name, file) in zip(injections, files, strict=True)
    ]
    simulated |= any(str(SIMULATED) in file.comment for _, file in files)
    dates = [file.acquired_at for _, file in files if file.acquired_at is not None]
    with store.transaction():
        sample = queue.create(store, version.name, given, by.who)
        at = min(dates, default=store.now())
        samples.enter_history(store, sample, at=at, simulated=simulated, dated=bool(dates), state="pending")
        for index, (name, file) in enumerate(files):
            run = runs.add(
                store,
                key=uuid.uuid4().hex,
                sample_id=sample.id,
                injection=index,
                method_id=version.id,
                outcome="completed",
                source="file",
                file_name=name,
                at=file.acquired_at or at,
                clock_synchronised=False,
                simulated=simulated,
                duration_s=float(file.traces[0].time_s[-1]),
            )
            for channel, trace in zip(injections[index].channels, chosen[index], strict=True):
                # Volts of any size are read back as millivolts, like the kit's own runs.
                unit, scale = ("mV", MILLIVOLTS[trace.unit]) if trace.unit in MILLIVOLTS else (trace.unit, 1.0)
                runs.add_trace(store, run.id, replace(trace, name=channel, unit=unit), scale)
        new: dict[str, object] = {"sample": given, "files": [name for name, _ in files]}
        if notes := [note for _, file in files for note in file.notes]:
            new["notes"] = notes
        audit.record(store, by, text("Imported {name}", name=given.name), new=new, sample_id=sample.id)
    return samples.get(store, sample.id)
