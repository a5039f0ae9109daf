"""From the virtual button to the report, through a real firmware process, for every method."""

import json
import subprocess
import sys

import pytest

from controller.methods import library

CASES = [*((method, "ads1263") for method in library.BUILT_IN), ("sht0741", "ads1115")]


@pytest.mark.parametrize(("method_id", "wiring"), CASES)
def test_the_demo_finds_what_was_injected(method_id, wiring, tmp_path):
    command = [
        sys.executable,
        "-m",
        "retrogc",
        "demo",
        "--no-serve",
        "--json",
        "--method",
        method_id,
        "--wiring",
        wiring,
    ]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert done.returncode == 0, done.stderr
    method = library.parse(library.source(method_id), method_id)
    samples = json.loads(done.stdout)["samples"]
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
