"""From a run's peaks to its composition, with the tests that need both."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from controller.integration import Peak
from controller.methods.common import guards
from controller.methods.common.method import Method
from controller.methods.common.model import Check, IncompleteError
from controller.methods.common.peaks import Reading
from controller.methods.sht0230 import checks, formulas
from controller.methods.sht0230.tables import Hydrocarbon, Limits, OxygenateLimits
from retrogc.common.text import text

UNIDENTIFIED = "unidentified"

_IN_HYDROCARBONS = 0.5  # of what its oxygenates leave: a level that shows less on FID1 is made up in something else
_NEAR = 0.06  # of the retention time: a peak without a name this near to an absent component may be that component


@dataclass(frozen=True)
class Composer:
    """A method with its calibration. Of the readings, the first is FID1's and any second is the oxygenates'."""

    method: Method
    hydrocarbons: Mapping[str, Hydrocarbon]
    limits: Limits
    expected_factors: Mapping[str, float]
    known: Mapping[str, Mapping[str, float]]  # the calibration's parameters; empty without one

    def percent(self, readings: Sequence[Reading]) -> dict[str, float]:
        """Empty where there is no whole to share."""
        corrected, oxygenates = self._corrected_areas(readings[0]), self._oxygenates(readings)
        if not readings[0].named or not any(corrected.values()) or sum(oxygenates.values()) >= 100:
            return {}
        return formulas.hydrocarbon_percent(corrected, sum(oxygenates.values())) | oxygenates

    def without_a_whole(self, readings: Sequence[Reading]) -> tuple[dict[str, float], Check]:
        """What can still be reported, and why the rest cannot."""
        oxygenates = self._oxygenates(readings)
        if (total := sum(oxygenates.values())) >= 100:
            return {}, checks.oxygenate_total(total, self.method.clause("12.2"))
        return oxygenates if total else {}, guards.no_peaks()

    def require_lines(self, readings: Sequence[Reading]) -> None:
        for reading in readings[1:]:
            for name in filter(reading.area, reading.labels):
                if name not in self.known.get("slope", {}):
                    words = text("The sample holds {component}, which has no calibration line yet. Run its standards.")
                    raise IncompleteError(words.format(component=reading.labels[name]))

    def _factor(self, name: str) -> float:
        return self.known.get("factor", {}).get(name) or self.expected_factors[name]

    def _stranger(self, reading: Reading, peak: Peak) -> float:
        """Factor × area of a peak without a name, with the factor of the component due nearest."""
        due_min = self.method.injection[0].due_min
        nearest = min(reading.labels, key=lambda name: abs(reading.due_s.get(name, 60 * due_min(name)) - peak.rt_s))
        return max(peak.area, 0.0) * self._factor(nearest)

    def _corrected_areas(self, reading: Reading) -> dict[str, float]:
        corrected = {name: reading.area(name) * self._factor(name) for name in reading.labels}
        return corrected | {UNIDENTIFIED: sum(self._stranger(reading, peak) for peak in reading.unnamed)}

    def _oxygenates(self, readings: Sequence[Reading]) -> dict[str, float]:
        slopes, intercepts = self.known.get("slope", {}), self.known.get("intercept", {})
        return {
            name: formulas.oxygenate_percent(reading.area(name), slopes.get(name, 0.0), intercepts.get(name, 0.0))
            for reading in readings[1:]
            for name in reading.labels
        }

    def hydrocarbon_checks(self, reading: Reading, percent: Mapping[str, float]) -> Iterator[Check]:
        lowest, clause = self.limits.lowest_percent, self.method.clause
        assumed = [name for name in reading.named if name not in self.known.get("factor", {})]
        traces = sum(percent[name] for name in assumed) <= self.limits.uncalibrated_percent
        yield from checks.uncalibrated([self.hydrocarbons[name] for name in assumed], clause("9.2.2"), traces=traces)
        faint = [label for name, label in reading.labels.items() if 0 < percent[name] < lowest]
        yield from checks.below_range(faint, lowest, clause("1"))

        share = sum(percent[name] for name in [*reading.labels, UNIDENTIFIED])
        per_area = share / sum(self._corrected_areas(reading).values())
        absent_s = [at_s for name, at_s in reading.due_s.items() if name not in reading.named]
        displaced = any(
            self._stranger(reading, peak) * per_area >= lowest and abs(peak.rt_s / at_s - 1) < _NEAR
            for peak in reading.unnamed
            for at_s in absent_s
        )
        traces = percent[UNIDENTIFIED] <= self.limits.unidentified_percent and not displaced
        yield from checks.unnamed(reading.unnamed, percent[UNIDENTIFIED], clause("9.2.1"), traces=traces)

    def oxygenate_checks(self, readings: Sequence[Reading], percent: Mapping[str, float]) -> Iterator[Check]:
        reading, run, clause, known = readings[1], self.method.injection[0], self.method.clause, self.known
        found = {name: percent[name] for name in filter(reading.area, reading.labels)}
        beyond = [name for name, value in found.items() if not known["lowest"][name] <= value <= known["highest"][name]]
        yield from guards.in_calibrated_range([reading.labels[name] for name in beyond], clause("9.3.3"))
        cut_min = max((step.at_min for step in run.valves if step.on), default=0.0)
        lost = [label for name, label in reading.labels.items() if name not in found and run.due_min(name) <= cut_min]
        yield from checks.before_cut(lost, cut_min, clause("8.3"))
        traces = self._unnamed_oxygenates_percent(reading) < self.limits.lowest_percent
        yield from checks.unnamed_oxygenates(reading.unnamed, clause("9.3.2"), traces=traces)

    def _hydrocarbons_injected(self, reading: Reading) -> float:
        """In percent of the hydrocarbon cylinder's whole injection."""
        return sum(self._corrected_areas(reading).values()) / self.known["area"]["per_percent"]

    def balances(self, levels: Sequence[tuple[Reading, float]]) -> dict[str, float]:
        """The mass balances of the oxygenate levels, from each one's FID1 and what else its certificate has.

        Eq. 2 rests on their injections, not on the hydrocarbon cylinder's. Levels made up in nitrogen show none.
        """
        parts = [(self._hydrocarbons_injected(reading), rest) for reading, rest in levels if "area" in self.known]
        totals = [seen + rest for seen, rest in parts if seen > _IN_HYDROCARBONS * (100 - rest)] or [100.0]
        return {"lowest": min(totals), "usual": median(totals), "highest": max(totals)}

    def injection_checks(self, readings: Sequence[Reading]) -> list[Check]:
        """The size of the injection: roughly where all is normalised, and as a mass balance where eq. 2 is used."""
        if "area" not in self.known:
            return []
        found, levels = self._oxygenates(readings), self.known.get("balance") or self.balances([])
        total = self._hydrocarbons_injected(readings[0]) + sum(found.values())
        if (gross := guards.amount_injected(total / 100)) or not isinstance(self.limits, OxygenateLimits):
            return gross
        # Where the levels themselves scattered and still gave straight lines, that much scatter moves nothing.
        error = abs(min(max(total, levels["lowest"]), levels["highest"]) / total - 1)
        moves = {name: error * value / self.method.yardstick(name, value) for name, value in found.items()}
        worst = max((name for name in moves if moves[name] > 0.5), key=moves.__getitem__, default="")
        moved, clause = readings[1].labels.get(worst), self.method.clause("12.2")
        return [checks.mass_balance(100 * total / levels["usual"], moved, self.limits.balance_percent, clause)]

    def _unnamed_oxygenates_percent(self, reading: Reading) -> float:
        """At most: as if each responded as weakly as the weakest oxygenate that has a line."""
        area = sum(max(peak.area, 0.0) for peak in reading.unnamed)
        return area and area * max(self.known.get("slope", {}).values(), default=float("inf"))

    def reading_checks(self, readings: Sequence[Reading], percent: Mapping[str, float]) -> Iterator[Check]:
        """Less any doubt about the names of peaks that are too small to report."""
        for reading in readings:
            strangers = self._unnamed_oxygenates_percent(reading) if reading.channel else percent[UNIDENTIFIED]
            at_stake = strangers + sum(percent[name] for name in reading.doubtful)
            matters = at_stake >= self.limits.lowest_percent
            yield from (check for check in reading.checks if matters or check.code != "doubtful_name")

    def blank(self, readings: Sequence[Reading]) -> Check:
        clause = self.method.clause("10.4")
        if "area" not in self.known:
            return guards.quiet((shown.peak for one in readings for shown in one.shown), clause)
        percent = [area / self.known["area"]["per_percent"] for area in self._corrected_areas(readings[0]).values()]
        percent += [one.area(n) * slope for n, slope in self.known.get("slope", {}).items() for one in readings[1:]]
        return guards.residue(max(percent), self.limits.lowest_percent, clause)
