"""The tests of a blank, of a sample's run and of its distillation curve."""

import math
from collections.abc import Mapping
from itertools import chain

import numpy as np

from controller.integration import Peak
from controller.methods.common.model import Calibration, Check, Measurement
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from controller.methods.distillation.blanks import DAY_S, Blank
from controller.methods.distillation.formulas import DOUBT, RETENTION, Scale
from controller.methods.distillation.run import Run, ladder_solvent
from controller.methods.distillation.settings import POINT_LABELS, Scope, Settings
from controller.methods.distillation.slices import within
from retrogc.common.text import Text, text

_LENGTH_SHARE = 0.01  # by how much the runs of blank and sample may differ in length
_SLICE_REFERENCE_C = 538.0  # SH/T 0558 9.5
_FEWEST_ZERO_BLOCKS = 2
_PLAIN_BLEED = 20.0  # times the least change of level that is not noise
_BLEED_LOST = 0.8  # of its rise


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
    if level := percent <= method.limits.plateau_percent:
        words = text("The blank ends on a steady plateau.")
    return [Check("blank_plateau", level, words, method.cite("blank"))]


def blank_for(run: Run, end_s: float) -> list[Check]:
    """Whether the blank suits this sample, whose area runs to `end_s`."""
    if not run.slices.holds_sample(end_s):
        words = text("With the blank taken off, no sample is left. Check the injection, the flame and the blank.")
        return [Check("no_sample", False, words)]
    method, blank, sample, area = run.method, run.blank, run.sample, run.slices.area_to(end_s)
    limit, clause = method.limits.blank_percent, method.cite("blank")
    residue, negative = (100 * part / area for part in (blank.residue, run.slices.area_below_zero()))
    if residue < limit:
        words = text("The blank's residue is {percent:.3f} % of the sample's area, within the limit of {limit} %.")
    else:
        words = text(
            "The blank's residue is {percent:.3f} % of the sample's area; it must be under {limit} %. "
            "Bake the column, and run another blank."
        )
    words = words.format(percent=residue, limit=limit)
    checks = [Check("blank_residue", residue < limit, words, clause), *_blank_signal(method, blank)]
    rise, end = run.bleed_rise[-1], float(run.net.levels[-3:].mean())
    if rise > _PLAIN_BLEED * run.slices.uncertainty and end < -_BLEED_LOST * rise:
        words = text("This run lacks the blank's rise in bleed. Check the flame, the oven program and the range.")
        checks.append(Check("blank_fit", False, words, clause))
    elif negative >= limit:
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
    elif own_s[-1] - sample.time_s[-1] > _LENGTH_SHARE * blank.signal.duration_s:
        words = text(
            "The sample's run stops at {end_min:.2f} min and the blank's at {blank_min:.2f} min, so anything heavier "
            "was not seen. Inject again, and record the whole run."
        ).format(end_min=sample.time_s[-1] / 60, blank_min=own_s[-1] / 60)
        checks.append(Check("blank_length", False, words, method.cite("blank_length")))
    return checks


def trace(run: Run, end_s: float, calibration: Calibration) -> list[Check]:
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
    return checks + _slice_width(run, Scale.of(calibration.parameters)) + _left_out(run, end_s, calibration)


def _slice_width(run: Run, scale: Scale) -> list[Check]:
    limits = run.method.limits
    by_time = limits.slice_percent and limits.slice_percent / 100 * scale.time_at(_SLICE_REFERENCE_C)
    limit_s = min(limits.slice_s or math.inf, by_time or math.inf)
    if limit_s == math.inf:
        return []
    width_s = float(f"{run.sample.step_s:.3g}")  # a 10 Hz clock is never exact
    if narrow := at_most(width_s, limit_s):
        words = text("Slices are {width_s:.3g} s wide, within the limit of {limit_s:.3g} s.")
    else:
        words = text("Slices are {width_s:.3g} s wide; the limit is {limit_s:.3g} s. Record at a higher rate.")
    return [
        Check("slice_width", narrow, words.format(width_s=width_s, limit_s=limit_s), run.method.cite("slice_width"))
    ]


def _left_out(run: Run, end_s: float, calibration: Calibration) -> list[Check]:
    """Flags for windows that may have taken sample with them."""
    limit, area, checks = run.method.limits.left_out_percent, run.slices.area_to(end_s), []
    if run.solvent_s:
        above, below = run.net.peak_in(run.solvent_s)
        # The peak may all be sample, unless the blank, the method or the n-alkane run says that it is a solvent.
        solvent, (start_s, until_s) = ladder_solvent(calibration), run.solvent_s
        first = 100 * run.slices.area_to(2 * until_s - start_s) / area <= limit
        vouched = run.injection.solvent_min or (solvent and start_s <= solvent.rt_s <= until_s and first)
        known = run.blank.shows_solvent or (vouched and run.stands_alone(run.solvent_s))
        percent = 100 * abs(below if known else above + below) / area
        if percent > limit:
            words = text(
                "The solvent window, {start_min:.2f} to {end_min:.2f} min, may have taken {percent:.2f} % of the "
                "sample with it; the limit is {limit} %. Check the window, and dilute blank and sample alike."
            ).format(start_min=start_s / 60, end_min=until_s / 60, percent=percent, limit=limit)
            checks.append(Check("solvent_window", False, words, run.method.cite("solvent_window"), advisory=True))
    checks += _solvent_counted(run, ladder_solvent(calibration), area)
    time_s = run.net.time_s
    off = within(time_s, run.off_s) & ~within(time_s, [run.solvent_s] if run.solvent_s else [])
    percent = 100 * abs(float(np.trapezoid(run.net.values * off, time_s))) / area
    if percent > limit:
        words = text("Integration was switched off over an area equal to {percent:.2f} % of the sample.")
        checks.append(Check("switched_off", False, words.format(percent=percent), advisory=True))
    return checks


def _solvent_counted(run: Run, solvent: Peak | None, area: float) -> list[Check]:
    """A window that is set, but not where the n-alkane run had its solvent, leaves the solvent in the sample."""
    if not solvent or not run.injection.solvent_min or within(np.array([solvent.rt_s]), run.left_out_s)[0]:
        return []
    above, below = run.net.peak_in((solvent.rt_s - 2 * solvent.width_s, solvent.rt_s + 3 * solvent.width_s))
    if above <= abs(below) or 100 * above / area <= run.method.limits.left_out_percent:
        return []
    words = text(
        "The n-alkane run has its solvent at {at_min:.2f} min, outside the solvent window, and the sample's peak "
        "there was counted as {percent:.2f} % of it. Correct solvent_min."
    ).format(at_min=solvent.rt_s / 60, percent=100 * above / area)
    return [Check("solvent_counted", False, words, run.method.cite("solvent_window"), advisory=True)]


def end_of_elution(run: Run, end_s: float | None, reach_s: float) -> Check:
    """`end_s` is None if elution did not end. `reach_s` is the end of the calibration, or of the scope if sooner."""
    last_s, clause = float(run.sample.time_s[-1]), run.method.cite("end_of_elution")
    if end_s is None:
        words = text(
            "The run ended at {at_min:.2f} min with area still accruing at {rate:.1e} of the total each second. "
            "The sample is too heavy, the run too short, or the blank does not fit."
        ).format(at_min=last_s / 60, rate=run.slices.net.levels[-3:].mean() / run.slices.area_to(last_s))
    elif max(last_s, run.blank.signal.time_s[-1]) < reach_s:
        words = text(
            "The runs of sample and blank stop at {at_min:.2f} min, but the calibration goes on to {end_min:.2f} min, "
            "so anything heavier was not seen. Record the whole oven program."
        ).format(at_min=last_s / 60, end_min=reach_s / 60)
    else:
        return Check("end_of_elution", True, text("Elution ended at {at_min:.2f} min.", at_min=end_s / 60), clause)
    return Check("end_of_elution", False, words, clause)


def in_scope(method: Settings, scope: Scope, initial_s: float, initial_c: float, final_c: float) -> list[Check]:
    if late := at_most(scope.earliest_min, initial_s / 60):
        words = text("The initial boiling point elutes at {at_min:.2f} min, safely after the first {limit} min.")
    else:
        words = text(
            "The initial boiling point elutes at {at_min:.2f} min; it must be later than {limit} min. "
            "Start the oven colder."
        )
    words = words.format(at_min=initial_s / 60, limit=scope.earliest_min)
    checks = [Check("initial_time", late, words, method.cite("initial_time")).as_advice()]

    def judge(code: str, inside: bool, good: Text, bad: Text, value: float, limit: float) -> None:
        words = (good if inside else bad).format(value=value, limit=limit)
        checks.append(Check(f"scope.{code}", bool(inside), words, method.cite("scope")).as_advice())

    good = text("The final boiling point, {value:.1f} °C, is within the method's scope.")
    bad = text("The final boiling point is {value:.1f} °C; the method reaches to {limit} °C.")
    judge("FBP", at_most(final_c, scope.highest_c), good, bad, final_c, scope.highest_c)
    if scope.lowest_c is not None:
        good = text("The initial boiling point, {value:.1f} °C, is within the method's scope.")
        bad = text("The initial boiling point is {value:.1f} °C; the method starts at {limit} °C.")
        judge("IBP", at_most(scope.lowest_c, initial_c), good, bad, initial_c, scope.lowest_c)
    if scope.narrowest_c is not None:
        good = text("The boiling range, {value:.1f} °C wide, is within the method's scope.")
        bad = text("The boiling range is {value:.1f} °C wide; the method needs more than {limit} °C.")
        width_c = final_c - initial_c
        judge("range", not at_most(width_c, scope.narrowest_c), good, bad, width_c, scope.narrowest_c)
    return checks


def d86_source(applies: bool) -> Check:
    if applies:
        words = text("The D86 values are calculated by the correlation of ASTM D2887, Appendix X4, and not measured.")
    else:
        words = text("No D86 values are given: their correlation is for the boiling ranges of jet and diesel fuels.")
    return Check("d86", True, words, advisory=True)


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
