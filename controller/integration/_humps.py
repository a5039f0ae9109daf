"""Broad peaks: finding those that sharp ones hide, and telling low ones from the wander of the baseline."""

import numpy as np

from controller.integration._arrays import Curve, Ranges
from controller.integration._detect import BROADER, Caps, find_caps
from controller.integration._feet import feet
from controller.integration._noise import Noise
from controller.integration._scales import scales_of
from controller.integration._settings import Settings

_BASE = 4.0  # sigmas on either side of a sharp peak that are bridged
_SEEN = 0.3  # of each flank of a hump must lie bare
_RAISED = 0.25  # and stand at this share of its height
_LOWEST = 10.0  # times the noise
_WANDER_WIDTH = 1 / 12  # of the run: the sigma of a swell
_WANDER_HEIGHT = 100.0  # times the noise


def with_humps(curve: Curve, caps: Caps, noise: Noise, settings: Settings) -> Caps:
    """Bridge the peaks that are known, and look again."""
    if not len(caps):
        return caps
    reach = (_BASE * caps.sigma).astype(np.intp)
    first, last = np.maximum(caps.apex - reach, 1), np.minimum(caps.apex + reach, curve.last - 1)
    covered = np.zeros(curve.last + 1, bool)
    covered[Ranges(first, last).index] = True
    bare, bridged = np.flatnonzero(~covered), curve.signal.copy()
    bridged[covered] = np.interp(np.flatnonzero(covered), bare, curve.signal[bare])
    broad = find_caps([scale for scale in scales_of(bridged, noise) if scale.stride >= caps.sigma.min()], settings)
    broad = broad[broad.height > _LOWEST * noise.rms]
    hidden = np.zeros(len(broad), bool)
    for i, (apex, sigma) in enumerate(zip(broad.apex.tolist(), broad.sigma.astype(np.intp).tolist(), strict=True)):
        on_it = caps[np.arange(*np.searchsorted(caps.apex, (apex - 2 * sigma, apex + 2 * sigma)))]
        if (
            len(on_it)
            and BROADER * np.average(on_it.sigma, weights=on_it.height) < sigma
            and 2 * sigma <= apex <= curve.last - 2 * sigma
        ):
            floor = max(bridged[max(0, apex - 3 * sigma) : apex].min(), bridged[apex : apex + 3 * sigma].min())
            # Both flanks must be seen: what is left of a tailing peak has a back but no front.
            flanks = (slice(apex - 3 * sigma // 2, apex - sigma // 2), slice(apex + sigma // 2, apex + 3 * sigma // 2))
            hidden[i] = bridged[apex] > floor and all(
                np.mean(~covered[flank] & (bridged[flank] - floor > _RAISED * (bridged[apex] - floor))) > _SEEN
                for flank in flanks
            )
    return _without_wander(curve, caps.plus(broad[hidden]), noise.rms)


def _without_wander(curve: Curve, caps: Caps, rms: float) -> Caps:
    """A low swell of the baseline has a cap too, but no straight baseline on both sides of it."""
    wander = (caps.sigma > _WANDER_WIDTH * curve.last) & (caps.height < _WANDER_HEIGHT * rms)
    if wander.any():
        wander[wander] = ~(feet(curve, caps[wander], rms, -1)[1] & feet(curve, caps[wander], rms, 1)[1])
    return caps[~wander]
