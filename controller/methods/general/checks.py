"""The general method's tests of a run, with their sentences."""

from collections.abc import Iterator, Mapping, Sequence

from controller.methods.common.model import Calibration, Check
from controller.methods.common.peaks import Reading
from controller.methods.common.precision import listed
from retrogc.common.text import Text, text

_NEAR = 0.1  # of the retention time
_PLAIN_PEAK = 30.0  # signal-to-noise


def all_displaced(reading: Reading) -> Iterator[Check]:
    """With no named peak to show the drift, a peak near a component's time may be that component."""
    plain = [peak for peak in reading.unnamed if peak.signal_to_noise > _PLAIN_PEAK]
    if reading.doubtful or reading.named.keys() & reading.due_s.keys():
        return
    if near := [name for name, at_s in reading.due_s.items() if any(abs(p.rt_s / at_s - 1) < _NEAR for p in plain)]:
        words = text(
            "Not found, but a peak without a name lies near its time: {components}. "
            "Run a standard, and check the retention times."
        ).format(components=listed([reading.labels[name] for name in near]))
        yield Check("displaced", False, words, advisory=True)


def no_internal_standard(label: Text) -> Check:
    words = text("The internal standard, {name}, has no peak. Check that it was added, and its retention time.")
    return Check("internal_standard", False, words.format(name=label))


def internal_response(ratio: float, limit_percent: float) -> Check:
    if good := abs(100 * ratio - 100) <= limit_percent:
        words = text("The internal standard's response is {ratio:.2f} times the calibration's, which is usual.")
    else:
        words = text(
            "The internal standard's response is {ratio:.2f} times the calibration's. "
            "Check its amount, the injection, and whether another peak lies under it."
        )
    return Check("internal_standard", good, words.format(ratio=ratio)).as_advice()


def unidentified(percent: float, limit_percent: float) -> Iterator[Check]:
    if percent:
        words = text("Peaks without a name count as {percent:.3f} % of the total, with their neighbours' factors.")
        yield Check("unnamed", percent <= limit_percent, words.format(percent=percent), advisory=True)


def mass_balance(found: float, total: float, *, good: bool) -> Check:
    if good:
        words = text("The components add up to {found:.4g}, which is close enough to {total}.")
    else:
        words = text(
            "The components add up to {found:.4g}, not {total}. "
            "Check the injection, and look for a component that was missed."
        )
    return Check("mass_balance", good, words.format(found=found, total=total)).as_advice()


def blank(
    readings: Sequence[Reading], labels: Mapping[str, Text], calibration: Calibration | None, limit_percent: float
) -> Check:
    """A component's peak is held against the weakest standard's, or without one against the noise."""
    shown = []
    for reading in readings:
        for name, peak in reading.named.items():
            standards = [one.area for one in calibration.named(name, 0, reading.channel)] if calibration else []
            large = (
                100 * peak.area > limit_percent * min(standards) if standards else peak.signal_to_noise > _PLAIN_PEAK
            )
            if large and name in labels:
                shown.append(labels[name])
    if not shown:
        return Check("blank", True, text("The blank is clean at the components' times."))
    words = text("The blank shows: {components}. Clean the syringe and the inlet, and run another.")
    return Check("blank", False, words.format(components=listed(shown)))


def replicates_untested() -> Check:
    words = text("The replicates were not compared, because the method gives no repeatability.")
    return Check("repeatability_no_limit", True, words, advisory=True)
