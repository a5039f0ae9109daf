"""Working the virtual GC's bench: what a person at a real GC would do with their hands."""

from typing import cast

from controller import queue
from controller.live.instrument import Instrument
from controller.methods import library
from controller.methods.common.model import Role
from controller.queue import Description
from controller.store import runs, samples
from controller.store.audit import Actor
from controller.store.database import Store
from controller.store.samples import Sample
from firmware.messages import Bench, BenchInject, Vial
from retrogc.common.text import InputError, text


def vial(instrument: Instrument, vial_id: str) -> Vial:
    if instrument.bench is None:
        raise InputError(text("The bench belongs to the virtual GC, which is not running."))
    found = next((each for each in instrument.bench.vials if each.id == vial_id), None)
    if found is None:
        raise InputError(text("There is no vial {name}.", name=vial_id))
    return found


def day(shelf: Bench, method_id: str) -> list[Vial]:
    """The vials that make a built-in method's clean day, in order, each as often as its routine asks."""
    counts = {each.role: each.determinations for each in library.parse(library.source(method_id), method_id).routine}
    marked = [each for each in shelf.vials if each.method == method_id and each.demo]
    return [each for each in marked for _ in range(counts.get(cast(Role, each.role), 1))]


def queue_vial(store: Store, chosen: Vial, by: Actor, method: str | None = None, *, first: bool = True) -> Sample:
    """To the head of the queue, with what its label says. `method` may name a laboratory's copy of the vial's own."""
    given = Description(chosen.label, cast(Role, chosen.role), chosen.entries)
    return queue.add(store, method or chosen.method, given, by, first=first)


def inject(store: Store, instrument: Instrument, chosen: Vial, *, when_ready: bool) -> None:
    """Injects for whatever the queue expects next, and presses the button."""
    instrument.load_next()  # first, so that READY is that of the right program
    instrument.send(BenchInject(chosen.id, queue.next_run(store).index, when_ready))


def has_run(store: Store, sample_id: int, injection: int) -> bool:
    """The injection has ended and, if it was the sample's last, the calculation too."""
    ended = any((run.injection, run.outcome) == (injection, "completed") for run in runs.of_sample(store, sample_id))
    return ended and samples.get(store, sample_id).state != "pending"
