"""A sample's run with its blank chosen and taken off, and the checks of both."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controller.integration import Event, Off
from controller.methods.common.method import Injection
from controller.methods.common.model import Check, IncompleteError, Injected, Measurement, passed
from controller.methods.common.rounding import at_most
from controller.methods.distillation.blanks import DAY_S, Blank, by_preference
from controller.methods.distillation.scale import Scale
from controller.methods.distillation.settings import Settings
from controller.methods.distillation.slices import Floats, Signal, Slices, Span, less_blank, within
from retrogc.common.text import InputError, text

_SLICE_REFERENCE_C = 538.0  # SH/T 0558 9.5
_LONE_PEAK = 10.0  # a solvent's area above the window's chord, over that below it
_FEWEST_ZERO_BLOCKS = 2


@dataclass(frozen=True, eq=False)
class Run:
    method: Settings
    injection: Injection
    sample: Signal
    blank: Blank
    off_s: Sequence[Span]
    response: Floats | float = 1.0  # a factor for each point

    @cached_property
    def _net(self) -> Signal:
        return less_blank(self.sample, self.blank.signal)

    @cached_property
    def solvent_s(self) -> Span | None:
        """A window that is set is always left out. One that is only expected is left out if a solvent shows in it."""
        window = self.method.solvent_s(self.injection)
        if not window or self.injection.solvent_min or self.blank.shows_solvent:
            return window
        above, below = self._net.peak_in(window)
        return window if above > _LONE_PEAK * abs(below) else None

    @cached_property
    def left_out_s(self) -> list[Span]:
        return [*self.off_s, *([self.solvent_s] if self.solvent_s else [])]

    @cached_property
    def slices(self) -> Slices:
        values = self._net.values * self.response * ~within(self._net.time_s, self.left_out_s)
        return Slices(
            Signal(self._net.time_s, values), math.hypot(self.sample.uncertainty, self.blank.signal.uncertainty)
        )

    def blank_checks(self, end_s: float) -> list[Check]:
        if not self.slices.holds_sample(end_s):
            words = text("With the blank taken off, no sample is left. Check the injection, the flame and the blank.")
            return [Check("no_sample", False, words)]
        return self.blank.checks_for(
            self.method, self.sample, self.slices.area_to(end_s), self.slices.area_below_zero()
        )

    def trace_checks(self, end_s: float, scale: Scale) -> list[Check]:
        """Whether the slices up to `end_s` can be trusted."""
        method, checks = self.method, []
        if self.sample.baseline_blocks < _FEWEST_ZERO_BLOCKS:
            words = text("The trace has no baseline before elution starts, so its zero is uncertain.")
            checks.append(Check("zero", False, words, method.cite("blank")))
        if (at_s := self.sample.first_clipped_s(self.left_out_s, end_s)) is not None:
            words = text(
                "The signal is clipped at {at_min:.2f} min, so area is missing. Inject less.", at_min=at_s / 60
            )
            checks.append(Check("clipped", False, words, method.cite("clipped")))
        if (at_s := self.sample.first_gap_s(self.left_out_s, end_s)) is not None:
            words = text("The trace has a gap at {at_min:.2f} min, so area may be missing.", at_min=at_s / 60)
            checks.append(Check("gap", False, words))
        return checks + self._slice_width(scale) + self._left_out(end_s)

    def _slice_width(self, scale: Scale) -> list[Check]:
        limits = self.method.limits
        by_time = limits.slice_percent and limits.slice_percent / 100 * scale.time_at(_SLICE_REFERENCE_C)
        limit_s = min(limits.slice_s or math.inf, by_time or math.inf)
        if limit_s == math.inf:
            return []
        width_s = float(f"{self.sample.step_s:.3g}")  # a 10 Hz clock is never exact
        words = text("Slices are {width_s:.3g} s wide; the limit is {limit_s:.3g} s.", width_s=width_s, limit_s=limit_s)
        return [Check("slice_width", at_most(width_s, limit_s), words, self.method.cite("slice_width"))]

    def _left_out(self, end_s: float) -> list[Check]:
        """Flags for windows that may have taken sample with them."""
        limit, area, checks = self.method.limits.left_out_percent, self.slices.area_to(end_s), []
        if self.solvent_s:
            above, below = self._net.peak_in(self.solvent_s)
            # Without the blank's word that the peak is a solvent, all of it may be sample.
            known = self.blank.shows_solvent or (self.injection.solvent_min and above > _LONE_PEAK * abs(below))
            percent = 100 * abs(below if known else above + below) / area
            if percent > limit:
                words = text(
                    "The solvent window, {start_min:.2f} to {end_min:.2f} min, may have taken {percent:.2f} % of the "
                    "sample with it; the limit is {limit} %. Check the window, and dilute blank and sample alike."
                ).format(start_min=self.solvent_s[0] / 60, end_min=self.solvent_s[1] / 60, percent=percent, limit=limit)
                checks.append(Check("solvent_window", False, words, self.method.cite("solvent_window"), advisory=True))
        time_s = self._net.time_s
        off = within(time_s, self.off_s) & ~within(time_s, [self.solvent_s] if self.solvent_s else [])
        percent = 100 * abs(float(np.trapezoid(self._net.values * off, time_s))) / area
        if percent > limit:
            words = text(
                "Integration was switched off over an area equal to {percent:.2f} % of the sample.", percent=percent
            )
            checks.append(Check("switched_off", False, words, advisory=True))
        return checks


def choose_blank(
    method: Settings,
    measured: Measurement,
    blanks: Sequence[Measurement],
    with_blank: Callable[[Blank], Run],
    end_s: Callable[[Run], float],
) -> Run:
    """The run with the most preferred blank that passes. If none does, with the cleanest, which is then flagged."""
    readable = []
    for candidate in blanks:
        with suppress(InputError):  # its own result says why; it must not stand in the way of the others
            readable.append(read_blank(method, candidate))
    candidates = by_preference(readable, measured.acquired_at)
    if not candidates:
        raise IncompleteError(text("A blank is needed: its signal is taken off the sample's."))
    first_to_pass = None
    for blank in candidates:
        run = with_blank(blank)
        if passed(run.blank_checks(end_s(run))):
            if None not in (measured.acquired_at, blank.measured.acquired_at):
                return first_to_pass or run
            # Without times the cleanest leads, and that may be a run with the flame out, which leaves the bleed in.
            if run.slices.end_of_elution()[1]:
                return run
            first_to_pass = first_to_pass or run
    return first_to_pass or with_blank(min(candidates, key=lambda blank: blank.residue))


def read_blank(method: Settings, measured: Measurement) -> Blank:
    (injected,) = records(measured, 1)
    return Blank(measured, Signal.of(injected.traces[0]), method.solvent_s(method.injection[0]))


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
        elif _start_s(event) > peaks_until_s:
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


def _start_s(event: Event) -> float:
    return float(getattr(event, "at_s", getattr(event, "start_s", 0.0)))


def day_checks(method: Settings, measured: Measurement, blank: Blank, calibrated_at: float | None) -> list[Check]:
    checks = []
    if (hours := _hours_beyond_a_day(measured, blank.measured.acquired_at)) is not None:
        words = text("The blank was run {hours:.0f} h from this sample. Run a blank each day.", hours=hours)
        checks.append(Check("blank_day", False, words, method.cite("blank"), advisory=True))
    if (hours := _hours_beyond_a_day(measured, calibrated_at)) is not None:
        words = text("The n-alkanes were run {hours:.0f} h from this sample. Run them each day.", hours=hours)
        checks.append(Check("calibration_day", False, words, method.cite("calibration_day"), advisory=True))
    return checks


def _hours_beyond_a_day(measured: Measurement, other_at: float | None) -> float | None:
    if measured.acquired_at is None or other_at is None or abs(measured.acquired_at - other_at) <= DAY_S:
        return None
    return abs(measured.acquired_at - other_at) / 3600
