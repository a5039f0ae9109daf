"""Many samples' results side by side: a few values of each for the history, or all of them for a spreadsheet."""

from collections.abc import Iterator
from dataclasses import dataclass

from flask import g
from msgspec.structs import replace

from controller.formats import write_csv
from controller.methods.common.model import Line
from controller.methods.common.quantities import BOILING_POINT
from controller.store import revisions, samples, specifications
from controller.store.samples import Sample, Search
from retrogc.common.text import InputError, Text, text
from webui import words
from webui.context import store
from webui.display import when
from webui.language import figures, say

MOST_CSV_ROWS = 20_000  # two years of a busy GC
_MAIN_VALUES = 5
_SHORT_TABLE = 8  # values; a longer one is cut to its largest
_MAIN_POINTS = ("IBP", "10", "50", "90", "FBP")
_CHUNK = 500
_BYTE_ORDER_MARK = "\ufeff".encode()


@dataclass(frozen=True)
class Main:
    lines: list[Line]
    determinations: int  # the values are their mean, which is what the verdict is on


def main_values(sample: Sample) -> Main:
    """Those with product limits, any that is outside first. Without limits, the standard's own."""
    if sample.state != "done":
        return Main([], 0)
    result = revisions.reported(store(), sample.id)
    lines = {(line.quantity, line.component): line for line in result.lines}
    own = [line for line in result.lines if line.headline and line.quantity == result.lines[0].quantity]
    specification = specifications.find(store(), sample.method, sample.specification) if sample.verdict else None
    verdicts = sorted(specification.judge(result.values) if specification else [], key=lambda v: v.inside is not False)
    if limited := [lines[key] for v in verdicts if (key := (v.limit.quantity, v.limit.component)) in lines]:
        chosen = limited[:_MAIN_VALUES]
    elif own and own[0].quantity == BOILING_POINT:
        chosen = [line for line in own if line.component in _MAIN_POINTS]
    elif len(own) <= _SHORT_TABLE:  # benzene is the least of a gasoline, and the first thing asked for
        chosen = own
    else:
        largest = sorted(own, key=lambda line: -(result.values[line.quantity].get(line.component) or 0))
        chosen = [line for line in own if line in largest[:_MAIN_VALUES]]
    return Main(chosen, len(samples.replicates(store(), sample)) if chosen and sample.role in ("sample", "qc") else 1)


def title(line: Line) -> str:
    """Of a column or a plot. A point of a distillation means nothing without its quantity."""
    said = g.setdefault("titles", {})  # a spreadsheet asks for the same few in every row
    key = (line.quantity, line.component, line.label.template, line.unit.template)
    if key not in said:
        said[key] = ", ".join(filter(None, map(say, (line.label, words.quantity_label(line.quantity), line.unit))))
    return str(said[key])


def spreadsheet(search: Search) -> bytes:
    """A row for each determination, newest first, with its values as the report rounds them."""
    if _count(search) > MOST_CSV_ROWS:
        raise InputError(
            text("More than {most} samples were found. Choose a shorter span of dates.", most=MOST_CSV_ROWS)
        )
    # Rows are encoded at once, as bytes take a tenth of the memory. Columns found later are made up at the end.
    columns: dict[str, None] = dict.fromkeys(map(say, _HEADINGS))
    rows = []
    for sample in _found(search):
        cells = dict(zip(columns, _facts(sample), strict=False)) | _values(sample)
        columns |= dict.fromkeys(cells)
        row = write_csv([map(cells.get, columns)], figures("."))
        rows.append((row.removeprefix(_BYTE_ORDER_MARK).removesuffix(b"\r\n"), len(columns)))
    separator = b";" if figures(".") == "," else b","
    padded = (row + separator * (len(columns) - width) + b"\r\n" for row, width in rows)
    return write_csv([columns], figures(".")) + b"".join(padded)


def _count(search: Search) -> int:
    """As far as it takes to pass the limit."""
    return sum(1 for _ in zip(_found(search), range(MOST_CSV_ROWS + 1), strict=False))


def _found(search: Search) -> Iterator[Sample]:
    while found := samples.history(store(), search, _CHUNK):
        yield from found
        search = replace(search, before=found[-1].sequence)


_HEADINGS = (
    text("Number"),
    text("Time"),
    text("Name"),
    text("Batch"),
    text("Sampling time"),
    text("Comment"),
    text("Method"),
    text("Role"),
    text("Operator"),
    text("Simulated"),
    text("State"),
    text("Flagged"),
    text("Verdict"),
    text("Approval"),
)


def _facts(sample: Sample) -> list[object]:
    """In the order of the headings."""

    def yes(so: bool) -> str:
        return say(text("Yes") if so else text("No"))

    judged: Text | None = None if sample.passed is None else text("Passed") if sample.passed else text("Failed")
    return [
        sample.id,
        when(sample.at),
        sample.name,
        sample.batch,
        None if sample.sampled_at is None else when(sample.sampled_at),
        sample.comment,
        sample.method,
        say(words.ROLES[sample.role]),
        sample.operator,
        yes(sample.simulated),
        say(words.SAMPLE_STATES.get(sample.state, text("Result"))),
        yes(sample.flagged),
        say(words.SHORT_CONFORMITY[sample.verdict] if sample.verdict else judged),
        say(words.APPROVALS[sample.approval] if sample.approval else None),
    ]


def _values(sample: Sample) -> dict[str, object]:
    """Its own, and then those of the mean. A result that was rejected or has been lost gives none."""
    if sample.state != "done":
        return {}
    own = revisions.reported(store(), sample.id, mean=False)
    cells: dict[str, object] = {title(line): figures(line.shown) for line in own.lines}
    replicates = samples.replicates(store(), sample) if sample.role in ("sample", "qc") else []
    if len(replicates) > 1:
        cells[say(text("Determinations in the mean"))] = " ".join(f"#{each.id}" for each in replicates)
        for line in revisions.reported(store(), sample.id).lines:
            cells[say(text("Mean: {value}", value=title(line)))] = figures(line.shown)
    return cells
