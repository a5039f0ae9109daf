"""What was typed from a cylinder's certificate, held against itself, the other cylinders and the signal."""

from collections.abc import Iterator, Mapping, Sequence
from math import log
from statistics import median
from typing import NamedTuple

from controller.methods.common.model import Check
from controller.methods.common.precision import listed
from retrogc.common.text import Text, text

REFERENCE = "n_butane"

_ROUNDING_PERCENT = 0.3  # a dozen amounts with one decimal add up to 100 within this
_SLIP = 0.02  # of an amount: about half of r, and a certificate's own uncertainty
_UNLISTED = 1.6  # times its estimate: the most that a peak without a name may amount to
_SAME_FACTOR = 0.1  # two cylinders' certificates and two injections together stay within this
_OTHER_BASIS = 0.07  # the light hydrocarbons' factors differ by about twice this between gas and liquid volume


class Cylinder(NamedTuple):
    """One run of a standard."""

    name: str
    percent: Mapping[str, float]  # only what the certificate names
    areas: Mapping[str, float]
    rest_percent: float = 0.0  # what the certificate has besides, as typed
    unlisted_area: float = 0.0  # of the peaks on FID1 that the certificate does not name


def total(cylinder: Cylinder, expected: Mapping[str, float], labels: Mapping[str, Text], clause: str) -> list[Check]:
    """A hydrocarbon cylinder adds up to 100 %, less what its unlisted peaks account for.

    A gap as small as rounding counts too, if closing it brings one factor into line with the `expected` ones.
    """
    typed = sum(cylinder.percent.values()) + cylinder.rest_percent
    unlisted = cylinder.unlisted_area * cylinder.percent[REFERENCE] / cylinder.areas[REFERENCE]
    gap = 100 - typed
    if gap > 0 and unlisted:
        # A trace without a name is usually not on the certificate either, so it may explain a gap but need not.
        gap = max(0.0, gap - _UNLISTED * unlisted)
    suspect = _mistyped(cylinder, gap, expected)
    if abs(gap) <= _ROUNDING_PERCENT and not suspect:
        return []
    if suspect:
        words = text("The amounts add up to {total:.2f} %, not 100 %. Check the certificate, {component} first.")
    else:
        words = text(
            "The amounts add up to {total:.2f} %, not 100 %. Check them, or enter the rest of the certificate."
        )
    words = words.format(total=typed, component=labels.get(suspect or ""))
    return [Check("amounts_total", False, words, clause, advisory=True)]


def _mistyped(cylinder: Cylinder, gap: float, expected: Mapping[str, float]) -> str | None:
    """The component whose factor would fall into line with the others if its amount took up the gap."""
    off = {
        name: log(percent / cylinder.areas[name] / expected[name])
        for name, percent in cylinder.percent.items()
        if name in expected and cylinder.areas[name]
    }
    usual, gains = median(off.values()), {}
    for name in off:
        if (ratio := 1 + gap / cylinder.percent[name]) > 0:
            before, after = abs(off[name] - usual), abs(off[name] + log(ratio) - usual)
            if after < before / 2 and before - after > _SLIP and abs(gap) > 0.005:
                gains[name] = before - after
    return max(gains, key=gains.__getitem__, default=None)


def typed_twice(runs: Sequence[Cylinder], labels: Mapping[str, Text], clause: str) -> Iterator[Check]:
    """Runs of one name are of one cylinder, so they have one certificate."""
    for name in dict.fromkeys(one.name for one in runs):
        typed = [one.percent for one in runs if one.name == name]
        if differing := [label for key, label in labels.items() if len({one.get(key) for one in typed}) > 1]:
            words = text(
                "{name} was entered with different amounts of: {components}. "
                "Correct the entries, or give each cylinder its own name."
            )
            yield Check("typed_twice", False, words.format(name=name, components=listed(differing)), clause)


def disagreeing(
    by_run: Mapping[str, Sequence[tuple[str, float]]], labels: Mapping[str, Text], clause: str
) -> Iterator[Check]:
    """`by_run` has, for each hydrocarbon, every run's name and factor."""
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


def other_basis(
    found: Mapping[str, float], expected: Mapping[str, float], otherwise: Mapping[str, float], clause: str
) -> list[Check]:
    """The factors of the light hydrocarbons tell a certificate by gas volume from one by liquid volume."""
    telling = [name for name in found if abs(log(expected[name] / otherwise[name])) > _OTHER_BASIS]
    if not telling:
        return []
    stated, other = (median(abs(log(found[n] / factors[n])) for n in telling) for factors in (expected, otherwise))
    if stated < max(_OTHER_BASIS, 3 * other):
        return []
    words = text("The factors do not fit the basis that was entered for the cylinder. Check it on the certificate.")
    return [Check("basis", False, words, clause, advisory=True)]
