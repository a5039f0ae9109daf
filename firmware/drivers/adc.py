"""What the sampler asks of an ADC. A new chip implements this."""

from typing import NamedTuple, Protocol


class AdcError(OSError):
    """A conversion was lost. Like a bus error, it costs a sample, and the driver recovers by itself."""


class Plan(NamedTuple):
    """How one channel's sample is made."""

    conversions: int  # their codes are added
    spacing_s: float  # from the start of one to the start of the next
    conversion_s: float  # nominal, for the time stamp
    longest_s: float  # with the chip's clock at its slowest
    mv_per_code: float  # of the sum, at the chip's pins


class Adc(Protocol):
    def plan(self, channel_count: int) -> Plan:
        """Choose settings that fit this many channels into a 50 ms frame."""

    def start(self, inputs: tuple[int, int]) -> None:
        """Begin one differential conversion. Raises OSError."""

    def read(self) -> int:
        """Its code, once `longest_s` has passed. Raises OSError."""
