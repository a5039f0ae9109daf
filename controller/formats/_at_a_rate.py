"""Text exports that give a sampling rate and then the signal alone: SRI PeakSimple, and EZChrom or CLASS-VP."""

import re

import numpy as np

from controller.formats._details import DETAILS_LENGTH, check_points, dated, described, detail, signal_unit
from controller.formats._imported import MAX_VALUE, Imported, check_counts, cleaned
from controller.formats._numbers import Rows, number, read_numbers
from controller.formats._time import Array, rising, to_seconds
from controller.trace import Trace
from retrogc.common.files import quoted
from retrogc.common.text import InputError, Text, text

_TAG = re.compile(r"^<([A-Z ]{1,30})>=(.*)", re.MULTILINE)
_EZCHROM_END = re.compile(r'^"?Y Axis Multiplier:.*\n', re.MULTILINE | re.IGNORECASE)


def is_peaksimple(source: str) -> bool:
    return source.lstrip().startswith("<TYPE>=")


def read_peaksimple(source: str) -> Imported:
    """Each row is a pair in µV, of which the first is the signal. Manual integration points follow the rows."""
    found = list(_TAG.finditer(source[:DETAILS_LENGTH]))
    found = found[: next((i for i, tag in enumerate(found) if "IPOINT" in tag[1]), None)]
    tags, start = {tag[1]: tag[2].strip() for tag in found}, found[-1].end() if found else 0
    marks = source.find("IPOINT", start)
    body = source[start : source.rfind("\n", start, marks) + 1 if marks >= 0 else None]
    (signal,) = read_numbers(Rows(body or "\n", source.count("\n", 0, start) + 1, ",", 2, [0]), ".", [])
    check_points(len(signal), round(_amount("<SIZE>", tags.get("SIZE", ""))))
    notes: list[Text] = []
    name = cleaned(tags.get("DESCRIPTION", "")) or "Signal1"
    trace = _trace(signal, _amount("<RATE>", tags.get("RATE", "")), name, "µV")
    at = dated(f"{tags['DATE']} {tags.get('TIME', '')}" if tags.get("DATE") else "", notes, day_first=False)
    return Imported([trace], cleaned(tags.get("SAMPLE", "")) or None, at, notes=notes)


def is_ezchrom(source: str) -> bool:
    return bool(_EZCHROM_END.search(source[:DETAILS_LENGTH]))


def read_ezchrom(source: str, decimal: str | None) -> Imported:
    """The header has a value for each channel, and the channels' signals follow one another in a single column."""
    end = _EZCHROM_END.search(source[:DETAILS_LENGTH])
    assert end
    head, after_colon = source[: end.end()], end[0].partition(":")[2].lstrip('"')
    delimiter = after_colon[0] if after_colon[0] in "\t;," else " "

    def cells(key: str) -> list[str]:
        return [cell.strip('" ') for cell in detail(head, key).split(delimiter) if cell.strip()]

    def amounts(key: str) -> list[float]:
        return [_amount(key, cell) for cell in cells(key) if not cell[:1].isalpha()] or [_amount(key, "")]

    rates_hz, sizes, factors = amounts("Sampling Rate"), amounts("Total Data Points"), amounts("Y Axis Multiplier")
    check_counts(0, len(sizes))
    if not len(rates_hz) == len(sizes) == len(factors):
        raise _unusable("Total Data Points", detail(head, "Total Data Points"))
    units = [detail(head, "Y Axis Title")] if len(sizes) == 1 else cells("Y Axis Title")
    units = units if len(units) == len(sizes) else [""] * len(sizes)
    decimal = decimal or ("," if "," in "".join(cells("Sampling Rate")) else ".")
    rows = Rows(source[end.end() :] or "\n", head.count("\n") + 1, "\t" if delimiter == " " else delimiter, 1, [0])
    (values,) = read_numbers(rows, decimal, [])
    check_points(len(values), round(sum(sizes)))
    if len(values) > sum(sizes):
        raise _unusable("Total Data Points", detail(head, "Total Data Points"))
    signals = np.split(values, np.cumsum(sizes[:-1], dtype=int))
    traces = [
        _trace(signal * factor, rate_hz, f"Signal{index}", signal_unit(cleaned(unit)))
        for index, (signal, factor, rate_hz, unit) in enumerate(zip(signals, factors, rates_hz, units, strict=True), 1)
    ]
    return described(head, traces, [])


def _amount(key: str, written: str) -> float:
    """A positive number, which may have a unit after it."""
    value = number(re.sub(r"(?i) ?(hz|pts\.?)$", "", written).replace(",", "."), ".")
    if value is None or not 1e-15 < value < 1e12:
        raise _unusable(key, written)
    return value


def _unusable(key: str, written: str) -> InputError:
    return InputError(text("The file gives {key} as {value}, which cannot be right.", key=key, value=quoted(written)))


def _trace(signal: Array, rate_hz: float, name: str, unit: str) -> Trace:
    if np.abs(signal).max(initial=0.0) > MAX_VALUE:
        raise _unusable(name, f"{np.abs(signal).max():g}")
    times = rising(np.arange(len(signal)) / rate_hz, lambda index: text("Point {index}", index=index + 1), [])
    return Trace(to_seconds(times, "s", None, []), signal, name, unit)
