"""A printed report's tables, with the determinations side by side."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from controller import report
from controller.methods.common.model import Check, Line
from controller.methods.common.quantities import AREA, BOILING_POINT
from controller.methods.general import areas
from controller.results.reports import Report
from retrogc.common.text import Text
from webui import display
from webui.language import figures

T = TypeVar("T")
_Shown = dict[tuple[str, str], str]  # by quantity and component

_MOST_ROWS = 8  # a longer table of one quantity is cut into pieces, which stand beside each other
_FEW_ROWS = 3  # such tables come last, so that they do not stand between the pieces of others
_MOST_DETERMINATIONS = 6  # across one table


@dataclass(frozen=True)
class Table:
    """Its first quantity has each determination and the mean. Any others have only the mean."""

    caption: Text | None
    units: list[Text]
    sample_ids: list[int]  # empty for a single determination
    rows: list[tuple[Text, list[str], list[str]]]  # the label, the determinations' values, and the reported ones


def split(lines: Sequence[Line], *, full: bool) -> tuple[list[Line], list[Line]]:
    """The lines for the tables, and those that are only listed. A boiling point at every per cent needs `full`."""
    main = {line.component for line in lines if line.headline}
    tabled = [line for line in lines if line.component in main or not main]
    return tabled, [line for line in lines if line not in tabled and (full or line.quantity != BOILING_POINT)]


def tables(lines: Sequence[Line], determinations: Sequence[Report]) -> list[Table]:
    own = _own_lines(determinations)
    made = []
    for table in sorted(report.tables(lines), key=lambda table: len(table) <= _FEW_ROWS):
        units, shown = {line.quantity: line.unit for line in table}, _shown(table)
        labels, first = {line.component: line.label for line in table}, table[0].quantity
        pieces = 1 if len(units) > 1 else -(-len(labels) // _MOST_ROWS)
        for ids in _batches(list(own), _MOST_DETERMINATIONS) or [[]]:
            rows = [
                (
                    label,
                    [own[each].get((first, component), "") for each in ids],
                    [shown.get((quantity, component), "") for quantity in units],
                )
                for component, label in labels.items()
            ]
            for piece in _batches(rows, -(-len(rows) // pieces)):
                made.append(Table(report.caption(table), list(units.values()), ids, piece))
    return made


def _own_lines(determinations: Sequence[Report]) -> dict[int, _Shown]:
    """By sample id, under the mean's keys: a peak without a name goes by its time, which differs from run to run."""
    results = {each.sample.id: each.result for each in determinations if each.result and determinations[1:]}
    own = {id_: _shown(line for table in report.tables(each.lines) for line in table) for id_, each in results.items()}
    same_peaks = areas.partners([each.values.get(AREA, {}) for each in results.values()]) if results else {}
    for place, shown in enumerate(own.values()):
        shown |= {(AREA, key): shown.get((AREA, keys[place]), "") for key, keys in same_peaks.items()}
    return own


def _shown(lines: Iterable[Line]) -> _Shown:
    return {(line.quantity, line.component): figures(line.shown) for line in lines}


def _batches(items: list[T], length: int) -> list[list[T]]:
    return [items[start : start + length] for start in range(0, len(items), length)]


def notes(found: Report, determinations: Sequence[Report]) -> list[tuple[Check, list[int]]]:
    """Flags, the gravest first, then remarks. Each stands once, with the determinations that have it unless all do."""
    listed: dict[str, tuple[Check, list[int]]] = {}
    for check in found.mean.checks if found.mean else []:
        if check.code != "replicate_flagged":  # the replicate's own flags follow
            listed[_key(check)] = check, []
    for each in determinations:
        for check in each.result.checks if each.result else display.flags(each):
            if not (found.mean and check.code == "single"):  # that a result needs a second determination
                # Remarks that differ only in their figures are given once, for the first determination.
                known, ids = listed.setdefault(_key(check), (check, []))
                ids += [each.sample.id] if str(known.text) == str(check.text) else []
    shown = [(check, ids) for check, ids in listed.values() if not check.passed or check.advisory]
    shown.sort(key=lambda each: (each[0].passed, each[0].advisory))
    return [(check, ids if len(ids) < len(determinations) else []) for check, ids in shown]


def _key(check: Check) -> str:
    """Its words, less the figures if it is only a remark."""
    return re.sub(r"[0-9]+\.[0-9]+", "", str(check.text)) if check.passed else str(check.text)
