"""A laboratory's own product limits."""

import math

from msgspec import Struct

from controller.methods.common.model import Values
from controller.store import audit, methods, names, stamps
from controller.store.audit import Actor
from controller.store.database import Store, as_json
from retrogc.common.text import InputError, text


class Limit(Struct, frozen=True):
    """Both ends count as inside. Either may be open."""

    quantity: str
    component: str
    low: float | None = None
    high: float | None = None


class Verdict(Struct, frozen=True):
    limit: Limit
    value: float | None
    inside: bool | None  # None where the result has no such value


class Specification(Struct, frozen=True):
    id: int
    method: str
    name: str
    limits: list[Limit]
    rounded: bool = False  # it is to be given the values as the report rounds them

    def judge(self, values: Values) -> list[Verdict]:
        verdicts = []
        for limit in self.limits:
            value = values.get(limit.quantity, {}).get(limit.component)
            low, high = _ends(limit)
            verdicts.append(Verdict(limit, value, None if value is None else low <= value <= high))
        return verdicts


def of_method(store: Store, method: str) -> list[Specification]:
    """The first one judges the samples that name none."""
    return store.all(Specification, "SELECT * FROM specifications WHERE method = ? ORDER BY id", method)


def find(store: Store, method: str, name: str | None) -> Specification | None:
    return next((each for each in of_method(store, method) if name in (None, each.name)), None)


def save(
    store: Store,
    method: str,
    name: str,
    limits: list[Limit],
    by: Actor,
    *,
    rounded: bool = False,
    seen: str | None = None,
) -> None:
    """Without limits, the specification is removed. The form for a new one has seen None."""
    name, known = names.checked(name), methods.current(store, method).method.components()
    for limit in limits:
        label = known.get(limit.quantity, {}).get(limit.component)
        if label is None:
            raise InputError(text("The method does not report {name}.", name=f"{limit.quantity}.{limit.component}"))
        given = [end for end in (limit.low, limit.high) if end is not None]
        if not given or not all(map(math.isfinite, given)) or given != sorted(given):
            raise InputError(text("{component} needs a limit, and the lower cannot exceed the upper.", component=label))
    with store.transaction():
        old = find(store, method, name)
        if old and seen == stamps.of(None):
            raise InputError(text("The name {name} is taken.", name=name))
        stamps.require_unchanged(seen, old)
        if limits:
            store.db.execute(
                "INSERT INTO specifications (method, name, limits, rounded) VALUES (?, ?, ?, ?) "
                "ON CONFLICT (method, name) DO UPDATE SET limits = excluded.limits, rounded = excluded.rounded",
                [method, name, as_json(limits), rounded],
            )
        elif old:
            store.db.table("specifications").delete(old.id)
        else:
            raise InputError(text("Enter at least one limit."))
        action = text("Changed the specification {name} of {method}", name=name, method=method)
        was = old and {"limits": old.limits, "rounded": old.rounded}
        audit.record(store, by, action, old=was, new={"limits": limits, "rounded": rounded} if limits else None)


def _ends(limit: Limit) -> tuple[float, float]:
    return -math.inf if limit.low is None else limit.low, math.inf if limit.high is None else limit.high
