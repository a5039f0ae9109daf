"""The checks that the methods which count peaks have in common."""

from collections.abc import Container, Iterable, Mapping, Sequence
from statistics import fmean

from msgspec.structs import replace

from controller.integration import Peak
from controller.methods.common.fit import Point
from controller.methods.common.model import Calibration, Check, IncompleteError, Measurement, passed
from controller.methods.common.peaks import Reading
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from retrogc.common.text import InputError, Text, text

Range = tuple[float, float]

_PLAIN_PEAK = 30.0  # signal-to-noise, about three times the detection limit


def usable(calibration: Calibration | None) -> Calibration:
    if calibration is None:
        raise IncompleteError(text("This method has no calibration yet. Run its standards."))
    if not passed(calibration.checks):
        raise IncompleteError(text("The calibration failed its tests, so it is not used. Calibrate again."))
    return calibration


def flagged(checks: Iterable[Check]) -> list[Check]:
    return [check for check in checks if not check.passed]


def carried(calibration: Calibration | None, *codes: str, absent: Container[str] = ()) -> list[Check]:
    """Those of a calibration's flags that bear on its results. "off_line" stands for every "off_line.COMPONENT".

    A flag about a component that is `absent` from the sample does not bear on it.
    """
    return [
        replace(check, text=text("In the calibration: {flag}", flag=check.text))
        for check in flagged(calibration.checks if calibration else ())
        if {check.code, check.code.partition(".")[0]} & {*codes} and check.code.partition(".")[2] not in absent
    ]


def adds_up(percents: Iterable[float], within: float, clause: str) -> list[Check]:
    """A total that misses 100 % by more than rounding holds a mistyped amount, or lacks one."""
    if at_most(abs((total := sum(percents)) - 100), within):
        return []
    words = text("The amounts add up to {total:.2f} %, not 100 %. Check each of them against its record.", total=total)
    return [Check("amounts_total", False, words, clause, advisory=True)]


def off_line(component: str, label: Text, level: Point, found: float, clause: str) -> Check:
    """For what `stray_level` finds."""
    words = text(
        "{name}: {component} lies {percent:+.1f} % off the line of the other levels. "
        "Check what was entered for it, or make and run that level again."
    ).format(name=level.standard, component=label, percent=100 * (found / level.x - 1))
    return Check(f"off_line.{component}", False, words, clause, advisory=True)


def check_ranges(ranges: Mapping[str, Range | None]) -> None:
    for name, span in ranges.items():
        if span and span[0] >= span[1]:
            raise InputError(text("The range of {name} must start below its end.", name=name))


def in_range(
    volume_percent: Mapping[str, float | None], ranges: Mapping[str, Range], labels: Mapping[str, Text], clause: str
) -> list[Check]:
    judged = {name: value for name in ranges if (value := volume_percent.get(name)) is not None}
    checks = [
        Check(
            f"range.{name}",
            False,
            text("{component} is {value:.4g} % (V/V), outside the method's range of {low} to {high} %.").format(
                component=labels[name], value=value, low=ranges[name][0], high=ranges[name][1]
            ),
            clause,
            advisory=True,
        )
        for name, value in judged.items()
        if not (at_most(ranges[name][0], value) and at_most(value, ranges[name][1]))
    ]
    if checks or not judged:
        return checks
    return [Check("range", True, text("The results are within the method's range."), clause)]


def in_calibrated_range(beyond: Sequence[Text], clause: str) -> list[Check]:
    if not beyond:
        return []
    words = text("Outside the calibrated levels, so the line is extrapolated: {components}.", components=listed(beyond))
    return [Check("calibrated_range", False, words, clause, advisory=True)]


def amount_injected(ratio: float, usual: Range = (0.5, 2.0)) -> list[Check]:
    """Normalised results add up to 100 % even after a missed injection, so the total signal is tested."""
    if usual[0] <= ratio <= usual[1]:
        return []
    words = text(
        "The signal is {ratio:.2g} times the calibration's; {low} to {high} is usual. "
        "Check the injection and the detector's range."
    ).format(ratio=ratio, low=usual[0], high=usual[1])
    return [Check("amount_injected", False, words)]


def no_peaks() -> Check:
    return Check("no_peaks", False, text("No peaks were found. Check the injection and the flame."))


def residue(percent: float, limit_percent: float, clause: str, code: str = "blank") -> Check:
    """A run that should be empty, in terms of what its signal would add to a result."""
    if clean := at_most(percent, limit_percent):
        words = text("The run is clean: its signal amounts to {percent:.3f} %, within the limit of {limit} %.")
    else:
        words = text("The signal in this run would add {percent:.3f} % to a result; the limit is {limit} %.")
    return Check(code, clean, words.format(percent=percent, limit=limit_percent), clause)


def quiet(peaks: Iterable[Peak], clause: str, code: str = "blank") -> Check:
    """A run that should be empty, while there is no calibration to say what its signal amounts to."""
    tallest = max((peak.signal_to_noise for peak in peaks), default=0.0)
    if clean := tallest <= _PLAIN_PEAK:
        words = text("The run is clean: no peak is above {limit} times the noise.")
    else:
        words = text(
            "The tallest peak in this run is {ratio:.0f} times the noise; without a calibration the limit is {limit}."
        )
    return Check(code, clean, words.format(ratio=tallest, limit=_PLAIN_PEAK), clause)


def recorded(readings: Iterable[Reading]) -> list[Check]:
    """Of a run that should be empty, only the faults of the trace itself matter."""
    faults = ("short_trace", "gap_in_trace", "flat_trace", "flame_out")
    return [check for reading in readings for check in reading.checks if check.code in faults]


def of_standard(standard: Measurement, checks: Iterable[Check]) -> list[Check]:
    return [replace(check, text=text("{name}: {flag}", name=standard.name, flag=check.text)) for check in checks]


def not_found(labels: Sequence[Text]) -> list[Check]:
    if not labels:
        return []
    words = text("No peak was found for: {components}. Check the retention times and the valve times.")
    return [Check("not_found", False, words.format(components=listed(labels)))]


def retention_s(readings: Sequence[Reading]) -> dict[str, float]:
    """Where the standards had each single peak."""
    times_s: dict[str, list[float]] = {}
    for reading in readings:
        for name, peak in reading.named.items():
            if peak.group is None:
                times_s.setdefault(name, []).append(peak.rt_s)
    return {name: fmean(found) for name, found in times_s.items()}


def in_doubt(checks: Iterable[Check]) -> bool:
    return any(check.code == "doubtful_name" for check in checks)
