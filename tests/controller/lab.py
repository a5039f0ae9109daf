"""A store on a test clock, fed with the records that a firmware would send."""

import itertools
import time

import numpy as np

from controller import queue
from controller.live import programs
from controller.live.recorder import Recorder
from controller.queue import Description
from controller.results import reports, revision
from controller.store import methods, runs, samples
from controller.store.audit import Actor
from controller.store.database import Store
from firmware.messages import Notice, RunEnded, RunNotice, RunStarted, Samples, StepDone
from retrogc.common.text import Text

HOUR_S = 3600
DAY_S = 24 * HOUR_S
OPERATOR = Actor("operator")
WITH_REASON = Actor("supervisor", "a good reason")
MV_PER_CODE = 1e-4

# Gasoline groups: mass %, and where each elutes. The FID here answers equally to all, so areas are in these shares.
BLEND = {"saturates": 36.6, "olefins": 38.2, "non_benzene_aromatics": 24.0, "benzene": 1.2}
GASOLINE = {"saturates": 50.0, "olefins": 14.0, "non_benzene_aromatics": 35.0, "benzene": 1.0}
_APEX_AND_SIGMA_S = {"saturates": (90, 8), "benzene": (188, 3), "non_benzene_aromatics": (400, 18), "olefins": (580, 6)}

_keys = itertools.count()


def entries(table, values):
    return {f"{table}.{name}": value for name, value in values.items()}


def gaussians(time_s, peaks, seed=0):
    """`peaks` holds (apex_s, sigma_s, area). On 5 mV, with a little noise."""
    signal = 5 + np.random.default_rng(seed).normal(0, 0.003, time_s.size)
    for apex_s, sigma_s, area in peaks:
        signal += area / (sigma_s * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((time_s - apex_s) / sigma_s) ** 2)
    return signal


def groups(percent):
    return [(*_APEX_AND_SIGMA_S[name], 100 * share) for name, share in percent.items()]


def records(program, peaks, *, wall_time=0.0, outcome="completed", notice=None, simulated=False, ranges=None):
    key = f"run-{next(_keys)}"
    time_ms = np.arange(100, program.duration_s * 1000, 200).astype(int)
    codes = np.round(gaussians(time_ms / 1000, peaks) / MV_PER_CODE).astype(int)
    number = itertools.count()
    scales = dict.fromkeys(program.channels, MV_PER_CODE)
    made = [RunStarted(key, next(number), program, wall_time, True, "button", simulated, scales, ranges or {})]
    for part in np.array_split(np.arange(time_ms.size), 6):
        made += [Samples(key, next(number), name, time_ms[part].tolist(), codes[part].tolist()) for name in scales]
    made += [StepDone(key, next(number), step, step.at_s + 0.001) for step in program.steps]
    if notice:
        made.append(RunNotice(key, next(number), 0.0, Notice(notice, Text("Something to check."))))
    return [*made, RunEnded(key, next(number), outcome, program.duration_s)]


class Lab:
    def __init__(self, folder):
        self.now = time.mktime((2026, 3, 2, 8, 0, 0, 0, 0, -1))
        self.store = Store(folder, lambda: self.now)
        methods.install_built_ins(self.store)
        self.method = "sht0741"

    def program(self):
        return programs.program(queue.next_run(self.store))

    def queue(self, name, role="sample", entries=None, **more):
        return queue.add(self.store, self.method, Description(name, role, entries or {}), OPERATOR, **more)

    def press(self, peaks=(), program=None, **more):
        """Returns the sample that the run was filed under."""
        made = records(program or self.program(), peaks, wall_time=self.now, **more)
        Recorder(self.store).save(made)
        revision.calculate_pending(self.store)
        self.now += 900
        return samples.get(self.store, runs.find(self.store, made[0].run).sample_id)

    def run(self, name, percent=GASOLINE, role="sample", entries=None, **more):
        self.queue(name, role, entries)
        return self.press(groups(percent), **more)

    def calibrate(self, found=BLEND, name="Blend", **more):
        return self.run(name, found, "calibration", entries("amounts", BLEND), **more)

    def control(self, found=GASOLINE, name="Control"):
        """The certificate is in volume %, by eq. 3 with Table 7."""
        density = {"saturates": 0.686, "olefins": 0.688, "non_benzene_aromatics": 0.87, "benzene": 0.8789}
        volumes = {component: GASOLINE[component] / density[component] for component in density}
        certified = {component: 100 * volume / sum(volumes.values()) for component, volume in volumes.items()}
        return self.run(name, found, "qc", entries("certified", certified))

    def start_the_day(self):
        self.run("Empty", {}, "blank")
        self.calibrate()
        self.control()
        self.control()

    def report(self, sample, number=None):
        return reports.gather(self.store, sample.id, number)

    def flags(self, sample):
        return {check.code for check in reports.gather(self.store, sample.id).result.checks if not check.passed}

    def mass(self, sample, component="benzene"):
        return reports.gather(self.store, sample.id).result.values["mass_percent"][component]
