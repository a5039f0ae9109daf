"""A standard's precision tables, and the tests of one value against another."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from controller.methods.common.model import Check, Section
from controller.methods.common.rounding import at_most
from retrogc.common.text import Text, text


class Limit(Section, frozen=True, kw_only=True):
    """constant + factor × (X + offset)^power, at the level X."""

    constant: float = 0.0
    factor: float = 0.0
    offset: float = 0.0
    power: Annotated[float, Meta(gt=0, le=10)] = 1.0

    def at(self, level: float) -> float | None:
        if self.power != 1 and level + self.offset < 0:
            return None
        limit = float(self.constant + self.factor * (level + self.offset) ** self.power)
        return limit if limit > 0 else None


class Precision(Section, frozen=True, kw_only=True):
    """One row of a precision table. The first row that fits is used."""

    components: tuple[str, ...] = ()  # empty: all of the quantity's
    quantity: str | None = None  # None: the standard's own
    range: tuple[float, float] | None = None  # the levels that the row covers, inclusive
    repeatability: Limit | None = None
    reproducibility: Limit | None = None

    def covers(self, component: str, level: float) -> bool:
        within = self.range is None or (at_most(self.range[0], level) and at_most(level, self.range[1]))
        return within and (not self.components or component in self.components)


@dataclass(frozen=True)
class Difference:
    """How far a value lies from the one it is held against. `limit` is None where the standard gives none."""

    component: str
    label: Text
    value: float
    other: float
    limit: float | None

    @property
    def size(self) -> float:
        return abs(self.value - self.other)


def judge(
    code: str, against: Text, differences: Sequence[Difference], clause: str, never_limited: Container[str] = ()
) -> list[Check]:
    """A flag for each difference past its limit, or one passed check; and a flag for those that have no limit.

    Beside real tests, those that are `never_limited` get only a remark: a flag on every result would soon go unread.
    """
    limited = [(one, one.limit) for one in differences if one.limit is not None]
    failed = [(one, limit) for one, limit in limited if not at_most(one.size, limit)]
    checks = [
        Check(
            f"{code}.{one.component}",
            False,
            text(
                "{against}. {component}: {value:.5g} and {other:.5g} differ by {size:.3g}; the limit is {limit:.3g}."
            ).format(
                against=against, component=one.label, value=one.value, other=one.other, size=one.size, limit=limit
            ),
            clause,
        )
        for one, limit in failed
    ]
    if limited and not failed:
        nearest, limit = max(limited, key=lambda pair: pair[0].size / pair[1])
        words = text(
            "{against}. All are within their limits; the nearest is {component}, {size:.3g} against {limit:.3g}."
        ).format(against=against, component=nearest.label, size=nearest.size, limit=limit)
        checks.append(Check(code, True, words, clause))
    if unlimited := [one for one in differences if one.limit is None]:
        words = text("{against}. Not tested, because the standard gives no limit at this level: {components}.").format(
            against=against, components=listed([one.label for one in unlimited])
        )
        remark = bool(limited) and all(one.component in never_limited for one in unlimited)
        checks.append(Check(f"{code}_no_limit", remark, words, clause, advisory=True))
    return checks


def listed(labels: Sequence[Text], most: int = 8) -> Text:
    """Labels in a row, each still to be translated."""
    row = labels[0]
    for label in labels[1:most]:
        row = text("{first}; {second}", first=row, second=label)
    return text("{list} and {count} more", list=row, count=len(labels) - most) if len(labels) > most else row
