"""Broad peaks: finding those that sharp ones hide, and telling low ones from the wander of the baseline."""

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ranges
from controller.integration._detect import BROADER, Caps, find_caps
from controller.integration._feet import feet
from controller.integration._noise import Noise
from controller.integration._scales import scales_of
from controller.integration._settings import Settings

_AROUND = np.array([[-8], [-4], [4], [8]])  # sigmas from a cap, where its floor is read
_STANDS = 0.4  # of its rise from that floor
_BASE = 4.0  # sigmas on either side of a sharp peak that are bridged
_SEEN = 0.3  # of each flank of a hump must lie bare
_SLOPE = (0.2, 0.9)  # and between these shares of its height
_STEEPENS = 1.5  # times, from one stretch of a wing to the next
_LOWEST = 10.0  # times the noise
_WANDER_WIDTH = 1 / 12  # of the run: the sigma of a swell
_WANDER_HEIGHT = 100.0  # times the noise


def with_humps(curve: Curve, caps: Caps, noise: Noise, settings: Settings) -> Caps:
    """Bridge the peaks that are known, and look again."""
    floor = curve.mean(caps.apex + _AROUND * caps.sigma, caps.sigma / 2).min(axis=0)
    # A cap that is low beside the signal under it may be no more than the part of a hump between two sharp peaks.
    stands = caps.height > _STANDS * (curve.signal[caps.apex] - floor)
    if stands.any():
        humps = _hidden(curve, caps[stands], noise, settings)
        for apex, sigma in zip(humps.apex, humps.sigma, strict=True):
            stays = stands | (np.abs(caps.apex - apex) > 2 * sigma) | (caps.summit & (BROADER * caps.sigma < sigma))
            caps, stands = caps[stays], stands[stays]
        caps = caps.plus(humps)
    return _without_wander(curve, caps, noise.rms)


def _hidden(curve: Curve, caps: Caps, noise: Noise, settings: Settings) -> Caps:
    # Humps are broad, so block means of the trace will do.
    stride = 2 ** int(np.log2(max(1, np.sort(caps.sigma)[len(caps) // 4])))
    blocks = np.arange(0, curve.last + 1, stride)
    bridged, covered = curve.mean(blocks, np.array(stride // 2)), np.zeros(len(blocks), bool)
    ends = np.rint((caps.apex + np.array([[-_BASE], [_BASE]]) * caps.sigma) / stride).astype(np.intp)
    covered[Ranges(*np.clip(ends, 0, len(blocks) - 1)).index] = True
    covered[[0, -1]] = False
    bridged[covered] = np.interp(blocks[covered], blocks[~covered], bridged[~covered])
    broad = find_caps(scales_of(bridged, noise, stride), settings)
    first, stop = np.searchsorted(caps.apex, (broad.apex - 2 * broad.sigma, broad.apex + 2 * broad.sigma))
    areas, heights = (np.append(0, np.cumsum(size)) for size in (caps.height * caps.sigma, caps.height))
    broader = BROADER * (areas[stop] - areas[first]) < broad.sigma * (heights[stop] - heights[first])
    broad = broad[broader & (broad.height > _LOWEST * noise.rms)]
    hidden = [
        _is_hump(bridged, covered, apex // stride, int(sigma) // stride)
        for apex, sigma in zip(broad.apex, broad.sigma, strict=True)
    ]
    return broad[np.array(hidden, bool)]


def _is_hump(bridged: Floats, covered: Bools, apex: int, sigma: int) -> bool:
    """Both flanks must be seen: what is left of a tailing peak has no front, and a plateau has only edges."""
    if not 0 < 2 * sigma <= apex < len(bridged) - 2 * sigma:
        return False
    floor = max(bridged[max(0, apex - 3 * sigma) : apex].min(), bridged[apex : apex + 3 * sigma].min())
    if bridged[apex] <= floor:
        return False
    if covered[apex] and _has_wings(bridged, covered, apex, floor):
        return False
    for flank in (slice(apex - 3 * sigma // 2, apex - sigma // 2), slice(apex + sigma // 2, apex + 3 * sigma // 2)):
        share = (bridged[flank] - floor) / (bridged[apex] - floor)
        if np.count_nonzero(~covered[flank] & (share > _SLOPE[0]) & (share < _SLOPE[1])) < _SEEN * sigma:
            return False
    return True


def _has_wings(bridged: Floats, covered: Bools, apex: int, floor: float) -> bool:
    """Flanks that steepen all the way up to a sharp peak are its own."""
    first, last = apex - int(np.argmin(covered[apex::-1])), apex + int(np.argmin(covered[apex:]))
    stride = max(1, (last - first) // 6)
    level = bridged.take(np.array([[first], [last]]) + np.array([[-1], [1]]) * stride * np.arange(3), mode="clip")
    inner, outer = level[:, 0] - level[:, 1], level[:, 1] - level[:, 2]
    return bool((inner > np.maximum(_STEEPENS * outer, (bridged[apex] - floor) / 8)).all())


def _without_wander(curve: Curve, caps: Caps, rms: float) -> Caps:
    """A low swell of the baseline has a cap too, but no straight baseline on both sides of it."""
    wander = (caps.sigma > _WANDER_WIDTH * curve.last) & (caps.height < _WANDER_HEIGHT * rms)
    if wander.any():
        wander[wander] = ~(feet(curve, caps[wander], rms, -1)[1] & feet(curve, caps[wander], rms, 1)[1])
    return caps[~wander]
