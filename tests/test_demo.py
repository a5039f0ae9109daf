"""From the virtual button to the report, through a real firmware process, for every method."""

import json
import subprocess
import sys

import pytest

from controller.methods import library

CASES = [*((method, "ads1263") for method in library.BUILT_IN if method != "general"), ("sht0741", "ads1115")]


def demo(folder, *options):
    command = [sys.executable, "-m", "retrogc", "demo", "--no-serve", *options]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_general_method_gives_area_percent_without_any_set_up(tmp_path):
    [sample] = json.loads(demo(tmp_path, "--json", "--method", "general"))["samples"]
    areas = [85 * 2.3, 240 * 4.6, 12 * 4.9, 200 * 6.0, 60 * 6.8]  # the vial's mg/L, times each compound's response
    shares = [100 * area / sum(areas) for area in areas]
    assert list(sample["results"]["area_percent"].values()) == pytest.approx(shares, abs=0.1)
    assert (sample["simulated"], sample["flags"]) == (True, [])


@pytest.mark.parametrize(("method_id", "wiring"), CASES)
def test_the_demo_finds_what_was_injected(method_id, wiring, tmp_path):
    samples = json.loads(demo(tmp_path, "--json", "--method", method_id, "--wiring", wiring))["samples"]
    method = library.parse(library.source(method_id), method_id)
    assert samples[-1]["role"] == "sample"
    for sample in samples:
        assert (sample["simulated"], sample["flags"]) == (True, [])
        compared = 0
        for quantity, truths in sample["truth"].items():
            for component, truth in truths.items():
                found = sample["results"][quantity][component]
                if truth is None:
                    assert found is None
                elif limit := method.repeatability(quantity, component, truth):
                    assert abs(found - truth) <= limit / 4, (sample["name"], quantity, component)
                    compared += 1
        assert compared >= 5
