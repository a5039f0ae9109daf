"""Control samples over time. A control sample is known by its method and its name."""

from collections.abc import Sequence

from msgspec import Struct

from controller.methods.common.method import Method
from controller.methods.common.model import Check, Result, Role, Values, passed
from controller.results import shewhart
from controller.results.shewhart import Limits, Signal
from controller.store import revisions, samples
from controller.store.database import Store
from controller.store.samples import Sample
from retrogc.common.text import Text, text

SIGNALS: dict[Signal, Text] = {
    "action": text("beyond an action limit"),
    "two_of_three": text("two of three beyond a warning limit"),
    "warning": text("beyond a warning limit"),
    "range": text("too far from the result before"),
    "run": text("nine in a row on one side of the centre"),
    "trend": text("six in a row rising or falling"),
}
CONTROLS: tuple[Role, ...] = ("qc", "check")  # the roles whose failure flags later results
_CHART_POINTS = 40
_RULE_POINTS = 8  # the longest rule looks this far back


class Point(Struct, frozen=True):
    sample: Sample
    value: float
    signal: Signal | None


class Chart(Struct, frozen=True):
    component: str
    label: Text
    limits: Limits | None  # None with neither a certified value and R, nor enough results
    points: list[Point]  # oldest first


def controls(store: Store, simulated: bool) -> list[Sample]:
    """The latest determination of each control sample among the recent ones, newest first."""
    latest: dict[tuple[str, str], Sample] = {}
    for sample in samples.recent_controls(store, simulated):
        latest.setdefault((sample.method, sample.name), sample)
    return list(latest.values())


def charts(store: Store, method: Method, latest: Sample) -> list[Chart]:
    """One for each headline component, ending with `latest`."""
    history = [*_earlier(store, latest, _CHART_POINTS + _RULE_POINTS - 1), (latest, revisions.values(store, latest.id))]
    return _charts(store, method, history, _CHART_POINTS)


def chart_checks(store: Store, method: Method, sample: Sample, result: Result) -> list[Check]:
    """What the charts say of a control sample's new result: one check, or one for each component with a signal."""
    history = [*_earlier(store, sample, _RULE_POINTS), (sample, result.values)]
    judged = [
        chart for chart in _charts(store, method, history, 1) if chart.limits and chart.points[-1].sample is sample
    ]
    words = text("Control chart of {component}: {signal} (value {value:.4g}, centre {centre:.4g}, σ {sigma:.2g}).")
    checks = []
    for chart in judged:
        if (limits := chart.limits) and (point := chart.points[-1]).signal:
            figures = {"value": point.value, "centre": limits.centre, "sigma": limits.sigma}
            said = words.format(component=chart.label, signal=SIGNALS[point.signal], **figures)
            checks.append(Check("qc_chart", False, said, "ISO 7870-2", advisory=point.signal not in shewhart.FAILING))
    if judged and not checks:
        return [Check("qc_chart", True, text("The control charts show no signal."), "ISO 7870-2")]
    return checks


def verdict(role: Role, checks: Sequence[Check]) -> bool | None:
    """None where nothing judges the run: a control sample without limits neither raises the flag nor lifts it."""
    if role not in ("blank", *CONTROLS) or any(check.code == "same_trace" for check in checks):
        return None
    if not passed(checks):
        return False
    return True if role != "qc" or any(check.passed and check.code.startswith("qc") for check in checks) else None


def after_failure(role: Role, name: str) -> Check:
    """The flag on every result until one of that role passes."""
    if role == "qc":
        words = text("The control sample {name} failed before this run, and none has passed since.", name=name)
    else:
        words = text("The column check {name} failed before this run, and none has passed since.", name=name)
    return Check(f"after_failed_{role}", False, words)


def _earlier(store: Store, sample: Sample, count: int) -> list[tuple[Sample, Values]]:
    found = samples.latest(
        store, sample.method, "qc", sample.simulated, name=sample.name, before=sample.sequence, count=count
    )
    return [(each, revisions.values(store, each.id)) for each in reversed(found) if each.series]


def _charts(store: Store, method: Method, history: list[tuple[Sample, Values]], count: int) -> list[Chart]:
    latest, quantity = history[-1][0], method.quantity
    first = samples.first_controls(store, latest, shewhart.BASE_POINTS)
    base = [revisions.values(store, each).get(quantity, {}) for each in first]
    certificate, found = method.certificate(latest.entries), []
    for component, label in method.components()[quantity].items():
        known = [(s, value) for s, values in history if (value := values.get(quantity, {}).get(component)) is not None]
        if not method.headline(quantity, component) or not any(value for _, value in known):
            continue
        base_values = [value for each in base if (value := each.get(component)) is not None]
        limits = _limits(method, component, base_values, certificate.get(f"certified.{component}"))
        series = [value for _, value in known]
        points = [
            Point(sample, value, shewhart.signal(series[: index + 1], limits) if limits else None)
            for index, (sample, value) in list(enumerate(known))[-count:]
        ]
        found.append(Chart(component, label, limits, points))
    return found


def _limits(method: Method, component: str, base: list[float], certified: float | None) -> Limits | None:
    if len(base) == shewhart.BASE_POINTS:
        r = method.repeatability(method.quantity, component, sum(base) / len(base))
        return shewhart.own_limits(base, (r or 0.0) / shewhart.LIMIT_PER_SIGMA)
    if certified is not None and (big_r := method.reproducibility(method.quantity, component, certified)):
        return Limits(certified, big_r / shewhart.LIMIT_PER_SIGMA, provisional=True)
    return None
