"""Synthetic traces whose areas are known exactly."""

import numpy as np
from scipy.stats import exponnorm

ROOT_TWO_PI = np.sqrt(2 * np.pi)


def times(seconds=600, rate_hz=10):
    return np.arange(int(seconds * rate_hz)) / rate_hz


def peak(time_s, at_s, sigma_s, area, tail_s=0):
    if tail_s:
        return area * exponnorm.pdf(time_s, tail_s / sigma_s, at_s, sigma_s)
    return area / (sigma_s * ROOT_TWO_PI) * np.exp(-0.5 * ((time_s - at_s) / sigma_s) ** 2)


def white(time_s, rms=0.01, seed=0):
    return np.random.default_rng(seed).normal(0, rms, len(time_s))


def filtered(time_s, rms=0.01, seed=0, samples=4):
    """Noise behind an electrometer's time constant."""
    kernel = np.exp(-np.arange(8 * samples) / samples)
    raw = np.random.default_rng(seed).normal(0, rms, len(time_s) + len(kernel) - 1)
    return np.convolve(raw, kernel / np.linalg.norm(kernel), "valid")


def bleed(time_s, at_s, over_s, rise):
    return rise / (1 + np.exp((at_s - time_s) / over_s))


def valve(time_s, at_s, height, step):
    """A pressure wave that rings, and the new level after it."""
    age_s = np.maximum(time_s - at_s, 0)
    return height * np.exp(-age_s / 0.5) * np.sin(age_s * 4) + step * (time_s > at_s)


def nearest(peaks, at_s):
    return min(peaks, key=lambda found: abs(found.rt_s - at_s))
