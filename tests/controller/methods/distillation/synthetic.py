"""Distillations with known answers. From n-pentane on, this column takes 2.6 s for each degree."""

from functools import cache

import numpy as np
from scipy.special import erf

from controller.methods import library
from controller.methods.common.model import Injected, Measurement
from controller.trace import Trace

# SH/T 0558 Table 2, from n-C2.
TABLE_2 = dict(enumerate([
    -89, -42, 0, 36, 69, 98, 126, 151, 174, 196, 216, 235, 254, 271, 287, 302, 316, 330, 344, 356, 369, 380, 391, 402,
    412, 422, 431, 440, 449, 458, 466, 474, 481, 489, 496, 503, 509, 516, 522, 528, 534, 540, 545,
], 2))  # fmt: skip
CARBONS = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15, 16, 17, 18, 20, 24, 32, 36, 40, 44]
SOLVENT_S = 165.0
PERCENTS = {"IBP": 0.5, **{str(percent): percent for percent in range(1, 100)}, "FBP": 99.5}
HOUR_S = 3600.0


def method(method_id, *edits):
    """A built-in method, or a copy of it with each (old, new) replaced."""
    source = library.source(method_id)
    for old, new in edits:
        assert old in source
        source = source.replace(old, new, 1)
    return library.parse(source, method_id)


def time_of(temperature_c):
    return float(np.interp(temperature_c, [-42, 0, 36, 1036], [57, 93, 144, 2744]))


def peak(at_s, area, width_s=4.0, front=1.0):
    """`width_s` is at half height, and `front` the width of the front over that of the back."""

    def shape(time_s):
        sigma = width_s / 2.35482
        near, signal = slice(*np.searchsorted(time_s, [at_s - 20 * sigma, at_s + 20 * sigma])), np.zeros(len(time_s))
        side = np.where(time_s[near] < at_s, front, 1.0) * 2 * sigma / (1 + front)
        signal[near] = area / (sigma * 2.506628) * np.exp(-0.5 * ((time_s[near] - at_s) / side) ** 2)
        return signal

    return shape


def band(low_c, high_c, area):
    """Area spread evenly over a range of boiling points, with a ripple so that its top does not look clipped."""
    start_s, end_s = time_of(low_c), time_of(high_c)

    def shape(time_s):
        inside = (erf((time_s - start_s) / 0.5) - erf((time_s - end_s) / 0.5)) / 2
        return area / (end_s - start_s) * inside * (1 + 0.01 * np.sin(time_s))

    return shape


def trace(
    *parts,
    seed=0,
    hz=10,
    start_s=0,
    end_s=1680,
    offset=5.0,
    bleed=11.0,
    solvent=400.0,
    noise=0.01,
    step=0.0,
    bleed_s=1380,
):
    time_s = np.arange(start_s, end_s, 1 / hz)
    signal = offset + bleed / (1 + np.exp((bleed_s - time_s) / 60)) + peak(SOLVENT_S, solvent, 2.6)(time_s)
    signal += sum(part(time_s) for part in parts) + np.random.default_rng(seed).normal(0, noise, len(time_s))
    return Trace(time_s, np.round(signal / step) * step if step else signal)


def measured(role, *traces, key=None, at=None, events=(), **entries):
    """`events` belong to the last injection."""
    injections = [Injected([one], {0: events} if events and one is traces[-1] else {}) for one in traces]
    return Measurement(key or role, key or role, role, entries, injections, at)


def blank(*parts, key="blank", at=None, seed=1, **shape):
    return measured("blank", trace(*parts, seed=seed, **shape), key=key, at=at)


def ladder_trace(carbons=CARBONS, *parts, areas=None, width_s=8.0, front=1.0, shift_s=0.0, **shape):
    alkanes = [
        peak(time_of(TABLE_2[n]) + shift_s, (areas or {}).get(n, 400.0), width_s if n > 6 else 4.0, front)
        for n in carbons
    ]
    return trace(*alkanes, *parts, **{"seed": 2, "hz": 5} | shape)


def ladder(carbons=CARBONS, *, key="ladder", at=None, entries=None, **shape):
    run = ladder_trace(carbons, **shape)
    return measured("calibration", run, key=key, at=at, carbon_numbers=list(carbons), **entries or {})


@cache
def calibration(method_id):
    return method(method_id).calibrate([ladder()], [])


@cache
def usual_blank():
    return blank()


def oil(low_c=150.0, high_c=450.0, *parts, role="sample", at=None, events=(), entries=None, **shape):
    run = trace(band(low_c, high_c, 1e5), *parts, **{"seed": 3} | shape)
    return measured(role, run, at=at, events=events, **entries or {})


def result(sample, method_id="sht0558", blanks=None, *edits):
    return method(method_id, *edits).calculate(sample, calibration(method_id), blanks or [usual_blank()])


def even_curve(low_c, high_c):
    return {point: low_c + (high_c - low_c) * percent / 100 for point, percent in PERCENTS.items()}


def flags(outcome):
    return {check.code for check in outcome.checks if not check.passed}


def check(outcome, code):
    (found,) = [one for one in outcome.checks if one.code == code]
    return found


def petroleum(low_c, high_c, area=1e5, wax=0.15, late_s=0.0):
    """A hump that thins out towards both ends, with `wax` of its area in the peaks of its n-alkanes."""
    start_s, end_s = time_of(low_c) + late_s, time_of(high_c) + late_s

    def hump(time_s):
        return np.sin(np.pi * np.clip((time_s - start_s) / (end_s - start_s), 0, 1)) ** 2 * 2 / (end_s - start_s)

    at_s = np.array([time_of(at_c) + late_s for at_c in TABLE_2.values() if low_c < at_c < high_c])
    areas = area * wax * hump(at_s) / hump(at_s).sum()
    return lambda time_s: (
        area * (1 - wax) * hump(time_s) + sum(peak(*one)(time_s) for one in zip(at_s, areas, strict=True))
    )


def true_curve(*parts):
    """The standards' arithmetic on the sample's own signal, from n-pentane on."""
    time_s = np.arange(0, 1680, 0.1)
    signal = sum(part(time_s) for part in parts)
    off = 100 * (np.cumsum(signal) - signal / 2) / signal.sum()
    return {point: 36 + (np.interp(percent, off, time_s) - 144) / 2.6 for point, percent in PERCENTS.items()}
