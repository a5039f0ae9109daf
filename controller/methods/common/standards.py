"""What a method with certified amounts learns from its standards' peaks, besides their areas."""

from collections.abc import Mapping, Sequence
from statistics import median

from controller.methods.common import doubts, guards
from controller.methods.common.method import Method
from controller.methods.common.model import Calibration, Check, Values
from controller.methods.common.peaks import Reading


def usual_asymmetry(calibration: Calibration | None, channel: int = 0) -> float:
    """That of the standards' named peaks, against which a sample's peak shows overload."""
    shown = (one for peaks in calibration.peaks.values() for one in peaks) if calibration else ()
    return median(
        [one.peak.asymmetry for one in shown if one.component and one.channel == channel and one.peak.asymmetry]
        or [1.0]
    )


def separation(method: Method, reading: Reading, amounts: Mapping[str, float]) -> list[Check]:
    """A doubt about a standard's area moves its factor, and so a like amount in a sample, in proportion."""

    def values(readings: Sequence[Reading]) -> Values:
        found = filter(reading.area, amounts)
        return {method.quantity: {name: amounts[name] * readings[0].area(name) / reading.area(name) for name in found}}

    return guards.flagged(doubts.weigh(method, [reading], values))
