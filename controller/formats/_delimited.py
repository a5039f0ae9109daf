"""Delimited text: which column is the time, and what the signals are called."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from controller.formats._clock import Clocks, stamp_of, starts_with_the_run
from controller.formats._details import UNITS, check_points, described, detail, promised_points, signal_unit
from controller.formats._imported import Imported, check_counts, cleaned
from controller.formats._layout import TIME_TITLE, Layout, find_layout
from controller.formats._numbers import MAX_LINE, line_of, read_numbers
from controller.formats._time import Array, note_doubtful_title, rising, to_seconds, unit_named, unknown_unit
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

_NO_SIGNAL = re.compile(r"[\W_]*(point|index|step|scan|no\b|n\b|№|номер|序号)|#$", re.IGNORECASE)
_AREA = re.compile(r"area|площадь|峰?面积", re.IGNORECASE)
_TIME_UNIT = r"(?:time|x(?:[ -]axis)?|retention)[ _](?:units?|title)|единиц[аы] времени|时间单位"


def read_delimited(
    source: str, time_unit: str | None, decimal: str | None, first_line: int = 1, usual_unit: str | None = None
) -> Imported:
    """`usual_unit` is that of the times in this kind of file, for where it states none."""
    clocks = Clocks.of(source)
    layout = find_layout(clocks.source, first_line)
    *above, first_row = source[: (len(layout.preamble) + 1) * MAX_LINE].split("\n")[: len(layout.preamble) + 1]
    titles, preamble = layout.titles, "\n".join(line[:300] for line in above)
    if any(map(_AREA.match, titles)):
        raise InputError(text("This is a table of peaks. Export the chromatogram itself, as times and signals."))
    timed, wanted = _columns(layout)
    rows = replace(layout.rows, columns=sorted({*timed, *wanted}))
    check_counts(0, len(rows.columns) - max(1, len(timed)) - bool(len(clocks.seconds)))
    notes: list[Text] = []
    values = dict(zip(rows.columns, read_numbers(rows, decimal, notes), strict=True))
    check_points(len(values[rows.columns[0]]), promised_points(preamble))

    def place(index: int) -> Text:
        return text("Line {line}", line=line_of(rows, index))

    if mixed := [column for column in values if clocks.mixed(values[column])]:
        raise InputError(text("Column {column} has clock times in some rows only.", column=mixed[0] + 1))
    clocked = [column for column in values if clocks.are(values[column])]
    timed = [column for column in timed if column not in clocked] or clocked[:1] or [_untitled_time(values)]
    signals = [column for column in values if column not in (*timed, *clocked)]
    if clocked and len(signals) > 1:  # a count of rows or seconds may stand beside the clock
        signals = [column for column in signals if titles[column] or not np.all(np.diff(values[column]) > 0)]
    if not signals:
        raise InputError(text("There is a column of times, but none of signals."))
    check_counts(0, len(signals))
    # Where each signal has its own times, they stand to its left.
    axis_of = {signal: max((column for column in timed if column < signal), default=timed[0]) for signal in signals}
    axes = {}
    for column in sorted(set(axis_of.values())):
        if column in clocked:
            axes[column] = _from_clock(clocks.since_midnight_s(values[column]), place, notes)
            continue
        times = rising(values[column], place, notes)
        stated = unit_named(titles[column]) or unit_named(detail(preamble, _TIME_UNIT))
        if not stated and not time_unit and re.search(r"[(\[]\w", titles[column]):
            raise unknown_unit(titles[column], times)
        note_doubtful_title(times, stated, time_unit, notes)
        axes[column] = to_seconds(times, stated or usual_unit, time_unit, notes)
    traces = [
        Trace(axes[axis_of[column]], values[column], *_name_and_unit(layout, column, number))
        for number, column in enumerate(signals, 1)
    ]
    return described(preamble, traces, notes, stamp_of(first_row))


def _from_clock(seconds: Array, place: Callable[[int], Text], notes: list[Text]) -> Array:
    time_s = rising(seconds, place, notes, whole_seconds=True)
    if not starts_with_the_run(seconds):
        notes.append(text("The times are those of a clock. The first point was taken as the injection."))
    start_s = seconds[0] if starts_with_the_run(seconds) else 0.0
    return to_seconds(time_s - time_s[0] + start_s, "s", None, notes)


def _columns(layout: Layout) -> tuple[list[int], list[int]]:
    """Those titled as times, and those worth reading."""
    titles, numeric = layout.titles, layout.rows.columns
    timed = [column for column, title in enumerate(titles) if TIME_TITLE.match(title)]
    # A column of times that holds no numbers gives way to one that does. Alone, it is read, and so refused.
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
    elif (suffixed := re.fullmatch(r"(.*(?<![ _][mMuU])[_ ,/]|)(\w+)", name)) and suffixed[2].casefold() in UNITS:
        name, unit = suffixed.groups()
    return cleaned(name).rstrip("_ ,/") or f"Signal{number}", signal_unit(cleaned(unit))
