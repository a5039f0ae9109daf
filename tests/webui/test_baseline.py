"""The signal between runs."""

import numpy as np
import pytest
from msgspec.structs import replace

from controller.live.baseline import Monitor
from tests.webui.site import READY


def listen(monitor, times_s, noise_mv=0.004, drift_mv_per_h=0.3):
    noise = np.random.default_rng(1).normal(0, noise_mv, len(times_s))
    for at_s, mv in zip(times_s, 5 + drift_mv_per_h * times_s / 3600 + noise, strict=True):
        monitor.hear(replace(READY, signals_mv={"FID1": mv, "FID2": None}), at_s)
    return monitor.baselines()


@pytest.mark.parametrize("drift_mv_per_h", [0.0, 0.3, -40.0])
def test_noise_and_drift_are_told_apart(drift_mv_per_h):
    (found,) = listen(Monitor(), np.arange(0, 900, 0.5), drift_mv_per_h=drift_mv_per_h)
    assert found.noise_mv == pytest.approx(0.004, rel=0.1)  # 600 readings give it to 3 %
    assert found.drift_mv_per_h == pytest.approx(drift_mv_per_h, abs=0.02)  # 0.004 × √(12/600) in 300 s is 0.007 mV/h
    assert (found.trace.time_s[0], found.trace.time_s[-1]) == (-600, 0)


def test_a_run_or_a_break_starts_it_afresh():
    monitor = Monitor()
    assert listen(monitor, np.arange(0, 100, 0.5))[0].noise_mv
    assert listen(monitor, np.arange(200, 250, 0.5))[0].noise_mv is None
    monitor.hear(replace(READY, run="a run"), 250)
    assert monitor.baselines() == []
    assert listen(monitor, np.array([250.5, 252])) == []  # the valves are returning
    assert len(listen(monitor, np.array([256, 256.1]))[0].trace.time_s) == 1
