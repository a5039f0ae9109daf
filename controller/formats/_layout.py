"""Where the numbers stand in a text file: its delimiter, its columns, and the lines above and below them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from controller.formats._imported import check_counts
from controller.formats._numbers import MAX_LINE, SPACE, Rows, is_number, split
from retrogc.common.files import quoted
from retrogc.common.text import InputError, text

_DELIMITERS = ("\t", ";", "|", SPACE, ",")  # the comma last: it may be a decimal sign
_HEAD_LINES = 500
_TAIL_LINES = 30
_TITLE_LINES = 3  # group names, column names, units

TIME_TITLE = re.compile(
    r"[\W_]*(?:(?:r|ret|retention|elapsed)[\W_]*)?(?:time|время|zeit|(?:保留)?时间"
    r"|(?:t|rt|tr|x|mins?|minutes|secs?|seconds|мин|сек)(?![^\W_]))",
    re.IGNORECASE,
)
# "Time; 10:22", "X axis title, Time" and "Time unit: min" are details of the run, and no titles.
_DETAIL = re.compile(r"\d:\d\d|^[^,;\t|(]*(?::|axis|\bunits?\b|sample(?: name)?[,;\t])", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(r"(?<=\d) ?[^\W\d_]{1,4}$")
_ROW_BEGUN = re.compile(r'\s*(?:"$|"?-?\d)')
_SPACED_TITLE = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?")


@dataclass(frozen=True)
class Layout:
    preamble: list[str]  # the lines above the numbers, titles included
    titles: list[str]  # one for each cell of a row, with its unit; empty where there is none
    rows: Rows  # its columns are all that hold numbers


def find_layout(source: str, first_line: int) -> Layout:
    check_counts(source.count("\n") - source.count("\n\n") - _HEAD_LINES - _TAIL_LINES)
    head = source[: _HEAD_LINES * MAX_LINE // 10].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    tail = source[-MAX_LINE:].split("\n")[-_TAIL_LINES:]
    fitting = {d: sum(_is_row(split(line, d), d) for line in head[-100:] + tail) for d in _DELIMITERS}
    delimiter = next(d for d in _DELIMITERS if fitting[d] >= 0.8 * max(fitting.values()))
    cells = [split(line, delimiter) for line in head]
    examples = [row for row in cells + [split(line, delimiter) for line in tail] if len(_numeric(row)) > 1]
    if not any(len(_numeric(row)) > 1 for row in cells):
        raise InputError(text("No table with two columns of numbers was found. The file is truncated, or is no trace."))
    width = Counter(map(len, examples)).most_common(1)[0][0]
    counts = Counter(column for row in examples if len(row) == width for column in _numeric(row))
    columns = sorted(column for column, count in counts.items() if count > max(counts.values()) / 25)

    start = _first_row(cells, columns, width)
    titles, start = _titles(head, cells, start, delimiter, width, columns)
    if delimiter in (",", SPACE) and not titles[columns[-1]]:
        _refuse_split_numbers([row for row in examples if len(row) == width], columns, delimiter)
    offset = sum(len(line) + 1 for line in head[:start])
    body = source[offset : len(source) - _footer_length(tail, delimiter)]
    return Layout(head[:start], titles, Rows(body, first_line + start, delimiter, width, columns))


def _is_row(cells: list[str], delimiter: str) -> bool:
    if any(cell[:1] == "," or cell[-1:] == "," for cell in cells):  # as in "0.500, 2.004": the comma divides them
        return False
    numbers = sum(map(is_number, cells))
    return numbers > 1 and (delimiter != SPACE or is_number(cells[0]))


def _numeric(cells: list[str]) -> list[int]:
    """A number with a unit counts, so that it is refused and its column is not passed over as remarks."""
    return [column for column, cell in enumerate(cells) if is_number(_UNIT_SUFFIX.sub("", cell))]


def _refuse_split_numbers(examples: list[list[str]], columns: list[int], delimiter: str) -> None:
    """Unquoted, 0,10,5,303 and 0.1 5 023 fall into pieces, which a needless zero or groups of three give away."""
    for left, right in pairwise(columns if len(columns) > 2 else ()):
        pairs = [f"{row[left]} {row[right]}" for row in examples]
        if any(re.match(r"-?\d+ 0\d", p) for p in pairs) or all(re.match(r"-?\d{1,3} \d{3}\b", p) for p in pairs):
            raise InputError(
                text(
                    "In {row}, the sign that divides the columns may also stand inside the numbers. "
                    "Give each column a title, or export the file with semicolons or tabs."
                ).format(row=quoted(delimiter.join(examples[0])))
            )


def _first_row(cells: list[list[str]], columns: list[int], width: int) -> int:
    numeric = [_numeric(row) for row in cells]
    rows = [index for index, found in enumerate(numeric) if len(found) > 1]
    start = next((i for i in rows if numeric[i][0] == columns[0] and len(cells[i]) == width), rows[0])
    # Rows just above that lack a value belong to the table, to be refused: they are not titles.
    for index in reversed(range(start)):
        if len(cells[index]) > 1 and columns[0] in numeric[index]:
            start = index
        elif any(cells[index]):
            break
    return start


def _titles(
    head: list[str], cells: list[list[str]], start: int, delimiter: str, width: int, columns: list[int]
) -> tuple[list[str], int]:
    """The columns' titles, and the row at which the numbers start."""
    above = [index for index in range(start) if any(cell.strip("-=_") for cell in cells[index])][-_TITLE_LINES:]
    rows = {index: _title_cells(head[index], delimiter, width) for index in above}
    timed = [i for i in above if _titles_time(rows[i]) and not _DETAIL.search(head[i][:300])]
    worded = [i for i in above if sum(map(bool, rows[i])) >= len(columns) and not _numeric(rows[i])]
    # The row of names may have a row of units under it, such as "min, mV".
    named = [i for i in timed if i in worded and i in above[-2:]]
    chosen = named[:1] or timed[-1:] or [i for i in worded if i == above[-1] and not _DETAIL.search(head[i][:300])]
    if not chosen:
        return [""] * width, start
    top = chosen[0]
    titles = rows[top]
    if delimiter == "," and 1 < len(titles) <= columns[-1]:
        raise InputError(
            text(
                "There are {titles} column titles but {values} values in a row. "
                "If the numbers hold commas, export the file with semicolons or tabs."
            ).format(titles=len(titles), values=width)
        )
    titles = (titles + [""] * width)[:width]
    for index in above[above.index(top) + 1 :]:
        if _numeric(cells[index]) and len(cells[index]) == width:
            return titles, index
        units = (rows[index] + [""] * width)[:width]
        titles = [f"{t} ({u.strip('()[]')})" if u.strip("-=_ ") else t for t, u in zip(titles, units, strict=True)]
    return titles, start


def _titles_time(cells: list[str]) -> bool:
    """Beside a number, "Time (min)" titles a column, as in "Time (min), 254", but "Time step (ms)" does not."""
    rests = [cell[found.end() :] for cell in cells if (found := TIME_TITLE.match(cell))]
    return any(not _numeric(cells) or len(re.findall(r"[^\W_]+", rest)) <= 1 for rest in rests)


def _title_cells(line: str, delimiter: str, width: int) -> list[str]:
    line = line[:MAX_LINE].removeprefix("# ")
    cells = split(line, delimiter)
    if delimiter == "," and len(cells) > width == len(paired := re.split(",(?! )", line)):
        return paired  # "Время, мин,Сигнал, мВ" without its quotes
    if delimiter != SPACE or len(cells) == width:
        return cells
    for cells in (re.split(r"\s\s+|\t", line.strip()), _SPACED_TITLE.findall(line[:300])):
        if len(cells) == width:
            return cells
    return [line]


def _footer_length(tail: list[str], delimiter: str) -> int:
    """Characters in the closing lines that hold no number, such as "End of data"."""
    length = 0
    for line in reversed(tail):
        if _numeric(split(line, delimiter)) or _ROW_BEGUN.match(line):
            break
        length += len(line) + 1
    return max(0, length - 1)
