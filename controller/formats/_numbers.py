"""The rows of a text table, as numbers: decimal signs, thousands separators, and files cut short."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from controller.formats._imported import MAX_VALUE, check_counts
from controller.formats._time import Array
from retrogc.common.files import quoted
from retrogc.common.text import InputError, Text, text

SPACE = " "  # as a delimiter: any run of spaces and tabs
MAX_LINE = 10_000
_CHUNK = 1 << 18  # characters parsed at a time, which bounds the memory and finds a fault early
_GROUPING = " \xa0\u202f\u2009'’"
_OTHER_SIGN = {".": ",", ",": "."}
_NUMBER = {
    sign: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d?\d?([{other}{_GROUPING}])\d{{3}}(?:\1\d{{3}})*)(?:[{sign}]\d+|{bare})?|[{sign}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    # "5." is a number, but the comma of "5," divides it from the next.
    for sign, other, bare in ((".", ",", r"\."), (",", ".", ""))
}
_PLAIN = {
    sign: str.maketrans({sign: ".", "−": "-"} | dict.fromkeys(other + _GROUPING, ""))
    for sign, other in _OTHER_SIGN.items()
}


@dataclass(frozen=True)
class Rows:
    body: str  # from the first row of numbers to the last
    first_line: int  # its number in the file
    delimiter: str
    width: int  # cells in a row
    columns: list[int]  # those to read


class _RowError(InputError):
    def __init__(self, line: int, cause: Text) -> None:
        super().__init__(text("Line {line}: {cause}", line=line, cause=cause))
        self.line = line


def split(line: str, delimiter: str) -> list[str]:
    line = line[:MAX_LINE]
    if delimiter == SPACE:
        line = line.replace("\t", SPACE).strip(SPACE)
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter) if cell or delimiter != SPACE]


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def number(cell: str, sign: str) -> float | None:
    value = float(cell.translate(_PLAIN[sign])) if _NUMBER[sign].fullmatch(cell) else None
    return value if value is not None and abs(value) <= MAX_VALUE else None


def read_numbers(rows: Rows, decimal: str | None, notes: list[Text]) -> Array:
    """One row of the result for each of `rows.columns`. Unless told the decimal sign, the file must rule one out."""
    commas_divide = rows.delimiter == "," and '"' not in rows.body
    signs = [decimal] if decimal else ["."] if commas_divide else [".", ","]
    readings: list[Array] = []
    errors: list[_RowError] = []
    doubts: list[Text] = []
    for sign in signs:
        try:
            reading = _read(rows, sign)
            if len(signs) > 1:
                doubts += _grouping_doubts(rows, sign)
            readings.append(reading)
        except _RowError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line)
    if not np.array_equal(readings[0], readings[-1]):
        row, column = np.argwhere(readings[0] != readings[-1])[0]
        line, cells = next(islice(_filled(rows), int(row), None))
        raise _RowError(line, _ambiguous(cells[rows.columns[column]]))
    _refuse_cut_number(rows, readings[0][:, -1])
    notes += doubts
    return np.ascontiguousarray(readings[0].T)


def line_of(rows: Rows, index: int) -> int:
    return next(islice(_filled(rows), index, None))[0]


def _ambiguous(cell: str) -> Text:
    cause = text("{value} may have a decimal sign or a thousands separator.", value=quoted(cell))
    return text("{cause} {hint}", cause=cause, hint=text("Give --decimal . or --decimal , (decimal in a job)."))


def _too_long(line: int) -> _RowError:
    return _RowError(line, text("The line is longer than {limit} characters.", limit=MAX_LINE))


def _chunks(rows: Rows) -> Iterator[tuple[int, str]]:
    start, line = 0, rows.first_line
    while start < len(rows.body):
        end = rows.body.find("\n", start + _CHUNK) + 1 or len(rows.body)
        chunk = rows.body[start : min(end, start + 2 * _CHUNK)]
        if len(chunk) < end - start:
            raise _too_long(line + chunk.count("\n"))
        yield line, chunk
        start, line = end, line + chunk.count("\n")


def _cells(rows: Rows, first_line: int, chunk: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(chunk.split("\n"), first_line):
        if len(content) > MAX_LINE:
            raise _too_long(line)
        if content and any(cells := split(content, rows.delimiter)):
            yield line, cells


def _filled(rows: Rows) -> Iterator[tuple[int, list[str]]]:
    for first_line, chunk in _chunks(rows):
        yield from _cells(rows, first_line, chunk)


def _read(rows: Rows, sign: str) -> Array:
    blocks, points = [], 0
    for first_line, chunk in _chunks(rows):
        block = _plain_block(rows, chunk, sign)
        if block is None:
            values = [_row(rows, line, cells, sign) for line, cells in _cells(rows, first_line, chunk)]
            block = np.array(values).reshape(-1, len(rows.columns))
        points += len(block)
        check_counts(points)
        blocks.append(block)
    return np.concatenate(blocks)


def _plain_block(rows: Rows, chunk: str, sign: str) -> Array | None:
    """numpy reads ordinary rows twenty times faster. None leaves the chunk to `_row`, which can say what is wrong."""
    if sign == ",":
        if "." in chunk or rows.delimiter == ",":
            return None
        chunk = chunk.replace(",", ".")
    spaced = rows.delimiter == SPACE
    # numpy would split at a no-break space, and carry an open quote over to the next line.
    if not chunk.strip() or (spaced and not chunk.isascii()) or chunk.count('"') % 2:
        return None
    delimiter, columns = (None, None) if spaced else (rows.delimiter, rows.columns)
    try:
        block = np.loadtxt(
            chunk.split("\n"), comments=None, delimiter=delimiter, quotechar='"', usecols=columns, ndmin=2
        )
    except ValueError:
        return None
    whole = block.shape[1] == rows.width if spaced else chunk.count(rows.delimiter) == len(block) * (rows.width - 1)
    if not whole or not np.all(np.abs(block) <= MAX_VALUE):
        return None
    return block[:, rows.columns] if spaced else block


def _row(rows: Rows, line: int, cells: list[str], sign: str) -> list[float]:
    values = [number(cells[column], sign) if column < len(cells) else None for column in rows.columns]
    if None not in values and not any(cells[rows.width :]):
        return values  # type: ignore[return-value]
    if not rows.body.endswith("\n") and line == rows.first_line + rows.body.count("\n") and None in values:
        raise _cut(rows)
    if len(cells) <= max(rows.columns) or any(cells[rows.width :]):
        cause = text("There are {found} values where other rows have {usual}.", found=len(cells), usual=rows.width)
        raise _RowError(line, cause)
    column = rows.columns[values.index(None)]
    if not cells[column]:
        raise _RowError(line, text("Column {column} is empty.", column=column + 1))
    if number(cells[column], _OTHER_SIGN[sign]) is not None:
        cause = text("{value} does not have the decimal sign {sign}.", value=quoted(cells[column]), sign=quoted(sign))
        raise _RowError(line, cause)
    cause = text("{value} in column {column} is not a usable number.", value=quoted(cells[column]), column=column + 1)
    raise _RowError(line, cause)


def _grouping_doubts(rows: Rows, sign: str) -> list[Text]:
    """One 5,303 retyped among many a 5.303 must not become five thousand, and is refused. A column of them is noted."""
    other = _OTHER_SIGN[sign]
    if other not in rows.body:
        return []
    doubtful: dict[int, tuple[int, str]] = {}
    fractional, grouped = set(), set()
    for line, cells in _filled(rows):
        for column in rows.columns:
            cell = cells[column]
            if (other in cell and sign in cell) or cell.count(other) > 1:
                grouped.add(column)
            elif other in cell:
                doubtful.setdefault(column, (line, cell))
            elif sign in cell:
                fractional.add(column)
    for column in doubtful.keys() & fractional - grouped:
        raise _RowError(doubtful[column][0], _ambiguous(doubtful[column][1]))
    words = text("{value} was read as thousands, because another column has the decimal sign {sign}.")
    return [words.format(value=quoted(doubtful[c][1]), sign=quoted(sign)) for c in sorted(doubtful.keys() - grouped)]


def _refuse_cut_number(rows: Rows, values: Array) -> None:
    """A last line with no end is whole unless its last number is shorter than those above it can explain."""
    if rows.body.endswith("\n") or len(values) < 10:
        return
    lines = rows.body[-MAX_LINE:].split("\n")[-min(50, len(values)) :]
    column = rows.columns[-1]
    *above, last = (cells[column] for line in lines if len(cells := split(line, rows.delimiter)) > column)
    if not above or len(split(lines[-1], rows.delimiter)) > column + 1:
        return
    *decimals, last_decimals = (len(re.sub(r"^[^.,]*", "", cell)) for cell in [*above, last])
    lost_decimals = len(set(decimals)) == 1 and last_decimals < decimals[0]
    steps = np.abs(np.diff(values[-50:]))
    lost_digits = len(last) < len(above[-1]) and steps[-1] > 10 * steps[:-1].max() and values[-1] != 0
    if lost_decimals or lost_digits or lines[-1].count('"') % 2:
        raise _cut(rows)


def _cut(rows: Rows) -> _RowError:
    cause = text("The file is truncated: it stops at {value}.", value=quoted(rows.body.rpartition("\n")[2]))
    return _RowError(rows.first_line + rows.body.count("\n"), cause)
