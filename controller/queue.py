"""The queue of samples, and the run that the button will start next."""

import unicodedata

from msgspec import Struct, structs

from controller.methods.common.method import Injection
from controller.methods.common.model import Entries, IncompleteError, Role
from controller.store import audit, methods, names, runs, samples, settings, specifications, stamps
from controller.store.audit import Actor
from controller.store.database import Store
from controller.store.methods import MethodVersion
from controller.store.samples import Sample
from retrogc.common.text import InputError, text

FIRST_METHOD = "sht0741"  # until another is chosen or run
LONGEST_QUEUE = 500
LONGEST_COMMENT = 500
_SAMPLING_TIMES = (0.0, 4_102_444_800.0)  # 1970 to 2100. The kit's own clock may be wrong, so it is not asked.


class Description(Struct, frozen=True):
    """What a person says about a sample."""

    name: str
    role: Role = "sample"
    entries: Entries = {}
    specification: str | None = None  # None: the method's first, if the laboratory has entered any
    batch: str = ""
    sampled_at: float | None = None
    comment: str = ""


class NextRun(Struct, frozen=True):
    version: MethodVersion
    sample: Sample | None  # None: nothing is queued, so it will be named automatically
    index: int
    injections: tuple[Injection, ...]  # all that the sample takes

    @property
    def injection(self) -> Injection:
        return self.injections[self.index]


def describe(sample: Sample) -> Description:
    return Description(*(getattr(sample, key) for key in Description.__struct_fields__))


def checked(store: Store, version: MethodVersion, given: Description, *, incomplete: bool = False) -> Description:
    """Raises InputError for what the method cannot use, and IncompleteError for what it lacks, unless `incomplete`."""
    if given.role not in version.method.roles():
        raise InputError(text("The method {name} has no use for the role {role}.", name=version.name, role=given.role))
    name = names.checked(given.name)
    if given.specification and not specifications.find(store, version.name, given.specification):
        raise InputError(text("There is no specification {name} for this method.", name=given.specification))
    try:
        version.method.check_entries(given.role, given.entries)
    except IncompleteError:
        if not incomplete:
            raise
    if given.sampled_at is not None and not _SAMPLING_TIMES[0] <= given.sampled_at < _SAMPLING_TIMES[1]:
        raise InputError(text("The sampling time must lie between the years 1970 and 2100."))
    batch, comment = names.checked(given.batch) if given.batch.strip() else "", " ".join(given.comment.split())
    if len(comment) > LONGEST_COMMENT or any(unicodedata.category(c) in ("Cc", "Cs") for c in comment):
        raise InputError(text("A comment may have at most {most} characters, all printable.", most=LONGEST_COMMENT))
    # To the minute, as the form shows it. Otherwise saving the form would part a sample from its replicates.
    sampled_at = None if given.sampled_at is None else given.sampled_at // 60 * 60
    return Description(name, given.role, given.entries, given.specification or None, batch, sampled_at, comment)


def add(store: Store, method: str, given: Description, by: Actor, *, count: int = 1, first: bool = False) -> Sample:
    """Queues `count` determinations, and returns the one that will run first."""
    version = methods.current(store, method)
    given = checked(store, version, given)
    if not version.method.injections(given.role, given.entries):
        raise InputError(text("With these entries there is nothing to inject. Enter them on the Import page."))
    with store.transaction():
        if not 0 < count <= LONGEST_QUEUE - samples.queue_length(store):
            raise InputError(text("The queue holds from 1 to {most} samples.", most=LONGEST_QUEUE))
        added = [create(store, method, given, by.who, first=first) for _ in range(count)]
        for sample in added:
            audit.record(store, by, text("Queued {name}", name=sample.name), new=given, sample_id=sample.id)
    return added[-1 if first else 0]


def create(store: Store, method: str, given: Description, operator: str, *, first: bool = False) -> Sample:
    """A queued sample, unchecked, at the end of the queue or at its head."""
    return samples.enqueue(store, first=first, method=method, operator=operator, **structs.asdict(given))


def repeat(store: Store, sample_id: int, by: Actor) -> Sample:
    """Queues another determination of any sample, queued or finished."""
    sample = samples.get(store, sample_id)
    return add(store, sample.method, describe(sample), by)


def move(store: Store, sample_id: int, place: int, by: Actor, *, seen: str | None = None) -> None:
    """`place` counts from 0, the head of the queue."""
    with store.transaction():
        sample, order = _queued(store, sample_id), samples.in_state(store, "queued")
        stamps.require_unchanged(seen, [each.id for each in order])
        old, place = order.index(sample), min(max(place, 0), len(order) - 1)
        order.insert(place, order.pop(old))
        for position, each in enumerate(order):
            if each.position != position:
                samples.update(store, each, position=position)
        action = text("Moved {name} in the queue", name=sample.name)
        audit.record(store, by, action, old=old + 1, new=place + 1, sample_id=sample.id)


def remove(store: Store, sample_id: int, by: Actor) -> None:
    """An injection already made is kept, in the history."""
    with store.transaction():
        sample, made = _queued(store, sample_id), runs.of_sample(store, sample_id)
        if any(run.outcome == "recording" for run in made):
            raise InputError(text("{name} is running. Abort the run first.", name=sample.name))
        if made:
            note = text("It was taken from the queue before its last injection.")
            samples.update(store, sample, state="stopped", note=note, flagged=True)
        else:
            samples.delete(store, sample)
        action = text("Took {name} from the queue", name=sample.name)
        audit.record(store, by, action, old=describe(sample), sample_id=sample.id)


def choose_method(store: Store, method: str, by: Actor) -> None:
    """What the button runs while the queue is empty. Each run's method takes this place when it starts."""
    settings.change(store, "method", methods.current(store, method).name, by)


def last_method(store: Store) -> MethodVersion:
    return methods.current(store, settings.get(store, "method") or FIRST_METHOD)


def next_run(store: Store) -> NextRun:
    """The first injection in the queue that has not started."""
    for sample in samples.in_state(store, "queued"):
        made = runs.of_sample(store, sample.id)
        # Both injections of a sample are made by one version of the method.
        version = methods.get(store, made[0].method_id) if made else methods.current(store, sample.method)
        injections = tuple(version.method.injections(sample.role, sample.entries))
        if unmade := set(range(len(injections))) - {run.injection for run in made}:
            return NextRun(version, sample, min(unmade), injections)
    version = last_method(store)
    return NextRun(version, None, 0, tuple(version.method.injections("sample", {})))


def _queued(store: Store, sample_id: int) -> Sample:
    sample = samples.get(store, sample_id)
    if sample.state != "queued":
        raise InputError(text("{name} is no longer in the queue.", name=sample.name))
    return sample
