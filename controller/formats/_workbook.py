"""Excel workbooks (.xlsx), as tab-separated text. The XML is read as a stream, so that every limit holds as it goes."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from xml.parsers import expat

from controller.formats._imported import MAX_FILE_BYTES, cleaned
from controller.formats._numbers import MAX_LINE
from retrogc.common.text import InputError, Text, text

_MAX_LIST_BYTES = 8_000_000  # of a part that is no sheet: its items are kept in memory
_MAX_PARTS = 2000
_MAX_TAGS = 2_500_000  # a cell has four, and a row two more
_MAX_ROWS, _MAX_COLUMNS, _MAX_DEPTH = 2**20, 256, 50
_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)}  # built in: ECMA-376 part 1, 18.8.30
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, RuntimeError, OverflowError)
_BREAKS = str.maketrans("\t\r\n", "   ")

Attributes = dict[str, str]


@dataclass(frozen=True)
class Sheet:
    source: str  # a line for each row
    has_fractions: bool  # in cells that are numbers, which the text has with a decimal point
    notes: list[Text]


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content


def read_workbook(content: bytes) -> Sheet:
    """The largest sheet that is not hidden."""
    try:
        if content.count(b"PK\x01\x02") > _MAX_PARTS:
            raise zipfile.BadZipFile
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _largest_sheet(archive)
    except InputError:
        raise
    except (*_DAMAGE, LookupError, ValueError):
        raise InputError(text("This Excel workbook is truncated or damaged. Save or copy it again.")) from None


def _largest_sheet(archive: zipfile.ZipFile) -> Sheet:
    book, links = _listed(archive, "xl/workbook.xml"), _listed(archive, "xl/_rels/workbook.xml.rels")
    paths = {one["Id"]: posixpath.join("/xl", one["Target"])[1:] for tag, one in links if tag == "Relationship"}
    shown = [one for tag, one in book if tag == "sheet" and one.get("state", "visible") == "visible"]
    sizes = {one["name"]: (archive.getinfo(paths[one["id"]]).file_size, paths[one["id"]]) for one in shown}
    name = max(sizes, key=lambda name: sizes[name][0])
    from_1904 = any(one.get("date1904") in ("1", "true") for _, one in book)
    day_zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    cells = _Cells(_strings(archive), _date_styles(archive), day_zero)
    _parse(archive, sizes[name][1], MAX_FILE_BYTES, cells.start, cells.end)
    notes = []
    if sum(size > sizes[name][0] / 10 for size, _ in sizes.values()) > 1:
        notes.append(text("Only the largest sheet, {name}, was read.", name=cleaned(name)))
    return Sheet(cells.lines.getvalue(), cells.has_fractions, notes)


def _parse(
    archive: zipfile.ZipFile,
    path: str,
    max_bytes: int,
    start: Callable[[str, Attributes], object],
    end: Callable[[str, str], object] = lambda tag, words: None,
) -> None:
    """`end` is given an element's own text. Names come without their prefixes."""
    info = archive.getinfo(path)
    # zipfile stops at the declared size, and unpacks these two methods a piece at a time.
    if info.file_size > max_bytes:
        raise _too_large(max_bytes)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile
    with archive.open(info) as part:  # counting is a hundred times quicker than parsing
        if sum(piece.count(b"<") for piece in iter(lambda: part.read(1 << 20), b"")) > _MAX_TAGS:
            raise InputError(text("The workbook has more than the limit of about {limit} cells.", limit=_MAX_TAGS // 5))
    words: list[str] = []
    depth = 0

    def opened(tag: str, attributes: Attributes) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MAX_DEPTH:
            raise expat.ExpatError
        words.clear()
        start(tag.rpartition(":")[2], attributes)

    def closed(tag: str) -> None:
        nonlocal depth
        depth -= 1
        end(tag.rpartition(":")[2], "".join(words))
        words.clear()

    def refuse(*_: object) -> None:  # a workbook has no use for entities, which can expand without end
        raise expat.ExpatError

    parser = expat.ParserCreate()
    parser.buffer_text, parser.StartDoctypeDeclHandler = True, refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = opened, closed, words.append
    with archive.open(info) as part:
        while piece := part.read(1 << 16):
            parser.Parse(piece)
            if part.tell() - parser.CurrentByteIndex > 1 << 20:  # a tag without end would be parsed again and again
                raise expat.ExpatError
    parser.Parse(b"", True)


def _too_large(max_bytes: int) -> InputError:
    return InputError(text("Unpacked, this workbook is larger than the limit of {limit} MB.", limit=max_bytes / 1e6))


def _listed(archive: zipfile.ZipFile, path: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []

    def start(tag: str, attributes: Attributes) -> None:
        if tag in ("sheet", "workbookPr", "Relationship", "numFmt", "cellXfs", "xf") and len(found) < 100_000:
            found.append((tag, {key.rpartition(":")[2]: value for key, value in attributes.items()}))

    _parse(archive, path, _MAX_LIST_BYTES, start)
    return found


def _strings(archive: zipfile.ZipFile) -> list[str]:
    strings: list[str] = []

    def end(tag: str, words: str) -> None:
        if tag == "t":
            strings[-1] = (strings[-1] + words)[:MAX_LINE]

    if (path := "xl/sharedStrings.xml") in archive.namelist():
        _parse(archive, path, _MAX_LIST_BYTES, lambda tag, _: strings.append("") if tag == "si" else None, end)
    return strings


def _date_styles(archive: zipfile.ZipFile) -> set[str]:
    found = _listed(archive, "xl/styles.xml") if "xl/styles.xml" in archive.namelist() else []
    dates = {str(number) for number in _DATE_FORMATS}
    for tag, one in found:
        if tag == "numFmt":
            code = re.sub(r'"[^"]*"|\\.|\[[^\]]{3,}\]|general', "", one["formatCode"][:255].lower())
            (dates.add if re.search("[ydhs]", code) else dates.discard)(one["numFmtId"])
    first = next((index for index, (tag, _) in enumerate(found) if tag == "cellXfs"), len(found))
    styles = [one for tag, one in found[first:] if tag == "xf"]
    return {str(index) for index, one in enumerate(styles) if one.get("numFmtId") in dates}


class _Cells:
    def __init__(self, strings: list[str], date_styles: set[str], day_zero: datetime) -> None:
        self._strings, self._date_styles, self._day_zero = strings, date_styles, day_zero
        self._cell: Attributes = {}
        self._row: list[str] = []
        self._rows = 0
        self.lines = io.StringIO()
        self.has_fractions = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            self._cell, column = attributes, 0
            for letter in attributes.get("r", "").rstrip("0123456789")[:3]:
                column = 26 * column + ord(letter) - ord("A") + 1
            self._row += [""] * (min(max(column, len(self._row) + 1), _MAX_COLUMNS + 1) - len(self._row))
        elif tag == "row":
            number = int(attributes.get("r", self._rows + 1))
            if not self._rows < number <= _MAX_ROWS:
                raise ValueError(number)
            self.lines.write("\n" * (number - self._rows - 1))
            self._rows, self._row = number, []

    def end(self, tag: str, words: str) -> None:
        if tag in ("v", "t") and words:
            self._row[-1] = (self._row[-1] + self._shown(words).translate(_BREAKS))[:MAX_LINE]
        elif tag == "row":
            self.lines.write("\t".join(self._row[:_MAX_COLUMNS]).rstrip("\t") + "\n")
            if self.lines.tell() > MAX_FILE_BYTES:  # one long string may stand in every cell
                raise _too_large(MAX_FILE_BYTES)

    def _shown(self, value: str) -> str:
        kind = self._cell.get("t", "n")
        if kind == "s":
            return self._strings[int(value)]
        if kind != "n":
            return "TRUE" if kind == "b" else value
        if self._cell.get("s") not in self._date_styles:
            self.has_fractions |= "." in value
            return value
        when = self._day_zero + timedelta(milliseconds=round(float(value) * 86_400_000))
        if float(value) < 1:
            return f"{when:%H:%M:%S.%f}"
        return f"{when:%Y-%m-%d}" if "." not in value else f"{when:%Y-%m-%d %H:%M:%S.%f}"
