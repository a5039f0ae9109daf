"""A sample's run with its blank taken off, and with the spans that are left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from controller.integration import Off, Peak
from controller.methods.common.method import Injection
from controller.methods.common.model import Calibration, IncompleteError, Injected, Measurement
from controller.methods.distillation.blanks import Blank
from controller.methods.distillation.settings import Settings
from controller.methods.distillation.slices import Floats, Signal, Slices, Span, less_blank, within
from retrogc.common.text import InputError, text

SOLVENT = "solvent"
_LONE_PEAK = 10.0  # a solvent's area above the window's chord, over that below it


@dataclass(frozen=True, eq=False)
class Run:
    method: Settings
    injection: Injection
    sample: Signal
    blank: Blank
    off_s: Sequence[Span]
    response: Floats | float = 1.0  # a factor for each point

    @cached_property
    def net(self) -> Signal:
        return less_blank(self.sample, self.blank.signal)

    @cached_property
    def solvent_s(self) -> Span | None:
        """A window that is set is always left out. One that is only expected is left out if a solvent shows in it."""
        if self.injection.solvent_min:
            return self.method.solvent_s(self.injection)
        window = self.blank.solvent_s
        return window if window and (self.blank.shows_solvent or self.stands_alone(window)) else None

    def stands_alone(self, window: Span) -> bool:
        """Whether the window holds a peak with next to no sample under it."""
        above, below = self.net.peak_in(window)
        return above > _LONE_PEAK * abs(below)

    @cached_property
    def left_out_s(self) -> list[Span]:
        return [*self.off_s, *([self.solvent_s] if self.solvent_s else [])]

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        return ~within(self.sample.time_s, self.left_out_s)

    @cached_property
    def slices(self) -> Slices:
        kept = Signal(self.net.time_s, self.net.values * self.response * self.kept)
        return Slices(kept, math.hypot(self.sample.uncertainty, self.blank.signal.uncertainty))

    @cached_property
    def bleed_rise(self) -> Floats:
        """The blank's bleed above its start, at each point of the sample's run."""
        bleed = self.blank.bleed
        return np.asarray(np.interp(self.sample.time_s, self.blank.signal.block_s, bleed - bleed[0]))


def read_blank(method: Settings, measured: Measurement, calibration: Calibration | None) -> Blank:
    """Its solvent is looked for in the method's window, unless the n-alkane run had it elsewhere."""
    (injected,), injection = records(measured, 1), method.injection[0]
    blank = Blank(measured, Signal.of(injected.traces[0]), method.solvent_s(injection))
    found = ladder_solvent(calibration)
    if injection.solvent_min or not found:
        return blank
    span_s = max(found.start_s, found.rt_s - 2 * found.width_s), min(found.end_s, found.rt_s + 3 * found.width_s)
    if blank.solvent_s and blank.solvent_s[0] <= found.rt_s <= blank.solvent_s[1]:
        return replace(blank, solvent_s=(min(span_s[0], blank.solvent_s[0]), max(span_s[1], blank.solvent_s[1])))
    return blank if blank.shows_solvent else replace(blank, solvent_s=span_s)


def ladder_solvent(calibration: Calibration | None) -> Peak | None:
    return max(calibration.named(SOLVENT) if calibration else (), key=lambda peak: peak.area, default=None)


def records(measured: Measurement, count: int) -> Sequence[Injected]:
    """The determination's injections, of which there must be `count`."""
    found = [injected for injected in measured.injections if injected.traces]
    if len(found) != count:
        words = text("{name} has {found} injections, but the method makes {count}.").format(
            name=measured.name, found=len(found), count=count
        )
        raise IncompleteError(words) if len(found) < count else InputError(words)
    if any(events for injected in found for channel, events in injected.events.items() if channel):
        raise InputError(text("A distillation reads one channel."))
    return found


def off_spans(injection: Injection, injected: Injected, peaks_until_s: float = -math.inf) -> list[Span]:
    """The spans in which integration is off. A run's other edits are refused unless they touch peaks that are used."""
    time_s, own = injected.traces[0].time_s, injected.events.get(0, ())
    for event in own:
        if isinstance(event, Off):
            if not event.covers(time_s).any():
                raise InputError(text("This edit lies outside the trace, so it would change nothing."))
        elif getattr(event, "at_s", getattr(event, "start_s", 0.0)) > peaks_until_s:
            words = text(
                "This edit would change nothing: here area is summed in slices above the blank, not in peaks. "
                "To leave a stretch out, switch integration off over it."
            )
            raise InputError(words)
    return [
        (event.start_s or -math.inf, math.inf if event.end_s is None else event.end_s)
        for event in (*injection.events.get(injection.channels[0], ()), *own)
        if isinstance(event, Off)
    ]
