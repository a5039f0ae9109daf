"""`make bench`: the real processes on the virtual GC, each figure beside its target. Name parts to run only those."""

import os
import platform
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import endurance, pages, real_time, results

PARTS = {"real-time": real_time, "results": results, "pages": pages, "endurance": endurance}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {', '.join(unknown)}. There are: {', '.join(PARTS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}. The GC is simulated.")
    missed = 0
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}: {PARTS[name].__doc__.splitlines()[0]}", flush=True)
        with tempfile.TemporaryDirectory(prefix="retrogc-bench-") as folder:
            for figure in PARTS[name].measure(Path(folder)):
                print(figure, flush=True)
                missed += not figure.met
    print(f"\n{missed} targets missed.")
    sys.exit(bool(missed))
