"""What a method with certified amounts asks of its standards."""

from collections.abc import Container, Iterator, Mapping, Sequence
from statistics import median

from controller.methods.common import doubts, guards
from controller.methods.common.method import Method
from controller.methods.common.model import Calibration, Check, Values
from controller.methods.common.peaks import Reading
from controller.methods.common.precision import listed
from retrogc.common.text import Text, text

_SAME_FACTOR = 0.1  # two certificates and two injections together stay within this


def usual_asymmetry(calibration: Calibration | None, channel: int = 0) -> float:
    """That of the standards' named peaks, against which a sample's peak shows overload."""
    shown = (one for peaks in calibration.peaks.values() for one in peaks) if calibration else ()
    return median(
        [one.peak.asymmetry for one in shown if one.component and one.channel == channel and one.peak.asymmetry]
        or [1.0]
    )


def separation(
    method: Method, readings: Sequence[Reading], amounts: Mapping[str, float], reference: str | None = None
) -> list[Check]:
    """A doubt about a standard's area, or its `reference` peak's, moves a like amount in a sample in proportion."""

    def responses(these: Sequence[Reading]) -> dict[str, float]:
        scale = sum(one.area(reference) for one in these) if reference else 1.0
        return {name: sum(one.area(name) for one in these) / scale for name in amounts if scale}

    found = {name: response for name, response in responses(readings).items() if response}

    def values(these: Sequence[Reading]) -> Values:
        moved = responses(these)
        return {method.quantity: {name: amounts[name] * moved.get(name, 0.0) / found[name] for name in found}}

    return guards.flagged(doubts.weigh(method, readings, values))


def inherited(
    calibration: Calibration | None, codes: Sequence[str], absent: Container[str], own: Sequence[Check]
) -> list[Check]:
    """The calibration's flags that bear on a sample, less those that the sample has raised for itself."""
    raised = {check.code for check in guards.flagged(own)}
    return [check for check in guards.carried(calibration, *codes, absent=absent) if check.code not in raised]


def typed_twice(
    runs: Sequence[tuple[str, Mapping[str, float]]], labels: Mapping[str, Text], clause: str = ""
) -> Iterator[Check]:
    """`runs` are names with their amounts. Runs of one name are of one standard, so their amounts must agree."""
    for name in dict(runs):
        typed = [amounts for other, amounts in runs if other == name]
        if differing := [label for key, label in labels.items() if len({one.get(key) for one in typed}) > 1]:
            words = text(
                "{name} was entered with different amounts of: {components}. "
                "Correct the entries, or give each standard its own name."
            )
            yield Check("typed_twice", False, words.format(name=name, components=listed(differing)), clause)


def disagreeing(
    by_run: Mapping[str, Sequence[tuple[str, float]]], labels: Mapping[str, Text], clause: str = ""
) -> Iterator[Check]:
    """`by_run` has, for each component, every run's name and factor."""
    for component, found in by_run.items():
        if len(found) < 2:
            continue
        (one, low), (other, high) = (pick(found, key=lambda run: run[1]) for pick in (min, max))
        if high > low * (1 + _SAME_FACTOR):
            words = text(
                "{component}: the factor is {low:.3f} from {one}, but {high:.3f} from {other}. "
                "Check their amounts and their peaks."
            ).format(component=labels[component], low=low, one=one, high=high, other=other)
            yield Check(f"factors_differ.{component}", False, words, clause, advisory=True)
