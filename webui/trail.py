"""What an entry of the audit trail changed, in the reader's words."""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import msgspec

from controller.methods.common.model import Field
from controller.store import calibrations, methods, samples
from controller.store.audit import Entry
from controller.store.methods import MethodVersion
from controller.store.revisions import Edit
from controller.store.specifications import Limit
from retrogc.common.text import Text, text
from webui import edits, words
from webui.context import store
from webui.display import bounds, when
from webui.forms import as_typed, full_label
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
    "batch": text("Batch"),
    "sampled_at": text("Sampling time"),
    "comment": text("Comment"),
    "notes": text("Note"),
    "method_id": text("Method"),
    "calibration_id": text("Calibration"),
    "limits": text("Specification"),
    "rounded": text("Judge the values as the report rounds them"),
    "injections": text("Injections since the last change"),
    "time": text("Time"),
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
    sample = samples.find(store(), entry.sample_id)
    fields = _fields(methods.current(store(), sample.method)) if sample else {}
    old, new = (dict(_leaves(_in_words(entry, side), fields)) for side in (entry.old, entry.new))
    labels = _KEYS | {key: full_label(fields[key]) for key in old | new if key in fields}
    return [
        (say(labels[key]) if key in labels else key, old.get(key, ""), new.get(key, ""))
        for key in old | new
        if old.get(key, "") != new.get(key, "")
    ]


@lru_cache(maxsize=16)
def _fields(version: MethodVersion) -> dict[str, Field]:
    return {field.key: field for role in version.method.roles() for field in version.method.fields(role)}


def _in_words(entry: Entry, side: Any) -> Any:
    """Limits are stored under their keys, and as a bare list by the first release."""
    if isinstance(side, list) and side and isinstance(side[0], dict) and "quantity" in side[0]:
        side = {"limits": side}
    if not (isinstance(side, dict) and "limits" in side):
        return side
    version = methods.find(store(), str(entry.action.values.get("method")))
    known = version.method.components() if version else {}
    lines = [
        f"{say(known.get(limit.quantity, {}).get(limit.component, limit.component))} "
        f"{bounds(limit, version.method if version else None)}"
        for limit in msgspec.convert(side["limits"], list[Limit])
    ]
    return side | {"limits": lines}


def _leaves(value: Any, fields: Mapping[str, Field], key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _leaves(item, fields, inner if key in ("", "entries", "sample") else f"{key}.{inner}")
    elif key in fields:
        choices = fields[key].choices
        yield key, say(choices[value]) if isinstance(value, str) and value in choices else as_typed(value)
    elif key == "edits":
        yield key, "\n".join(say(edits.describe(edit.event)) for edit in msgspec.convert(value, list[Edit]))
    elif key == "notes":
        yield key, "\n".join(map(say, msgspec.convert(value, list[Text])))
    elif key in ("sampled_at", "time") and value is not None:
        yield key, when(value)
    elif key == "method_id":
        version = methods.get(store(), value)
        yield key, f"{version.name} ({version.version})"
    elif key == "calibration_id" and value is not None:
        yield key, say(text("No. {number}", number=calibrations.get(store(), value).number))
    elif isinstance(value, list) and all(isinstance(item, str) for item in value):
        if value:
            yield key, "\n".join(value)
    elif isinstance(value, str):
        yield key, say(_VALUES.get(key, {}).get(value)) or value
    elif isinstance(value, bool):
        yield key, say(text("Yes") if value else text("No"))
    elif value is not None:
        yield key, as_typed(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
