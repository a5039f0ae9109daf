"""The plots that are not chromatograms: a distillation, a calibration, the idle signal, and values over time."""

import time
from collections.abc import Iterable, Mapping, Sequence

from controller.methods.common.model import Curve, Line
from controller.results.qc import Chart
from controller.results.shewhart import FAILING
from controller.store.samples import Sample
from controller.store.specifications import Limit
from controller.trace import Trace
from retrogc.common.text import text
from webui.display import number, when
from webui.language import say
from webui.plot import Axis, Plot, Spot, uncrowded

_ENDS_PERCENT = {"IBP": 0.5, "FBP": 99.5}
_DATE_PX = 60


def distillation(boiling_c: Mapping[str, float | None], other_c: Mapping[str, float | None]) -> Plot | None:
    own, other = _points(boiling_c), _points(other_c)
    if len(own) < 2:
        return None
    plot = Plot(
        say(text("Distillation curve")),
        Axis(0, 100, say(text("% off"))),
        Axis.around([*own.values(), *other.values()], say(text("°C"))),
    )
    plot.line("overlay", list(other), list(other.values()))
    plot.line("curve", list(own), list(own.values()))
    return plot


def _points(boiling_c: Mapping[str, float | None]) -> dict[float, float]:
    known = [(_ENDS_PERCENT.get(key) or float(key), value) for key, value in boiling_c.items() if value is not None]
    return dict(sorted(known))


def calibration(curve: Curve) -> Plot:
    plot = Plot(
        say(curve.label),
        Axis.around(curve.x, say(curve.x_label)),
        Axis.around([*curve.y, *curve.fitted], say(curve.y_label)),
    )
    line = sorted(zip(curve.x, curve.fitted or curve.y, strict=True))
    plot.line("curve", [x for x, _ in line], [y for _, y in line])
    plot.dots = [plot.spot(x, y, f"{number(x)}; {number(y)}") for x, y in zip(curve.x, curve.y, strict=True)]
    return plot


def baseline(trace: Trace) -> Plot:
    """The signal between runs, up to this moment."""
    plot = Plot(
        say(text("Signal of {channel}", channel=trace.name)),
        Axis(min(float(trace.time_s[0]) / 60, -2.0), 0, say(text("min"))),
        Axis.around(
            trace.signal, say(trace.unit), below=0.5, above=0.5, least=max(0.005, abs(trace.signal[-1]) / 2000)
        ),
    )
    plot.line("trace", trace.time_s / 60, trace.signal)
    return plot


def control(chart: Chart, unit: str) -> Plot:
    values, limits = [point.value for point in chart.points], chart.limits
    times = [point.sample.at or 0.0 for point in chart.points]
    styles = {0: "centre", -2: "warning", 2: "warning", -3: "action", 3: "action"}
    levels = [(style, limits.centre + sigmas * limits.sigma) for sigmas, style in styles.items()] if limits else []
    plot = Plot(
        say(chart.label),
        Axis(-0.5, max(len(values), 10) - 0.5, _years(times)),
        Axis.around([*values, *(level for _, level in levels)], unit),
    )
    plot.x_ticks = _dates(plot, range(len(times)), times)
    for style, level in levels:
        plot.level(style, level)
    plot.line("trace", range(len(values)), values)
    for index, point in enumerate(chart.points):
        style = "bad" if point.signal in FAILING else "warn" if point.signal else ""
        plot.dots.append(plot.spot(index, point.value, f"{when(point.sample.at)}: {number(point.value)}", style))
    return plot


def trend(points: Sequence[tuple[Sample, float]], line: Line, step: float, limit: Limit | None) -> Plot | None:
    """Against the time of the run, with the product's limits. Differences below the report's `step` stay small."""
    if not points:
        return None
    points = sorted(points, key=lambda point: point[0].at or 0.0)
    times, values = [sample.at or 0.0 for sample, _ in points], [value for _, value in points]
    levels = [end for end in (limit.low, limit.high) if end is not None] if limit else []
    margin_s = max((times[-1] - times[0]) / 20, 3600)
    plot = Plot(
        say(line.label),
        Axis(times[0] - margin_s, times[-1] + margin_s, _years(times)),
        Axis.around([*values, *levels], say(line.unit), least=6 * step),
    )
    plot.x_ticks = _dates(plot, times, times)
    for level in levels:
        plot.level("action", level)
    plot.line("trace", times, values)
    for at, (sample, value) in zip(times, points, strict=True):
        style = "warn" if sample.flagged else ""
        plot.dots.append(plot.spot(at, value, f"#{sample.id} {when(at)}: {number(value)}", style))
    return plot


def _dates(plot: Plot, places: Iterable[float], times: Sequence[float]) -> list[Spot]:
    """Each day under its first point, as far as there is room."""
    ticks, last = [], None
    for place, at in zip(places, times, strict=True):
        year, month, day = time.localtime(at)[:3]
        if (year, month, day) != last:
            ticks.append(plot.spot(place, 0, say(text("{month}-{day}", month=f"{month:02}", day=f"{day:02}"))))
        last = year, month, day
    return uncrowded(ticks, _DATE_PX)


def _years(times: Sequence[float]) -> str:
    return "–".join(dict.fromkeys(str(time.localtime(at).tm_year) for at in (min(times), max(times))))
