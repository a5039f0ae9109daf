"""A result as a JSON document, as text for a terminal, and as rows for a spreadsheet."""

import shutil
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from msgspec.structs import asdict, replace

from controller.integration import Peak
from controller.methods.common.model import Calibration, Check, Line, NamedPeak, Result
from controller.methods.common.quantities import quantity_label
from retrogc.common.text import Text, text

Render = Callable[[Text], str]
Rows = list[list[object]]

_COMPACT_FROM_LINES = 13  # a longer list of values is set in several columns


def sample_document(name: str, role: str, result: Result) -> dict[str, Any]:
    reported: dict[str, dict[str, str]] = {}
    for line in result.lines:
        reported.setdefault(line.quantity, {})[line.component] = line.shown
    document = {
        "name": name,
        "role": role,
        "results": result.values,
        "reported": reported,
        "flags": flags(result.checks),
        "checks": [_check_document(check) for check in result.checks],
        "peaks": [_peak_document(named) for named in result.peaks],
        "blank": result.blank_key,
    }
    if result.proposal:
        document["proposal"] = [asdict(change) | {"label": str(change.label)} for change in result.proposal]
    return document


def calibration_document(calibration: Calibration) -> dict[str, Any]:
    return {
        "parameters": calibration.parameters,
        "curves": [
            {"label": str(curve.label), "x": curve.x, "y": curve.y, "fitted": curve.fitted}
            for curve in calibration.curves
        ],
        "flags": flags(calibration.checks),
        "checks": [_check_document(check) for check in calibration.checks],
        "peaks": {key: [_peak_document(named) for named in peaks] for key, peaks in calibration.peaks.items()},
    }


def flags(checks: Iterable[Check]) -> list[str]:
    """The checks that were not passed, in English, each with its clause."""
    return [f"{c.text} ({c.clause})" if c.clause else str(c.text) for c in checks if not c.passed]


def remarks(checks: Iterable[Check]) -> list[Check]:
    """Neither flags nor tests that were passed, but what the reader should know: that no limit applies, say."""
    return [check for check in checks if check.passed and check.advisory]


def _check_document(check: Check) -> dict[str, Any]:
    return {key: getattr(check, key) for key in ("code", "passed", "advisory", "clause")} | {"message": str(check.text)}


def _peak_document(named: NamedPeak) -> dict[str, Any]:
    where = {"injection": named.injection + 1, "channel": named.channel + 1, "component": named.component}
    return where | asdict(named.peak)


def report_text(name: str, result: Result) -> str:
    title = printable(name)
    width = min(shutil.get_terminal_size().columns, 100)
    lines = [title, "-" * min(_width(title), width)]
    shown = tables([line for line in result.lines if line.headline])
    for table in shown:
        heading = caption(table) if shown[1:] else None
        lines += [*([f"  {heading}"] if heading else []), *_value_lines(table, width)]
    lines += [f"  {change.label}: {change.old:g} -> {change.new:g} (proposed)" for change in result.proposal]
    failed, noted = flags(result.checks), [str(remark.text) for remark in remarks(result.checks)]
    if tests := len(result.checks) - len(noted):
        lines.append(f"  Checks passed: {tests - len(failed)} of {tests}")
    for mark, sentences in (("  ! ", failed), ("  - ", noted)):
        for words in sentences:
            lines += textwrap.wrap(printable(words), max(width, 40), initial_indent=mark, subsequent_indent="    ")
    return "\n".join(lines)


def tables(lines: Sequence[Line]) -> list[list[Line]]:
    """Quantities of the same components share a table, if their units tell them apart.

    Quantities with a single value each are listed in one table, whose quantity is "" and whose labels hold the units.
    """
    found: list[list[Line]] = []
    for quantity in dict.fromkeys(line.quantity for line in lines):
        own = [line for line in lines if line.quantity == quantity]
        shared = next((table for table in found if _stand_together(table, own)), None)
        if shared:
            shared += own
        else:
            found.append(own)
    singles = [table[0] for table in found if len(table) == 1]
    if len(singles) < 2:
        return found
    listed = [
        replace(line, quantity="", component=line.quantity, label=_with_unit(line), unit=Text("")) for line in singles
    ]
    return [*(table for table in found if len(table) > 1), listed]


def _stand_together(table: Sequence[Line], column: Sequence[Line]) -> bool:
    labels = {line.component: line.label for line in table}
    alike = [labels[line.component] == line.label for line in column if line.component in labels]
    return bool(alike) and all(alike) and all(line.unit != column[0].unit for line in table)


def _with_unit(line: Line) -> Text:
    return text("{label}, {unit}", label=line.label, unit=line.unit) if line.unit.template else line.label


def caption(table: Sequence[Line]) -> Text | None:
    """What a table of one quantity holds. Its unit may not say: a boiling point and a D86 temperature share one."""
    quantity = table[0].quantity
    return quantity_label(quantity) if quantity and all(line.quantity == quantity for line in table) else None


def _value_lines(lines: Sequence[Line], width: int) -> list[str]:
    """One row a component and one column a quantity."""
    units = {line.quantity: str(line.unit) for line in lines}
    labels = {line.component: str(line.label) for line in lines}
    shown = {(line.component, line.quantity): line.shown for line in lines}
    rows = [[label, *(shown.get((key, quantity), "") for quantity in units)] for key, label in labels.items()]
    head, *body = _aligned([["", *units.values()], *rows], left={0})
    if not head.strip():
        return body
    if len(units) > 1 or len(body) < _COMPACT_FROM_LINES:
        return [head, *body]
    across = max(1, width // (_width(head) + 4))
    down = -(-len(body) // across)
    return ["    ".join([head] * len(body[::down])), *("    ".join(body[row::down]) for row in range(down))]


def report_rows(name: str, result: Result, render: Render = str) -> Rows:
    """Values, flags and peaks, for `write_csv`. `render` puts the words into the reader's language."""
    rows: Rows = [[render(text("Sample")), name]]
    if result.lines:
        titles = text("Component"), text("Result"), text("Unit"), text("Unrounded"), text("Quantity")
        rows += [[], [*map(render, titles)]]
    for line in result.lines:
        unrounded = result.values.get(line.quantity, {}).get(line.component)
        rows.append(
            [render(line.label), line.shown, render(line.unit), unrounded, render(quantity_label(line.quantity))]
        )
    if result.proposal:
        rows += [[], [*map(render, (text("Setting"), text("Present"), text("Proposed")))]]
        rows += [[render(change.label), change.old, change.new] for change in result.proposal]
    failed = [check for check in result.checks if not check.passed]
    for title, checks in ((text("Flag"), failed), (text("Note"), remarks(result.checks))):
        if checks:
            rows += [[], [render(title), render(text("Clause"))]]
            rows += [[render(check.text), check.clause] for check in checks]
    if result.peaks:
        head, *body = peak_rows([named.peak for named in result.peaks], render)
        rows += [[], [*map(render, (text("Component"), text("Injection"), text("Channel"))), *head]]
        for named, row in zip(result.peaks, body, strict=True):
            label = render(named.label) if named.label else named.component
            rows.append([label, named.injection + 1, named.channel + 1, *row])
    return rows


def peak_rows(peaks: Sequence[Peak], render: Render = str) -> Rows:
    """The peak table, unrounded, under a row of titles."""
    columns = {
        "rt_s": text("Retention, s"),
        "area": text("Area"),
        "height": text("Height"),
        "start_s": text("Start, s"),
        "end_s": text("End, s"),
        "baseline_start": text("Baseline at start"),
        "baseline_end": text("Baseline at end"),
        "code": text("Code"),
        "width_s": text("Width, s"),
        "asymmetry": text("Asymmetry"),
        "resolution": text("Resolution"),
        "signal_to_noise": text("Signal-to-noise"),
        "flags": text("Flags"),
        "group": text("Group"),
    }
    cells = [asdict(peak) | {"flags": " ".join(peak.flags)} for peak in peaks]
    return [[*map(render, columns.values())], *([each[key] for key in columns] for each in cells)]


def peak_text(peaks: Sequence[Peak], unit: str) -> str:
    if not peaks:
        return "No peaks."
    total = sum(peak.area for peak in peaks if peak.area > 0) or 1.0
    unit = printable(unit)
    rows = [
        ["", "Retention", "", "Area", "Area", "Height", "Width", "Asym.", "Res.", "S/N", "Code", ""],
        ["#", "min", "s", f"{unit or 'signal'}·s", "%", unit, "s", "", "", "", "", ""],
    ]
    for number, p in enumerate(peaks, 1):
        rows.append(
            [
                str(number),
                f"{p.rt_s / 60:.3f}",
                f"{p.rt_s:.2f}",
                _five_digits(p.area),
                f"{100 * p.area / total:.3f}",
                _five_digits(p.height),
                f"{p.width_s:.2f}",
                _optional(p.asymmetry),
                _optional(p.resolution),
                f"{p.signal_to_noise:.0f}" if p.signal_to_noise < 1e7 else "> 1e7",
                p.code,
                printable(" ".join([p.group or "", *p.flags]).strip()),
            ]
        )
    return "\n".join(line.rstrip() for line in _aligned(rows, left={10, 11}))


def _five_digits(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:#.5g}"


def _optional(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"


def _aligned(rows: Sequence[Sequence[str]], left: set[int]) -> list[str]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - _width(cell))
        return "  " + (cell + space if column in left else space + cell)

    return ["".join(padded(column, cell) for column, cell in enumerate(row)) for row in rows]


def _width(cell: str) -> int:
    """A Chinese character takes two of a terminal's columns."""
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in cell)


def printable(words: str) -> str:
    """A name must not move the cursor or recolour the terminal."""
    return "".join(c if c.isprintable() else " " for c in words)
