"""Exports whose details are a row of keys over a row of values: Waters' .arw, and Agilent's CSV of stacked signals."""

import re
from dataclasses import replace
from itertools import islice, zip_longest

from controller.formats._delimited import read_delimited
from controller.formats._details import DETAILS_LENGTH, described, names_a_detail
from controller.formats._imported import MAX_SIGNALS, Imported, check_counts, cleaned
from controller.formats._layout import TIME_TITLE
from controller.formats._numbers import is_number, split
from retrogc.common.text import InputError, Text, text

_SIGNAL = re.compile(r'^"?(?:Signal|TIC):([^\n]{0,300}\.(?:ch|ms))"?[\t;, ]*$', re.MULTILINE | re.IGNORECASE)


def has_rows_of_details(source: str) -> bool:
    return bool(_details(source)[0] or _SIGNAL.search(source[:DETAILS_LENGTH]))


def read_stacked(source: str, time_unit: str | None, decimal: str | None) -> Imported:
    details, keys, values = _details(source)
    if details:  # each signal may repeat the two rows. Blank lines take their place, to keep the lines' numbers.
        source = source.replace(f"{keys}\n{values}\n", "\n\n")
        if f"\n{keys}\n" in source:
            raise InputError(text("This file holds several samples. Export each to a file of its own."))
    headings = list(islice(_SIGNAL.finditer(source), MAX_SIGNALS + 1))
    check_counts(0, len(headings))
    if not headings:
        table = read_delimited(source, time_unit, decimal)
        return described(details, table.traces, table.notes)
    traces, notes = [], list[Text]()
    for heading, following in zip_longest(headings, headings[1:]):
        section = source[heading.end() : following.start() if following else None]
        table = read_delimited(section, time_unit, decimal, source.count("\n", 0, heading.end()) + 1, usual_unit="min")
        name = cleaned(re.split(r"[\\/]", heading[1])[-1][:-3])
        traces += [replace(trace, name=name or trace.name) for trace in table.traces]
        notes += [note for note in table.notes if note not in notes]
        check_counts(0, len(traces))
    return described(details, traces, notes)


def _details(source: str) -> tuple[str, str, str]:
    """The first two rows as lines of "key: value", or nothing if they are not keys over values; and the two rows."""
    first, second, *_ = [*source[:DETAILS_LENGTH].lstrip("\n").split("\n", 2), ""]
    for delimiter in "\t;,":
        keys, values = split(first, delimiter), split(second, delimiter)
        # One line of "key, value" for each detail is the commoner layout, and has only one key in its first row.
        wide = len(keys) > 2 or (first.startswith('"') and sum(map(names_a_detail, keys)) == len(keys))
        titles = any(TIME_TITLE.match(key) or is_number(key) for key in keys) or all(map(is_number, values))
        if wide and not titles and len(keys) == len(values) and all(keys[:3]) and any(map(names_a_detail, keys)):
            return "\n".join(f"{key}\t{value}" for key, value in zip(keys, values, strict=True)), first, second
    return "", first, second
