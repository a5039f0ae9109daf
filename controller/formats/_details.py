"""What a file says about its run: the sample's name, the time of injection, the number of points and the unit."""

import re

from controller.formats._dates import read_date
from controller.formats._imported import Imported, cleaned
from controller.trace import Trace
from retrogc.common.files import decode_text
from retrogc.common.text import InputError, Text, text

DETAILS_LENGTH = 20_000  # characters at the top of a file, or of a section, that may hold its details

_SPELLINGS = {
    "V": "v volt volts в вольт 伏",
    "mV": "mv mvolt mvolts millivolt millivolts мв 毫伏",
    "µV": "uv uvolt uvolts μv μvolt μvolts microvolt microvolts мкв 微伏",
    "pA": "pa па",
    "nA": "na",
    "mAU": "mau",
    "counts": "counts",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

# Keys that may stand above a table, as "key<delimiter>value" or "key: value". The surest come first.
_SAMPLE = (
    r"sample[ _]?name|injection[ _]?name|(?:имя|название|наименование) (?:пробы|образца)|(?:样品|试样|进样)名称?",
    r"sample|injection|проба|образец|样品|试样|进样",
    r"sample[ _]?id|样品(?:编号| ?id)",
)
_AND_TIME = r"(?:(?: and | ?[/&] ?| )time)?"
_DATE = (
    rf"acquired(?: on)?|date acquired|(?:acquisition|acq\.?|inject(?:ion)?|analysis|run)[ _]?date{_AND_TIME}"
    r"|дата(?: и время|/время)? (?:анализа|ввода(?: пробы)?|запуска|измерения|инжекции)"
    r"|(?:分析|采集|进样)日期(?:[和/]?时间)?",
    rf"date{_AND_TIME}|дата(?: и время|/время)?|日期(?:[和/]?时间)?",
)
_TIME = (
    r"(?:acquisition|acq\.?|inject(?:ion)?|analysis)[ _]?time|время (?:анализа|ввода(?: пробы)?|запуска|инжекции)"
    r"|(?:分析|采集|进样)时间",
    r"time|время|时间",
)
_POINTS = r"(?:#|number) of points|(?:total )?(?:data )?points|(?:число|количество) точек|(?:数据)?点数"
_CLOCK = re.compile(r"\d[:：时] ?\d")


def described(preamble: str, traces: list[Trace], notes: list[Text], stamp: str = "") -> Imported:
    """`stamp` is the time of the first point, which serves where the lines above the table have no date."""
    name = next(filter(None, (detail(preamble, key) for key in _SAMPLE)), "")
    date = detail(preamble, _DATE[0])
    time = next((found for key in _TIME if _CLOCK.search(found := detail(preamble, key))), "")
    if len(re.findall(r"\d+", time)) > 4:  # it holds the date too
        date, time = time, ""
    elif not date and not stamp and re.search(r"\d", plain := detail(preamble, _DATE[1])):  # else a column's title
        date = plain
    written = f"{date} {time}".strip() if date and not _CLOCK.search(date) else date or stamp
    notes = [*notes]
    return Imported(traces, cleaned(name) or None, dated(written, notes), notes=notes)


def dated(written: str, notes: list[Text], day_first: bool | None = None) -> float | None:
    try:
        return read_date(written, day_first) if written else None
    except InputError as error:
        words = text("{cause} The run is taken as undated, so the age of its blank or calibration is not checked.")
        notes.append(words.format(cause=error.text))
        return None


def detail(preamble: str, key: str) -> str:
    """The value that the lines above a table give for the pattern `key`, or nothing."""
    pattern = rf'^(?:# ?)?"?(?:{key})(?:"? ?[\t;,:=：]|[:：]")[\t;,:=：]* *"?(.{{0,300}})'
    found = re.search(pattern, preamble.replace("\xa0", " "), re.IGNORECASE | re.MULTILINE)
    return found[1].strip('\t;," ') if found else ""


def names_a_detail(key: str) -> bool:
    return bool(re.fullmatch("|".join([*_SAMPLE, _DATE[0], "channel"]), key, re.IGNORECASE))


def promised_points(preamble: str) -> int:
    promised = re.match(r"\d{1,12}(?![\d.,])", detail(preamble, _POINTS))
    return int(promised[0]) if promised else 0


def check_points(found: int, promised: int) -> None:
    if found < promised:
        words = text("The file is truncated: it has {found} of its {count} points.", found=found, count=promised)
        raise InputError(words)


def signal_unit(words: str) -> str:
    return UNITS.get(words.casefold(), words)


def decoded(value: object, encoding: str | None) -> str:
    """A name in a binary file."""
    if not isinstance(value, bytes):
        return ""
    value = value.partition(b"\0")[0][:1000]
    try:
        return cleaned(decode_text(value, "", None if value.isascii() else encoding))
    except InputError:
        return ""  # a name in an unknown code page is left out, not guessed
