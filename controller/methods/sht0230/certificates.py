"""What was typed from a cylinder's certificate, held against itself, the other cylinders and the signal."""

from collections.abc import Mapping
from math import log
from statistics import median
from typing import NamedTuple

from controller.methods.common.model import Check
from retrogc.common.text import Text, text

REFERENCE = "n_butane"

_ROUNDING_PERCENT = 0.3  # a dozen amounts with one decimal add up to 100 within this
_SLIP = 0.02  # of an amount: about half of r, and a certificate's own uncertainty
_UNLISTED = 1.6  # times its estimate: the most that a peak without a name may amount to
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
