"""The hydrocarbons C1 to C5 of a condensate, which are measured as peaks (GOST R 56720 14.4)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from controller.integration import Peak
from controller.methods.common import peaks
from controller.methods.common.model import Calibration, Check, Measurement, NamedPeak
from controller.methods.common.precision import listed
from controller.methods.distillation.formulas import RETENTION
from controller.methods.distillation.run import SOLVENT, Run
from controller.methods.distillation.slices import within
from retrogc.common.text import text

LIGHT = {
    "methane": text("Methane"),
    "ethane": text("Ethane"),
    "propane": text("Propane"),
    "isobutane": text("Isobutane"),
    "n_butane": text("n-Butane"),
    "neopentane": text("Neopentane"),
    "isopentane": text("Isopentane"),
    "n_pentane": text("n-Pentane"),
}
_ALKANES = {"ethane": "C2", "propane": "C3", "n_butane": "C4", "n_pentane": "C5"}
_LEAST_PERCENT = 0.005  # where Table 8 starts
_DRIFT = 0.03


def read_light(
    measured: Measurement, calibration: Calibration, run: Run, index: int, alkane_s: Mapping[int, float]
) -> peaks.Reading:
    """`run` is the plain injection, and `index` its place. Only the peaks that come before the hexanes are shown."""
    method, known_s = run.method, calibration.parameters[RETENTION]
    calibrated_s = {name: known_s[key] for name, key in _ALKANES.items() if key in known_s}
    reading = peaks.read(measured, run.injection, LIGHT, index=index, calibrated_s=calibrated_s)
    checks = list(reading.checks)

    def left_out(peak: Peak) -> bool:
        return bool(within(np.array([peak.rt_s]), run.left_out_s)[0])

    if hidden := [LIGHT[name] for name, peak in reading.named.items() if left_out(peak)]:
        words = text("These peaks lie in the solvent window and are left out: {components}.", components=listed(hidden))
        checks.append(Check("light_in_solvent", False, words, method.cite("solvent_window")))
    named = {name: peak for name, peak in reading.named.items() if not left_out(peak)}

    shifts_min = {name: abs(named[name].rt_s - at_s) / 60 for name, at_s in calibrated_s.items() if name in named}
    if shifts_min and (shift := max(shifts_min.values())) > method.limits.retention_min:
        words = text(
            "{component} is {shift:.2f} min from its time in the n-alkane run; the limit is {limit} min."
        ).format(
            component=LIGHT[max(shifts_min, key=shifts_min.__getitem__)], shift=shift, limit=method.limits.retention_min
        )
        checks.append(Check("retention", False, words, method.cite("retention")))

    last_s = max([alkane_s[5] * (1 + _DRIFT), *(peak.rt_s for peak in named.values())])
    unnamed = [peak for peak in reading.unnamed if peak.rt_s <= last_s and not left_out(peak)]
    percent = 100 * sum(peak.area for peak in unnamed) / run.slices.area_to(alkane_s[44])
    if percent >= _LEAST_PERCENT:
        words = text(
            "Peaks among C1 to C5 have no name, and are counted in the C6 fraction: {percent:.3f} % of the area, "
            "the largest at {at_min:.2f} min. Check the retention times."
        ).format(percent=percent, at_min=max(unnamed, key=lambda peak: peak.area).rt_s / 60)
        checks.append(Check("unnamed", False, words, method.clause("14.4.1"), advisory=True))
    shown = [
        NamedPeak(index, 0, SOLVENT, text("Solvent"), one.peak) if left_out(one.peak) else one
        for one in reading.shown
        if one.peak.rt_s <= last_s or left_out(one.peak)
    ]
    return replace(reading, named=named, unnamed=unnamed, checks=checks, shown=shown)
