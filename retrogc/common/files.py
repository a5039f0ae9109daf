"""Reading the text files that people edit, and writing files whole."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from retrogc.common._decode import CodePageError, decode_text, encoding_of
from retrogc.common._shape import MAX_DEPTH, convert, hint, quoted
from retrogc.common.text import InputError, Text, text

__all__ = [
    "MAX_TEXT_BYTES",
    "CodePageError",
    "check_size",
    "convert",
    "decode_text",
    "encoding_of",
    "hint",
    "parse_toml",
    "quoted",
    "read_bytes",
    "read_text",
    "write_whole",
]

T = TypeVar("T")

MAX_TEXT_BYTES = 1_000_000

_COMMENT = re.compile(rb"#[^\n\"'#]*$", re.MULTILINE)
# tomllib needs time and memory as the square of a dotted key's length.
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){{0,999}}+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
_LOOK_ALIKE = re.compile(r"[\xa0\u3000\u200b“”‘’«»，＝［］．−]")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size, max_bytes, str(path))
            content = file.read(max_bytes + 1)  # a pipe has no size
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(text("Cannot read {file}: {cause}.", file=path, cause=cause)) from None
    check_size(len(content), max_bytes, str(path))
    return content


def check_size(size_bytes: int, max_bytes: int, name: str) -> None:
    if size_bytes > max_bytes:
        raise InputError(text("{file} is larger than the limit of {limit} MB.", file=name, limit=max_bytes / 1e6))


def read_text(path: Path) -> str:
    """A job, method or wiring file, however Notepad saved it."""
    content = read_bytes(path, MAX_TEXT_BYTES)
    try:
        return decode_text(content, str(path))
    except CodePageError:
        if not _COMMENT.sub(b"", content).isascii():
            raise
    return decode_text(content.decode("ascii", "replace").encode(), str(path))  # only comments are in doubt


def parse_toml(source: str, shape: type[T], name: str) -> T:
    """Check TOML against a msgspec shape. `name` says in errors which file is meant."""
    check_size(len(source), MAX_TEXT_BYTES, name)
    try:
        document = _load(source)
    except InputError as error:
        raise InputError(text("{file}: {cause}", file=name, cause=error.text)) from None
    return convert(document, shape, name)


def _load(source: str) -> dict[str, Any]:
    try:
        if not _DEEP_KEY.search(source):
            return tomllib.loads(source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_error(source, str(error))) from None
    except ValueError:
        raise InputError(text("A number has too many digits.")) from None
    except RecursionError:
        pass
    raise InputError(text("Tables or lists are nested more than {limit} deep.", limit=MAX_DEPTH))


def _syntax_error(source: str, message: str) -> Text:
    lines = source.rstrip("\n").split("\n")
    cause, _, where = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    advice = Text(cause[:200] + ".")
    if "\\" in line:
        advice = text("{cause} Write a path with / in place of \\.", cause=advice)
    elif odd := _LOOK_ALIKE.search(line):
        advice = text("{cause} Retype {sign} as a plain space, quote or sign.", cause=advice, sign=quoted(odd[0]))
    elif re.search(r"= *-?\d+,\d", line):
        advice = text("{cause} Write numbers with a decimal point.", cause=advice)
    return text("Cannot read line {line}, {content}. {cause}", line=number, content=quoted(line.strip()), cause=advice)


def write_whole(path: Path, content: bytes) -> None:
    """A reader, or a power cut, sees the whole file or none of it."""
    partial = path.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            with suppress(OSError):  # there is no old file, or the file system has no modes
                os.fchmod(file.fileno(), path.stat().st_mode & 0o777)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):  # network shares and Windows cannot sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
