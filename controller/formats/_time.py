"""Time axes: their unit, and their order."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from retrogc.common.files import quoted
from retrogc.common.text import InputError, Text, text

Array = NDArray[np.float64]

_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "ms": re.compile(r"ms|msecs?|milliseconds?|мс|毫秒"),
    "s": re.compile(r"s|secs?|seconds?|sek|[сc]|сек|секунд(ы|ах)?|秒钟?"),
    "min": re.compile(r"mins?|minutes?|мин|минут(ы|ах)?|分钟?"),
    "h": re.compile(r"h|hrs?|hours?|ч|час(ы|ах)?|小时"),
}
_MIN_POINTS = 3
_MAX_TIME_S = 7 * 24 * 3600.0


def unit_named(words: str) -> str | None:
    """The one time unit in a title such as "R.Time (min)", "Time-Sec" or "Время, с"."""
    if re.search(r"\d\d|\d[.,/]\d", words):  # "1/100 min" is not minutes
        return None
    tokens = re.findall(r"[^\W\d_]+", re.sub(r"time|时间|单位|°.", " ", words.lower()))
    units = {unit for unit, spelling in _SPELLINGS.items() for token in tokens if spelling.fullmatch(token)}
    return units.pop() if len(units) == 1 else None


def possible_units(times: Array) -> list[str]:
    """Of seconds and minutes, those in which a gas chromatograph could have recorded these times."""
    step, end = float(np.median(np.diff(times))), float(times[-1])
    too_fast = step < 0.001 or (step < 0.005 and end < 30)  # over 1 kHz; or over 200 Hz, and done in half a minute
    seconds = not too_fast and step <= 10 and end <= 8 * 3600
    too_long = end > 24 * 60 or (end > 4 * 60 and step >= 0.02)  # over a day; or over 4 h, and slower than 1 Hz
    minutes = not too_long and 0.001 / 60 <= step <= 10
    return ["s"] * seconds + ["min"] * minutes


def _likely_units(times: Array) -> list[str]:
    """Where both are possible, one may still ask for a rate and a length of run that no laboratory would pair."""
    units, step, end = possible_units(times), float(times[-1] - times[0]) / (len(times) - 1), float(times[-1])
    if len(units) < 2:
        return units
    if step > 0.0499 and end > 100:  # as minutes: over 100 min, with 3 s or more between points
        return ["s"]
    # Steps such as 0.008333 are a round number only when they are multiplied by 60.
    if (step < 0.004 or (end < 120 and step < 0.034)) and _is_round(60 * step) and not _is_round(step):
        return ["min"]
    return units


def _is_round(value: float) -> bool:
    return abs(float(f"{value:.2g}") / value - 1) < 2e-4


def to_seconds(times: Array, stated: str | None, option: str | None, notes: list[Text]) -> Array:
    """`stated` is the file's own word and `option` the user's, which overrules it. With neither, it is inferred."""
    time_s = times * _SECONDS[option or stated or _evident_unit(times, notes)]
    if max(-time_s[0], time_s[-1]) > _MAX_TIME_S:
        raise InputError(text("The times reach beyond a week. They must count from the injection."))
    if np.diff(time_s).min() < 1e-6:
        raise InputError(text("Some points are less than a microsecond apart. Check the time column and its unit."))
    return time_s


def note_doubtful_title(times: Array, stated: str | None, option: str | None, notes: list[Text]) -> None:
    if stated and option and stated != option:
        words = text("The times are titled as {stated}, but were read as {option}, as was asked.")
        notes.append(words.format(stated=stated, option=option))
    elif not option and stated in ("s", "min") and len(likely := _likely_units(times)) == 1 and likely != [stated]:
        words = text("The times were read as {stated}, as titled, but running to {end} they look like {likely}.")
        notes.append(_with_hint(words.format(stated=stated, end=times[-1], likely=likely[0])))


def _with_hint(cause: Text) -> Text:
    return text("{cause} {hint}", cause=cause, hint=text("Give --time-unit s or --time-unit min (time_unit in a job)."))


def unknown_unit(written: str, times: Array) -> InputError:
    return InputError(
        _with_hint(
            text(
                "The time unit {unit} is unknown, or does not fit times that run to {end}.",
                unit=quoted(written),
                end=times[-1],
            )
        )
    )


def _evident_unit(times: Array, notes: list[Text]) -> str:
    units = _likely_units(times)
    step, end = float(np.median(np.diff(times))), float(times[-1])
    if len(units) != 1 or np.all(times == np.round(times)):  # whole numbers may count points or milliseconds
        raise InputError(
            _with_hint(
                text("The time unit cannot be told: the times run to {end} in steps of {step:.3g}.", end=end, step=step)
            )
        )
    if units == ["min"]:
        note = text(
            "No time unit is stated. Minutes were assumed: seconds would mean {rate:.0f} points a second "
            "for {end:.1f} s."
        ).format(rate=1 / step, end=end)
    else:
        note = text(
            "No time unit is stated. Seconds were assumed: minutes would mean a run of {hours:.1f} h.", hours=end / 60
        )
    notes.append(note)
    return units[0]


def rising(times: Array, where: Callable[[int], Text], notes: list[Text], *, whole_seconds: bool = False) -> Array:
    """Times that rise strictly. `where` words the place of a point in the file. A clock may show `whole_seconds`."""
    if len(times) < _MIN_POINTS:
        raise InputError(text("There are only {count} points, which is no chromatogram.", count=len(times)))
    steps = np.diff(times)
    if steps.min() < 0:
        index = int(np.argmax(steps < 0)) + 1
        raise InputError(
            text("{place}: time runs backwards, from {before:.10g} to {after:.10g}.").format(
                place=where(index), before=times[index - 1], after=times[index]
            )
        )
    if (even := _unrounded(times, steps, 1.5 if whole_seconds else 0.5)) is not None:
        notes.append(text("The times are coarsely rounded. Even steps were restored."))
        return even
    if steps.min() == 0:
        index = int(np.argmin(steps)) + 1
        raise InputError(text("{place}: the time {time:.10g} is repeated.", place=where(index), time=times[index]))
    return times


def _unrounded(times: Array, steps: Array, coarsest: float) -> Array | None:
    """The even grid that rounds to these times, as 20 Hz does when written in minutes to three decimals."""
    digit = float(np.ptp(steps))  # rounding leaves two sizes of step, one last digit apart
    if not 0.1 * steps.mean() < digit < coarsest or abs(np.log10(digit) - round(np.log10(digit))) > 1e-3:
        return None
    short, long = (int(np.sum(np.abs(steps - size) < digit / 10)) for size in (steps.min(), steps.max()))
    if min(short, long) < max(10, len(steps) / 50):  # a few are lost or doubled rows
        return None
    index = np.arange(len(times), dtype=np.float64)
    slope, start = np.polyfit(index, times, 1)
    even: Array = start + slope * index
    return even if np.abs(even - times).max() <= 0.6 * digit else None
