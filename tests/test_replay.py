"""A job's files, from the virtual button to the report."""

import json
import subprocess
import sys

import numpy as np
import pytest

from tests.controller.lab import BLEND, GASOLINE

# Not the built-in times, and far shorter than the built-in run.
APEXES_S = {"saturates": 20, "benzene": 50, "non_benzene_aromatics": 80, "olefins": 110}
JOB = """
method = "sht0741"
[[injection]]
[injection.retention_min]
saturates = [0.1, 0.6]
benzene = [0.6, 1.1]
non_benzene_aromatics = [1.1, 1.6]
olefins = [1.6, 2.1]
[[sample]]
name = "Tank 3"
files = ["tank.csv"]
[[sample]]
name = "Blend"
role = "calibration"
files = ["blend.csv"]
amounts = {{ saturates = {}, olefins = {}, non_benzene_aromatics = {}, benzene = {} }}
"""


def retrogc(*arguments):
    command = [sys.executable, "-m", "retrogc", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def write(path, percent, duration_s):
    """In picoamperes, far beyond the converter's span, and from below zero."""
    time_s = np.arange(0, duration_s + 0.1, 0.2)
    signal = np.random.default_rng(1).normal(-500, 1, time_s.size)
    for name, share in percent.items():
        signal += 2e4 * share * np.exp(-0.5 * ((time_s - APEXES_S[name]) / 2) ** 2)
    np.savetxt(path, np.c_[time_s, signal], delimiter=",", header="time_s,FID_pA", comments="")


@pytest.fixture
def job(tmp_path):
    write(tmp_path / "blend.csv", BLEND, 130)
    write(tmp_path / "tank.csv", GASOLINE, 141)
    (tmp_path / "job.toml").write_text(JOB.format(*BLEND.values()))
    return tmp_path / "job.toml"


def test_a_replayed_run_lasts_as_long_as_its_file_and_gives_what_is_in_it(job):
    done = retrogc("demo", "--replay", job, "--no-serve", "--json")
    assert done.returncode == 0, done.stderr
    [sample] = json.loads(done.stdout)["samples"]
    [run] = sample["runs"]
    assert (sample["simulated"], run["source"], run["notices"]) == (True, "button", [])
    assert run["duration_s"] == pytest.approx(141, abs=0.1)
    assert {name: sample["results"]["mass_percent"][name] for name in GASOLINE} == pytest.approx(GASOLINE, abs=0.02)


def test_a_missing_file_is_named_before_anything_runs(job):
    job.with_name("tank.csv").unlink()
    done = retrogc("demo", "--replay", job, "--no-serve")
    assert (done.returncode, done.stdout) == (1, "")
    assert "tank.csv" in done.stderr
    assert "Replaying" not in done.stderr


def test_a_real_distillation_replays_as_it_is_analysed(shared):
    job = shared / "real" / "simdis" / "job.toml"
    replayed, analysed = (
        json.loads(retrogc(*command, job, "--json").stdout)["samples"][0]["results"]["boiling_point_c"]
        for command in (["demo", "--no-serve", "--replay"], ["analyze"])
    )
    points = ["IBP", *map(str, range(1, 96))]
    assert [replayed[point] for point in points] == pytest.approx([analysed[point] for point in points], abs=0.5)
