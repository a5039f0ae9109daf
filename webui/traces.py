"""Which chromatograms a sample has, and what goes into each."""

from dataclasses import dataclass, replace

from flask import request

from controller.methods.common.model import NamedPeak, Result
from controller.store import runs
from controller.store.database import NotFoundError
from controller.store.runs import Run
from controller.trace import Trace
from retrogc.common.text import Text
from webui import chromatogram, forms
from webui.chromatogram import Mark, Window
from webui.context import store
from webui.plot import Plot


@dataclass(frozen=True)
class Figure:
    run: Run
    channel: int
    trace: Trace
    peaks: list[NamedPeak]
    overlay: Trace | None = None

    @property
    def key(self) -> str:
        """Names it in an address."""
        return f"{self.run.injection + 1}.{self.channel + 1}"

    @property
    def marks(self) -> list[Mark]:
        return chromatogram.marks((step.actual_s, step.label) for step in self.run.steps if step.valve)

    @property
    def span_s(self) -> tuple[float, float]:
        first_s = float(self.trace.time_s[0])
        return 0.0 if 0 < first_s < 1 else first_s, float(self.trace.time_s[-1])

    def plot(self, window: Window | None = None) -> Plot:
        """Until the reader has chosen a span, it shows where the peaks are."""
        window = window or Window()
        if window.start_s is None and window.end_s is None:
            window = replace(chromatogram.on_peaks(self.trace, self.peaks), gain=window.gain)
        span_s = window.within(*self.span_s)
        return chromatogram.draw(self.trace, span_s, self.marks, self.peaks, self.overlay, window.gain)


def of_sample(sample_id: int, result: Result | None, overlay_id: int | None = None) -> list[Figure]:
    behind = runs.of_sample(store(), overlay_id) if overlay_id else []
    others = {
        (run.injection, channel): trace for run in behind for channel, trace in enumerate(runs.traces(store(), run.id))
    }
    peaks = result.peaks if result else []
    return [
        Figure(
            run,
            channel,
            trace,
            [named for named in peaks if (named.injection, named.channel) == (run.injection, channel)],
            others.get((run.injection, channel)),
        )
        for run in runs.of_sample(store(), sample_id)
        for channel, trace in enumerate(runs.traces(store(), run.id))
        if len(trace.time_s) > 1
    ]


def chosen(figures: list[Figure]) -> Figure:
    """The one that the address names, or else the first."""
    found = next((each for each in figures if request.values.get("trace", each.key) == each.key), None)
    if found is None:
        raise NotFoundError
    return found


def window() -> Window:
    start_s, end_s, gain = (forms.optional_number(request.values.get(k, ""), Text(k)) for k in ("from", "to", "gain"))
    return Window(start_s, end_s, gain or 1.0)
