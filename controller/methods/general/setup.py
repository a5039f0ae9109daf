"""Setting a general method up step by step. Each step returns a new draft, and only `written` makes a file of it."""

import re
import unicodedata
from collections.abc import MutableMapping, Sequence
from contextlib import suppress
from typing import Any

import msgspec
import tomlkit
from msgspec.structs import replace
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Table

from controller.integration import Event
from controller.methods.common.method import ValveStep
from controller.methods.common.model import Measurement
from controller.methods.common.peaks import Reading
from controller.methods.common.precision import Limit, Precision
from controller.methods.general.method import General
from controller.methods.general.tables import Component, Line
from retrogc.common.files import parse_toml
from retrogc.common.text import InputError, text

_PLAIN_PEAK = 10.0  # signal-to-noise. A finger is more likely to miss a real peak than to mean a smaller one.


def check(draft: General) -> None:
    """Raises InputError for a faulty draft. Its quantitation may be unfinished until it is saved."""
    replace(draft, quantitation="area", line=Line(), precision=()).validate()


def readings(draft: General, measured: Measurement) -> list[Reading]:
    """Any run, read as a sample."""
    return draft.readings(Measurement(measured.key, measured.name, "sample", {}, measured.injections))


def name_peak(draft: General, reading: Reading, at_s: float, label: str) -> General:
    """Names the peak at or nearest to the time. It loses any name that it had, and the name any peak that it had."""
    if not reading.shown:
        raise InputError(text("This run has no peak to name."))
    under = [one for one in reading.shown if one.peak.start_s <= at_s <= one.peak.end_s]
    plain = [one for one in under if one.peak.signal_to_noise >= _PLAIN_PEAK] or [
        one for one in reading.shown if one.peak.signal_to_noise >= _PLAIN_PEAK
    ]
    tapped = min(plain or reading.shown, key=lambda one: abs(one.peak.rt_s - at_s))
    if tapped.peak.group is not None:
        raise InputError(text("That peak is part of a group. Remove the group first."))
    if tapped.component and tapped.component != _key(draft, label):
        draft = without(draft, tapped.component)
    # Less this run's drift, so that the time fits those that were taken from other runs.
    drift = reading.drift if reading.named.keys() & reading.due_s.keys() - {tapped.component} else 0.0
    return _with(draft, reading.channel, label, round(tapped.peak.rt_s / 60 / (1 + drift), 4))


def add_group(draft: General, channel: int, span_s: tuple[float, float], label: str) -> General:
    start_min, end_min = sorted(round(max(at_s, 0.0) / 60, 3) for at_s in span_s)
    key = _key(draft, label)
    for name, other in draft.labels(channel).items():
        at = draft.injection[0].retention_min[name]
        if name != key and not isinstance(at, tuple) and start_min <= at <= end_min:
            raise InputError(text("{name} lies inside that span, and a peak is counted only once.", name=other))
    return _with(draft, channel, label, (start_min, end_min))


def _key(draft: General, label: str) -> str:
    """That of the component with this label, or a new one made of its letters: "n-Butane" is n_butane."""
    label = " ".join(label.split())
    if not label or not label.isprintable():
        raise InputError(text("Type a name for it."))
    if same := [name for name, other in draft.labels().items() if other.template.casefold() == label.casefold()]:
        return same[0]
    key = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", label).casefold().replace("+", "_plus")).strip("_")
    if not key or key in draft.injection[0].retention_min:
        raise InputError(text("The name {name} is already in use.", name=label))
    return key


def _with(draft: General, channel: int, label: str, at_min: float | tuple[float, float]) -> General:
    run, key, label = draft.injection[0], _key(draft, label), " ".join(label.split())[:80]
    factor = draft.component[key].factor if key in draft.component else None
    made = Component(label=label, channel=run.channels[channel] if channel else None, factor=factor)
    end_min = max(at_min) if isinstance(at_min, tuple) else at_min
    run = replace(run, retention_min=run.retention_min | {key: at_min}, duration_min=max(run.duration_min, end_min))
    return replace(draft, component=draft.component | {key: made}, injection=(run,))


def without(draft: General, key: str) -> General:
    run = draft.injection[0]
    rows = [
        replace(row, components=tuple(name for name in row.components if name != key))
        for row in draft.precision
        if row.components != (key,)
    ]
    return replace(
        draft,
        injection=(replace(run, retention_min={name: at for name, at in run.retention_min.items() if name != key}),),
        component={name: one for name, one in draft.component.items() if name != key},
        internal_standard=None if draft.internal_standard == key else draft.internal_standard,
        precision=tuple(rows),
    )


def with_events(draft: General, channel: str, events: Sequence[Event]) -> General:
    run = draft.injection[0]
    every = {name: found for name, found in (run.events | {channel: tuple(events)}).items() if found}
    return replace(draft, injection=(replace(run, events=every),))


def add_valve(draft: General, valve: str, span_s: tuple[float, float]) -> General:
    on_min, off_min = sorted(round(max(at_s, 0.0) / 60, 2) for at_s in span_s)
    steps = [
        *draft.injection[0].valves,
        ValveStep(at_min=on_min, valve=valve, on=True, label="On"),
        ValveStep(at_min=off_min, valve=valve, on=False, label="Off"),
    ]
    return replace(draft, injection=(replace(draft.injection[0], valves=tuple(sorted(steps, key=lambda s: s.at_min))),))


def without_valve(draft: General, index: int) -> General:
    """Takes out the step that switches a valve on, with the one that switches it off again."""
    steps = list(draft.injection[0].valves)
    on = steps.pop(index)
    if off := next((step for step in steps[index:] if step.valve == on.valve), None):
        steps.remove(off)
    return replace(draft, injection=(replace(draft.injection[0], valves=tuple(steps)),))


def repeatability(draft: General) -> Limit | None:
    """That of the precision table's row for all components and levels."""
    return next((row.repeatability for row in draft.precision if _for_all(row)), None)


def with_repeatability(draft: General, limit: Limit | None) -> General:
    old = next(filter(_for_all, draft.precision), Precision())
    rows = [row for row in draft.precision if row is not old]
    new = replace(old, repeatability=limit)
    return draft if new == old else replace(draft, precision=(*rows, *([new] if new != Precision() else [])))


def _for_all(row: Precision) -> bool:
    return not (row.components or row.range or row.quantity)


def written(source: str, old: General, new: General) -> str:
    """The file of `old`, with the values of `new`. Its comments are kept unless its layout cannot take the change."""
    before, after = (_plain(msgspec.to_builtins(each)) for each in (old, new))
    document: Any = tomlkit.parse(source)
    # tomlkit refuses, or writes wrongly, a table inside an inline table or a dotted key.
    with suppress(ValueError, TOMLKitError):
        _update(document["injection"][0], before["injection"][0], after["injection"][0])
        _update(document, before | {"injection": after["injection"]}, after)
        if parse_toml(edited := tomlkit.dumps(document), General, "method") == new:
            return edited
    return tomlkit.dumps(after)


def _update(table: MutableMapping[str, Any], before: dict[str, Any], after: dict[str, Any]) -> None:
    for key in before.keys() - after.keys():
        table.pop(key, None)
    for key, value in after.items():
        if value == before.get(key):
            continue
        if isinstance(value, dict) and isinstance(table.get(key), Table):
            _update(table[key], before.get(key, {}), value)
        else:
            table[key] = value


def _plain(value: Any) -> Any:
    """TOML has no null, and an empty table or list says nothing."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None and item not in ((), [], {})}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
