"""Time `integrate` beside MOCCA2, and show how its time and memory grow with the trace.

    python tests/benchmarks/integration.py [TRACE.csv]

TRACE.csv has a header, then the time in seconds and the signal. Without it a seeded trace like a detailed gasoline
analysis is used. MOCCA2 is no dependency of the project; docs/integration.md shows how to give it an environment.
Exits with 1 if a target is missed.
"""

import os

# Both programs get one thread, so that processor time is a fair measure on a busy machine.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import importlib.util
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2]))

from controller.integration import integrate

POINTS = 71_841
FASTER = 20  # times MOCCA2, at least
GROWTH = 13  # times the cost for ten times the points, at most


def synthetic():
    random = np.random.default_rng(0)
    time_s = np.arange(POINTS) * 0.2
    signal = 1.5 + 1.3 / (1 + np.exp((10_000 - time_s) / 300)) + random.normal(0, 0.0016, POINTS)
    for at_s in random.uniform(480, 7400, 500):
        signal += 10 ** random.uniform(-1.3, 2) * np.exp(-0.5 * ((time_s - at_s) / (1.1 + at_s / 3000)) ** 2)
    return time_s, signal


def mocca(signal):
    import mocca2

    with warnings.catch_warnings(action="ignore"):
        return mocca2.find_peaks(signal - mocca2.estimate_baseline(signal))


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def megabytes(work):
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trace", nargs="?", type=Path)
    path = parser.parse_args().trace
    time_s, signal = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T.copy() if path else synthetic()
    # Ten times the points and the peaks. Each copy goes on from the level at which the last ended.
    long_signal = np.concatenate([signal + copy * (signal[-1] - signal[0]) for copy in range(10)])
    long_time_s = np.arange(len(long_signal)) * np.median(np.diff(time_s))

    short, long = partial(integrate, time_s, signal), partial(integrate, long_time_s, long_signal)
    works = [short, long] + ([partial(mocca, signal)] if importlib.util.find_spec("mocca2") else [])
    # The least time of each, taken in turns so that all meet the same load.
    rounds = [[min(seconds(work) for _ in range(8 if work is short else 1)) for work in works] for _ in range(6)]
    taken_s, most_mb = np.min(rounds, axis=0), [megabytes(short), megabytes(long)]
    for work, time_taken_s, size_mb in zip((short, long), taken_s, most_mb, strict=False):
        print(f"{len(work.args[0]):7} points, {len(work()):4} peaks: {time_taken_s * 1e3:6.1f} ms, {size_mb:5.1f} MB")
    slower, larger = taken_s[1] / taken_s[0], most_mb[1] / most_mb[0]
    print(f"Ten times the points: {slower:.1f} times the time, {larger:.1f} times the memory (target {GROWTH} or less)")
    met = max(slower, larger) <= GROWTH
    if len(works) > 2:
        faster = taken_s[2] / taken_s[0]
        print(f"MOCCA2: {taken_s[2] * 1e3:.0f} ms, {faster:.1f} times as long (target {FASTER} or more)")
        met &= faster >= FASTER
    else:
        print("MOCCA2 is not installed, so it was not compared.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
