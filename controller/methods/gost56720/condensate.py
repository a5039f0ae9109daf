"""One determination of method B: its values, and what they would be under each doubt."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from controller.integration import Peak
from controller.methods.common.model import Entries, Values
from controller.methods.common.quantities import BOILING_POINT, MASS
from controller.methods.distillation import baseline
from controller.methods.distillation.doubts import BLANK, BLEED, Doubt
from controller.methods.distillation.formulas import Scale, boiling_points, point_times_s
from controller.methods.distillation.own_alkanes import Shift
from controller.methods.distillation.run import Run
from controller.methods.distillation.slices import Floats, Slices, Span, within
from controller.methods.gost56720 import formulas
from controller.methods.gost56720.formulas import LAST, RESIDUE, STANDARD, Areas, Composition
from retrogc.common.text import text

UNSEEN = {
    "h2s_percent": text("Hydrogen sulfide"),
    "mercaptan_sulfur_percent": text("Mercaptan sulfur"),
    "water_percent": text("Water"),
}
_PLATEAU_SHARE = 0.04  # the end of the run, on which the bleed is compared with the blank's
_LEVEL = 0.2  # a signal that falls by more than this share over that stretch is residue that still elutes
_TIMING_S = (0.2, 1.0)  # how well two runs are brought into step, with n-alkanes to go by and without
_BETWEEN_PEAKS = np.array([0.35, 0.65])  # of the way from one n-alkane to the next
_HEAVY_END = 36  # the fractions from this one to C44 show how much residue to expect


@dataclass(frozen=True, eq=False)
class Condensate:
    spiked: Slices
    plain: Slices
    scale: Scale
    alkanes_c: Mapping[int, float]
    entries: Entries
    factors: Mapping[str, float]  # of the light components that are reported
    cuts_c: Mapping[str, tuple[int, int]]
    ends_s: Mapping[int, float]  # where each fraction ends
    light: Mapping[str, Peak]
    ratio: float | None = None  # in place of eq. 4

    @cached_property
    def alkane_s(self) -> dict[int, float]:
        return {number: self.scale.time_at(at_c) for number, at_c in self.alkanes_c.items()}

    @cached_property
    def areas(self) -> tuple[Areas, Areas]:
        window_s, end_s = formulas.standard_window_s(self.alkane_s), self.alkane_s[LAST]
        return Areas.of(self.spiked, window_s, end_s), Areas.of(self.plain, window_s, end_s)

    @property
    def eluted(self) -> float:
        return self.areas[1].whole

    @property
    def theoretical(self) -> float:
        if min(area.outside for area in self.areas) <= 0:
            return 0.0
        return formulas.theoretical_area(*self.areas, self.entries["sample_g"], self.entries["standard_g"], self.ratio)

    def on(self, scale: Scale) -> "Condensate":
        return replace(self, scale=scale)

    def named(self, light: Mapping[str, Peak]) -> "Condensate":
        return replace(self, light=light)

    def values(self) -> Values:
        total = max(self.theoretical, self.eluted)
        return {
            MASS: self.masses(),
            BOILING_POINT: boiling_points(point_times_s(self.plain, total, self.eluted), self.scale),
        }

    def masses(self) -> dict[str, float | None]:
        residue = formulas.residue_percent(self.eluted, max(self.theoretical, self.eluted))
        unseen = sum(self.entries.get(key, 0.0) for key in UNSEEN)
        composition = Composition(self.plain, self.ends_s[LAST], self.light, self.factors, residue, unseen)
        light = {name: composition.of_light(name) for name in self.factors}
        # C6 takes all that comes before its end and has no name of its own.
        ends = [sum(light.values()), *map(composition.up_to, self.ends_s.values())]
        fractions = {f"C{n}": after - before for n, (before, after) in zip(self.ends_s, pairwise(ends), strict=True)}

        def up_to(at_c: float) -> float:
            return ends[-1] if at_c >= self.alkanes_c[LAST] else composition.up_to(self.scale.time_at(at_c))

        cuts = {name: up_to(high) - up_to(low) for name, (low, high) in self.cuts_c.items()}
        # Beyond the sample's end a fraction is noise, of either sign.
        return {name: max(percent, 0.0) for name, percent in (light | fractions | {RESIDUE: residue} | cuts).items()}

    def heavy_end(self) -> tuple[float, float]:
        """In percent of the sample: what each degree just below n-C44 holds, and what was seen to elute above it."""
        total, last_s = max(self.theoretical, self.eluted), self.alkane_s[LAST]
        below = self.eluted - self.plain.area_to(self.alkane_s[_HEAVY_END])
        per_degree = max(below, 0.0) / (self.alkanes_c[LAST] - self.alkanes_c[_HEAVY_END])
        return 100 * per_degree / total, 100 * baseline.area_after(self.plain, last_s) / total

    def doubts(self, spiked: Run, plain: Run, shifts: Sequence[Shift]) -> Iterator[Doubt]:
        """`shifts` are those of the two runs' n-alkanes."""
        clause = plain.method.cite("blank")
        bleeds = [run.slices.less(_bleed_mismatch(run, self.ends_s[LAST])) for run in (spiked, plain)]
        yield Doubt("bleed", *BLEED, replace(self, spiked=bleeds[0], plain=bleeds[1]).values(), clause)
        blanks = [run.slices.less(-baseline.blank_excess(run, np.inf)) for run in (spiked, plain)]
        yield Doubt("blank_carry_over", *BLANK, replace(self, spiked=blanks[0], plain=blanks[1]).values(), clause)

        # Eq. 4 supposes one make-up in both vials. Then its light and its heavy part each give the same ratio.
        start_s, end_s = formulas.standard_window_s(self.alkane_s)
        cause = text("Apart from the internal standard, the two injections differ in their light and heavy parts.")
        remedy = text("Check that both vials hold this sample and were kept closed, run a blank, and inject again.")
        for part_s in ((-np.inf, start_s), (end_s, self.alkane_s[LAST])):
            values = replace(self, ratio=self._ratio_of(part_s, shifts)).values()
            yield Doubt("unlike_injections", cause, remedy, values, plain.method.clause("14.2.3"))

        cause = text("Between the peaks of the internal standard, the two injections differ: one holds something more.")
        extra = np.where(within(self.spiked.net.time_s, [(start_s, end_s)]), self._under_standard(shifts), 0.0)
        values = replace(self, spiked=self.spiked.less(extra)).values()
        yield Doubt("unlike_injections", cause, remedy, values, plain.method.clause("14.2.1"))

    def _under_standard(self, shifts: Sequence[Shift]) -> float:
        """By how much the spiked run stands above the plain one between and beside the standard's peaks.

        The standard's own tails raise it too, so an excess counts only as far as it is seen before the first peak.
        """
        alkanes_s = np.array([self.alkane_s[number] for number in range(STANDARD[0] - 1, STANDARD[1] + 2)])
        gaps_s = alkanes_s[:-1, None] + np.diff(alkanes_s)[:, None] * _BETWEEN_PEAKS
        spiked_s, plain_s = (shift.moved(gaps_s) if all(shifts) else gaps_s for shift in shifts)
        ratio, timing_s = self.areas[1].outside / self.areas[0].outside, _TIMING_S[not all(shifts)]

        def levels(slices: Slices, spans_s: Floats) -> Floats:
            return np.ravel(np.diff(slices.areas_to(spans_s)) / np.diff(spans_s))

        plain = levels(self.plain, plain_s)
        slack = np.abs(levels(self.plain, plain_s + timing_s) - plain) / ratio + self.spiked.uncertainty
        excess = levels(self.spiked, spiked_s) - plain / ratio
        excess -= np.clip(excess, -slack, slack)
        return min(float(np.median(excess)), 2 * max(float(excess[0]), 0.0))

    def _ratio_of(self, part_s: Span, shifts: Sequence[Shift]) -> float:
        """Eq. 4 from one part alone. What the runs' timing could explain of its difference from eq. 4 is taken off."""
        whole = self.areas[1].outside / self.areas[0].outside
        edges_s = [shift.moved(part_s) if all(shifts) else np.array(part_s) for shift in shifts]
        spiked, plain = (
            np.diff(one.areas_to(at_s))[0] for one, at_s in zip((self.spiked, self.plain), edges_s, strict=True)
        )
        if min(spiked, plain) <= 0:
            return whole
        timing_s = _TIMING_S[not all(shifts)]
        slack = np.abs(self.plain.areas_to(edges_s[1] + timing_s) - self.plain.areas_to(edges_s[1])).sum()
        slack += self.plain.uncertainty * np.ptp(np.clip(part_s, 0, None)) / 4  # the zero's standard deviation
        return float(np.clip(whole, (plain - slack) / spiked, (plain + slack) / spiked))


def _bleed_mismatch(run: Run, last_s: float) -> Floats:
    """A condensate elutes to the end of the run, so only a level stretch there tells of the bleed."""
    net = run.slices.net
    after_s = max(last_s, net.time_s[-1] - _PLATEAU_SHARE * net.duration_s)
    end = net.levels[net.block_s > after_s]
    mismatch = None
    if len(end) > 3 and end[:3].mean() - end[-3:].mean() <= _LEVEL * abs(end.mean()) + run.slices.uncertainty:
        mismatch = baseline.bleed_mismatch(run, after_s, after_s)
    return np.zeros_like(net.values) if mismatch is None else mismatch[1]
