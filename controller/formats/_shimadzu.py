"""Text exports of Shimadzu's LabSolutions and GCsolution: sections in brackets, some of which are chromatograms."""

import re
from itertools import islice, zip_longest

import numpy as np

from controller.formats._delimited import read_delimited
from controller.formats._details import DETAILS_LENGTH, described, detail, signal_unit
from controller.formats._imported import MAX_VALUE, Imported, check_counts, cleaned
from controller.formats._numbers import number
from controller.trace import Trace
from retrogc.common.files import quoted
from retrogc.common.text import InputError, Text, text

_SECTION = re.compile(r'\n"?\[([^\]\n]{1,100})\]')
_CHROMATOGRAM = re.compile(r"(?:[LG]C )?(?:Chromatogram|色谱图?|Хроматограмма) ?\(?(.*?)\)?", re.IGNORECASE)
_MAX_SECTIONS = 1000


def is_shimadzu(source: str) -> bool:
    titles = _SECTION.findall("\n" + source[:DETAILS_LENGTH])
    return any(title.lower() == "header" or _CHROMATOGRAM.fullmatch(title) for title in titles)


def read_shimadzu(source: str, time_unit: str | None, decimal: str | None) -> Imported:
    source = "\n" + source
    traces: list[Trace] = []
    notes: list[Text] = []
    headings = list(islice(_SECTION.finditer(source), _MAX_SECTIONS + 1))
    if len(headings) > _MAX_SECTIONS:
        raise InputError(text("There are more than the limit of {limit} sections.", limit=_MAX_SECTIONS))
    for heading, following in zip_longest(headings, headings[1:]):
        if not (chromatogram := _CHROMATOGRAM.fullmatch(heading[1])):
            continue
        check_counts(0, len(traces) + 1)
        section = source[heading.end() : following.start() + 1 if following else None]
        if detail(section[:DETAILS_LENGTH], "# of points") == "0":  # a detector that was not in use
            continue
        table = read_delimited(section, time_unit, decimal, source.count("\n", 0, heading.end()))
        notes += [note for note in table.notes if note not in notes]
        traces += [_scaled(trace, cleaned(chromatogram[1]), section[:DETAILS_LENGTH]) for trace in table.traces]
    if not traces:
        raise InputError(
            text("This Shimadzu export holds no chromatogram. It is truncated, or only the peak table was exported.")
        )
    return described(source[:DETAILS_LENGTH], traces, notes)


def _scaled(trace: Trace, name: str, details: str) -> Trace:
    written = detail(details, "intensity multiplier") or "1"
    multiplier = number(written.replace(",", "."), ".")
    if not multiplier or np.abs(trace.signal).max() * abs(multiplier) > MAX_VALUE:
        raise InputError(text("The intensity multiplier {value} is not a usable number.", value=quoted(written)))
    unit = signal_unit(cleaned(detail(details, "intensity units?"))) or trace.unit
    return Trace(trace.time_s, trace.signal * multiplier, name or trace.name, unit)
