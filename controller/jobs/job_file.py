"""A job file: its method, and its samples with their files."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, field
from msgspec.structs import asdict, replace

from controller.integration import Event
from controller.methods import library
from controller.methods.common.method import Injection, Method, Minutes, Section
from controller.methods.common.model import Entries, Role
from retrogc.common.files import convert, hint, parse_toml, quoted, read_text
from retrogc.common.text import InputError, text

MAX_SAMPLES = 1000

_Name = Annotated[str, Meta(min_length=1, max_length=200)]
_File = Annotated[str, Meta(min_length=1, max_length=1000)]
# msgspec 0.23 crashes on a union of a bounded number and a tuple of fixed length.
_Window = Annotated[tuple[Minutes, ...], Meta(min_length=2, max_length=2)]


class _Reading(Section, frozen=True, kw_only=True):
    time_unit: Literal["s", "min"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    signals: tuple[int | str, ...] | None = None  # which of a file's signals are the method's channels


class _Override(Section, frozen=True, kw_only=True):
    retention_min: dict[str, Minutes | _Window] | None = None
    solvent_min: tuple[Minutes, Minutes] | None = None
    events: dict[str, tuple[Event, ...]] | None = None


class SampleKeys(_Reading, frozen=True, kw_only=True):
    name: _Name
    role: Role = "sample"
    files: tuple[_File | Annotated[tuple[_File, ...], Meta(min_length=1, max_length=8)], ...] = ()
    events: dict[str, dict[str, tuple[Event, ...]]] = field(default_factory=dict)  # by file, then by channel

    def files_by_injection(self) -> list[tuple[str, ...]]:
        """An injection has one file, or one for each detector."""
        return [(files,) if isinstance(files, str) else files for files in self.files]


class _JobFile(_Reading, frozen=True, kw_only=True):
    method: _File
    confirm_calibration: bool = False
    injection: tuple[_Override, ...] = ()
    sample: Annotated[list[dict[str, Any]], Meta(min_length=1, max_length=MAX_SAMPLES)]


@dataclass(frozen=True)
class Sample:
    key: str  # its name; numbered where several share one
    keys: SampleKeys
    entries: Entries


@dataclass(frozen=True)
class Job:
    path: Path
    method_id: str
    version: str
    method: Method  # with the job's own times and events
    overrides: Sequence[str]  # the keys of the method that the job replaced, which `version` does not cover
    samples: Sequence[Sample]
    confirm_calibration: bool

    def locate(self, file: str) -> Path:
        return _locate(self.path, file)

    def inputs(self) -> list[Path]:
        files = (file for sample in self.samples for files in sample.keys.files_by_injection() for file in files)
        return [self.path, *map(self.locate, files)]


@contextmanager
def about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(text("Sample {name}: {cause}", name=quoted(name), cause=error.text)) from None


def read_job(path: Path, reading: Mapping[str, str | None]) -> Job:
    job = parse_toml(read_text(path), _JobFile, str(path))
    job = replace(job, **{key: getattr(job, key) or value for key, value in reading.items()})
    source = _method_source(path, job.method)
    method = library.parse(source, job.method)
    try:
        method = _overridden(method, job.injection)
    except InputError as error:
        raise InputError(text("{file}: {cause}", file=f"{path}, [[injection]]", cause=error.text)) from None
    parts = [_sample(table, job, method, path, index) for index, table in enumerate(job.sample)]
    overrides = sorted({key for override in job.injection for key in _given(override)})
    return Job(path, job.method, library.version(source), method, overrides, _keyed(parts), job.confirm_calibration)


def _locate(job_path: Path, file: str) -> Path:
    return job_path.parent / file.replace("\\", "/")  # jobs are often written on Windows


def _method_source(job_path: Path, method: str) -> str:
    if method in library.BUILT_IN:
        return library.source(method)
    path = _locate(job_path, method)
    if path.suffix.lower() != ".toml" and not path.is_file():
        advice = hint(method, library.BUILT_IN)
        raise InputError(text("There is no method or method file {name}. {hint}", name=quoted(method), hint=advice))
    return read_text(path)


def _given(table: Section) -> dict[str, Any]:
    return {key: value for key, value in asdict(table).items() if value is not None}


def _overridden(method: Method, overrides: Sequence[_Override]) -> Method:
    # An injection without times of its own follows the first, so it needs no table.
    left_out = [injection for injection in method.injection[len(overrides) :] if injection.retention_min]
    if len(overrides) > len(method.injection) or (overrides and left_out):
        raise InputError(
            text(
                "The method has {count} injections, but the job describes {found}. Give one table for each, or none."
            ).format(count=len(method.injection), found=len(overrides))
        )
    injections = list(method.injection)
    for index, override in enumerate(overrides):
        injections[index] = replace(injections[index], **_given(override))
    method = replace(method, injection=tuple(injections))
    method.validate()
    return method


def _sample(table: dict[str, Any], job: _JobFile, method: Method, path: Path, index: int) -> tuple[SampleKeys, Entries]:
    # A key that no role has a use for is refused along with the sample's own, so that "flies" finds "files".
    entry_keys = {asked.key.partition(".")[0] for role in method.roles() for asked in method.fields(role)}
    for key in table:
        if key.partition(".")[0] not in entry_keys and key not in SampleKeys.__struct_fields__:
            advice = hint(key, [*SampleKeys.__struct_fields__, *sorted(entry_keys)])
            cause = text("Unknown key {key}. {hint}", key=f"sample[{index + 1}].{quoted(key)[1:-1]}", hint=advice)
            raise InputError(text("{file}: {cause}", file=path, cause=cause))
    own = {key: value for key, value in _given(job).items() if key in _Reading.__struct_fields__}
    entries: Entries = {}
    for key, value in table.items():
        if key in SampleKeys.__struct_fields__:
            own[key] = value
        elif isinstance(value, dict):
            entries |= {f"{key}.{inner}": entry for inner, entry in value.items()}
        else:
            entries[key] = value
    if isinstance(name := own.get("name"), str):  # names that look alike are alike: they make replicates
        own["name"] = unicodedata.normalize("NFC", name).replace("\xa0", " ").strip()
    keys = convert(own, SampleKeys, str(path), ("sample", index))
    with about(keys.name):
        method.check_entries(keys.role, entries)
        _check_files(keys, method.injections(keys.role, entries))
    return keys, entries


def _check_files(keys: SampleKeys, injections: Sequence[Injection]) -> None:
    files = keys.files_by_injection()
    if len(files) != len(injections):
        raise InputError(
            text("The list of files must have one entry for each injection: {count} here, not {found}.").format(
                count=len(injections), found=len(files)
            )
        )
    channels = {file: injection.channels for group, injection in zip(files, injections, strict=True) for file in group}
    for file, by_channel in keys.events.items():
        for word, known in [(file, [*channels]), *((channel, channels.get(file, ())) for channel in by_channel)]:
            if word not in known:
                raise InputError(
                    text("Unknown key {key}. {hint}", key=f"events.{quoted(word)}", hint=hint(word, known))
                )


def _keyed(parts: Sequence[tuple[SampleKeys, Entries]]) -> list[Sample]:
    """Samples of one name are numbered by their content, so that no key depends on the order of the job."""
    roles: dict[str, Role] = {}
    for keys, _ in parts:
        if keys.role in ("sample", "qc") and roles.setdefault(keys.name, keys.role) != keys.role:
            raise InputError(text("{name} names both a sample and a control sample.", name=quoted(keys.name)))
    counts = Counter((keys.name, keys.role) for keys, _ in parts)
    samples: dict[int, Sample] = {}
    taken = {keys.name for keys, _ in parts if counts[keys.name, keys.role] == 1}
    for index, (keys, entries) in sorted(enumerate(parts), key=lambda part: repr(part[1])):
        key = keys.name
        if counts[keys.name, keys.role] > 1:
            key = next(free for n in range(1, MAX_SAMPLES + 1) if (free := f"{keys.name} #{n}") not in taken)
            taken.add(key)
        samples[index] = Sample(key, keys, entries)
    return [samples[index] for index in range(len(parts))]
