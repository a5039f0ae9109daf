"""Timed groups: all the peaks of a window as one."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from controller.integration._arrays import Floats
from controller.integration._events import Group
from controller.integration._peak import AMBIGUOUS, Peak, PeakFlag, other_area


def grouped(peaks: list[Peak], groups: Sequence[Group], gains: Floats) -> list[Peak]:
    """A peak goes whole to the window that holds its apex, so that none is lost or counted twice.

    `gains` has rows for the apexes: the time, then the gain in area by each other reading.
    """
    if not groups:
        return peaks
    rt_s = np.array([peak.rt_s for peak in peaks])
    owners: list[str | None] = [None] * len(peaks)
    for group in groups:
        for i in np.flatnonzero(group.covers(rt_s)):
            owners[i] = group.name
    # An edge within a peak's width at half height leaves it in doubt which window the peak belongs to.
    width_s = np.array([peak.width_s for peak in peaks]) / 2
    front_s = np.maximum(rt_s - width_s, [peak.start_s for peak in peaks])
    back_s = np.minimum(rt_s + width_s, [peak.end_s for peak in peaks])
    members: dict[str | None, list[Peak]] = {None: []}
    straddles = np.zeros(len(peaks), bool)
    for group in groups:
        straddles |= group.covers(front_s) != group.covers(back_s)
    for peak, owner, across in zip(peaks, owners, straddles, strict=True):
        members.setdefault(owner, []).append(replace(peak, flags=(*peak.flags, "straddles")) if across else peak)
    sums = []
    for name, found in members.items():
        if name is not None:
            # What one member would gain from another cancels, and what a person drew is not in doubt.
            inside = np.any([group.covers(gains[0]) for group in groups if group.name == name], axis=0)
            inside &= np.any([(gains[0] >= p.start_s) & (gains[0] <= p.end_s) & (p.code != "M") for p in found], axis=0)
            sums.append(_sum(name, found, float(max(gains[1:, inside].sum(axis=1), key=abs))))
    return members[None] + sums


def _sum(name: str, peaks: list[Peak], gain: float) -> Peak:
    """The time, height and width are those of the tallest member."""
    first, last = min(peaks, key=lambda peak: peak.start_s), max(peaks, key=lambda peak: peak.end_s)
    area = sum(peak.area for peak in peaks)
    # A fault of a member too small to move the sum is no fault of the group.
    flags: list[PeakFlag] = [
        flag
        for peak in peaks
        for flag in peak.flags
        if flag not in ("shoulder", "ambiguous") and (flag in ("negative", "gap") or abs(peak.area) > 1e-3 * area)
    ]
    flags += ["ambiguous"] if abs(gain) > AMBIGUOUS * abs(area) else []
    edited = any(peak.code == "M" for peak in peaks)
    return replace(
        max(peaks, key=lambda peak: peak.height),
        area=area,
        start_s=first.start_s,
        end_s=last.end_s,
        baseline_start=first.baseline_start,
        baseline_end=last.baseline_end,
        code="M" if edited else (first.code[0] + last.code[-1]).replace("T", "V"),
        flags=tuple(dict.fromkeys(flags)),
        group=name,
        other_area=other_area(area, gain),
    )
