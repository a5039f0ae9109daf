"""A list of samples, as it comes from a spreadsheet by way of the clipboard."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from controller.methods.common.model import Field, Role
from controller.queue import LONGEST_QUEUE, Description
from retrogc.common.text import InputError, Text, text
from webui import forms
from webui.language import in_every_language

MOST_HEADING_LINES = 10
_MOST_COLUMNS = 60

_OWN_COLUMNS = {
    "name": text("Name"),
    "batch": text("Batch"),
    "sampled_at": text("Sampling time"),
    "comment": text("Comment"),
    "specification": text("Specification"),
    "count": text("Determinations"),
}
_OTHER_HEADINGS = {
    "name": "sample; sample name; sample id; проба; образец; наименование; наименование пробы; название пробы; "
    "шифр пробы; 样品; 试样; 样品名称; 试样名称; 样品编号",
    "batch": "lot; batch no; lot no; batch number; номер партии; № партии; 批次; 批次号",
    "sampled_at": "date; time; sampled; sampled at; sampling date; дата; время; дата отбора; время отбора; "
    "дата и время отбора; 日期; 时间; 采样日期; 取样日期; 取样时间",
    "comment": "comments; note; notes; remarks; комментарий; примечания; 说明",
    "count": "replicates; параллельные; 平行次数",
}
_JOINED = {"sampled_at": " ", "comment": "; "}  # these may take several columns, as a date and a time do
_COMPARED = ("other_laboratory.", "tolerance.")  # their labels are those of a standard's or a certificate's values
_GROUPED = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class Row:
    line: int  # from 1, as the spreadsheet's rows were copied
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    heading_lines: int  # of those that hold anything
    columns: list[str]  # a key of `column_labels` for each, or "" to leave it out


def column_labels(fields: Sequence[Field]) -> dict[str, Text]:
    labels = dict(_OWN_COLUMNS)
    for field in fields:
        label = forms.full_label(field)
        with_unit = text("{label}, {unit}", label=label, unit=Text(field.unit))
        labels[forms.ENTRY + field.key] = with_unit if field.unit else label
    return labels


def split(pasted: str, fields: Sequence[Field]) -> list[Row]:
    """Without the rows and columns that are empty."""
    pasted = re.sub("[\ufeff\u200b]", "", pasted).replace("\r\n", "\n").replace("\r", "\n")
    cut = enumerate(_cut(pasted, _separator(pasted, fields)), 1)
    rows = [Row(line, [" ".join(cell.split()) for cell in cells]) for line, cells in cut if "".join(cells).strip()]
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    if not rows:
        raise InputError(text("Paste at least one line."))
    if len(rows) > LONGEST_QUEUE + MOST_HEADING_LINES or len(used) > _MOST_COLUMNS:
        raise InputError(
            text("A list may have {rows} rows and {columns} columns.", rows=LONGEST_QUEUE, columns=_MOST_COLUMNS)
        )
    return [Row(row.line, [row.cells[i] if i < len(row.cells) else "" for i in used]) for row in rows]


def _separator(pasted: str, fields: Sequence[Field]) -> str:
    """A spreadsheet gives tabs. A name may hold a comma, so another separator needs a heading to show it."""
    known = _headings(fields)
    for separator in ";," if "\t" not in pasted else "":
        for line in pasted[:10_000].split("\n"):
            if sum(_bare(cell) in known for cell in line.split(separator)) > 1:
                return separator
    return "\t"


def _cut(pasted: str, separator: str) -> Iterator[list[str]]:
    """Not by the csv module, which would drop the quotes of «"North" tank»: a spreadsheet copies that as it is.

    On the clipboard, a cell is put in quotes only if it holds a tab or a line break.
    """
    cell = re.compile(rf'(?:"((?:[^"]|""){{0,2000}}+)"|([^{separator}\n]*+))({separator}|\n|\Z)')
    from_file = separator != "\t" or '"\t"' in pasted.partition("\n")[0]  # a file may quote any cell
    cells, place = [], 0
    while place < len(pasted) and (found := cell.match(pasted, place)):
        quoted, plain, end = found.groups()
        if quoted is not None:
            needed = from_file or re.search('[\t\n]|""', quoted)
            plain = quoted.replace('""', '"') if needed else f'"{quoted}"'
        cells.append(plain)
        place = found.end()
        if end != separator or place == len(pasted):
            yield cells
            cells = []


def _bare(heading: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKC", heading).casefold() if letter.isalnum())


def _headings(fields: Sequence[Field]) -> dict[str, str]:
    """The column that each known heading stands for. A heading with another unit than the field's is not known."""
    known = {_bare(heading): key for key, others in _OTHER_HEADINGS.items() for heading in others.split(";")}
    known |= {_bare(words): key for key, label in _OWN_COLUMNS.items() for words in (key, *in_every_language(label))}
    for field in fields:
        labels = [] if field.key.startswith(_COMPARED) else in_every_language(field.label)
        labels += [re.split("[,，（]", label)[0] for label in labels]  # "Internal standard, 2-hexanone"
        units = ["", *in_every_language(Text(field.unit))]
        for heading in (field.key, *(label + unit for label in labels for unit in units)):
            known.setdefault(_bare(heading), forms.ENTRY + field.key)
    known.pop("", None)
    return known


def guess(rows: Sequence[Row], fields: Sequence[Field]) -> Layout:
    """From the headings. Without any, only the name is guessed: two weights in the wrong order would look right."""
    known, best = _headings(fields), Layout(0, [""] * len(rows[0].cells))
    for count, row in enumerate(rows[:MOST_HEADING_LINES], 1):
        columns = [known.get(_bare(cell), "") for cell in row.cells]
        found = sum(map(bool, columns))
        if found > sum(map(bool, best.columns)) and (found > 1 or count == 1):  # a sample may be called "Sample"
            best = Layout(count, columns)
    if "name" not in best.columns:
        listed = rows[best.heading_lines :]
        free = [index for index, key in enumerate(best.columns) if not key]
        worded = [index for index in free if any(letter.isalpha() for row in listed for letter in row.cells[index])]
        for index in (worded or free)[:1]:
            best.columns[index] = "name"
    return best


def read(
    rows: Sequence[Row], layout: Layout, role: Role, fields: Sequence[Field], day_first: bool | None
) -> dict[int, tuple[Description, int]]:
    """Each line's sample, and its number of determinations."""
    labels = column_labels(fields)
    for key in layout.columns:
        if key and key not in _JOINED and layout.columns.count(key) > 1:
            raise InputError(text("Two columns are marked “{column}”. Leave one out.", column=labels[key]))
    lines = {row.line: cells for row in rows[layout.heading_lines :] if (cells := _by_column(row, layout.columns))}
    if not lines:
        raise InputError(text("Paste at least one line."))
    numbers = {forms.ENTRY + field.key for field in fields if field.kind == "number"}
    has_points = any("." in cells[key] for cells in lines.values() for key in numbers & cells.keys())
    found = {}
    for line, cells in lines.items():
        try:
            for key in numbers & cells.keys():
                if has_points and _GROUPED.fullmatch(cells[key]):
                    raise InputError(text("Write {typed} without a thousands separator.", typed=cells[key]))
            count = forms.whole(cells.get("count", "1"), _OWN_COLUMNS["count"])
            found[line] = forms.described(cells, role, fields, day_first), count
        except InputError as error:
            raise InputError(text("Line {line}: {cause}", line=line, cause=error.text)) from None
    return found


def _by_column(row: Row, columns: Sequence[str]) -> Mapping[str, str]:
    cells: dict[str, str] = {}
    for key, cell in zip(columns, row.cells, strict=True):
        if key and cell:
            cells[key] = cells[key] + _JOINED[key] + cell if key in cells else cell
    return cells
