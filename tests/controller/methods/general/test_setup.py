"""Whatever steps are taken, the file that is written is the draft."""

import random

import pytest
from msgspec.structs import replace

from controller.integration import MinimumArea, Off
from controller.methods import library
from controller.methods.common.precision import Limit
from controller.methods.general import setup
from controller.methods.general.tables import Line
from retrogc.common.text import InputError

BY_HAND = """\
calculation = "general"
title = "By hand"
standard = "GC"
line = { levels = 3 }
precision = [{ components = ["a"], repeatability = { constant = 1.0 } }]
component.a = { label = "A", factor = 2 }
injection = [{ duration_min = 10, retention_min = { a = 2.0, b = [4.5, 5.9] } }]
"""
IN_TABLES = """\
calculation = "general"
title = "In tables"  # kept
standard = "GC"
[[injection]]
duration_min = 10
[injection.retention_min]
a = 2.0
[[injection.events.FID1]]
kind = "off"
end_s = 30
[[precision]]
repeatability = { factor = 0.1 }
"""


def step(rng, draft):
    span_s, run = (rng.uniform(0, 600), rng.uniform(0, 600)), draft.injection[0]
    event = rng.choice([Off(start_s=min(span_s), end_s=max(span_s)), MinimumArea(area=2.0)])
    return rng.choice(
        [
            lambda: setup.add_group(draft, 0, span_s, rng.choice(["A", "C6+", "苯", 'a "b" = #c'])),
            lambda: setup.without(draft, rng.choice([*run.retention_min, "none"])),
            lambda: setup.with_events(draft, "FID1", [*run.events.get("FID1", ())[1:], *[event] * rng.randrange(3)]),
            lambda: setup.add_valve(draft, "valve1", span_s),
            lambda: setup.without_valve(draft, 0) if run.valves else draft,
            lambda: setup.with_repeatability(draft, rng.choice([None, Limit(constant=0.5, factor=0.02)])),
            lambda: replace(draft, total=rng.choice([None, 100.0]), line=Line(levels=rng.randrange(1, 4))),
        ]
    )()


@pytest.mark.parametrize(
    "source", [library.source("general"), BY_HAND, IN_TABLES], ids=["built in", "inline", "tables"]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_written_file_is_the_draft(source, seed):
    rng, by_hand = random.Random(seed), source == BY_HAND
    for _ in range(12):
        old = library.parse(source, "own")
        try:
            setup.check(draft := step(rng, old))
        except InputError:
            continue
        source = setup.written(source, old, draft)
        assert library.parse(source, "own") == draft, source
    assert by_hand or "# kept" in source or "# Any analysis." in source
