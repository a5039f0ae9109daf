"""A job file, read into a method and its measurements."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta
from msgspec.structs import asdict, replace

from controller.formats import read_file
from controller.integration import Event
from controller.methods import library
from controller.methods.method import Method, Minutes, Section
from controller.methods.model import Entries, Injected, Measurement, Role
from retrogc.common.files import parse_toml, read_text
from retrogc.common.text import InputError, Text, text


class _Reading(Section, frozen=True, kw_only=True):
    time_unit: Literal["s", "min"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class _Override(Section, frozen=True, kw_only=True):
    retention_min: dict[str, Minutes | tuple[Minutes, Minutes]] | None = None
    solvent_min: tuple[Minutes, Minutes] | None = None
    events: dict[str, tuple[Event, ...]] | None = None


class _Sample(_Reading, frozen=True, kw_only=True):
    name: str
    role: Role = "sample"
    files: tuple[str, ...] = ()


class _JobFile(_Reading, frozen=True, kw_only=True):
    method: str
    confirm_calibration: bool = False
    injection: tuple[_Override, ...] = ()
    sample: Annotated[list[dict[str, Any]], Meta(min_length=1)]


@dataclass(frozen=True)
class Job:
    method_id: str
    version: str
    method: Method
    measurements: Sequence[Measurement]
    confirm_calibration: bool
    notes: Sequence[Text]


@contextmanager
def about(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(text("Sample {name}: {cause}", name=name, cause=error.text)) from None


def read_job(path: Path) -> Job:
    job = parse_toml(read_text(path), _JobFile, str(path))
    source = library.source(job.method) if job.method in library.BUILT_IN else read_text(path.parent / job.method)
    method = library.parse(source, job.method)
    injections = list(method.injection)
    for index, override in enumerate(job.injection):
        injections[index] = replace(injections[index], **{k: v for k, v in asdict(override).items() if v is not None})
    method = replace(method, injection=tuple(injections))
    measurements = []
    seen: Counter[str] = Counter()
    for table in job.sample:
        sample = msgspec.convert({k: v for k, v in table.items() if k in _Sample.__struct_fields__}, _Sample)
        entries: Entries = {}
        for key, value in table.items():
            if key not in _Sample.__struct_fields__:
                entries |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
        with about(sample.name):
            method.check_entries(sample.role, entries)
            injected = [Injected(read_file(path.parent / file).traces) for file in sample.files]
        seen[sample.name] += 1
        key = sample.name if seen[sample.name] == 1 else f"{sample.name} #{seen[sample.name]}"
        measurements.append(Measurement(key, sample.name, sample.role, entries, injected))
    return Job(job.method, library.version(source), method, measurements, job.confirm_calibration, [])
