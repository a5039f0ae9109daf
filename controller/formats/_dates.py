"""Dates and clock times, as instruments and spreadsheets write them in Chinese, Russian and English."""

import re
from datetime import datetime, timedelta, timezone

from retrogc.common.files import quoted
from retrogc.common.text import InputError, text

DAY_S = 24 * 3600
_YEARS = range(1971, 2100)  # a clock that was never set gives 1900 or 1970
_LONGEST = 80
_MONTHS = "jan|янв feb|фев mar|мар apr|апр may|ма[йя] jun|июн jul|июл aug|авг sep|сен oct|окт nov|ноя dec|дек"
_AFTERNOON = re.compile(r"(?<![a-z])p\.?m\b\.?|下午|晚上|中午")
_MORNING = re.compile(r"(?<![a-z])a\.?m\b\.?|上午|凌晨|早上")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?)(?:: ?|[时時] ?)(\d\d?)(?:(?:: ?|分 ?)(\d\d?(?:[.,]\d+)?)秒?|分)?(?![\d:])")
_ZONE = re.compile(r"\s*\(?(?:(?:utc|gmt) ?)?([-+])(\d\d?):?(\d\d)?\)?\s*$|\s*(?:z|utc|gmt)\s*$")
_ZONE_NAME = re.compile(
    r"(?<= )(?:[a-z]{1,2}[sd]t|cet|msk)$"
)  # CST may be China or Chicago, so these are taken as local
_NO_PART = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?:星期|周).|(?<=\d)\s?(?:года|г|t|st|nd|rd|th)\b|[年月日]"
)


def read_date(words: str, day_first: bool | None = None) -> float:
    """Seconds since 1970. A date alone is its midnight, and a time without a zone is local.

    `day_first` settles the likes of 01/02/2024, which is otherwise refused. Points always mean that the day is first.
    """
    unreadable = InputError(text("The date {value} cannot be read.", value=quoted(words)))
    rest, seconds, offset = " ".join(words[: _LONGEST + 1].casefold().replace("：", ":").split()), 0.0, None
    if clock := _CLOCK.search(rest):
        after = rest[clock.end() :]
        if zone := _ZONE.search(after):
            offset = timedelta(hours=int(zone[2] or 0), minutes=int(zone[3] or 0)) * (-1 if zone[1] == "-" else 1)
            after = after[: zone.start()]
        rest = f"{rest[: clock.start()]} {_ZONE_NAME.sub('', after)}"
        if (seconds := _seconds(clock, rest)) >= DAY_S:
            raise unreadable
        rest = _MORNING.sub(" ", _AFTERNOON.sub(" ", rest))
    date = _date(_NO_PART.sub(" ", rest), day_first, words)
    found = _timestamp([*date, 0, 0, 0], offset, seconds) if date and len(words) <= _LONGEST else None
    if found is None:
        raise unreadable
    return found


def clock_s(cell: str) -> float | None:
    """The seconds since midnight of a time such as 14:10:00.2 or 2:10:00 PM, with or without a date beside it."""
    cell = cell[:_LONGEST].casefold()
    clock = _CLOCK.search(cell)
    return _seconds(clock, cell) if clock and clock[3] else None


def _seconds(clock: re.Match[str], beside: str) -> float:
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour <= 12 and ((afternoon := _AFTERNOON.search(beside)) or _MORNING.search(beside)):
        hour = hour % 12 + (12 if afternoon else 0)
    return 3600 * hour + 60 * minute + second if minute < 60 and second < 61 else float("inf")


def _date(rest: str, day_first: bool | None, words: str) -> list[int] | None:
    """The year, the month and the day."""
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", rest)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    names = [part for part in parts if part not in numbers]
    months = [number for number, name in enumerate(_MONTHS.split(), 1) if names and re.match(name, names[0])]
    if len(parts) != 3 or len(names) != len(months):
        return None
    if months:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        month = months[0]
    elif len(numbers[0]) == 4 or "年" in words:
        year, month, day = numbers[0], int(numbers[1]), numbers[2]
    else:
        first, second, year = int(numbers[0]), int(numbers[1]), numbers[2]
        # Chinese Windows writes 24-3-25 with the year first, so where nothing says otherwise that may be either.
        either = len(year) == 2 and first > 12 and first != int(year) and int(year) <= 31 and second <= 12
        unsure = either or (max(first, second) <= 12 and first != second)
        if unsure and day_first is None and "." not in rest:
            cause = text("In the date {value}, the order of day, month and year cannot be told.", value=quoted(words))
            raise InputError(cause)
        leads = first > 12 or (second <= 12 and (day_first or "." in rest))
        day, month = (numbers[0], second) if leads else (numbers[1], first)
    century = 0 if len(year) != 2 else 1900 if int(year) > 70 else 2000
    return [century + int(year), month, int(day)]


def andi_date(stamp: str) -> float | None:
    """YYYYMMDDhhmmss+ZZZZ, with or without separators."""
    found = re.fullmatch(r"(\d{4})" + r"\D?(\d\d)" * 5 + r"\s*(?:([-+])(\d\d):?(\d\d)?|(Z))?", stamp.strip())
    if not found:
        return None
    *numbers, sign, hours, minutes, utc = found.groups()
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1)
    return _timestamp([*map(int, numbers)], offset if sign or utc else None)


def _timestamp(numbers: list[int], offset: timedelta | None, later_s: float = 0.0) -> float | None:
    year, month, day, hour, minute, second = numbers
    try:
        zone = None if offset is None else timezone(offset)
        when = datetime(year, month, day, hour, minute, second, tzinfo=zone) + timedelta(seconds=later_s)
        return when.timestamp() if year in _YEARS else None
    except (ValueError, OverflowError):
        return None
