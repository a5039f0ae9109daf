"""Areas, times, widths and flags of slices."""

import numpy as np
from numpy.typing import ArrayLike

from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges, checked
from controller.integration._noise import CLEAR
from controller.integration._peak import AMBIGUOUS, Peak, PeakFlag, other_area
from controller.integration._slice import Slice, columns
from retrogc.common.text import InputError, text

_FEWEST_SAMPLES = 4  # across the half-height width


class Profiles:
    """The signal above each slice's baseline, all laid end to end. Limits may fall between samples."""

    def __init__(self, time_s: Floats, signal: Floats, slices: list[Slice]) -> None:
        start_s, end_s, start_level, end_level = columns(slices)
        first = np.maximum(np.searchsorted(time_s, start_s, "right") - 1, 0)
        self.ranges = ranges = Ranges(first, np.minimum(np.searchsorted(time_s, end_s), len(time_s) - 1))
        self.time_s, values = time_s[ranges.index], signal[ranges.index]
        for ends, at_s in ((ranges.heads, start_s), (ranges.tails, end_s)):
            self.time_s[ends], values[ends] = at_s, np.interp(at_s, time_s, signal)
        slope = ranges.spread((end_level - start_level) / (end_s - start_s))
        self.above = values - ranges.spread(start_level) - slope * (self.time_s - ranges.spread(start_s))

    def areas(self) -> Floats:
        strips = np.append(np.diff(self.time_s) * (self.above[1:] + self.above[:-1]) / 2, 0)
        strips[self.ranges.tails] = 0
        return np.add.reduceat(strips, self.ranges.heads)

    def tops(self, rms: float) -> tuple[Ints, Floats, Floats]:
        """The sample, time and height of each maximum, from a parabola that is the wider the noisier the peak is."""
        ranges, curve = self.ranges, Curve(self.time_s, self.above)
        rough = np.maximum(np.maximum.reduceat(self.above, ranges.heads), rms)
        sigma = np.maximum(np.add.reduceat(self.above, ranges.heads), 0) / rough / 2.5
        half = (sigma * np.minimum(0.35, 1.5 * np.sqrt(rms / rough))).astype(np.intp)
        # Only the upper part of each peak can hold its maximum, and only a wide or weak peak needs smoothing.
        place = np.flatnonzero(self.above > ranges.spread(np.where(half > 0, rough / 2 - CLEAR * rms, np.inf)))
        owner = np.searchsorted(ranges.tails, place)
        room = np.minimum(place - ranges.heads[owner], ranges.tails[owner] - place)
        smooth = self.above.copy()
        smooth[place] = curve.mean(place, np.minimum(half[owner], room))
        top = ranges.argmax(smooth)
        stride = 2 * half + 1
        inside = (top - stride - half >= ranges.heads) & (top + stride + half <= ranges.tails)
        stride, half = stride * inside, half * inside
        left, middle, right = (curve.mean(top + k * stride, half) for k in (-1, 0, 1))
        t0, t1, t2 = (self.time_s[top + k * stride] for k in (-1, 0, 1))
        capped = inside & (middle >= left) & (middle >= right) & (2 * middle > left + right)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = (middle - left) / (t1 - t0)
            bend = ((right - middle) / (t2 - t1) - rise) / (t2 - t0)
            shift = np.where(capped, (t0 - t1) / 2 - rise / (2 * bend), 0)
            # The last term gives back what averaging took off the top.
            lift = np.where(capped, -bend * shift**2 - bend * (t2 - t0) ** 2 / 48 * (1 - 1 / stride**2), 0)
        return top, t1 + shift, middle + lift

    def crossings(self, top: Ints, level: Floats) -> tuple[Floats, Floats]:
        """When each peak falls to its level, before and after its top. NaN where a neighbour comes first."""
        ranges = self.ranges
        low = np.concatenate(([-1], np.flatnonzero(self.above <= ranges.spread(level)), [len(self.above)]))
        after = np.searchsorted(low, top)
        times = []
        for outer, way in ((low[after - 1], 1), (low[after], -1)):
            found = (outer >= ranges.heads) & (outer <= ranges.tails) & (self.above[top] > level)
            outer = np.where(found, outer, top)
            inner = outer + way * found
            share = (level - self.above[outer]) / np.where(found, self.above[inner] - self.above[outer], np.nan)
            times.append(self.time_s[outer] + share * (self.time_s[inner] - self.time_s[outer]))
        return times[0], times[1]


def measure(
    time_s: Floats, signal: Floats, slices: list[Slice], rms: float, flat: Bools, gap: Bools, removed: Floats
) -> list[Peak]:
    """`flat` and `gap` mark samples. `removed` puts a baseline back on the signal as it was recorded."""
    slices = [piece for piece in slices if not piece.deleted]
    if not slices:
        return []
    profiles = Profiles(time_s, signal, slices)
    ranges = profiles.ranges
    start_s, end_s, start_level, end_level = columns(slices)
    area = profiles.areas()
    gain = np.array([0.0 if s.code == "M" else s.gain for s in slices])
    top, rt_s, height = profiles.tops(rms)
    shoulder_s = np.array([s.shoulder_s for s in slices], dtype=float)
    shoulder = (shoulder_s > start_s) & (shoulder_s < end_s) & ((top == ranges.heads) | (top == ranges.tails))
    at = np.clip(
        ranges.heads + np.searchsorted(time_s, shoulder_s) - ranges.index[ranges.heads], ranges.heads, ranges.tails
    )
    top, rt_s = np.where(shoulder, at, top), np.where(shoulder, shoulder_s, rt_s)
    height = np.where(shoulder, profiles.above[top], height)
    flats = np.add.reduceat(flat[ranges.index], ranges.heads, dtype=float)
    if flats.any():
        middle_s = np.add.reduceat(flat[ranges.index] * profiles.time_s, ranges.heads) / np.maximum(flats, 1)
        rt_s = np.where(flats > 0, middle_s, rt_s)

    front_s, back_s = profiles.crossings(top, height / 2)
    # A side that a neighbour hides is taken to mirror the other.
    mirrored = np.minimum(2 * np.fmax(rt_s - front_s, back_s - rt_s), end_s - start_s)
    width_s = np.where(np.isnan(back_s - front_s), mirrored, back_s - front_s)
    width_s = np.where(width_s > 0, width_s, end_s - start_s)
    front_s, back_s = profiles.crossings(top, height / 10)
    asymmetry = (back_s - rt_s) / np.where(rt_s > front_s, rt_s - front_s, np.nan)
    samples = width_s * (ranges.sizes - 1) / (time_s[ranges.index[ranges.tails]] - time_s[ranges.index[ranges.heads]])
    at_edge = np.maximum(
        profiles.above[ranges.heads] * (start_s <= time_s[0]), profiles.above[ranges.tails] * (end_s >= time_s[-1])
    )
    flags: dict[PeakFlag, Bools] = {
        "clipped": flats > 0,
        "undersampled": samples < _FEWEST_SAMPLES,
        "gap": np.logical_or.reduceat(gap[ranges.index], ranges.heads),
        "negative": area <= 0,
        "shoulder": shoulder,
        "ambiguous": np.abs(gain) > AMBIGUOUS * np.abs(area),
        "truncated": at_edge > 0.01 * np.abs(height) + 4 * rms,
    }
    raised: list[tuple[PeakFlag, ...]] = [()] * len(slices)
    for flag, where in flags.items():
        for i in np.flatnonzero(where):
            raised[i] += (flag,)
    levels = np.array([start_level, end_level]) + np.interp([start_s, end_s], time_s, removed)
    rows = np.vstack((rt_s, area, height, start_s, end_s, levels, width_s, height / rms)).T.tolist()
    skews = [skew if skew > 0 else None for skew in asymmetry.tolist()]
    others = map(other_area, area.tolist(), gain.tolist())
    return [
        Peak(rt, size, tall, a, b, ya, yb, piece.code, wide, skew, None, ratio, marks, None, other)
        for (rt, size, tall, a, b, ya, yb, wide, ratio), piece, skew, marks, other in zip(
            rows, slices, skews, raised, others, strict=True
        )
    ]


def widths_at(time_s: ArrayLike, signal: ArrayLike, peak: Peak, fraction: float) -> tuple[float, float]:
    """The seconds from the front to the apex, and from the apex to the back, at this fraction of the height.

    A side that meets a neighbour above that height is measured to the drop line.
    """
    if not 0 < fraction < 1:
        raise InputError(text("A width is measured between 0 and 1 of the height, not at {value}.", value=fraction))
    piece = Slice(peak.start_s, peak.end_s, peak.baseline_start, peak.baseline_end, peak.code)
    profiles = Profiles(*checked(time_s, signal), [piece])
    top = np.argmin(np.abs(profiles.time_s - peak.rt_s), keepdims=True)
    front_s, back_s = profiles.crossings(top, np.array([fraction * peak.height]))
    return peak.rt_s - float(np.fmax(front_s[0], peak.start_s)), float(np.fmin(back_s[0], peak.end_s)) - peak.rt_s
