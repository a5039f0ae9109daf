"""The detectors' signals between runs, from which an operator judges whether the GC has settled."""

import threading
from collections import deque

import numpy as np
from msgspec import Struct

from controller.trace import Trace
from firmware.messages import Status

KEPT_S = 600.0
_JUDGED_S = 300.0
_STRETCH_S = 30.0
_SHORTEST_S = 60.0
_STEP_S = 0.25  # the firmware reports twice a second, and also at each change, which may repeat a reading
_GAP_S = 10.0
_AFTER_RUN_S = 5.0  # the run's last reading lingers, and the valves' return makes a pulse
_FEWEST_READINGS = 10  # in a stretch


class Baseline(Struct, frozen=True):
    trace: Trace  # its times count up to 0, the latest reading
    noise_mv: float | None  # None for the first minute
    drift_mv_per_h: float | None


class Monitor:
    """Fed by the thread that hears the firmware, and read by the pages. Nothing of it is stored."""

    def __init__(self) -> None:
        self._readings: dict[str, deque[tuple[float, float]]] = {}
        self._settled_s = float("-inf")
        self._lock = threading.Lock()

    def hear(self, status: Status, now_s: float) -> None:
        """A run, or a break in the readings, starts the record afresh."""
        if status.run:
            self._settled_s = now_s + _AFTER_RUN_S
        heard = {name: mv for name, mv in status.signals_mv.items() if mv is not None and now_s >= self._settled_s}
        with self._lock:
            self._readings = {name: self._readings.get(name) or deque() for name in heard}
            for name, readings in self._readings.items():
                if readings and now_s - readings[-1][0] > _GAP_S:
                    readings.clear()
                if not readings or now_s - readings[-1][0] >= _STEP_S:
                    readings.append((now_s, heard[name]))
                while now_s - readings[0][0] > KEPT_S:
                    readings.popleft()

    def baselines(self) -> list[Baseline]:
        with self._lock:
            columns = {name: np.array(readings).T for name, readings in self._readings.items()}
        return [_judged(Trace(time_s - time_s[-1], mv, name, "mV")) for name, (time_s, mv) in columns.items()]


def _judged(trace: Trace) -> Baseline:
    """Over the last five minutes. Noise is the rms about a line through each half minute, so drift is no part of it."""
    recent = trace.time_s > -_JUDGED_S
    time_s, mv = trace.time_s[recent], trace.signal[recent]
    stretch, squares, freedom = -time_s // _STRETCH_S, 0.0, 0
    for inside in (stretch == number for number in np.unique(stretch)):
        if (count := int(inside.sum())) >= _FEWEST_READINGS:
            line = np.polyval(np.polyfit(time_s[inside], mv[inside], 1), time_s[inside])
            squares += float(np.sum((mv[inside] - line) ** 2))
            freedom += count - 2
    if -time_s[0] < _SHORTEST_S or not freedom:
        return Baseline(trace, None, None)
    return Baseline(trace, (squares / freedom) ** 0.5, 3600 * float(np.polyfit(time_s, mv, 1)[0]))
