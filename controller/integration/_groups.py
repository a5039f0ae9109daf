"""Timed groups: all the peaks of a window as one."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from controller.integration._events import Group
from controller.integration._peak import Peak, PeakFlag


def grouped(peaks: list[Peak], groups: Sequence[Group]) -> list[Peak]:
    """A peak goes whole to the window that holds its apex, so that none is lost or counted twice."""
    if not groups:
        return peaks
    rt_s = np.array([peak.rt_s for peak in peaks])
    owners: list[str | None] = [None] * len(peaks)
    for group in groups:
        for i in np.flatnonzero(group.covers(rt_s)):
            owners[i] = group.name
    # Within one width of its apex lie 98 % of a Gaussian peak.
    width_s = np.array([peak.width_s for peak in peaks])
    front_s = np.maximum(rt_s - width_s, [peak.start_s for peak in peaks])
    back_s = np.minimum(rt_s + width_s, [peak.end_s for peak in peaks])
    members: dict[str | None, list[Peak]] = {None: []}
    straddles = np.zeros(len(peaks), bool)
    for group in groups:
        straddles |= group.covers(front_s) != group.covers(back_s)
    for peak, owner, across in zip(peaks, owners, straddles, strict=True):
        members.setdefault(owner, []).append(replace(peak, flags=(*peak.flags, "straddles")) if across else peak)
    return members.pop(None) + [_sum(name, found) for name, found in members.items()]


def _sum(name: str | None, peaks: list[Peak]) -> Peak:
    """The time, height and width are those of the tallest member."""
    first, last = min(peaks, key=lambda peak: peak.start_s), max(peaks, key=lambda peak: peak.end_s)
    area = sum(peak.area for peak in peaks)
    # A fault of a member too small to move the sum is no fault of the group.
    flags: list[PeakFlag] = [
        flag
        for peak in peaks
        for flag in peak.flags
        if flag != "shoulder" and (flag in ("negative", "gap") or abs(peak.area) > 1e-3 * area)
    ]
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
    )
