"""Exports whose details are a row of keys over a row of values: Waters' .arw, and Agilent's CSV of stacked signals."""

import re
from dataclasses import replace
from itertools import islice, pairwise, zip_longest

from controller.formats._delimited import read_delimited
from controller.formats._details import DETAILS_LENGTH, described, names_a_detail
from controller.formats._imported import MAX_SIGNALS, Imported, check_counts, cleaned
from controller.formats._layout import TIME_TITLE
from controller.formats._numbers import is_number, split
from retrogc.common.text import InputError, Text, text

_TOP_LINES = 10
_SIGNAL = re.compile(r'^"?(?:Signal|TIC):([^\n]{0,300}\.(?:ch|ms))"?[\t;, ]*$', re.MULTILINE | re.IGNORECASE)


def has_rows_of_details(source: str) -> bool:
    return bool(_keys_over_values(source) or _SIGNAL.search(source[:DETAILS_LENGTH]))


def read_stacked(source: str, time_unit: str | None, decimal: str | None) -> Imported:
    details, source = _details_apart(source)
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


def _keys_over_values(source: str) -> tuple[str, str] | None:
    """The row of keys, and its delimiter."""
    for first, second in pairwise(source[:DETAILS_LENGTH].split("\n")[:_TOP_LINES]):
        for delimiter in "\t;,":
            keys, values = split(first, delimiter), split(second, delimiter)
            # One line of "key, value" for each detail is the commoner layout. It has a single key in a row.
            several = len(keys) > 1 and sum(map(names_a_detail, keys)) > (not first.startswith('"') or len(keys) == 2)
            titles = any(TIME_TITLE.match(key) or is_number(key) for key in keys) or all(map(is_number, values))
            if several and not titles and len(keys) == len(values) and all(keys[:3]):
                return first, delimiter
    return None


def _details_apart(source: str) -> tuple[str, str]:
    """The details as lines of "key: value"; and the text with blank lines in their place, to keep its line numbers."""
    if not (found := _keys_over_values(source)):
        return "", source
    keys, delimiter = found
    first, *parts = source.split(f"{keys}\n", MAX_SIGNALS + 1)  # each signal may repeat the two rows
    rows = [part.partition("\n") for part in parts]
    pairs = [zip(split(keys, delimiter), split(values, delimiter), strict=False) for values, _, _ in rows]
    details = {"\n".join(f"{key}\t{cleaned(value)}" for key, value in row if names_a_detail(key)) for row in pairs}
    if len(details) > 1:
        raise InputError(text("This file holds several samples. Export each to a file of its own."))
    return "".join(details), "\n\n".join([first, *(rest for _, _, rest in rows)])
