"""Finding, reading and editing method files.

A built-in method is ID.toml in its standard's folder, and its class, with the tag ID, stands in method.py beside it.
Nothing else lists the methods.
"""

import hashlib
import importlib
import json
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import tomlkit

from controller.methods.common.entries import check_names
from controller.methods.common.method import Injection, Method
from controller.methods.common.model import Change
from retrogc.common.files import parse_toml
from retrogc.common.text import InputError, text

_FILES = {path.stem: path for path in Path(__file__).parent.glob("*/*.toml")}
_LONGEST_CHARACTERS = 200_000

BUILT_IN: tuple[str, ...] = tuple(sorted(_FILES))


def source(method_id: str) -> str:
    check_names([method_id], BUILT_IN)
    return _FILES[method_id].read_text(encoding="utf-8")


@lru_cache(maxsize=16)
def parse(source: str, name: str) -> Method:
    """`name` says in errors which file is meant."""
    tag = _tables(source, name).get("calculation")
    if tag not in BUILT_IN:
        raise InputError(text("{file}: calculation must be one of: {known}.", file=name, known=", ".join(BUILT_IN)))
    module = importlib.import_module(f"{__package__}.{_FILES[tag].parent.name}.method")
    shape: type[Method] = next(
        found
        for found in vars(module).values()
        if isinstance(found, type) and issubclass(found, Method) and found.__struct_config__.tag == tag
    )
    method = parse_toml(source, shape, name)
    try:
        method.validate()
        for injection in method.injection:
            _check_windows_end(injection)
    except InputError as error:
        raise InputError(text("{file}: {cause}", file=name, cause=error.text)) from None
    return method


def _check_windows_end(injection: Injection) -> None:
    # Not part of Method.validate: a job's times belong to its own files, whatever the method's duration.
    for name, times in injection.retention_min.items():
        if (last_min := max(times) if isinstance(times, tuple) else times) > injection.duration_min:
            raise injection.too_late(name, last_min)


def version(source: str) -> str:
    """A short hash of the file's values. Comments, layout and 12 for 12.0 make no difference."""
    return hashlib.sha256(json.dumps(_tables(source, "method"), sort_keys=True, default=str).encode()).hexdigest()[:8]


def apply_changes(source: str, changes: Sequence[Change]) -> str:
    """The file with the proposed values in it and its comments kept. Refuses a proposal made for other values."""
    parse(source, "method")
    document = tomlkit.parse(source)
    for change in changes:
        holder: Any = document
        try:
            for key in change.path[:-1]:
                holder = holder[key]
            current = holder[change.path[-1]]
        except (LookupError, TypeError):
            current = None
        if current not in (change.old, change.new):
            words = text("“{label}” has been edited since this proposal was made. Calculate the scouting run again.")
            raise InputError(words.format(label=change.label))
        holder[change.path[-1]] = change.new
    changed = tomlkit.dumps(document)
    parse(changed, "method")
    return changed


def _tables(source: str, name: str) -> dict[str, Any]:
    if len(source) > _LONGEST_CHARACTERS:
        raise InputError(text("{file} is longer than {most} characters.", file=name, most=_LONGEST_CHARACTERS))
    return {key: _plain(value, key, name) for key, value in parse_toml(source, dict[str, Any], name).items()}


def _plain(value: object, key: str, name: str, depth: int = 0) -> object:
    """The same value with every number a float. TOML allows nan and inf, which no method has a use for."""
    if depth > 10:
        raise InputError(text("{file}: {key} is nested too deeply.", file=name, key=key))
    if isinstance(value, dict):
        return {inner: _plain(item, inner, name, depth + 1) for inner, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, key, name, depth + 1) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < 1e15:
            raise InputError(text("{file}: {key} must be an ordinary number.", file=name, key=key))
        return float(value)
    return value
