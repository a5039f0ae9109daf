"""Chromatograms of peaks with known areas, and what else the methods' tests share."""

from pathlib import Path
from zipfile import ZipFile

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


def released(method_id):
    """A laboratory's copy of the method file, as it was first released."""
    with ZipFile(Path(__file__).with_name("released.zip")) as files:
        return library.parse(files.read(f"{method_id}.toml").decode(), method_id)


def trace(peaks, duration_min, rate_hz=4, seed=0, spoil=None):
    """`peaks` are (minutes, area, sigma in seconds), and optionally the seconds of an exponential tail.

    `spoil` takes the times and the signal, and gives the signal as a faulty bench would record it.
    """
    time_s = np.arange(round(duration_min * 60 * rate_hz) + 1) / rate_hz
    signal = 4 + np.random.default_rng(seed).normal(0, 0.005, len(time_s))
    for at_min, area, sigma_s, *tail_s in peaks:
        peak = area / (sigma_s * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((time_s - 60 * at_min) / sigma_s) ** 2)
        if tail_s:
            decay = np.exp(-time_s[time_s < 12 * tail_s[0]] / tail_s[0])
            peak = np.convolve(peak, decay / decay.sum())[: len(time_s)]
        signal += peak
    return Trace(time_s, spoil(time_s, signal) if spoil else signal)


def step(at_min, size, settles_s=0.1):
    """A `spoil` that moves the baseline."""
    return lambda time_s, signal: signal + size * (1 - np.exp(-np.clip(time_s - 60 * at_min, 0, None) / settles_s))


def typos(value):
    """Every number that one wrong digit, two swapped digits or a slipped decimal point makes of this one."""
    typed = str(value)
    found = {typed[:i] + digit + typed[i + 1 :] for i, old in enumerate(typed) if old != "." for digit in "0123456789"}
    found |= {typed[:i] + typed[i + 1] + typed[i] + typed[i + 2 :] for i in range(len(typed) - 1)}
    return sorted({float(one) for one in found} - {value})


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
