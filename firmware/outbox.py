"""Runs' records, kept in memory until the controller has them on disk."""

from dataclasses import dataclass, field

from firmware.messages import Record, encode

LIMIT_BYTES = 40_000_000  # about ten hours of two channels


@dataclass(slots=True)
class _Held:
    first_number: int  # of lines[0], within its run
    first_place: int  # of lines[0], among all records
    lines: list[bytes] = field(default_factory=list)


class Outbox:
    """Records have places 0, 1, 2 … across all runs, so a client needs to remember only the next one it is owed."""

    def __init__(self, limit_bytes: int = LIMIT_BYTES) -> None:
        self.limit_bytes = limit_bytes
        self.size_bytes = 0
        self.end = 0  # the place of the next record
        self._runs: dict[str, _Held] = {}

    def put(self, record: Record) -> None:
        """A run's records come in order, and before any of the next run's."""
        held = self._runs.get(record.run)
        if held is None:
            held = self._runs[record.run] = _Held(record.number, self.end)
        line = encode(record)
        held.lines.append(line)
        self.size_bytes += len(line)
        self.end += 1

    def acknowledge(self, run: str, number: int) -> None:
        """Repeats, and runs that are not held, are harmless."""
        held = self._runs.get(run)
        if held is None or number < held.first_number:
            return
        count = min(number - held.first_number + 1, len(held.lines))
        self.size_bytes -= sum(map(len, held.lines[:count]))
        del held.lines[:count]
        held.first_number += count
        held.first_place += count
        if not held.lines:
            del self._runs[run]

    def read(self, place: int, most: int) -> tuple[list[bytes], int]:
        """Up to `most` of the lines held from `place` on, and the place after them."""
        for held in self._runs.values():
            skip = max(place - held.first_place, 0)
            if lines := held.lines[skip : skip + most]:
                return lines, held.first_place + skip + len(lines)
        return [], self.end
