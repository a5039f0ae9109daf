"""Values arranged for the templates."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from controller.methods.common.method import Method
from controller.methods.common.model import Check, Line, NamedPeak
from controller.results.reports import Report
from controller.store.methods import MethodVersion
from controller.store.specifications import Limit
from retrogc.common.text import Text
from webui.forms import as_typed
from webui.language import figures, say
from webui.words import unit

_LONG_TABLE = 13  # rows; from here on one quantity's values are set in several columns
_CHIEF_PEAKS = 30


def number(value: float | None, spec: str = "") -> str:
    """Five significant digits unless `spec` says otherwise."""
    if value is None or not math.isfinite(value):
        return "—"
    return figures(format(value, spec or (".0f" if 1e5 <= abs(value) < 1e9 else ".5g")))


def rough(value: float) -> str:
    """Two significant digits, but no more than three decimals."""
    return number(round(float(f"{value:.2g}"), 3) + 0.0, "g")


def residual(found: float, fitted: float) -> str:
    return "0" if math.isclose(found, fitted) else number(found - fitted, "+.2g")


def when(at: float | None) -> str:
    return "—" if at is None else time.strftime("%Y-%m-%d %H:%M", time.localtime(at))


def minutes_and_seconds(duration_s: float) -> str:
    minutes, seconds = divmod(max(math.ceil(duration_s), 0), 60)
    return f"{minutes}:{seconds:02}"


@dataclass(frozen=True)
class Table:
    """One row a component, and one column a quantity."""

    units: dict[str, Text]  # by quantity
    labels: dict[str, Text]  # by component
    shown: dict[tuple[str, str], str]

    @property
    def long(self) -> bool:
        return len(self.units) == 1 and len(self.labels) >= _LONG_TABLE

    @property
    def wordy(self) -> bool:
        """Many of its rows are too long for narrow columns."""
        lengths = [len(say(self.labels[component]) + shown) for (_, component), shown in self.shown.items()]
        return sum(length > 14 for length in lengths) > len(lengths) / 5


def tables(lines: Sequence[Line]) -> list[Table]:
    """Quantities that have components in common share a table."""
    found: list[Table] = []
    for quantity in dict.fromkeys(line.quantity for line in lines):
        own = [line for line in lines if line.quantity == quantity]
        table = next((each for each in found if any(line.component in each.labels for line in own)), None)
        if table is None:
            found.append(table := Table({}, {}, {}))
        for line in own:
            table.units[quantity] = line.unit
            table.labels.setdefault(line.component, line.label)
            table.shown[quantity, line.component] = figures(line.shown)
    return found


def flags(found: Report) -> list[Check]:
    """The gravest first, and one of each kind before the rest. Without a result, what the firmware noticed."""
    if found.result is None:
        return [Check(notice.code, False, notice.text) for run in found.runs for notice in run.notices]
    failed = sorted((check for check in found.checks if not check.passed), key=lambda check: check.advisory)
    kinds = {check.code.partition(".")[0]: index for index, check in reversed(list(enumerate(failed)))}
    return [check for index, check in sorted(enumerate(failed), key=lambda each: each[0] not in kinds.values())]


def passed_checks(checks: Iterable[Check]) -> list[Check]:
    return [check for check in checks if check.passed and not check.advisory]


def bounds(limit: Limit, method: Method | None = None) -> str:
    sign = "≤ " if limit.low is None else "≥ " if limit.high is None else ""
    ends = " – ".join(as_typed(end) for end in (limit.low, limit.high) if end is not None)
    return f"{sign}{ends} {say(method.unit(limit.quantity) if method else unit(limit.quantity))}".strip()


def options(labels: Mapping[str, Text], keys: Iterable[str] | None = None) -> list[tuple[str, str]]:
    return [(key, say(labels[key])) for key in keys or labels]


def method_options(catalogue: Iterable[MethodVersion]) -> list[tuple[str, str]]:
    return [(each.name, f"{each.name} · {say(each.method.title)}") for each in catalogue]


def chief_peaks(peaks: Sequence[NamedPeak]) -> list[NamedPeak]:
    """Every named peak, and the largest others while there is room, in their own order."""
    ranked = sorted(range(len(peaks)), key=lambda i: (peaks[i].component is None, -abs(peaks[i].peak.area)))
    return [peaks[i] for i in sorted(i for rank, i in enumerate(ranked) if rank < _CHIEF_PEAKS or peaks[i].component)]
