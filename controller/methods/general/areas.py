"""Area %, in which a peak without a name is known by its time."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from math import fsum, inf
from statistics import fmean

from controller.integration import Peak
from controller.methods.common.model import Check, Line
from controller.methods.common.peaks import Reading, faults
from controller.methods.common.quantities import AREA, unit
from controller.methods.common.rounding import rounded
from controller.methods.general import formulas
from retrogc.common.text import Text, text

Strangers = Sequence[Mapping[str, Peak]]  # for each channel, the peaks without a name

STEP = 0.001

_KEY = re.compile(r"(?:(.+) )?([0-9]+\.[0-9]{3})(?:#[0-9]+)?")  # "FID2 1.503". No component's key has a full stop.
_SMALLER = "peaks.smaller"
_HEADLINES, _MOST_LINES = 20, 100
_FAULT_MATTERS = 0.001  # of the whole area
_SAME_PEAK = 0.02  # of its time, between replicates


def strangers(reading: Reading, channels: Sequence[str], solvent_min: tuple[float, float] | None) -> dict[str, Peak]:
    """The peaks without a name that count, by their keys."""
    prefix, found = f"{channels[reading.channel]} " if reading.channel else "", dict[str, Peak]()
    for peak in reading.unnamed:
        if peak.area > 0 and not (solvent_min and solvent_min[0] <= peak.rt_s / 60 <= solvent_min[1]):
            key = f"{prefix}{max(peak.rt_s, 0.0) / 60:.3f}"
            found[f"{key}#{len(found)}" if key in found else key] = peak
    return found


def percent(readings: Sequence[Reading], unnamed: Strangers) -> dict[str, float]:
    """Each channel adds up to 100 by itself, and is in the order of elution."""
    found: dict[str, float] = {}
    for reading, rest in zip(readings, unnamed, strict=True):
        times_s = dict(reading.due_s) | {key: peak.rt_s for key, peak in {**reading.named, **rest}.items()}
        areas = {name: reading.area(name) for name in reading.labels} | {key: peak.area for key, peak in rest.items()}
        found |= formulas.normalised({key: areas[key] for key in sorted(areas, key=lambda key: times_s.get(key, inf))})
    return found


def stranger_faults(reading: Reading, unnamed: Mapping[str, Peak]) -> Iterator[Check]:
    """A clipped or broken peak spoils the total, whether or not it has a name."""
    total = sum(map(reading.area, reading.named)) + sum(peak.area for peak in unnamed.values())
    large = {key: peak for key, peak in unnamed.items() if peak.area > _FAULT_MATTERS * total}
    return faults(large, {key: _label(key) for key in large})


def lines(values: Mapping[str, float | None], labels: Mapping[str, Text], *, headline: bool) -> list[Line]:
    """The smallest peaks of a crowded run share one line. The peak table and the values still have each."""
    by_size = sorted(values.keys() - labels.keys(), key=lambda key: (-(values[key] or 0.0), key))
    chief, small = {*labels, *by_size[:_HEADLINES]} if headline else set(), set(by_size[_MOST_LINES:])
    rows = [(key, labels.get(key) or _label(key), value) for key, value in values.items() if key not in small]
    if small:
        label = text("Smaller peaks ({count}), together", count=len(small))
        rows.append((_SMALLER, label, fsum(values[key] or 0.0 for key in small)))
    return [
        Line(AREA, key, label, "—" if value is None else rounded(value, STEP), unit(AREA), key in chief)
        for key, label, value in rows
    ]


def partners(replicates: Sequence[Mapping[str, float | None]]) -> dict[str, list[str]]:
    """For each unnamed peak of the first run, its key in every run. One that a run lacks is left out."""
    unmatched = [{key: value or 0.0 for key, value in one.items() if _KEY.fullmatch(key)} for one in replicates]
    found = {}
    for key, value in sorted(unmatched[0].items(), key=lambda item: -item[1]):  # the largest choose first
        channel, at_min = _place(key)
        keys = [key]
        for other in unmatched[1:]:
            apart = {k: abs(place[1] - at_min) for k in other if (place := _place(k))[0] == channel}
            alike = [k for k in apart if apart[k] <= _SAME_PEAK * at_min and value / 3 <= other[k] <= value * 3]
            if alike:
                keys.append(min(alike, key=apart.__getitem__))
                del other[keys[-1]]
        if len(keys) == len(replicates):
            found[key] = keys
    return {key: found[key] for key in unmatched[0] if key in found}


def mean_of_strangers(replicates: Sequence[Mapping[str, float | None]]) -> dict[str, float | None]:
    return {
        first: fmean(one[key] or 0.0 for one, key in zip(replicates, keys, strict=True))
        for first, keys in partners(replicates).items()
    }


@lru_cache(maxsize=4096)
def _place(key: str) -> tuple[str, float]:
    parts = _KEY.fullmatch(key)
    return (parts[1] or "", float(parts[2])) if parts else (key, 0.0)


def _label(key: str) -> Text:
    channel, at_min = _place(key)
    label = text("{at_min:.3f} min", at_min=at_min)
    return text("{first} · {second}", first=channel, second=label) if channel else label
