"""From bytes to text: the one place that knows about encodings."""

import codecs
import re
from itertools import islice

from retrogc.common.text import InputError, text

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins as UTF-16's does
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
# Python's other codecs, such as punycode and zlib, are not ways to save text.
_CHARACTER_SET = re.compile(r"utf-(8|16|32)|gb|big5|cp\d|iso8859|koi8|mac-|shift_jis|euc_|ascii")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_ASCII = bytes(range(128))
_EVIDENCE = 4096  # bytes or words that are enough to tell an encoding by

_FOREIGN_WORD = re.compile(r"[A-Za-z]?[^\x00-\x7f]{1,50}[A-Za-z]?")
_SIGNS = re.compile(r"[\xa0°±µ·№«»–—…“”„‘’]")
# Lower case, capitalised, upper case, or a unit or an abbreviation such as мкВ, кПа and НефтеХим.
_RUSSIAN_WORD = re.compile(r"[а-яё]+|[А-ЯЁ]+|([А-ЯЁ][а-яё]{2,})+|[А-ЯЁ][а-яё]|(мк|[мнпкф])(В|А|Па|Гц)|[A-Za-z]*")


class CodePageError(InputError):
    """The file's ASCII is readable, but nothing tells what its other letters are."""


def decode_text(content: bytes, name: str, encoding: str | None = None) -> str:
    """Text whose lines end in a line feed. A byte-order mark outranks `encoding`."""
    encoding = encoding_of(content, name, encoding)
    try:
        decoded = content.decode(encoding)
    except UnicodeDecodeError as error:
        if error.end == len(content) and ("truncated" in error.reason or "end of data" in error.reason):
            raise InputError(text("{file} is truncated: it ends in the middle of a character.", file=name)) from None
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            text("{file}, line {line}: this is not {encoding} text.", file=name, line=line, encoding=encoding)
        ) from None
    if decoded.endswith("\0"):
        raise InputError(text("{file} is truncated or is not text: it ends in zero bytes.", file=name))
    decoded = decoded.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\0" in decoded or _CONTROL.search(decoded, 0, _EVIDENCE):
        raise _binary(name)
    return decoded.replace("\r\n", "\n").replace("\r", "\n") if "\r" in decoded else decoded


def encoding_of(content: bytes, name: str, encoding: str | None = None) -> str:
    chosen = _known(encoding) if encoding else None
    for mark, marked in _MARKS:
        if content.startswith(mark):
            return marked
    head = content[:_EVIDENCE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):  # ASCII in UTF-16 has a zero in every pair
        return "utf-16-be" if even > odd else "utf-16-le"
    if chosen:
        return chosen
    if _CONTROL.search(head.rstrip(b"\0\x1a").decode("latin-1")):
        raise _binary(name)
    if content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8"
    chinese, russian = _reads_as_chinese(content), _reads_as_russian(content)
    if russian and len(content.translate(None, _ASCII)) == 2 and _decoded(content, "gb2312"):
        chinese = True  # two letters may as well be one rare character, such as naphthalene's
    if chinese != russian:
        return "gb18030" if chinese else "cp1251"
    first = len(content) - len(content.lstrip(_ASCII))
    raise CodePageError(
        text(
            "{file}, line {line}: the text is not UTF-8, and its code page cannot be told. Save the file as UTF-8."
        ).format(file=name, line=content.count(b"\n", 0, first) + 1)
    )


def _known(encoding: str) -> str:
    try:
        found = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        found = ""
    if not _CHARACTER_SET.match(found):
        raise InputError(
            text("The encoding {encoding} is unknown. Try utf-8, gb18030 or windows-1251.", encoding=encoding)
        )
    return found


def _binary(name: str) -> InputError:
    return InputError(text("{file} is not text: it is damaged, or in an unsupported binary format.", file=name))


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _foreign_words(content: bytes, encoding: str) -> list[str]:
    return [match[0] for match in islice(_FOREIGN_WORD.finditer(_decoded(content, encoding) or ""), _EVIDENCE)]


def _reads_as_chinese(content: bytes) -> bool:
    """Most characters are everyday ones. Read in pairs, Russian or Western letters give rare ones."""
    codes = [c.encode("gb18030") for word in _foreign_words(content, "gb18030") for c in word if c > "\xa0"]
    # GB 2312 has its signs in rows A1 to A6, and its 3755 commonest characters in rows B0 to D7.
    common = sum(len(c) == 2 and c[1] > 0xA0 and (0xA1 <= c[0] <= 0xA6 or 0xB0 <= c[0] <= 0xD7) for c in codes)
    # Korean's code page has its syllables in rows B0 to C8. Chinese seldom stays within them for long.
    korean = len(set(codes)) > 4 and all(0xB0 <= c[0] <= 0xC8 for c in codes)
    return common > 0.6 * len(codes) and not korean


def _reads_as_russian(content: bytes) -> bool:
    """Nearly all words are spelt as words are. Chinese gives capitals at random, and Western text mixes alphabets."""
    words = [word for found in _foreign_words(content, "cp1251") for word in _SIGNS.split(found)]
    lettered = [word for word in words if not word.isascii()]
    wrong = sum(not _RUSSIAN_WORD.fullmatch(word) for word in lettered)
    return bool(words) and wrong <= 0.2 * len(lettered)
