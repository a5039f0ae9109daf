"""Results for spreadsheets and for programs."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable

import msgspec

_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")
# A spreadsheet set to another list separator ignores our quotes, and starts a cell after its own.
_FORMULA = re.compile(r"""(^|[,;\t\r\n])(?=[\s"\ufeff\u200b]*[=+\-@＝＋－＠])""")


def write_csv(rows: Iterable[Iterable[object]], decimal: str = ".") -> bytes:
    """CSV for Excel, which takes a file for UTF-8 only if it has a byte-order mark. No cell is a formula.

    An Excel that writes decimal commas expects semicolons between cells, and takes 12.5 for a date.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";" if decimal == "," else ",")
    writer.writerows([_cell(value, decimal) for value in row] for row in rows)
    return buffer.getvalue().encode("utf-8-sig", "replace")


def _cell(value: object, decimal: str) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    cell = "".join(c for c in str(value) if c in "\t\r\n" or unicodedata.category(c) != "Cc")
    return cell.replace(".", decimal) if _NUMBER.fullmatch(cell) else _FORMULA.sub(r"\1'", cell)


def write_json(document: object) -> bytes:
    """UTF-8. What is not a finite number becomes null."""
    return msgspec.json.format(msgspec.json.encode(document, enc_hook=_from_numpy), indent=1) + b"\n"


def _from_numpy(value: object) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise NotImplementedError(type(value))
