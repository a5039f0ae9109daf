"""A printed report's tables, with the determinations side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from controller import report
from controller.methods.common.model import Check, Line
from controller.results.reports import Report
from retrogc.common.text import Text
from webui import display
from webui.language import figures

_MOST_ROWS = 14  # a longer table is cut into pieces, which stand beside each other
_MOST_DETERMINATIONS = 6  # across one table


@dataclass(frozen=True)
class Table:
    """Its first quantity has each determination and the mean. Any others have only the mean."""

    quantity: str
    units: list[Text]
    sample_ids: list[int]  # empty for a single determination
    rows: list[tuple[Text, list[str], list[str]]]  # the label, the determinations' values, and the reported ones


def tables(lines: Sequence[Line], determinations: Sequence[Report]) -> list[Table]:
    own = {
        each.sample.id: {(line.quantity, line.component): figures(line.shown) for line in each.result.lines}
        for each in determinations
        if each.result and determinations[1:]
    }
    groups = [list(own)[start : start + _MOST_DETERMINATIONS] for start in range(0, len(own), _MOST_DETERMINATIONS)]
    made = []
    for table in display.tables(lines):
        quantity, labels = next(iter(table.units)), list(table.labels.items())
        pieces = -(-len(labels) // _MOST_ROWS)
        length = -(-len(labels) // pieces)
        for ids in groups or [[]]:
            rows = [
                (
                    label,
                    [own[each].get((quantity, component), "") for each in ids],
                    [table.shown.get((each, component), "") for each in table.units],
                )
                for component, label in labels
            ]
            units = list(table.units.values())
            made += [Table(quantity, units, ids, rows[start : start + length]) for start in range(0, len(rows), length)]
    return made


def notes(found: Report, determinations: Sequence[Report]) -> list[tuple[Check, list[int]]]:
    """Flags, the gravest first, then remarks. Each stands once, with the determinations that have it unless all do."""
    mean = [check for check in found.mean.checks if check.code != "replicate_flagged"] if found.mean else []
    listed: list[tuple[Check, list[int]]] = [(check, []) for check in mean]
    for each in determinations:
        for check in each.result.checks if each.result else display.flags(each):
            if all(check != known for known, _ in listed):
                listed.append((check, []))
            next(ids for known, ids in listed if known == check).append(each.sample.id)
    shown = [(check, ids) for check, ids in listed if not check.passed or report.remarks([check])]
    shown.sort(key=lambda each: (each[0].passed, each[0].advisory))
    return [(check, ids if len(ids) < len(determinations) else []) for check, ids in shown]
