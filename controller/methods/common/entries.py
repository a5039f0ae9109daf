"""Holding what the operator entered against the fields that a method asks for."""

import difflib
import math
from collections.abc import Iterable, Sequence

from controller.methods.common.model import Entries, Field, IncompleteError
from retrogc.common.text import InputError, text

_LONGEST_LIST = 1000


def check_entries(fields: Sequence[Field], entries: Entries) -> None:
    by_key = {field.key: field for field in fields}
    check_names(entries, by_key)
    for key, entry in entries.items():
        _check_entry(by_key[key], entry)
    for field in fields:
        if field.required and field.key not in entries:
            raise IncompleteError(text("{label} ({key}) has not been entered.", label=field.label, key=field.key))


def check_names(names: Iterable[str], known: Iterable[str], required: Iterable[str] = ()) -> None:
    """Refuses the first name that is not known, suggesting the nearest that is; then the first that is missing."""
    names, choices = list(names), list(known)
    for name in names:
        if name in choices:
            continue
        if near := difflib.get_close_matches(name[:80], choices, n=1):
            raise InputError(text("“{name}” is not known here. Did you mean “{near}”?", name=name[:80], near=near[0]))
        if not choices:
            raise InputError(text("“{name}” is not used here.", name=name[:80]))
        raise InputError(
            text("“{name}” is not known here. Use one of: {known}.", name=name[:80], known=", ".join(choices[:20]))
        )
    for name in required:
        if name not in names:
            raise InputError(text("“{name}” is missing.", name=name))


def table(entries: Entries, name: str) -> dict[str, float]:
    """The entries "name.KEY", by KEY."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): float(entry) for key, entry in entries.items() if key.startswith(prefix)}


def _check_entry(field: Field, entry: object) -> None:
    named = {"label": field.label, "key": field.key}
    if field.kind == "number":
        _check_number(field, entry)
    elif field.kind == "choice":
        if not isinstance(entry, str) or entry not in field.choices:
            raise InputError(text("{label} ({key}) must be one of: {known}.", known=", ".join(field.choices), **named))
    elif not isinstance(entry, list | tuple) or not 0 < len(entry) <= _LONGEST_LIST:
        raise InputError(text("{label} ({key}) must be a list of 1 to {most} items.", most=_LONGEST_LIST, **named))
    elif field.kind == "integers":
        for item in entry:
            if not isinstance(item, int):
                raise InputError(text("{label} ({key}) must be a list of whole numbers.", **named))
            _check_number(field, item)
    elif not all(isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_number, pair)) for pair in entry):
        raise InputError(text("{label} ({key}) must be a list of pairs of numbers.", **named))


def _is_number(entry: object) -> bool:
    # The comparison also refuses NaN, and integers too long for a float.
    return isinstance(entry, int | float) and not isinstance(entry, bool) and abs(entry) < 1e15


def _check_number(field: Field, entry: object) -> None:
    named = {"label": field.label, "key": field.key}
    if not isinstance(entry, int | float) or not _is_number(entry):
        raise InputError(text("{label} ({key}) must be a number.", **named))
    if entry < (-math.inf if field.low is None else field.low):
        raise InputError(
            text("{label} ({key}) is {value}, but must be at least {limit}.", value=entry, limit=field.low, **named)
        )
    if entry > (math.inf if field.high is None else field.high):
        raise InputError(
            text("{label} ({key}) is {value}, but must be at most {limit}.", value=entry, limit=field.high, **named)
        )
