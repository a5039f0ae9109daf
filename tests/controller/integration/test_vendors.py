"""Real chromatograms against their vendors' own peak tables."""

import csv

import numpy as np

from controller.integration import integrate
from tests.controller.integration.shapes import nearest


def shares(path):
    """Of the vendor's peaks of 0.2 % or more: the percent found, within 5 %, and within 2 %."""
    time_s, signal = np.loadtxt(path, delimiter=",", skiprows=1).T
    with path.with_name(path.name.replace(".signal.", ".peaks.")).open(encoding="utf-8") as table:
        vendor = np.array([(float(row["rt_s"]), float(row["area"])) for row in csv.DictReader(table)])
    peaks, step_s, errors = integrate(time_s, signal), np.median(np.diff(time_s)), []
    for rt_s, area in vendor[vendor[:, 1] >= 0.002 * vendor[:, 1].sum()]:
        ours = nearest(peaks, rt_s)
        errors.append(
            abs(ours.area / area - 1) if abs(ours.rt_s - rt_s) <= max(2.5 * step_s, 1, 0.003 * rt_s) else np.inf
        )
    return [100 * np.mean(np.array(errors) < limit) for limit in (np.inf, 0.05, 0.02)]


def test_agreement_with_vendors(shared):
    means = np.mean([shares(path) for path in (shared / "real" / "peaks").glob("*.signal.csv")], axis=0)
    assert (means >= (97, 80, 68)).all(), means


def test_a_peak_on_bleed_and_peaks_on_a_flickering_flame(shared):
    for name in ("packed_on_bleed", "flicker_MBPR042"):
        assert shares(shared / "real" / "fid" / f"{name}.signal.csv")[1] == 100
