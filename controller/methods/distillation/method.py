"""What every distillation does with a blank, an n-alkane run, a resolution mixture and a distillation curve."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise

from msgspec.structs import replace

from controller.methods.common.guards import carried, usable
from controller.methods.common.method import Injection
from controller.methods.common.model import (
    Calibration,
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
from controller.methods.distillation import checks, ladder, ladder_checks
from controller.methods.distillation.alkanes import FEWEST_ALKANES, alkane_label
from controller.methods.distillation.blanks import Blank, by_preference
from controller.methods.distillation.formulas import REFERENCE_ALKANE, RETENTION
from controller.methods.distillation.run import Run, read_blank
from controller.methods.distillation.settings import Settings
from retrogc.common.text import InputError, text

_BETWEEN_FIFTHS = {str(percent) for percent in range(1, 100) if percent % 5}


class Distillation(Settings, frozen=True, kw_only=True):
    def determine(self, measured: Measurement, calibration: Calibration, blanks: Sequence[Measurement]) -> Result:
        """A sample's or a control sample's result."""
        raise NotImplementedError

    def roles(self) -> tuple[Role, ...]:
        return (*super().roles(), "check")

    def headline(self, quantity: str, component: str) -> bool:
        return quantity != BOILING_POINT or component not in _BETWEEN_FIFTHS

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        if role == "calibration" and "boiling_points" in entries:
            return ()
        return self.injection if role in ("sample", "qc") else [replace(self.injection[0], label="")]

    def fields(self, role: Role) -> list[Field]:
        if role != "calibration":
            # Certificates and other laboratories give every 5 % at most.
            return [field for field in super().fields(role) if field.key.partition(".")[2] not in _BETWEEN_FIFTHS]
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
            words = text("A table (boiling_points) replaces the n-alkane run: leave out {key}.")
            raise InputError(words.format(key=others[0]))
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
            words = text("{alkane} has a weight, but is not among the carbon numbers.")
            raise InputError(words.format(alkane=alkane_label(stray[0])))
        # Propane and butane are added as gases, by volume (GOST R 56720 7.2.18).
        missing = sorted({number for number in [*numbers, REFERENCE_ALKANE] if number > 4} - weighed.keys())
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
            blank = read_blank(self, measured, calibration)
            if any(measured.injections[0].events.values()):
                raise InputError(text("A blank is taken off as it was recorded, so an edit would change nothing."))
            return Result(checks=checks.blank_alone(self, blank))
        if measured.role == "calibration":
            numbers = measured.entries.get("carbon_numbers")
            return Result(peaks=ladder.Ladder.read(self, measured, numbers).named_peaks() if numbers else [])
        if measured.role == "check":
            return self._column_check(measured, calibration)
        calibration = usable(calibration)
        result = self.determine(measured, calibration, blanks)
        found = [*result.checks, *carried(calibration, *ladder.SUITABILITY)]
        found += self.compare(measured.role, measured.entries, result.values)
        return replace(result, lines=self.lines(result.values), checks=found)

    def _column_check(self, measured: Measurement, calibration: Calibration | None) -> Result:
        run = ladder.Ladder.read(self, measured, ladder_checks.RESOLUTION_PAIR)
        found = [ladder_checks.carbon_numbers(run.assignment)]
        if alkanes := run.assignment.alkanes:
            known_s = calibration.parameters[RETENTION] if calibration and passed(calibration.checks) else {}
            times_s = {n: [peak.rt_s, known_s[f"C{n}"]] for n, peak in alkanes.items() if f"C{n}" in known_s}
            # The mixture often comes before the day's n-alkane run, so a shift is no fault of the column.
            shifts = [check.as_advice() for check in ladder_checks.retention(self, times_s)]
            found += [ladder_checks.column_resolution(self, alkanes, advisory=False), *shifts]
        return Result(checks=found, peaks=run.named_peaks())

    def choose_blank(
        self,
        measured: Measurement,
        calibration: Calibration,
        blanks: Sequence[Measurement],
        with_blank: Callable[[Blank], Run],
        end_s: Callable[[Run], float],
    ) -> Run:
        """The run with the most preferred blank that passes. If none does, with the cleanest, which is then flagged."""
        readable = []
        for candidate in blanks:
            with suppress(InputError):  # its own result says why; it must not stand in the way of the others
                readable.append(read_blank(self, candidate, calibration))
        candidates = by_preference(readable, measured.acquired_at)
        if not candidates:
            raise IncompleteError(text("A blank is needed: its signal is taken off the sample's."))
        first_to_pass = None
        for blank in candidates:
            run = with_blank(blank)
            if passed(checks.blank_for(run, end_s(run))):
                if None not in (measured.acquired_at, blank.measured.acquired_at):
                    return first_to_pass or run
                # Without times the cleanest leads, and that may be a run with the flame out, which leaves the bleed in.
                if run.slices.ends_on_baseline():
                    return run
                first_to_pass = first_to_pass or run
        return first_to_pass or with_blank(min(candidates, key=lambda blank: blank.residue))
