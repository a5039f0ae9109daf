"""The automatic integration: mend the signal, then peel the peaks off it, riders first."""

from dataclasses import dataclass

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats
from controller.integration._baseline import slices_under
from controller.integration._clipping import with_flat_tops
from controller.integration._detect import find_caps
from controller.integration._dips import fill_dips
from controller.integration._events import HorizontalBaseline
from controller.integration._humps import with_humps
from controller.integration._noise import Noise
from controller.integration._scales import scales_of
from controller.integration._settings import Settings
from controller.integration._skim import skim
from controller.integration._slice import Slice, columns, cut_off
from controller.integration._transients import remove_transients


@dataclass(frozen=True)
class Found:
    signal: Floats  # without spikes, pulses, steps and dips; the slices' levels refer to this
    steps: Floats  # what was taken off each sample with the steps
    slices: list[Slice]


def find_slices(time_s: Floats, signal: Floats, flat: Bools, noise: Noise, settings: Settings) -> Found:
    scales = scales_of(signal, noise)
    mended, steps = remove_transients(Curve(time_s, signal), scales, flat, settings)
    if mended is not signal:
        scales = scales_of(mended, noise)
    filled = fill_dips(mended, scales, noise.rms)
    if filled is not mended:
        scales = scales_of(filled, noise)
    caps = with_flat_tops(find_caps(scales, settings), filled, flat)
    curve = Curve(time_s, filled)
    caps = with_humps(curve, caps, noise, settings)
    riders, rides = skim(curve, caps, noise.rms, settings.skim(caps.apex))
    rest = cut_off(time_s, filled, riders)
    peaks = slices_under(Curve(time_s, rest, rest != filled), caps[~rides], noise.rms, settings)
    for rider, carried in zip(riders, _lie_on(riders, peaks), strict=True):
        rider.code = "T" if carried else "BB"
    return Found(filled, steps, riders + _levelled(peaks, settings.horizontal))


def _lie_on(upper: list[Slice], lower: list[Slice]) -> Bools:
    middle_s = columns(upper)[:2].mean(axis=0)
    start_s, end_s = np.sort(columns(lower)[:2])
    return np.asarray(np.searchsorted(start_s, middle_s) > np.searchsorted(end_s, middle_s))


def _levelled(slices: list[Slice], spans: list[HorizontalBaseline]) -> list[Slice]:
    """In each span, the baseline stays at the level at which its first peak starts."""
    for span in spans:
        covered = [slices[i] for i in np.flatnonzero(span.covers(columns(slices)[:2].mean(axis=0)))]
        level = min(covered, key=lambda piece: piece.start_s).start_level if covered else 0.0
        for piece in covered:
            piece.start_level = piece.end_level = level
    return slices
