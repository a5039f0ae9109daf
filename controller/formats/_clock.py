"""Loggers' clock times. In the text each gives way to a numbered mark, so that the table is read like any other."""

import re
from array import array
from dataclasses import dataclass

import numpy as np

from controller.formats._dates import DAY_S, clock_s
from controller.formats._imported import check_counts
from controller.formats._numbers import MAX_LINE
from controller.formats._time import Array

_FIRST_MARK = 9 * 10**14  # no signal is so large, and a float still counts such numbers exactly
_DATE = r"\d{1,4}[-./年](?:\d\d?|[A-Za-z]{3})[-./月]\d{1,4}日?"
_STAMP = re.compile(
    rf"(?<![\d.:])(?:{_DATE}[ T]{{1,2}})?(?:[上下]午 ?)?"
    r"(?:\d\d?:\d\d:\d\d(?:\.\d{1,9}|,\d{1,9}(?=[;\t|\"]))?(?: ?[AaPp][Mm])?(?:Z|[-+]\d\d:?\d\d(?![\d.]))?"
    r"|(?P<minutes>\d{1,3}):(?P<seconds>[0-5]\d\.\d{1,9}))(?![\d:])"
)
_ROWS_SEEN = 20
_OTHER_LINES = 1000  # allowed for, above and below the table
_ELAPSED_S = 60.0  # a clock that starts below this was started with the run


@dataclass(frozen=True)
class Clocks:
    source: str  # with marks in place of clock times
    seconds: Array  # of each mark, since midnight

    @classmethod
    def of(cls, source: str) -> "Clocks":
        tail = [line for line in source[-MAX_LINE:].split("\n") if line.strip()][-_ROWS_SEEN:]
        if sum(bool(_STAMP.search(line)) for line in tail) <= len(tail) / 2:
            return cls(source, np.empty(0))
        check_counts(max(source.count("\n") - source.count("\n\n"), source.count(":") // 3) - _OTHER_LINES)
        seconds = array("d")

        def mark(stamp: re.Match[str]) -> str:
            at_s = 60 * int(stamp["minutes"]) + float(stamp["seconds"]) if stamp["minutes"] else clock_s(stamp[0])
            if at_s is None or at_s > DAY_S:
                return stamp[0]
            seconds.append(at_s)
            check_counts(len(seconds) - _OTHER_LINES)
            return str(_FIRST_MARK + len(seconds) - 1)

        return cls(_STAMP.sub(mark, source), np.array(seconds))

    def are(self, column: Array) -> bool:
        return bool(np.all((column >= _FIRST_MARK) & (column < _FIRST_MARK + len(self.seconds))))

    def mixed(self, column: Array) -> bool:
        """Whether some rows have a clock time and others a number."""
        return bool(len(self.seconds) and column.max() >= _FIRST_MARK and not self.are(column))

    def since_midnight_s(self, column: Array) -> Array:
        """That of the first row. Excel may show minutes and seconds alone, which start again each hour."""
        seconds = self.seconds[(column - _FIRST_MARK).astype(int)]
        turn_s = DAY_S if seconds.max() >= 3600 else 3600
        return np.asarray(seconds + turn_s * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -0.9 * turn_s))


def starts_with_the_run(seconds: Array) -> bool:
    return bool(seconds[0] < _ELAPSED_S)


def stamp_of(row: str) -> str:
    """A row's date with its clock time, if it has both."""
    date, stamp = re.search(rf"(?<![\d.:]){_DATE}(?![\d.])", row[:MAX_LINE]), _STAMP.search(row[:MAX_LINE])
    if not date or not stamp or stamp["minutes"]:
        return ""
    return stamp[0] if date[0] in stamp[0] else f"{date[0]} {stamp[0]}"
