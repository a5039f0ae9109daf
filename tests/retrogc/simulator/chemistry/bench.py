"""Runs a timetable on the chromatograph alone: valves on time, zones that follow their setpoints exactly."""

import numpy as np

from controller.methods.common.method import Injection, ValveStep, ZoneStep
from controller.methods.common.model import Injected
from controller.trace import Trace
from retrogc.simulator.chemistry import Chromatograph

FASTEST_C_PER_MIN = 60.0


def timetable(duration_min, *valves, heat=None, channels=("FID1",)):
    """`valves` are (minutes, valve, on); `heat` is (minutes, the trap's target)."""
    return Injection(
        duration_min=duration_min,
        channels=channels,
        valves=tuple(ValveStep(at_min=at_min, valve=valve, on=on, label="") for at_min, valve, on in valves),
        zones=(ZoneStep(at_min=heat[0], zone="trap", target_c=heat[1], label=""),) if heat else (),
    )


class Bench:
    def __init__(self, setpoints_c=None, seed=1, rate_hz=10):
        self.gc = Chromatograph(seed)
        self.setpoints_c = setpoints_c or {}
        self.rate_hz = rate_hz
        self.now_s = 0.0
        self.idle(10)

    def idle(self, seconds):
        self.gc.advance(self.now_s, {}, self.setpoints_c)
        self.now_s += seconds
        self.gc.advance(self.now_s, {}, self.setpoints_c)

    def run(self, vial_id, injection, index=0):
        while not self.gc.ready:
            self.idle(5)
        gc, started_s = self.gc, self.now_s
        if vial_id:
            gc.inject(vial_id, index, started_s)
        gc.start(started_s)
        valves, zones_c, ramps = {}, dict(self.setpoints_c), {}
        steps = sorted((*injection.valves, *injection.zones), key=lambda step: step.at_min)
        time_s = (np.arange(round(injection.duration_min * 60 * self.rate_hz)) + 0.5) / self.rate_hz
        signals = {channel: [] for channel in injection.channels}
        for at_s in time_s.tolist():
            while steps and steps[0].at_min * 60 <= at_s:
                step = steps.pop(0)
                if isinstance(step, ValveStep):
                    valves[step.valve] = step.on
                    gc.advance(started_s + step.at_min * 60, valves, zones_c)
                else:
                    ramps[step.zone] = step
            for zone, step in ramps.items():
                most_c = (step.ramp_c_per_min or FASTEST_C_PER_MIN) / 60 / self.rate_hz
                zones_c[zone] += max(-most_c, min(step.target_c - zones_c[zone], most_c))
            gc.advance(started_s + at_s, valves, zones_c)
            for channel, signal in signals.items():
                signal.append(gc.signal_mv(channel, started_s + at_s))
        self.now_s += injection.duration_min * 60
        self.idle(10)
        traces = [Trace(time_s, np.array(signal), channel, "mV") for channel, signal in signals.items()]
        return Injected(traces, valve_times_s=[step.at_min * 60 for step in injection.valves])
