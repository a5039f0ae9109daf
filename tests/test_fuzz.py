"""A short, seeded round of tests/benchmarks/fuzz.py."""

from itertools import islice

import pytest

from tests.benchmarks.fuzz import outcomes


@pytest.mark.parametrize(
    ("target", "rounds"),
    [
        *[("traces", 300), ("vendors", 100), ("chemstation", 100), ("workbooks", 60)],
        *[("jobs", 60), ("methods", 100), ("wiring", 200), ("socket_messages", 1000)],
    ],
)
def test_damaged_input_is_accepted_or_refused_with_a_message(target, rounds, tmp_path):
    assert {outcome for _, outcome in islice(outcomes(target, tmp_path, seed=1), rounds)} == {"accepted", "refused"}
