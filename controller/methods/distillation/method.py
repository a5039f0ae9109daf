"""What every distillation does with a blank, an n-alkane run, a resolution mixture and a distillation curve."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain, pairwise

from msgspec.structs import replace

from controller.methods.common.guards import carried, usable
from controller.methods.common.method import Injection
from controller.methods.common.model import (
    Calibration,
    Check,
    Entries,
    Field,
    IncompleteError,
    Measurement,
    Result,
    Role,
    passed,
)
from controller.methods.common.precision import listed
from controller.methods.common.quantities import BOILING_POINT
from controller.methods.distillation import ladder
from controller.methods.distillation.alkanes import FEWEST_ALKANES, alkane_label
from controller.methods.distillation.blanks import Blank
from controller.methods.distillation.run import day_checks, read_blank
from controller.methods.distillation.scale import DOUBT, RETENTION, Scale
from controller.methods.distillation.settings import Settings
from controller.methods.distillation.slices import Slices
from retrogc.common.text import InputError, text

PERCENT_OFF = {"IBP": 0.5, **{str(percent): float(percent) for percent in range(1, 100)}, "FBP": 99.5}
POINT_LABELS = {
    "IBP": text("Initial boiling point"),
    **{str(percent): text("{percent} % off", percent=percent) for percent in range(1, 100)},
    "FBP": text("Final boiling point"),
}


class Distillation(Settings, frozen=True, kw_only=True):
    def determine(self, measured: Measurement, calibration: Calibration, blanks: Sequence[Measurement]) -> Result:
        """A sample's or a control sample's result."""
        raise NotImplementedError

    def roles(self) -> tuple[Role, ...]:
        return (*super().roles(), "check")

    def headline(self, quantity: str, component: str) -> bool:
        return quantity != BOILING_POINT or not component.isdigit() or int(component) % 5 == 0

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        if role == "calibration" and "boiling_points" in entries:
            return ()
        return self.injection if role in ("sample", "qc") else [replace(self.injection[0], label="")]

    def fields(self, role: Role) -> list[Field]:
        if role != "calibration":
            # Certificates and other laboratories give every 5 % at most.
            return [field for field in super().fields(role) if self._is_asked_for(field.key.partition(".")[2])]
        known, weighed = sorted(self.alkanes_c), text("Weights of the blend, for the response factors")
        grams = [(f"amounts.C{number}", alkane_label(number)) for number in known]
        return [
            Field("carbon_numbers", text("Carbon numbers of the n-alkanes"), "integers", low=known[0], high=known[-1]),
            Field(
                "boiling_points",
                text("Retention times in min, with their boiling points in °C"),
                "pairs",
                section=text("A table in place of the n-alkane run"),
            ),
            *(
                Field(key, label, unit="g", low=1e-6, high=1000, section=weighed)
                for key, label in [*grams, ("solvent_g", text("Solvent"))]
            ),
        ]

    def _is_asked_for(self, component: str) -> bool:
        return self.quantity != BOILING_POINT or self.headline(BOILING_POINT, component)

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        if role != "calibration":
            return
        if "boiling_points" in entries:
            self._check_table(entries)
        elif "carbon_numbers" in entries:
            self._check_alkanes(entries)
        else:
            raise IncompleteError(
                text("Enter the carbon numbers of the n-alkanes (carbon_numbers), or a table (boiling_points).")
            )

    def _check_table(self, entries: Entries) -> None:
        if self.corrects_response():
            raise InputError(text("A TCD needs response factors, so it needs an n-alkane run, not a table."))
        if others := sorted(entries.keys() - {"boiling_points"}):
            raise InputError(
                text("A table (boiling_points) replaces the n-alkane run: leave out {key}.", key=others[0])
            )
        points = sorted(map(tuple, entries["boiling_points"]))
        rising = all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(points))
        if len(points) < 2 or not rising or points[0][0] < 0 or points[0][1] < -273 or points[-1][1] > 1000:
            words = text(
                "The table (boiling_points) needs two or more pairs of a time in min and a boiling point up to "
                "1000 °C, and each later time needs a higher boiling point."
            )
            raise InputError(words)

    def _check_alkanes(self, entries: Entries) -> None:
        numbers, weighed = entries["carbon_numbers"], ladder.amounts_g(entries)
        if len(set(numbers)) < max(len(numbers), FEWEST_ALKANES):
            raise InputError(text("List at least {least} carbon numbers, each once.", least=FEWEST_ALKANES))
        self.require_alkanes(*numbers)
        if stray := sorted(weighed.keys() - set(numbers)):
            raise InputError(
                text("{alkane} has a weight, but is not among the carbon numbers.", alkane=alkane_label(stray[0]))
            )
        # Propane and butane are added as gases, by volume (GOST R 56720 7.2.18).
        missing = sorted({number for number in [*numbers, ladder.REFERENCE_ALKANE] if number > 4} - weighed.keys())
        if missing and (weighed or "solvent_g" in entries or self.corrects_response()):
            words = text(
                "Response factors need the weights of n-decane and of every n-alkane from C5 on. Missing: {alkanes}."
            ).format(alkanes=listed([alkane_label(number) for number in missing]))
            raise IncompleteError(words)

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        """No blank is needed: each peak's time and area are taken above its own baseline, which holds the bleed."""
        if not standards:
            raise IncompleteError(text("An n-alkane run is needed."))
        for standard in standards:
            self.check_entries("calibration", standard.entries)
        if not any("boiling_points" in standard.entries for standard in standards):
            return ladder.from_ladders(self, standards)
        if len(standards) > 1:
            raise InputError(text("A table (boiling_points) must be the only calibration standard."))
        return ladder.from_table(self, standards[0])

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        self.check_entries(measured.role, measured.entries)
        if measured.role == "blank":
            blank = read_blank(self, measured)
            if any(measured.injections[0].events.values()):
                raise InputError(text("A blank is taken off as it was recorded, so an edit would change nothing."))
            return Result(checks=blank.checks_alone(self))
        if measured.role == "calibration":
            numbers = measured.entries.get("carbon_numbers")
            return Result(peaks=ladder.Ladder.read(self, measured, numbers).named_peaks() if numbers else [])
        if measured.role == "check":
            return self._column_check(measured, calibration)
        calibration = usable(calibration)
        result = self.determine(measured, calibration, blanks)
        checks = [*result.checks, *carried(calibration, *ladder.SUITABILITY)]
        checks += self.compare(measured.role, measured.entries, result.values)
        return replace(result, lines=self.lines(result.values), checks=checks)

    def _column_check(self, measured: Measurement, calibration: Calibration | None) -> Result:
        run = ladder.Ladder.read(self, measured, ladder.RESOLUTION_PAIR)
        checks = [run.assignment_check()]
        if alkanes := run.assignment.alkanes:
            known_s = calibration.parameters[RETENTION] if calibration and passed(calibration.checks) else {}
            times_s = {n: [peak.rt_s, known_s[f"C{n}"]] for n, peak in alkanes.items() if f"C{n}" in known_s}
            # The mixture often comes before the day's n-alkane run, so a shift is no fault of the column.
            shifts = [check.as_advice() for check in ladder.retention_checks(self, times_s)]
            checks += [run.resolution_check(self, advisory=False), *shifts]
        return Result(checks=checks, peaks=run.named_peaks())

    def curve_checks(
        self, measured: Measurement, calibration: Calibration, blank: Blank, curve: Mapping[str, float | None]
    ) -> list[Check]:
        scale = Scale.of(calibration.parameters)
        checks = day_checks(self, measured, blank, calibration.parameters.get("run", {}).get("acquired_at"))
        if not blank.shows_solvent:
            checks += self._solvent_as_alkane(calibration, blank)
        points = [
            (value, text("{component}: {value:.1f} °C", component=POINT_LABELS[point], value=value))
            for point, value in curve.items()
            if value is not None
        ]
        sure_c = calibration.parameters.get(DOUBT, {}).get("above_c", math.inf)
        if unsure := [point for value, point in points if value > sure_c]:
            words = text(
                "The last n-alkane of the calibration is in doubt, and so are these points above {limit:.0f} °C: "
                "{points}. Check its peak in the n-alkane run."
            ).format(limit=sure_c, points=listed(unsure))
            checks.append(Check("carbon_numbers", False, words, self.cite("calibrated_range")))
        outside = [point for value, point in points if not scale.covers(value)]
        span = {"low": scale.temperature_c[0], "high": scale.temperature_c[-1]}
        if outside:
            words = text(
                "These points lie outside the calibration, {low:.0f} to {high:.0f} °C, and are extrapolated: {points}."
            ).format(points=listed(outside), **span)
        else:
            words = text("Every point lies inside the calibration, {low:.0f} to {high:.0f} °C.", **span)
        return [*checks, Check("calibrated_range", not outside, words, self.cite("calibrated_range")).as_advice()]

    def _solvent_as_alkane(self, calibration: Calibration, blank: Blank) -> list[Check]:
        """A wrong window lets a solvent of an alkane's size take that alkane's place. Only the blank can tell."""
        for one in chain(*calibration.peaks.values()):
            if one.component in calibration.parameters[RETENTION] and blank.has_peak_like(one.peak):
                words = text(
                    "The peak at {at_min:.2f} min was taken as {alkane}, but the blank has it too. "
                    "Check the solvent window."
                ).format(at_min=one.peak.rt_s / 60, alkane=one.label)
                return [Check("solvent_as_alkane", False, words, self.cite("calibration_day"))]
        return []


def point_times_s(slices: Slices, total: float, recovered: float) -> dict[str, float]:
    """When each percent of `total` is off. Points beyond the area `recovered` have no time."""
    areas = {point: percent / 100 * total for point, percent in PERCENT_OFF.items()}
    areas = {point: area for point, area in areas.items() if area <= recovered}
    return dict(zip(areas, slices.times_at(list(areas.values())).tolist(), strict=True))


def boiling_points(times_s: Mapping[str, float], scale: Scale) -> dict[str, float | None]:
    found = dict(zip(times_s, scale.temperatures_at(list(times_s.values())).tolist(), strict=True))
    return {point: found.get(point) for point in PERCENT_OFF}
