"""From a run's named peaks to amounts, by normalisation, external standard or internal standard."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from controller.methods.common import guards
from controller.methods.common.model import Check, IncompleteError
from controller.methods.common.peaks import Reading
from controller.methods.general import checks, formulas
from controller.methods.general.areas import Strangers
from controller.methods.general.tables import UNIDENTIFIED, Limits
from retrogc.common.text import Text, text


def area(readings: Sequence[Reading], name: str) -> float:
    return sum(reading.area(name) for reading in readings)


def require(readings: Sequence[Reading], labels: Mapping[str, Text], calibrated: Mapping[str, float]) -> None:
    for name, label in labels.items():
        if name not in calibrated and area(readings, name):
            words = text("The sample holds {component}, which is not calibrated yet. Run a standard of it.")
            raise IncompleteError(words.format(component=label))


@dataclass(frozen=True)
class Normalisation:
    factors: Mapping[str, float]
    due_s: Mapping[str, float]
    unnamed: Strangers
    limits: Limits

    def amounts(self, readings: Sequence[Reading]) -> dict[str, float]:
        corrected, rest = dict[str, float](), 0.0
        for reading, unnamed in zip(readings, self.unnamed, strict=True):
            corrected |= {name: reading.area(name) * self.factors.get(name, 0.0) for name in reading.labels}
            if known := [name for name in reading.labels if name in self.factors]:
                for peak in unnamed.values():
                    rest += peak.area * self.factors[min(known, key=lambda name: abs(self.due_s[name] - peak.rt_s))]
        return formulas.normalised(corrected | {UNIDENTIFIED: rest}) if any(corrected.values()) else {}

    def checks(self, readings: Sequence[Reading], amounts: Mapping[str, float]) -> Iterator[Check]:
        if not amounts:
            yield from guards.not_found([label for reading in readings for label in reading.labels.values()])
        yield from checks.unidentified(amounts.get(UNIDENTIFIED, 0.0), self.limits.unidentified_percent)


@dataclass(frozen=True)
class Lines:
    """An external standard is an internal one whose amount and area are always 1."""

    known: Mapping[str, Mapping[str, float]]  # the calibration's parameters
    labels: Mapping[str, Text]
    multiplier: float
    limits: Limits
    internal: tuple[str, Text] | None = None
    internal_amount: float = 1.0

    def _on_the_lines(self, readings: Sequence[Reading]) -> dict[str, float]:
        """Each component's x. One that has no line is absent: it could not be told from zero."""
        reference = area(readings, self.internal[0]) if self.internal else 1.0
        slopes, intercepts = self.known["slope"], self.known["intercept"]
        names = [name for name in self.labels if name in slopes and reference]
        return {
            name: formulas.by_line(area(readings, name) / reference, slopes[name], intercepts[name]) for name in names
        }

    def amounts(self, readings: Sequence[Reading]) -> dict[str, float]:
        return {name: x * self.internal_amount * self.multiplier for name, x in self._on_the_lines(readings).items()}

    def checks(self, readings: Sequence[Reading], amounts: Mapping[str, float]) -> Iterator[Check]:
        if self.internal and (reference := area(readings, self.internal[0])):
            usual = self.known["internal_response"][self.internal[0]]
            yield checks.internal_response(reference / self.internal_amount / usual, self.limits.internal_area_percent)
        elif self.internal:
            yield checks.no_internal_standard(self.internal[1])
        found = {name: x for name, x in self._on_the_lines(readings).items() if area(readings, name)}
        beyond = [
            name for name, x in found.items() if not self.known["lowest"][name] <= x <= self.known["highest"][name]
        ]
        yield from guards.in_calibrated_range([self.labels[name] for name in beyond], "")


Quantifier = Normalisation | Lines
