"""What every reader returns, and the limits that all of them keep."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from controller.trace import Trace
from retrogc.common.files import quoted
from retrogc.common.text import InputError, Text, text

MAX_FILE_BYTES = 64_000_000
MAX_POINTS = 2_000_000  # 27 hours at 20 Hz
MAX_SIGNALS = 8
MAX_VALUE = 1e30  # netCDF marks a value that was never written with 1e37


@dataclass(frozen=True)
class Imported:
    traces: list[Trace]
    sample_name: str | None = None
    acquired_at: float | None = None  # seconds since 1970
    comment: str = ""  # of an ANDI file
    notes: list[Text] = field(default_factory=list)  # what had to be assumed; show them to the user


def check_counts(points: int, signals: int = 1) -> None:
    if points > MAX_POINTS:
        raise InputError(text("The trace has more than the limit of {limit} points.", limit=MAX_POINTS))
    if signals > MAX_SIGNALS:
        raise InputError(text("There are more than the limit of {limit} signals.", limit=MAX_SIGNALS))


def cleaned(words: str) -> str:
    """A name from a file, on one line. Empty where its letters could not be decoded."""
    return "" if "\ufffd" in words else " ".join("".join(c if c.isprintable() else " " for c in words[:255]).split())


def pick_trace(traces: Sequence[Trace], wanted: int | str) -> Trace:
    """By its name, in any letter case, or by its number, counted from 1."""
    word = str(wanted).casefold()
    named = [trace for trace in traces if isinstance(wanted, str) and trace.name.casefold() == word]
    found = named or [trace for number, trace in enumerate(traces, 1) if str(number) == word]
    if len(found) != 1:
        choices = ", ".join(f"{number} ({trace.name})" for number, trace in enumerate(traces, 1))
        raise InputError(
            text("Choose one of the signals {choices}, not {value}.", choices=choices, value=quoted(wanted))
        )
    return found[0]
