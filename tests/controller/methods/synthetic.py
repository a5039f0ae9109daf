"""Chromatograms of Gaussian peaks with known areas."""

import numpy as np

from controller.methods import library
from controller.methods.common.model import Injected, Measurement
from controller.trace import Trace


def method(method_id, *edits):
    """A built-in method, with each (old, new) of its file replaced."""
    return library.parse(source(method_id, *edits), method_id)


def source(method_id, *edits):
    found = library.source(method_id)
    for old, new in edits:
        assert old in found
        found = found.replace(old, new)
    return found


def trace(peaks, duration_min, rate_hz=4, seed=0):
    """`peaks` are (minutes, area, sigma in seconds)."""
    time_s = np.arange(round(duration_min * 60 * rate_hz) + 1) / rate_hz
    signal = 4 + np.random.default_rng(seed).normal(0, 0.005, len(time_s))
    for at_min, area, sigma_s in peaks:
        signal += area / (sigma_s * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((time_s - 60 * at_min) / sigma_s) ** 2)
    return Trace(time_s, signal)


def measured(role, entries, *injections, name="Sample", key=None):
    """An injection is an Injected, or its one trace."""
    runs = [one if isinstance(one, Injected) else Injected([one]) for one in injections]
    return Measurement(key or name, name, role, entries, runs)


def table(name, values):
    return {f"{name}.{key}": value for key, value in values.items()}


def flags(outcome):
    return {check.code for check in outcome.checks if not check.passed}


def check(outcome, code):
    [found] = [one for one in outcome.checks if one.code == code]
    return found


def shown(result, quantity):
    return {line.component: line.shown for line in result.lines if line.quantity == quantity}


def proposed(result):
    return {change.path[1:]: change.new for change in result.proposal}
