"""Many samples at once: a list for the queue, or a handful of files. Either all are taken, or none."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import PurePath

from msgspec.structs import replace

from controller import queue
from controller.formats import Imported
from controller.queue import Description
from controller.results import file_import, revision
from controller.store import methods, samples
from controller.store.audit import Actor
from controller.store.database import Store
from controller.store.samples import Sample
from retrogc.common.text import InputError, text

MOST_FILES = 100

File = tuple[str, Imported]  # its name and content
Listed = Mapping[int, tuple[Description, int]]  # by line: a sample, and its number of determinations


@contextmanager
def _on_line(line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(text("Line {line}: {cause}", line=line, cause=error.text)) from None


def check_list(store: Store, method: str, listed: Listed) -> None:
    version = methods.current(store, method)
    for line, (given, _) in listed.items():
        with _on_line(line):
            queue.checked(store, version, given)


def queue_list(store: Store, method: str, listed: Listed, by: Actor) -> None:
    with store.transaction():
        for line, (given, count) in listed.items():
            with _on_line(line):
                queue.add(store, method, given, by, count=count)


def import_files(
    store: Store,
    method: str,
    given: Description,
    files: Sequence[Sequence[File]],
    by: Actor,
    signals: Sequence[int | str] | None = None,
) -> list[Sample]:
    """`files` holds the files of each of the method's injections. Returns the calculated samples, oldest first.

    With a name, all are determinations of that sample. Without one, each is named by its file, and waits for any
    weights that it needs.
    """
    determinations, unnamed = _paired(files), not given.name.strip()
    if unnamed and len(determinations) > 1 and any(isinstance(entry, float) for entry in given.entries.values()):
        raise InputError(
            text(
                "These entries would be given to every file. If the files are of one sample, give its name. "
                "If not, leave the entries empty, and add them afterwards."
            )
        )
    with store.transaction():
        entered = []
        for own in determinations:
            named = replace(given, name=_name(own[0])) if unnamed and own else given
            try:
                entered.append(file_import.enter(store, method, named, own, by, signals, incomplete=unnamed))
            except InputError as error:
                if len(determinations) == 1 or any(name in str(error) for name, _ in own):
                    raise
                raise InputError(text("{file}: {cause}", file=own[0][0], cause=error.text)) from None
    revision.calculate_pending(store)
    return [samples.get(store, sample.id) for sample in entered]


def _paired(files: Sequence[Sequence[File]]) -> list[Sequence[File]]:
    """Each determination's files, in the order in which they were run: by their dates, or else by their names."""
    if sum(map(len, files)) > MOST_FILES:
        raise InputError(text("Choose at most {most} files at once.", most=MOST_FILES))
    if all(len(own) <= 1 for own in files):
        return [[file for own in files for file in own]]
    if len({len(own) for own in files}) > 1:
        raise InputError(text("Choose as many files for one injection as for the other."))
    dated = all(content.acquired_at is not None for own in files for _, content in own)
    ordered = [sorted(own, key=lambda file: (file[1].acquired_at if dated else 0, _natural(file[0]))) for own in files]
    paired: list[Sequence[File]] = list(zip(*ordered, strict=True))
    for own in paired:
        if len({content.sample_name for _, content in own} - {None, ""}) > 1:
            words = text("{first} and {second} would be one sample's injections, but they name different samples.")
            raise InputError(words.format(first=own[0][0], second=own[-1][0]))
    return paired


def _natural(name: str) -> str:
    """So that run 9 comes before run 10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def _name(file: File) -> str:
    name, content = file
    return content.sample_name or PurePath(name).stem
