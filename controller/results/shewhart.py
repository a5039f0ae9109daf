"""Shewhart charts of single values (ISO 7870-2, which GOST R 56720 16.1 calls for). Numbers in, signals out."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Literal

from msgspec import Struct

BASE_POINTS = 20  # GOST R 56720 16.2: a period of 20 to 30 results
LIMIT_PER_SIGMA = 2.77  # r and R are 1.96·√2 standard deviations (ISO 5725-6 4.1)
_D2 = 1.128  # the mean range of two values, in standard deviations
_RANGE_ACTION = 3.686  # the same range's action limit (ISO 5725-6 Table 4)
_RUN, _TREND = 9, 6

Signal = Literal["action", "two_of_three", "range", "warning", "run", "trend"]
FAILING: tuple[Signal, ...] = ("action", "two_of_three")


class Limits(Struct, frozen=True):
    """Warning limits lie 2 sigma from the centre, and action limits 3."""

    centre: float
    sigma: float
    provisional: bool  # from the certificate and the standard, until there are enough results


def own_limits(base: Sequence[float], least_sigma: float) -> Limits | None:
    """From the mean moving range. `least_sigma` keeps a very quiet instrument from failing on what cannot matter."""
    sigma = max(fmean(abs(b - a) for a, b in pairwise(base)) / _D2, least_sigma)
    return Limits(fmean(base), sigma, provisional=False) if sigma else None


def signal(values: Sequence[float], limits: Limits) -> Signal | None:
    """The gravest thing that the last value shows."""
    scores = [(value - limits.centre) / limits.sigma for value in values[-_RUN:]]
    if scores[-1] < 0:
        scores = [-score for score in scores]
    steps = [b - a for a, b in pairwise(scores[-_TREND:])]
    # A certified value may differ from the laboratory's mean by a harmless bias, so runs count only about that mean.
    own = not limits.provisional
    tests: dict[Signal, bool] = {
        "action": scores[-1] > 3,
        "two_of_three": scores[-1] > 2 and any(score > 2 for score in scores[-3:-1]),
        "warning": scores[-1] > 2,
        # The way back from beyond an action limit is the cure, not a second fault.
        "range": bool(steps) and abs(steps[-1]) > _RANGE_ACTION and abs(scores[-2]) <= 3,
        "run": own and len(scores) == _RUN and min(scores) > 0,
        "trend": len(steps) == _TREND - 1 and (min(steps) > 0 or max(steps) < 0),
    }
    return next((name for name, shown in tests.items() if shown), None)
