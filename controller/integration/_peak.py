"""A peak, with the evidence for its area."""

from typing import Literal

from msgspec import Struct

PeakFlag = Literal["clipped", "undersampled", "gap", "negative", "shoulder", "truncated", "straddles", "ambiguous"]
AMBIGUOUS = 0.05  # of its area: a peak whose other area differs by more is flagged


class Peak(Struct, frozen=True):
    """Heights are in the signal's unit, and areas in that unit × s."""

    rt_s: float
    area: float
    height: float
    start_s: float
    end_s: float
    baseline_start: float  # the baseline's level at start_s
    baseline_end: float
    code: str  # BB, BV, VV, VB; T for a skimmed rider; M for a peak edited by hand
    width_s: float  # at half height
    asymmetry: float | None  # back over front, at 10 % of the height
    resolution: float | None  # from the peak before
    signal_to_noise: float
    flags: tuple[PeakFlag, ...] = ()
    group: str | None = None  # the name of the timed group that this peak stands for
    other_area: float | None = None  # under the other reading of a close choice, where that differs by a percent


def other_area(area: float, gain: float) -> float | None:
    return max(area + gain, 0.0) if abs(gain) > 0.01 * abs(area) else None
