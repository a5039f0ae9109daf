"""From a file's bytes to its traces. The content decides the format, never the name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from controller.formats._andi import read_andi
from controller.formats._at_a_rate import is_ezchrom, is_peaksimple, read_ezchrom, read_peaksimple
from controller.formats._chemstation import chemstation_version, read_chemstation
from controller.formats._delimited import read_delimited
from controller.formats._imported import MAX_FILE_BYTES, Imported
from controller.formats._shimadzu import is_shimadzu, read_shimadzu
from controller.formats._stacked import has_rows_of_details, read_stacked
from controller.formats._workbook import is_workbook, read_workbook
from retrogc.common.files import CodePageError, check_size, decode_text, quoted, read_bytes
from retrogc.common.text import InputError, text

_UNSUPPORTED = {
    (b"\x89HDF", b"CDF\x05"): "netCDF-4, HDF5",
    (b"PK\x03\x04", b"\x1f\x8b"): "ZIP, gzip, OpenDocument",
    (b"\xd0\xcf\x11\xe0",): "Shimadzu .gcd, Excel .xls",
    (b"%PDF",): "PDF",
}


def read_file(
    path: Path, *, time_unit: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Imported:
    content = read_bytes(path, MAX_FILE_BYTES)
    return read_traces(content, str(path), time_unit=time_unit, decimal=decimal, encoding=encoding)


def read_traces(
    content: bytes, name: str, *, time_unit: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Imported:
    """`name` is for messages. The options settle what the file leaves open: "s" or "min", "." or ",", a code page."""
    check_size(len(content), MAX_FILE_BYTES, name)
    if time_unit not in (None, "s", "min"):
        raise InputError(text("The time unit must be s or min, not {value}.", value=quoted(time_unit)))
    if decimal not in (None, ".", ","):
        raise InputError(text("The decimal sign must be a point or a comma, not {value}.", value=quoted(decimal)))
    if not content.strip():
        raise InputError(text("{file} is empty.", file=name))
    with _in_file(name):
        if content.startswith((b"CDF\x01", b"CDF\x02")):
            return read_andi(content, time_unit, encoding)
        if version := chemstation_version(content):
            return read_chemstation(content, version, encoding)
        if is_workbook(content):
            sheet = read_workbook(content)
            imported = _read_text(sheet.source, time_unit, "." if sheet.has_fractions else decimal)
            return replace(imported, notes=[*sheet.notes, *imported.notes])
    for signatures, kind in _UNSUPPORTED.items():
        if content.startswith(signatures):
            raise InputError(
                text(
                    "{file} is in an unsupported binary format ({kind}). Export it as ANDI/AIA (netCDF 3) or as text."
                ).format(file=name, kind=kind)
            )
    try:
        source = decode_text(content, name, encoding)
    except CodePageError:
        return _read_without_words(content, name, time_unit, decimal)
    with _in_file(name):
        return _read_text(source, time_unit, decimal)


@contextmanager
def _in_file(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(text("{file}: {cause}", file=name, cause=error.text)) from None


def _read_text(source: str, time_unit: str | None, decimal: str | None) -> Imported:
    if is_peaksimple(source):
        return read_peaksimple(source)
    if is_ezchrom(source):
        return read_ezchrom(source, decimal)
    if is_shimadzu(source):
        return read_shimadzu(source, time_unit, decimal)
    return (read_stacked if has_rows_of_details(source) else read_delimited)(source, time_unit, decimal)


def _read_without_words(content: bytes, name: str, time_unit: str | None, decimal: str | None) -> Imported:
    """The numbers are the same in every code page, so a title that cannot be read need not stop them."""
    cause = text("The code page cannot be told, so some words were not read.")
    doubt = text("{cause} {hint}", cause=cause, hint=text("Give --encoding (encoding in a job)."))
    source = decode_text(content.decode("ascii", "replace").encode(), name)
    with _in_file(name):
        try:
            imported = _read_text(source, time_unit, decimal)
        except InputError as error:
            raise InputError(text("{cause} {hint}", cause=error.text, hint=doubt)) from None
    return replace(imported, notes=[*imported.notes, doubt])
