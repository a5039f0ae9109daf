"""What an entry of the audit trail changed, in the reader's words."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import msgspec

from controller.methods.common.model import Field
from controller.store import methods, samples
from controller.store.audit import Entry
from controller.store.methods import MethodVersion
from controller.store.revisions import Edit
from retrogc.common.text import Text, text
from webui import edits, words
from webui.context import store
from webui.forms import as_typed
from webui.language import say

_KEYS = {
    "name": text("Name"),
    "role": text("Role"),
    "rights": text("Rights"),
    "specification": text("Specification"),
    "state": text("State"),
    "faults": text("Fault"),
    "files": text("File"),
    "edits": text("Edits"),
    "new_password": text("New password"),
}
_VALUES: dict[str, dict[str, Text]] = {
    "role": words.ROLES,
    "rights": words.ACCOUNT_ROLES,
    "state": words.INSTRUMENT_STATES,
    "": words.SAMPLE_STATES | words.CALIBRATION_STATES | {"done": text("Result")},
}


def changes(entry: Entry) -> list[tuple[str, str, str]]:
    """The label, old value and new value of each. A key that has no label is shown as it is stored."""
    old, new = dict(_leaves(entry.old)), dict(_leaves(entry.new))
    sample = samples.find(store(), entry.sample_id)
    labels = _labels(methods.current(store(), sample.method)) if sample else _KEYS
    return [
        (say(labels[key]) if key in labels else key, old.get(key, ""), new.get(key, ""))
        for key in old | new
        if old.get(key, "") != new.get(key, "")
    ]


@lru_cache(maxsize=16)
def _labels(version: MethodVersion) -> dict[str, Text]:
    def label(field: Field) -> Text:
        plain = field.section is None or field.key.startswith("amounts.")  # a standard's contents need no heading
        return field.label if plain else text("{first} · {second}", first=field.section, second=field.label)

    method = version.method
    return _KEYS | {field.key: label(field) for role in method.roles() for field in method.fields(role)}


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _leaves(item, inner if key in ("", "entries", "sample") else f"{key}.{inner}")
    elif key == "edits":
        yield key, "\n".join(say(edits.describe(edit.event)) for edit in msgspec.convert(value, list[Edit]))
    elif isinstance(value, list) and all(isinstance(item, str) for item in value):
        if value:
            yield key, "\n".join(value)
    elif isinstance(value, str):
        yield key, say(_VALUES.get(key, {}).get(value)) or value
    elif isinstance(value, bool):
        yield key, say(text("Yes") if value else text("No"))
    elif value is not None:
        yield key, as_typed(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
