"""The tests of a blank, of a sample's run and of its distillation curve."""

import math
from collections.abc import Mapping
from itertools import chain

import numpy as np

from controller.methods.common.model import Calibration, Check, Measurement
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from controller.methods.distillation.blanks import DAY_S, Blank
from controller.methods.distillation.formulas import DOUBT, RETENTION, Scale
from controller.methods.distillation.run import LONE_PEAK, Run
from controller.methods.distillation.settings import POINT_LABELS, Scope, Settings
from controller.methods.distillation.slices import within
from retrogc.common.text import text

_LENGTH_SHARE = 0.01  # by how much a blank may be shorter than the sample's run
_SLICE_REFERENCE_C = 538.0  # SH/T 0558 9.5
_FEWEST_ZERO_BLOCKS = 2


def blank_alone(method: Settings, blank: Blank) -> list[Check]:
    """With no sample to measure it by, the residue is held against the blank's own bleed, solvent and noise."""
    limit = blank.background
    if blank.residue <= limit:
        words = text(
            "The blank's residue is {residue:.4g}, so it serves samples whose area is above {least:.4g}."
        ).format(residue=blank.residue, least=100 * blank.residue / method.limits.blank_percent)
    else:
        words = text(
            "This is not an empty run: its peaks have an area of {residue:.4g}, against {limit:.4g} of bleed, "
            "solvent and noise. Check the vial and the solvent window, then run another blank."
        ).format(residue=blank.residue, limit=limit)
    return [Check("blank_residue", blank.residue <= limit, words, method.cite("blank")), *_blank_signal(method, blank)]


def _blank_signal(method: Settings, blank: Blank) -> list[Check]:
    if not np.ptp(blank.signal.values):
        words = text("The blank's signal never changes. Check the flame and the signal cable.")
        return [Check("blank_signal", False, words, method.cite("blank"))]
    percent = blank.plateau_percent
    words = text(
        "At the end of the run the blank's level still changes by {percent:.1f} % of its rise; the limit is "
        "{limit} %. A longer final hold gives a steadier plateau."
    ).format(percent=percent, limit=method.limits.plateau_percent)
    return [Check("blank_plateau", percent <= method.limits.plateau_percent, words, method.cite("blank"))]


def blank_for(run: Run, end_s: float) -> list[Check]:
    """Whether the blank suits this sample, whose area runs to `end_s`."""
    if not run.slices.holds_sample(end_s):
        words = text("With the blank taken off, no sample is left. Check the injection, the flame and the blank.")
        return [Check("no_sample", False, words)]
    method, blank, sample, area = run.method, run.blank, run.sample, run.slices.area_to(end_s)
    limit, clause = method.limits.blank_percent, method.cite("blank")
    residue, negative = (100 * part / area for part in (blank.residue, run.slices.area_below_zero()))
    words = text("The blank's residue is {percent:.3f} % of the sample's area; it must be under {limit} %.").format(
        percent=residue, limit=limit
    )
    checks = [Check("blank_residue", residue < limit, words, clause), *_blank_signal(method, blank)]
    if negative >= limit:
        words = text(
            "With the blank taken off, {percent:.2f} % of the sample's area lies below zero; the limit is "
            "{limit} %. The baseline has changed: run another blank."
        ).format(percent=negative, limit=limit)
        checks.append(Check("blank_fit", False, words, clause))
    own_s = blank.signal.time_s
    if max(own_s[0] - sample.time_s[0], sample.time_s[-1] - own_s[-1]) > _LENGTH_SHARE * sample.duration_s:
        words = text(
            "The blank runs from {start_min:.2f} to {end_min:.2f} min, and does not cover the sample's "
            "{length_min:.2f} min."
        ).format(start_min=own_s[0] / 60, end_min=own_s[-1] / 60, length_min=sample.time_s[-1] / 60)
        checks.append(Check("blank_length", False, words, method.cite("blank_length")))
    return checks


def trace(run: Run, end_s: float, scale: Scale) -> list[Check]:
    """Whether the slices up to `end_s` can be trusted."""
    method, checks = run.method, []
    if run.sample.baseline_blocks < _FEWEST_ZERO_BLOCKS:
        words = text("The trace has no baseline before elution starts, so its zero is uncertain.")
        checks.append(Check("zero", False, words, method.cite("blank")))
    if (at_s := run.sample.first_clipped_s(run.left_out_s, end_s)) is not None:
        words = text("The signal is clipped at {at_min:.2f} min, so area is missing. Inject less.", at_min=at_s / 60)
        checks.append(Check("clipped", False, words, method.cite("clipped")))
    if (at_s := run.sample.first_gap_s(run.left_out_s, end_s)) is not None:
        words = text("The trace has a gap at {at_min:.2f} min, so area may be missing.", at_min=at_s / 60)
        checks.append(Check("gap", False, words))
    return checks + _slice_width(run, scale) + _left_out(run, end_s)


def _slice_width(run: Run, scale: Scale) -> list[Check]:
    limits = run.method.limits
    by_time = limits.slice_percent and limits.slice_percent / 100 * scale.time_at(_SLICE_REFERENCE_C)
    limit_s = min(limits.slice_s or math.inf, by_time or math.inf)
    if limit_s == math.inf:
        return []
    width_s = float(f"{run.sample.step_s:.3g}")  # a 10 Hz clock is never exact
    words = text("Slices are {width_s:.3g} s wide; the limit is {limit_s:.3g} s.", width_s=width_s, limit_s=limit_s)
    return [Check("slice_width", at_most(width_s, limit_s), words, run.method.cite("slice_width"))]


def _left_out(run: Run, end_s: float) -> list[Check]:
    """Flags for windows that may have taken sample with them."""
    limit, area, checks = run.method.limits.left_out_percent, run.slices.area_to(end_s), []
    if run.solvent_s:
        above, below = run.net.peak_in(run.solvent_s)
        # Unless the blank shows that the peak is a solvent, all of it may be sample.
        known = run.blank.shows_solvent or (run.injection.solvent_min and above > LONE_PEAK * abs(below))
        percent = 100 * abs(below if known else above + below) / area
        if percent > limit:
            words = text(
                "The solvent window, {start_min:.2f} to {end_min:.2f} min, may have taken {percent:.2f} % of the "
                "sample with it; the limit is {limit} %. Check the window, and dilute blank and sample alike."
            ).format(start_min=run.solvent_s[0] / 60, end_min=run.solvent_s[1] / 60, percent=percent, limit=limit)
            checks.append(Check("solvent_window", False, words, run.method.cite("solvent_window"), advisory=True))
    time_s = run.net.time_s
    off = within(time_s, run.off_s) & ~within(time_s, [run.solvent_s] if run.solvent_s else [])
    percent = 100 * abs(float(np.trapezoid(run.net.values * off, time_s))) / area
    if percent > limit:
        words = text("Integration was switched off over an area equal to {percent:.2f} % of the sample.")
        checks.append(Check("switched_off", False, words.format(percent=percent), advisory=True))
    return checks


def end_of_elution(run: Run, end_s: float, finished: bool, limit_per_s: float) -> Check:
    if finished:
        words = text("Elution ended at {at_min:.2f} min.", at_min=end_s / 60)
    else:
        words = text(
            "The run ended at {at_min:.2f} min with area still accruing at {rate:.1e} of the total each second; "
            "the limit is {limit:.0e}. The sample is too heavy, the run too short, or the blank does not fit."
        ).format(
            at_min=end_s / 60, limit=limit_per_s, rate=run.slices.net.levels[-3:].mean() / run.slices.area_to(end_s)
        )
    return Check("end_of_elution", finished, words, run.method.cite("end_of_elution"))


def in_scope(method: Settings, scope: Scope, initial_s: float, initial_c: float, final_c: float) -> list[Check]:
    clause = method.cite("scope")
    words = text("The initial boiling point elutes at {at_min:.2f} min; it must be later than {limit} min.").format(
        at_min=initial_s / 60, limit=scope.earliest_min
    )
    late = at_most(scope.earliest_min, initial_s / 60)
    checks = [Check("initial_time", late, words, method.cite("initial_time"), True)]
    words = text("The final boiling point is {value:.1f} °C; the method reaches to {limit} °C.").format(
        value=final_c, limit=scope.highest_c
    )
    checks.append(Check("scope.FBP", bool(at_most(final_c, scope.highest_c)), words, clause).as_advice())
    if scope.lowest_c is not None:
        words = text("The initial boiling point is {value:.1f} °C; the method starts at {limit} °C.").format(
            value=initial_c, limit=scope.lowest_c
        )
        checks.append(Check("scope.IBP", bool(at_most(scope.lowest_c, initial_c)), words, clause).as_advice())
    if scope.narrowest_c is not None:
        words = text("The boiling range is {value:.1f} °C wide; the method needs more than {limit} °C.").format(
            value=final_c - initial_c, limit=scope.narrowest_c
        )
        wide = not at_most(final_c - initial_c, scope.narrowest_c)
        checks.append(Check("scope.range", wide, words, clause).as_advice())
    return checks


def curve(run: Run, measured: Measurement, calibration: Calibration, at_c: Mapping[str, float | None]) -> list[Check]:
    method, blank, scale = run.method, run.blank, Scale.of(calibration.parameters)
    ladder_at = calibration.parameters.get("run", {}).get("acquired_at")
    checks = _same_day(method, measured.acquired_at, blank.measured.acquired_at, ladder_at)
    if not blank.shows_solvent:
        checks += _solvent_as_alkane(method, calibration, blank)
    points = [
        (value, text("{component}: {value:.1f} °C", component=POINT_LABELS[point], value=value))
        for point, value in at_c.items()
        if value is not None
    ]
    sure_c = calibration.parameters.get(DOUBT, {}).get("above_c", math.inf)
    if unsure := [point for value, point in points if value > sure_c]:
        words = text(
            "The last n-alkane of the calibration is in doubt, and so are these points above {limit:.0f} °C: "
            "{points}. Check its peak in the n-alkane run."
        ).format(limit=sure_c, points=listed(unsure))
        checks.append(Check("carbon_numbers", False, words, method.cite("calibrated_range")))
    outside = [point for value, point in points if not scale.covers(value)]
    span = {"low": scale.temperature_c[0], "high": scale.temperature_c[-1]}
    if outside:
        words = text(
            "These points lie outside the calibration, {low:.0f} to {high:.0f} °C, and are extrapolated: {points}."
        ).format(points=listed(outside), **span)
    else:
        words = text("Every point lies inside the calibration, {low:.0f} to {high:.0f} °C.", **span)
    return [*checks, Check("calibrated_range", not outside, words, method.cite("calibrated_range")).as_advice()]


def _solvent_as_alkane(method: Settings, calibration: Calibration, blank: Blank) -> list[Check]:
    """A wrong window lets a solvent of an alkane's size take that alkane's place. Only the blank can tell."""
    for one in chain(*calibration.peaks.values()):
        if one.component in calibration.parameters[RETENTION] and blank.has_peak_like(one.peak):
            words = text(
                "The peak at {at_min:.2f} min was taken as {alkane}, but the blank has it too. "
                "Check the solvent window."
            ).format(at_min=one.peak.rt_s / 60, alkane=one.label)
            return [Check("solvent_as_alkane", False, words, method.cite("calibration_day"))]
    return []


def _same_day(method: Settings, at: float | None, blank_at: float | None, ladder_at: float | None) -> list[Check]:
    old_blank = text("The blank was run {hours:.0f} h from this sample. Run a blank each day.")
    old_ladder = text("The n-alkanes were run {hours:.0f} h from this sample. Run them each day.")
    runs = [("blank_day", "blank", old_blank, blank_at), ("calibration_day", "calibration_day", old_ladder, ladder_at)]
    return [
        Check(code, False, words.format(hours=abs(at - other_at) / 3600), method.cite(clause), advisory=True)
        for code, clause, words, other_at in runs
        if at is not None and other_at is not None and abs(at - other_at) > DAY_S
    ]
