"""Delimited text: which column is the time, what the signals are called, and what the lines above them say."""

import re
from dataclasses import replace

import numpy as np

from controller.formats._dates import read_date
from controller.formats._imported import Imported, check_counts, cleaned
from controller.formats._layout import TIME_TITLE, Layout, find_layout
from controller.formats._numbers import line_of, read_numbers
from controller.formats._time import Array, rising, to_seconds, unit_named, unknown_unit
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

_NO_SIGNAL = re.compile(r"[\W_]*(point|index|step|scan|no\b|n\b|№|номер|序号)|#$", re.IGNORECASE)
_AREA = re.compile(r"area|площадь|峰?面积", re.IGNORECASE)
_UNITS = {
    "v": "V",
    "volt": "V",
    "volts": "V",
    "в": "V",
    "伏": "V",
    "mv": "mV",
    "millivolts": "mV",
    "мв": "mV",
    "毫伏": "mV",
    "uv": "µV",
    "μv": "µV",
    "microvolts": "µV",
    "мкв": "µV",
    "微伏": "µV",
    "pa": "pA",
    "па": "pA",
    "na": "nA",
    "mau": "mAU",
    "counts": "counts",
}

# Details that may stand above the table, as "key<delimiter>value" or "key: value".
_SAMPLE = r"sample(?: ?name)?|проба|образец|(?:имя|название) (?:пробы|образца)|样品名?称?"
_ACQUIRED = r"acquired|date acquired|injection date|дата анализа|(?:分析|采集|进样)(?:日期|时间)"
_POINTS = r"(?:#|number) of points|(?:total )?(?:data )?points|(?:число|количество) точек|(?:数据)?点数"
_TIME_UNIT = r"(?:time|x(?:[ -]axis)?|retention)[ _](?:units?|title)|единиц[аы] времени|时间单位"


def read_delimited(source: str, time_unit: str | None, decimal: str | None, first_line: int = 1) -> Imported:
    layout = find_layout(source, first_line)
    titles, preamble = layout.titles, "\n".join(line[:300] for line in layout.preamble)
    if any(map(_AREA.match, titles)):
        raise InputError(text("This is a table of peaks. Export the chromatogram itself, as times and signals."))
    timed, wanted = _columns(layout)
    rows = replace(layout.rows, columns=sorted({*timed, *wanted}))
    check_counts(0, len(rows.columns) - max(1, len(timed)))
    values = dict(zip(rows.columns, read_numbers(rows, decimal), strict=True))
    _refuse_short(preamble, len(values[rows.columns[0]]))

    timed = timed or [_untitled_time(values)]
    signals = [column for column in values if column not in timed]
    if not signals:
        raise InputError(text("There is a column of times, but none of signals."))
    notes: list[Text] = []
    # Where each signal has its own times, they stand to its left.
    axis_of = {signal: max((column for column in timed if column < signal), default=timed[0]) for signal in signals}
    axes = {}
    for column in sorted(set(axis_of.values())):
        times = rising(values[column], lambda index: text("Line {line}", line=line_of(rows, index)), notes)
        stated = unit_named(titles[column]) or unit_named(detail(preamble, _TIME_UNIT))
        if not stated and not time_unit and re.search(r"[(\[]\w", titles[column]):
            raise unknown_unit(titles[column], times)
        axes[column] = to_seconds(times, stated, time_unit, notes)
    traces = [
        Trace(axes[axis_of[column]], values[column], *_name_and_unit(layout, column, number))
        for number, column in enumerate(signals, 1)
    ]
    return described(preamble, traces, notes)


def described(preamble: str, traces: list[Trace], notes: list[Text]) -> Imported:
    written = detail(preamble, _ACQUIRED)
    try:
        at = read_date(written) if written else None
    except InputError as error:
        at, notes = None, [*notes, error.text]
    return Imported(traces, cleaned(detail(preamble, _SAMPLE)) or None, at, notes=notes)


def detail(preamble: str, key: str) -> str:
    """The value that the lines above a table give for the pattern `key`, or nothing."""
    pattern = rf'^(?:# ?)?"?(?:{key})"? ?[\t;,:=：]+ *"?(.{{0,300}})'
    found = re.search(pattern, preamble, re.IGNORECASE | re.MULTILINE)
    return found[1].strip('\t;," ') if found else ""


def signal_unit(words: str) -> str:
    return _UNITS.get(words.casefold(), words)


def _refuse_short(preamble: str, points: int) -> None:
    promised = re.match(r"\d{1,12}(?![\d.,])", detail(preamble, _POINTS))
    if promised and points < int(promised[0]):
        raise InputError(
            text("The file is truncated: it has {found} of its {count} points.", found=points, count=int(promised[0]))
        )


def _columns(layout: Layout) -> tuple[list[int], list[int]]:
    """Those titled as times, and those worth reading."""
    titles, numeric = layout.titles, layout.rows.columns
    timed = [column for column, title in enumerate(titles) if TIME_TITLE.match(title)]
    # A column of clock times gives way to one of numbers. Alone, it is read, and so refused by its content.
    timed = [column for column in timed if column in numeric] or timed[:1]
    timed = [column for column in timed if unit_named(titles[column])] or timed  # "T (°C)" is no time
    if not timed:
        return [], numeric
    # An untitled column before the times numbers the rows.
    return timed, [c for c in numeric if not _NO_SIGNAL.match(titles[c]) and (titles[c] or c > timed[0])]


def _untitled_time(values: dict[int, Array]) -> int:
    """The first column, unless that only numbers the rows; then it is taken out of `values`."""
    first, *others = values
    if len(others) > 1 and np.all(np.diff(values[first]) == 1) and np.all(np.diff(values[others[0]]) >= 0):
        del values[first]
        return others[0]
    return first


def _name_and_unit(layout: Layout, column: int, number: int) -> tuple[str, str]:
    """From "FID1_mV", "FID1 (mV)", "Сигнал, мВ" or "信号/mV"."""
    name, unit = layout.titles[column][:255], ""
    if bracketed := re.fullmatch(r"(.*?)[(\[（]([^(\[（]*)[)\]）]", name):
        name, unit = bracketed.groups()
    elif (suffixed := re.fullmatch(r"(.*(?<![ _][mMuU])[_ ,/]|)(\w+)", name)) and suffixed[2].casefold() in _UNITS:
        name, unit = suffixed.groups()
    return cleaned(name).rstrip("_ ,/") or f"Signal{number}", signal_unit(cleaned(unit))
