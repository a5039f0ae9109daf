"""Manual edits, applied in order to the slices that the automatic integration found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.integration._arrays import Floats
from controller.integration._events import Add, Delete, DrawBaseline, Event, Merge, MoveLimits, Split, kind
from controller.integration._slice import ORDINARY, RIDER, Slice, cut_off
from retrogc.common.text import InputError, text

_AVERAGED = 16  # samples on each side of a limit, at most


class Editor:
    def __init__(self, time_s: Floats, signal: Floats, removed: Floats, rms: float, slices: list[Slice]) -> None:
        self._time_s, self._signal, self._removed = time_s, signal, removed
        self._rms, self._slices = rms, slices

    def apply(self, events: Sequence[Event]) -> list[Slice]:
        for event in events:
            match event:
                case MoveLimits():
                    self._move(event)
                case DrawBaseline():
                    self._draw(event)
                case Split():
                    self._split(event)
                case Merge():
                    self._merge(event)
                case Add():
                    self._add(event)
                case Delete():
                    self._holding(event).deleted = True
        return self._slices

    def _move(self, edit: MoveLimits) -> None:
        """A free limit moves along the signal. A drop line keeps its baseline, and takes its neighbour along."""
        peak = self._holding(edit)
        start_s, end_s = self._span(edit)
        if end_s <= peak.start_s or peak.end_s <= start_s:
            raise _no_peak(edit, edit.start_s)
        before = [s for s in self._slices if s.end_s == peak.start_s and s.layer == peak.layer and not s.deleted]
        after = [s for s in self._slices if s.start_s == peak.end_s and s.layer == peak.layer and not s.deleted]
        start_level = peak.level_at(start_s) if before or start_s == peak.start_s else self._level(start_s)
        end_level = peak.level_at(end_s) if after or end_s == peak.end_s else self._level(end_s)
        for neighbour in before:
            if neighbour.start_s < start_s:
                self._put(neighbour, _part(neighbour, neighbour.start_s, start_s))
        for neighbour in after:
            if end_s < neighbour.end_s:
                self._put(neighbour, _part(neighbour, end_s, neighbour.end_s))
        self._put(peak)
        self._claim(Slice(start_s, end_s, start_level, end_level, "M", peak.layer))

    def _draw(self, edit: DrawBaseline) -> None:
        """The outermost peaks stretch or shrink to the line's ends, and the drop lines between them stay."""
        start_s, end_s = self._span(edit)
        levels = [
            self._level(at_s) if level is None else level - float(np.interp(at_s, self._time_s, self._removed))
            for at_s, level in ((start_s, edit.start_level), (end_s, edit.end_level))
        ]
        peaks = self._within(edit, fewest=1)
        layer = max(peak.layer for peak in peaks)
        line = Slice(start_s, end_s, levels[0], levels[1], "M", layer)
        peaks = [peak for peak in peaks if peak.layer == layer]
        for peak in peaks:
            self._put(peak)
        for peak in peaks:
            first_s = start_s if peak is peaks[0] else peak.start_s
            last_s = end_s if peak is peaks[-1] else peak.end_s
            self._claim(replace(_part(line, first_s, last_s), shoulder_s=peak.shoulder_s))

    def _split(self, edit: Split) -> None:
        peak = self._holding(edit)
        if edit.at_s in (peak.start_s, peak.end_s):
            raise _no_peak(edit, edit.at_s)
        self._put(peak, _part(peak, peak.start_s, edit.at_s), _part(peak, edit.at_s, peak.end_s))

    def _merge(self, edit: Merge) -> None:
        peaks = self._within(edit, fewest=2)
        first, last = min(peaks, key=lambda s: s.start_s), max(peaks, key=lambda s: s.end_s)
        for peak in peaks:
            self._put(peak)
        layer = max(peak.layer for peak in peaks)
        self._claim(Slice(first.start_s, last.end_s, first.start_level, last.end_level, "M", layer))

    def _add(self, edit: Add) -> None:
        """Wholly inside another peak and clear of its apex, the new one is skimmed off it."""
        start_s, end_s = self._span(edit)
        rides = any(
            s.start_s < start_s and end_s < s.end_s and s.layer != RIDER and not start_s <= self._apex_s(s) <= end_s
            for s in self._slices
        )
        self._claim(Slice(start_s, end_s, self._level(start_s), self._level(end_s), "M", RIDER if rides else ORDINARY))

    def _claim(self, new: Slice) -> None:
        """No area counts twice: peaks of the same layer give way, and vanish if they lose their apex."""
        for old in [s for s in self._slices if s.start_s < new.end_s and new.start_s < s.end_s]:
            if old.layer == new.layer:
                apex_s = self._apex_s(old)
                if apex_s < new.start_s:
                    self._put(old, _part(old, old.start_s, new.start_s))
                elif apex_s > new.end_s:
                    self._put(old, _part(old, new.end_s, old.end_s))
                else:
                    self._put(old)
        self._slices.append(new)

    def _put(self, old: Slice, *new: Slice) -> None:
        self._slices = [s for s in self._slices if s is not old] + [s for s in new if s.end_s > s.start_s]

    def _holding(self, edit: MoveLimits | Split | Delete) -> Slice:
        """Of a rider and its parent, the rider is meant."""
        holders = [s for s in self._slices if s.start_s <= edit.at_s <= s.end_s and not s.deleted]
        if not holders:
            raise _no_peak(edit, edit.at_s)
        return min(holders, key=lambda s: (s.layer, -s.start_s))

    def _within(self, edit: DrawBaseline | Merge, fewest: int) -> list[Slice]:
        near = (s for s in self._slices if s.start_s < edit.end_s and edit.start_s < s.end_s and not s.deleted)
        peaks = [s for s in near if edit.start_s <= self._apex_s(s) <= edit.end_s]
        if len(peaks) < fewest:
            raise _no_peak(edit, edit.start_s)
        return sorted(peaks, key=lambda s: s.start_s)

    def _span(self, edit: MoveLimits | DrawBaseline | Add) -> tuple[float, float]:
        start_s, end_s = max(edit.start_s, float(self._time_s[0])), min(edit.end_s, float(self._time_s[-1]))
        if end_s <= start_s:
            raise _no_peak(edit, edit.start_s)
        return start_s, end_s

    def _apex_s(self, peak: Slice) -> float:
        if peak.start_s < peak.shoulder_s < peak.end_s:
            return peak.shoulder_s
        first, stop = np.searchsorted(self._time_s, (peak.start_s, peak.end_s))
        time_s, signal = self._time_s[first : stop + 1], self._signal[first : stop + 1]
        for layer in range(peak.layer):
            signal = cut_off(time_s, signal, [s for s in self._slices if s.layer == layer])
        above = signal - np.interp(time_s, (peak.start_s, peak.end_s), (peak.start_level, peak.end_level))
        return float(time_s[np.argmax(above)])

    def _level(self, at_s: float) -> float:
        """The middle of the noise: the longest mean around this time that agrees with every shorter one."""
        time_s = self._time_s
        after = int(np.clip(np.searchsorted(time_s, at_s), 1, len(time_s) - 1))
        offsets_s = np.arange(_AVERAGED + 1) * (time_s[after] - time_s[after - 1])
        offsets_s = offsets_s[offsets_s <= min(at_s - time_s[0], time_s[-1] - at_s)]
        pairs = np.interp([at_s - offsets_s, at_s + offsets_s], time_s, self._signal).sum(axis=0)
        count = 2 * np.arange(len(pairs)) + 1
        means, doubt = (np.cumsum(pairs) - pairs[0] / 2) / count, 2 * self._rms / np.sqrt(count)
        agreed = np.maximum.accumulate(means - doubt) <= np.minimum.accumulate(means + doubt)
        # Where agreement ends, a bend has long been showing.
        return float(means[-1] if agreed.all() else means[np.count_nonzero(agreed) // 2])


def _part(line: Slice, start_s: float, end_s: float) -> Slice:
    if (start_s, end_s) == (line.start_s, line.end_s):
        return line
    levels = line.level_at(start_s), line.level_at(end_s)
    return replace(line, start_s=start_s, end_s=end_s, start_level=levels[0], end_level=levels[1], code="M")


def _no_peak(edit: Event, at_s: float) -> InputError:
    return InputError(
        text(
            "The manual edit “{kind}” at {time_s:.1f} s finds no peak to work on. Remove the edit, or make it again."
        ).format(kind=kind(edit), time_s=at_s)
    )
