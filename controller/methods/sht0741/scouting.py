"""Valve times (9.3) and windows (10.1) for SH/T 0741, from runs of the calibration blend or a gasoline."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from math import log

import numpy as np
from msgspec.structs import replace

from controller.integration import Peak
from controller.methods.common.method import Injection
from controller.methods.common.model import Check, Measurement, Result
from controller.methods.common.peaks import PULSE_S, cut_at_s
from controller.methods.common.scouting import Scouted, changes, minutes, refused, scouted
from retrogc.common.text import Text, text

STEPS = {
    "valves": text("1. Valve times, with the trap bypassed"),
    "windows": text("2. Windows, with the new valve times"),
}

# The trap stays in line almost until benzene, because gasoline has heavier aliphatics than the blend.
_LEAD_S = 8.0
_LAG_S = 15.0  # from benzene's end to the backflush, so that benzene has a baseline on both sides
_LEAST_GAP_S = 2 * PULSE_S
_MARGIN_S = 12.0  # around a group, inside its window
_LATER_S = 60.0  # more time for a group that was cut
_TOLUENE_OVER_BENZENE = (1.2, 2.0)  # their retention times, on a polar column near 110 °C
_ORDER = ("saturates", "benzene", "non_benzene_aromatics", "olefins")


def valves(measured: Measurement, run: Injection, method: Injection, labels: Mapping[str, Text], clause: str) -> Result:
    found = scouted(measured, run)
    backflush_s = min((60 * step.at_min for step in run.valves if step.at_min), default=60 * run.duration_min)
    peaks = found.major(0.002, PULSE_S, backflush_s)
    old_s = _switches_s(method)
    candidates = sorted(_benzenes(peaks), key=lambda i: abs(log(2 * peaks[i].rt_s / (old_s[0] + old_s[1]))))
    if not candidates:
        words = text(
            "Benzene was not recognised. It should follow the aliphatics, and a larger toluene peak should follow it "
            "before {at_min:.1f} min. Inject the calibration blend, or backflush later in the scouting run."
        ).format(at_min=backflush_s / 60)
        return refused(words, clause, found.shown({}, {}))
    last, benzene, toluene = peaks[candidates[0] - 1 : candidates[0] + 2]
    shown = found.shown({"benzene": benzene, "toluene": toluene}, {**labels, "toluene": text("Toluene")})
    clear_s, (start_s, end_s), toluene_s = found.limits_s(last)[1], found.limits_s(benzene), found.limits_s(toluene)[0]
    times = {"clear": clear_s / 60, "start": start_s / 60, "end": end_s / 60, "toluene": toluene_s / 60}
    seen = text(
        "The aliphatics end at {clear:.2f} min, benzene runs from {start:.2f} to {end:.2f} min, "
        "and toluene starts at {toluene:.2f} min."
    ).format(**times)
    if min(start_s - clear_s, toluene_s - end_s) < _LEAST_GAP_S:
        words = text("{seen} A valve needs a gap of {gap_s} s. Lower the column's temperature or the flow.").format(
            seen=seen, gap_s=_LEAST_GAP_S
        )
        return refused(words, clause, shown)
    isolate_s = max(start_s - _LEAD_S, (clear_s + start_s) / 2)
    reverse_s = min(end_s + _LAG_S, (end_s + toluene_s) / 2)
    # What is backflushed takes as long to come back as it has travelled. The trap needs its time to heat in any case.
    release_s = reverse_s + (old_s[2] - old_s[1]) * max(1.0, reverse_s / old_s[1])
    new = _retimed(method, _between([0.0, *old_s], [0.0, isolate_s, reverse_s, release_s]))
    new = _widened(new, "saturates", found.limits_s(peaks[0])[0] - _MARGIN_S, isolate_s)
    new = _widened(new, "benzene", isolate_s + PULSE_S, reverse_s)
    words = text(
        "{seen} The trap is isolated before benzene and the column backflushed after it; later times move in step. "
        "Accept, then run scouting step 2."
    ).format(seen=seen)
    checks = [Check("scouting", True, words, clause)]
    if len(candidates) > 1:
        words = text(
            "The peak at {at_min:.2f} min could also be benzene. Check the names on the chromatogram before accepting."
        ).format(at_min=peaks[candidates[1]].rt_s / 60)
        checks.append(Check("doubtful_name", False, words, clause, advisory=True))
    return Result(checks=checks, peaks=shown, proposal=changes(0, method, new, labels))


def _benzenes(peaks: list[Peak]) -> list[int]:
    """Benzene is a small peak, after most of the sample, and the next peak is a large one well behind it."""
    total = sum(peak.area for peak in peaks)
    return [
        i
        for i, (peak, after) in enumerate(pairwise(peaks))
        if sum(earlier.area for earlier in peaks[:i]) > 0.5 * total
        and peak.area < min(0.1 * total, after.area / 1.5)
        and after.area > 0.025 * total
        and _TOLUENE_OVER_BENZENE[0] < after.rt_s / peak.rt_s < _TOLUENE_OVER_BENZENE[1]
    ]


def windows(measured: Measurement, method: Injection, labels: Mapping[str, Text], clause: str) -> Result:
    """Each group has the stretch between two switches to itself. Its window is widened to hold it, never narrowed."""
    found = scouted(measured, method)
    edges_s = [0.0, *_switches_s(method), float(found.trace.time_s[-1])]
    edges_s[-1] = min([edges_s[-1], *(60 * step.at_min for step in method.valves if 60 * step.at_min > edges_s[-2])])
    shown, new, checks = found.shown({}, {}), method, []
    for name, (start_s, end_s) in zip(_ORDER, pairwise(edges_s), strict=True):
        peaks = found.major(0.001, start_s, end_s)
        if not peaks:
            words = text(
                "No peak of {component} was found between {start:.2f} and {end:.2f} min. "
                "Check the valve times and the trap's temperatures."
            ).format(component=labels[name], start=start_s / 60, end=end_s / 60)
            return refused(words, clause, shown)
        if any(cut_at_s(found.trace, peak, edges_s[1:]) is not None for peak in _large(peaks)):
            return _cut(found, method, name, edges_s, labels, clause)
        first_s, last_s = found.limits_s(peaks[0])[0], found.limits_s(peaks[-1])[1]
        new = _widened(new, name, max(first_s - _MARGIN_S, start_s + PULSE_S), min(last_s + _MARGIN_S, end_s))
        words = text("{component}: from {start:.2f} to {end:.2f} min, clear of the valve switches.").format(
            component=labels[name], start=first_s / 60, end=last_s / 60
        )
        checks.append(Check(f"scouting.{name}", True, words, clause))
    return Result(checks=checks, peaks=shown, proposal=changes(0, method, new, labels))


def _large(peaks: list[Peak]) -> list[Peak]:
    return [peak for peak in peaks if peak.height > 0.1 * max(other.height for other in peaks)]


def _cut(
    found: Scouted, method: Injection, name: str, edges_s: list[float], labels: Mapping[str, Text], clause: str
) -> Result:
    number = _ORDER.index(name) + 1
    if name in ("saturates", "benzene"):
        words = text("{component} is cut by a valve. Run scouting step 1 again.", component=labels[name])
        return refused(words, clause, found.shown({}, {}))
    words = text("{component} needs more time. Accept, then run this step again.", component=labels[name])
    old_s = edges_s[: number + 1]
    new = _retimed(method, _between(old_s, [*old_s[:-1], old_s[-1] + _LATER_S]))
    checks = [Check("scouting", False, words, clause, advisory=True)]
    return Result(checks=checks, peaks=found.shown({}, {}), proposal=changes(0, method, new, labels))


def _switches_s(method: Injection) -> list[float]:
    """Isolate the trap, backflush, release."""
    return [60 * step.at_min for step in method.valves[:3]]


def _between(old_s: list[float], new_s: list[float]) -> Callable[[float], float]:
    """Moves a time as the anchors on either side of it move, so that the order of all times is kept."""
    return lambda at_min: minutes(float(np.interp(60 * at_min, old_s, new_s)) + max(0.0, 60 * at_min - old_s[-1]))


def _retimed(method: Injection, moved: Callable[[float], float]) -> Injection:
    return replace(
        method,
        duration_min=moved(method.duration_min),
        valves=tuple(replace(step, at_min=moved(step.at_min)) for step in method.valves),
        zones=tuple(replace(step, at_min=moved(step.at_min)) for step in method.zones),
        retention_min={
            name: (moved(at[0]), moved(at[1])) for name, at in method.retention_min.items() if isinstance(at, tuple)
        },
    )


def _widened(method: Injection, name: str, start_s: float, end_s: float) -> Injection:
    """Its neighbours give way where they must."""
    windows = {other: at for other, at in method.retention_min.items() if isinstance(at, tuple)}
    start, end = min(windows[name][0], minutes(max(start_s, 0.0))), max(windows[name][1], minutes(end_s))
    for other, (low, high) in windows.items():
        order = _ORDER.index(other) - _ORDER.index(name)
        windows[other] = (low, min(high, start)) if order < 0 else (max(low, end), high) if order else (start, end)
    return replace(method, retention_min={**windows})
