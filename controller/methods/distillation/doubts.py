"""Doubts about a distillation's baseline and scale, each weighed by calculating the result again under it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from controller.methods.common.model import Check, Values
from controller.methods.common.quantities import BOILING_POINT, unit
from controller.methods.distillation import baseline
from controller.methods.distillation.formulas import Scale, boiling_points, point_times_s
from controller.methods.distillation.own_alkanes import Shift
from controller.methods.distillation.run import Run
from controller.methods.distillation.settings import Settings
from controller.methods.distillation.slices import Slices
from retrogc.common.text import Text, text

BLEED = (
    text("The baseline of this run rises otherwise than the blank's."),
    text("Run a new blank, or inject more."),
)
BLANK = (
    text("The blank holds a residue, which was taken off the sample as if it were bleed."),
    text("Bake the column, and run another blank."),
)
_CARRY_OVER = text("Run a blank, then inject again. If it comes back, it is in the sample.")


@dataclass(frozen=True)
class Doubt:
    code: str
    cause: Text
    remedy: Text
    values: Values  # what the result would be under the other reading
    clause: str = ""


def weigh(method: Settings, values: Values, doubts: Iterable[Doubt], passed: Check) -> Check:
    """A flag for the first doubt that could move a value by more than half of r, as it may be the cause of the others.

    Where there is none, `passed`.
    """
    labels = method.components()
    for doubt in doubts:
        moves = [
            (move / limit, move, limit, quantity, component)
            for quantity, others in doubt.values.items()
            for component, other in others.items()
            if other is not None and (value := values[quantity][component]) is not None
            if (limit := method.yardstick(component, value, quantity) / 2) and (move := abs(other - value)) > limit
        ]
        if moves:
            _, move, limit, quantity, component = max(moves)
            words = text("That could move {component} by {move:.3g} {unit}, where half of r is {limit:.2g}.")
            effect = words.format(component=labels[quantity][component], move=move, unit=unit(quantity), limit=limit)
            words = text("{cause} {effect} {remedy}", cause=doubt.cause, effect=effect, remedy=doubt.remedy)
            return Check(doubt.code, False, words, doubt.clause, advisory=True)
    return passed


def baseline_holds() -> Check:
    return Check("baseline", True, text("Bleed, carry-over and the blank move no value by more than half of r."))


def scale_check(
    method: Settings, values: Values, shift: Shift, scale: Scale, calculate: Callable[[Scale], Values]
) -> Check:
    """Holds the scale against the sample's own n-alkanes. `calculate` gives the values on another scale."""
    clause = method.cite("own_alkanes")
    if not shift:
        words = text("The sample shows no series of n-alkanes, so its run was not compared with the calibration.")
        return Check("own_alkanes", True, words, clause, advisory=True)
    sure = shift.sure()
    late_s = float(sure.late_s[np.abs(sure.late_s).argmax()])
    time_s = np.union1d(scale.time_s, sure.expected_s)
    moved = Scale(sure.moved(time_s), scale.temperatures_at(time_s))
    if late_s > 0:
        cause = text("The sample's n-alkanes come {shift_s:.1f} s later than in the calibration.", shift_s=late_s)
    else:
        cause = text("The sample's n-alkanes come {shift_s:.1f} s earlier than in the calibration.", shift_s=-late_s)
    remedy = text("Check the carrier gas, the oven and the start of the run, then run the n-alkanes again.")
    words = text("{count} of the sample's own n-alkanes bear out the calibration.", count=len(shift.late_s))
    doubt = Doubt("own_alkanes", cause, remedy, calculate(moved), clause)
    return weigh(method, values, [doubt], Check("own_alkanes", True, words, clause))


def of_whole_sample(run: Run, scale: Scale, end_s: float) -> Iterator[Doubt]:
    """For a sample that should have eluted whole by `end_s`."""
    slices, total = run.slices, run.slices.area_to(end_s)

    def curve(other: Slices, until_s: float, more: float = 0.0) -> Values:
        area = other.area_to(until_s) + more
        return {BOILING_POINT: boiling_points(point_times_s(other, area, float(other.cumulative.max())), scale)}

    def part(area: float, at_s: float) -> Mapping[str, float]:
        return {"percent": 100 * abs(area) / total, "at_min": at_s / 60}

    own_s, clause = baseline.own_end_s(slices, scale, end_s), run.method.cite("end_of_elution")
    most_s, final_s = slices.times_at([0.95 * total, 0.995 * total])
    mismatch, apart = baseline.bleed_mismatch(run, most_s, own_s), total - slices.area_to(own_s)
    if mismatch:
        yield Doubt("bleed", *BLEED, curve(slices.less(mismatch[1]), mismatch[0]), run.method.cite("blank"))
    elif apart >= 0:
        cause = text("{percent:.2f} % of the area follows the sample's end at {at_min:.2f} min: carry-over, or a tail.")
        without = curve(slices, own_s, -min(baseline.under_tail(slices, scale, own_s), apart))
        yield Doubt("carry_over", cause.format(**part(apart, own_s)), _CARRY_OVER, without, clause)
        after = baseline.area_after(slices, end_s)
        cause = text("The signal stays high after {at_min:.2f} min, and {percent:.2f} % of area was not counted there.")
        yield Doubt("carry_over", cause.format(**part(after, end_s)), _CARRY_OVER, curve(slices, end_s, after), clause)
    if (early := baseline.unseen_mismatch(run, final_s)) is not None:
        cause = text("The sample ends on the rise of the bleed, where a small change since the blank would not show.")
        yield Doubt("bleed", cause, BLEED[1], curve(slices.less(early), end_s), run.method.cite("blank"))
    # Area below zero that bleed does not explain was in the blank.
    other = slices.less(-baseline.blank_excess(run, own_s if mismatch is None else np.inf))
    until_s = own_s if mismatch is None and apart < 0 else end_s
    yield Doubt("blank_carry_over", *BLANK, curve(other, until_s), run.method.cite("blank"))

    if (start_s := baseline.own_start_s(slices, scale, end_s)) is not None:
        cause = text("{percent:.2f} % of the area comes before {at_min:.2f} min, apart from the rest of the sample.")
        remedy = text("Check the solvent window, the syringe's rinse and the baseline, then inject again.")
        other = slices.less(slices.net.values * (slices.net.time_s < start_s))
        yield Doubt("early_area", cause.format(**part(slices.area_to(start_s), start_s)), remedy, curve(other, end_s))


def explained(checks: Iterable[Check]) -> bool:
    """Whether a flag about the blank or the trace says already why the baseline is in doubt."""
    return any(not check.passed and check.code != "slice_width" for check in checks)
