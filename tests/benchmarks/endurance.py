"""1,000 whole SH/T 0741 samples in a row at full speed, each with its result and its page. About twenty minutes."""

from pathlib import Path

import numpy as np
from msgspec.structs import replace

from tests.benchmarks.common import Browser, Figure, megabytes, run_vial, status, vials
from tests.kit import Kit

RUNS = 1000
SETTLED = 200  # caches, SQLite's among them, fill before this


def measure(folder):
    with Kit(folder) as kit:
        kit.start_firmware()
        kit.start_controller()
        *earlier, vial = vials(kit, "sht0741")
        for each in earlier:
            run_vial(kit, each)
        browser, seen, unfinished = Browser(kit.url), [], 0
        for number in range(RUNS):
            sample = run_vial(kit, replace(vial, label=f"Tank {number}"))
            unfinished += sample.state != "done" or sample.flagged
            browser.get(f"/samples/{sample.id}")
            seen.append(
                [
                    (megabytes(p), status(p, "Threads"), len(list(Path(f"/proc/{p.pid}/fd").iterdir())))
                    for p in (kit.firmware, kit.controller)
                ]
            )
        yield Figure("Runs without a result, or with a flag", unfinished, "", 0)
        for first in range(0, RUNS, 100):
            memory_mb = np.median(seen[first : first + 100], axis=0)[1, 0]
            yield Figure(f"Controller: memory in runs {first + 1} to {first + 100}", memory_mb, "MB")
        # Medians of a hundred runs, since a socket may be closing or an array not yet freed at any one look.
        early, late = np.median(seen[SETTLED : SETTLED + 100], axis=0), np.median(seen[-100:], axis=0)
        for name, before, after in zip(("Firmware", "Controller"), early, late, strict=True):
            yield Figure(
                f"{name}: growth in memory from {before[0]:.1f} MB, within 1 %",
                after[0] - before[0],
                "MB",
                before[0] / 100,
            )
            yield Figure(f"{name}: growth in threads from {before[1]:.0f}", after[1] - before[1], "", 0)
            yield Figure(f"{name}: growth in open files from {before[2]:.0f}", after[2] - before[2], "", 0)
