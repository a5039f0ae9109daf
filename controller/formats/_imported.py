"""What every reader returns."""

from dataclasses import dataclass

from controller.trace import Trace


@dataclass(frozen=True)
class Imported:
    traces: list[Trace]
    sample_name: str | None = None
    acquired_at: float | None = None  # seconds since 1970
