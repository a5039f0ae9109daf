"""From what a person typed to what the controller takes, and back."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, TypeVar, get_args

from flask import request

from controller.formats import read_date
from controller.methods.common.method import Method
from controller.methods.common.model import Field, Role
from controller.queue import Description
from controller.store.samples import ApprovalState, Conformity, Search
from retrogc.common.text import InputError, Text, text
from webui.language import figures, in_every_language, say

ENTRY = "entry."  # before a field's key, so that no method's key can clash with a form's own
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,20}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})(?:[eE][+-]?[0-9]{1,2})?")
_WHOLE = re.compile(r"[0-9]{1,18}")  # fits SQLite's integers
# As a Chinese keyboard types them. Not NFKC, which would also turn 10² into 102.
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．。，、；＋－−", "0123456789..,,;+--")

Choice = TypeVar("Choice", bound=str)


def _plain(typed: str) -> str:
    return typed.translate(_FULL_WIDTH).strip()


def number(typed: str, label: Text, key: str = "") -> float:
    """A comma is always a decimal sign. `key` lets the page point at the field."""
    if not _NUMBER.fullmatch(_plain(typed)):
        raise InputError(text("{label}: “{typed}” is not a number.", label=label, typed=typed[:40], key=key))
    return float(_plain(typed).replace(",", "."))


def optional_number(typed: str, label: Text) -> float | None:
    return number(typed, label) if typed.strip() else None


def whole(typed: str, label: Text, key: str = "") -> int:
    if not _WHOLE.fullmatch(_plain(typed)):
        raise InputError(text("{label}: “{typed}” is not a whole number.", label=label, typed=typed[:40], key=key))
    return int(_plain(typed))


def whole_argument(name: str) -> int | None:
    typed = request.values.get(name)
    return whole(typed, Text(name)) if typed else None


def seen() -> str:
    """The stamp of what the form showed. A form without one is out of date, and matches nothing."""
    return request.form.get("seen", request.args.get("seen", ""))


def choice(typed: str, choices: Sequence[Choice]) -> Choice:
    found = next((each for each in choices if each == typed), None)
    if found is None:
        known = ", ".join(choices)
        raise InputError(text("“{name}” is not known here. Use one of: {known}.", name=typed[:80], known=known))
    return found


def items(typed: str) -> list[str]:
    return [item for item in re.split(r"[\s,;]+", _plain(typed)) if item]


def description(method: Method, role: Role) -> Description:
    """From the posted form. The controller checks it against the method."""
    return described(request.form, role, method.fields(role))


def described(
    typed: Mapping[str, str], role: Role, fields: Sequence[Field], day_first: bool | None = None
) -> Description:
    entries = {
        field.key: _entry(field, given) for field in fields if (given := typed.get(ENTRY + field.key, "").strip())
    }
    sampled = typed.get("sampled_at", "").strip()
    return Description(
        typed.get("name", ""),
        role,
        entries,
        typed.get("specification") or None,
        typed.get("batch", ""),
        read_date(sampled, day_first) if sampled else None,
        typed.get("comment", ""),
    )


def as_typed_moment(at: float | None) -> str:
    """For a field of a date and a time."""
    return "" if at is None else datetime.fromtimestamp(at).isoformat(timespec="minutes")


def full_label(field: Field) -> Text:
    """With its section, where the label alone could be another field's."""
    plain = field.section is None or field.key.startswith("amounts.")  # a standard's contents need no heading
    return field.label if plain else text("{first} · {second}", first=field.section, second=field.label)


def _entry(field: Field, typed: str) -> object:
    match field.kind:
        case "number":
            return number(typed, field.label, field.key)
        case "integers":
            return [whole(item, field.label, field.key) for item in items(typed)]
        case "pairs":  # a comma before a space separates; any other is a decimal sign
            rows = [re.split(r"[,;]?\s+|;", line.strip()) for line in _plain(typed).splitlines() if line.strip()]
            return [[number(cell, field.label, field.key) for cell in row] for row in rows]
        case "choice":  # a form posts the key, and a pasted list may hold the label
            labels = {key: in_every_language(label) for key, label in field.choices.items()}
            chosen = next((key for key, own in labels.items() if typed == key or typed in own), None)
            if chosen is None:
                known = "; ".join(map(say, field.choices.values()))
                raise InputError(text("“{name}” is not known here. Use one of: {known}.", name=typed[:80], known=known))
            return chosen


def as_typed(entry: Any) -> str:
    """Reads back as the same value."""
    if entry is None or isinstance(entry, str):
        return entry or ""
    if isinstance(entry, list | tuple):
        pairs = any(isinstance(item, list | tuple) for item in entry)
        return ("\n" if pairs else " ").join(map(as_typed, entry))
    return figures(repr(entry).removesuffix(".0"))


def sections(fields: Sequence[Field]) -> dict[str, list[Field]]:
    """By their section's English title, in the method's order."""
    found: dict[str, list[Field]] = {}
    for field in fields:
        found.setdefault(str(field.section or ""), []).append(field)
    return found


def search(given: Mapping[str, str]) -> Search:
    """The history's filters. Both dates are included."""
    return Search(
        words=given.get("q", "")[:200],
        method=given.get("method") or None,
        role=choice(given["role"], get_args(Role)) if given.get("role") else None,
        flagged=given.get("flagged", "").lower() not in ("", "0", "false"),
        since=_midnight(given.get("since"), 0),
        until=_midnight(given.get("until"), 1),
        before=whole_argument("before"),
        verdict=choice(given["verdict"], get_args(Conformity)) if given.get("verdict") else None,
        approval=choice(given["approval"], get_args(ApprovalState)) if given.get("approval") else None,
    )


def _midnight(typed: str | None, days_on: int) -> float | None:
    try:
        return datetime.combine(date.fromisoformat(typed) + timedelta(days_on), time()).timestamp() if typed else None
    except (ValueError, OverflowError, OSError):
        raise InputError(text("“{typed}” is not a date such as 2025-12-31.", typed=(typed or "")[:40])) from None


def filters(given: Mapping[str, str]) -> dict[str, Any]:
    """Those of `search` that the next page keeps."""
    keys = ("q", "method", "role", "verdict", "approval", "flagged", "since", "until")
    return {key: given[key] for key in keys if given.get(key)}
