"""SH/T 0741-2004: saturates, olefins, aromatics and benzene in gasoline."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Annotated

from msgspec import Meta

from controller.methods.common import guards
from controller.methods.common.entries import check_names, table
from controller.methods.common.guards import Range
from controller.methods.common.method import Injection, Method, Positive
from controller.methods.common.model import (
    Calibration,
    Check,
    Curve,
    Entries,
    Field,
    IncompleteError,
    Measurement,
    Result,
    Role,
    Section,
    Values,
)
from controller.methods.common.peaks import Reading, read
from controller.methods.common.precision import Difference, judge
from controller.methods.common.quantities import MASS, VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.sht0741 import scouting
from retrogc.common.text import InputError, Text, text

_REFERENCE = "non_benzene_aromatics"
_GROUPS = {
    "saturates": text("Saturates"),
    "olefins": text("Olefins"),
    "benzene": text("Benzene"),
    _REFERENCE: text("Non-benzene aromatics"),
}
_LABELS = _GROUPS | {"aromatics": text("Aromatics")}

# Annex A: each oxygenate's label, and the results in which it is counted.
_OXYGENATES = {"mtbe": (text("MTBE"), ("olefins",)), "ethanol": (text("Ethanol"), (_REFERENCE, "aromatics"))}

# Table B.1: each family's label, its group, and its relative densities by carbon number. 11 stands for 11 and over.
_FAMILIES = {
    "paraffins": (
        text("Paraffins"),
        "saturates",
        {4: 0.5788, 5: 0.6262, 6: 0.6594, 7: 0.6837, 8: 0.7025, 9: 0.7176, 10: 0.7300, 11: 0.7402},
    ),
    "naphthenes": (
        text("Naphthenes"),
        "saturates",
        {5: 0.7454, 6: 0.7636, 7: 0.7649, 8: 0.7747, 9: 0.7853, 10: 0.8103},
    ),
    "olefins": (
        text("Olefins"),
        "olefins",
        {4: 0.6037, 5: 0.6474, 6: 0.6794, 7: 0.7023, 8: 0.7229, 9: 0.7327, 10: 0.7408, 11: 0.7503},
    ),
    "aromatics": (text("Aromatics"), _REFERENCE, {7: 0.8670, 8: 0.8681, 9: 0.8707, 10: 0.8724, 11: 0.8730}),
}


class _Oxygenate(Section, frozen=True, kw_only=True):
    density: Annotated[float, Meta(ge=0.5, le=1.2)]
    factor: Positive | None = None


class _Limits(Section, frozen=True, kw_only=True):
    factor: Range
    usual_factor: Range
    outside_percent: Positive
    blank_percent: Positive


class Sht0741(Method, frozen=True, kw_only=True, tag="sht0741"):
    scouting: Injection
    density: dict[str, Annotated[float, Meta(ge=0.5, le=1.2)]]
    range: dict[str, Range]
    oxygenate: dict[str, _Oxygenate]
    limits: _Limits

    def validate(self) -> None:
        super().validate()
        self.scouting.validate()
        self.require_shape(injections=1, channels=1)
        windows = self.injection[0].retention_min
        check_names(windows, _GROUPS, required=_GROUPS)
        check_names(self.density, _GROUPS, required=_GROUPS)
        check_names(self.oxygenate, _OXYGENATES, required=_OXYGENATES)
        check_names(self.range, _LABELS)
        guards.check_ranges({**self.range, "limits.factor": self.limits.factor})
        guards.check_ranges({"limits.usual_factor": self.limits.usual_factor})
        if not all(isinstance(window, tuple) for window in windows.values()):
            raise InputError(text("Each group of this method needs a window, [from, to]."))
        steps = self.injection[0].valves[:3]
        in_turn = [step.on for step in steps] == [True, True, False] and steps[0].valve == steps[2].valve
        if not in_turn or not 0 < steps[0].at_min < steps[1].at_min < steps[2].at_min:
            raise InputError(
                text("The first valve steps must isolate the trap, backflush, and release, in that order.")
            )

    def components(self) -> dict[str, dict[str, Text]]:
        return {VOLUME: _LABELS, MASS: _LABELS}

    def step(self, quantity: str, component: str) -> float:
        return 0.01 if component == "benzene" else 0.1  # 13.2

    def roles(self) -> tuple[Role, ...]:
        return (*super().roles(), "scouting")

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        return [self.scouting] if role == "scouting" and entries.get("step", "valves") == "valves" else self.injection

    def fields(self, role: Role) -> list[Field]:
        if role == "calibration":
            return [
                Field(f"amounts.{name}", label, unit="% (m/m)", required=True, low=0.01, high=100)
                for name, label in _GROUPS.items()
            ]
        if role == "scouting":
            return [Field("step", text("Scouting step"), "choice", choices=scouting.STEPS)]
        return [*_annex_fields(), *super().fields(role)] if role in ("sample", "qc") else []

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        total = sum(table(entries, "amounts").values())
        if role == "calibration" and not at_most(abs(total - 100), 1):
            raise InputError(text("The amounts add up to {total:.2f} %, not 100 %.", total=total))
        for name, (label, _) in _OXYGENATES.items():
            if entries.get(f"{name}_percent") and not entries.get(f"{name}_factor", self.oxygenate[name].factor):
                words = text(
                    "The correction for {component} needs its relative mass factor ({key}), "
                    "which the standard leaves to the laboratory."
                ).format(component=label, key=f"{name}_factor")
                raise IncompleteError(words)

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        if not standards:
            raise IncompleteError(text("This method has no calibration yet. Run its standards."))
        checks: list[Check] = []
        peaks, blends = {}, []
        for standard in sorted(standards, key=lambda one: one.key):
            self.check_entries("calibration", standard.entries)
            reading = self._read(standard)
            peaks[standard.key] = reading.shown
            missing = guards.not_found([label for name, label in _GROUPS.items() if not reading.area(name)])
            checks += guards.of_standard(standard, [*reading.checks, *missing, *self._outside(reading)])
            if not missing:
                areas = {name: reading.area(name) for name in _GROUPS}
                blends.append((standard, table(standard.entries, "amounts"), areas))
        if not blends:
            return Calibration({}, [], checks, peaks)
        each = [mass_factors(weighed, areas) for _, weighed, areas in blends]
        factors = {name: fmean(one[name] for one in each) for name in _GROUPS}
        checks += [self._plausible(name, factor) for name, factor in factors.items() if name != _REFERENCE]
        points = []
        for standard, weighed, areas in blends:
            found = normalised({name: areas[name] * factors[name] for name in _GROUPS})
            points += [(percent, found[name], _GROUPS[name]) for name, percent in normalised(weighed).items()]
            if len(blends) > 1:
                checks += guards.of_standard(standard, self._agrees(weighed, found))
        total = fmean(sum(areas.values()) for _, _, areas in blends)
        return Calibration({"factor": factors, "area": {"total": total}}, [_curve(points, factors)], checks, peaks)

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        self.check_entries(measured.role, measured.entries)
        if measured.role == "scouting":
            if measured.entries.get("step", "valves") == "valves":
                return scouting.valves(measured, self.scouting, self.injection[0], _GROUPS, self.clause("9.3"))
            return scouting.windows(measured, self.injection[0], _GROUPS, self.clause("10.1"))
        reading = self._read(measured)
        if measured.role == "calibration":
            return Result(peaks=reading.shown)
        if measured.role == "blank":
            return Result(checks=[*guards.recorded([reading]), self._empty(reading, calibration)], peaks=reading.shown)
        values, checks = self._composition(reading, usable := guards.usable(calibration), measured.entries)
        if reading.named:
            checks += guards.amount_injected(sum(map(reading.area, _GROUPS)) / usable.parameters["area"]["total"])
        checks += guards.carried(usable, "outside_windows", "straddles", *(f"factor.{name}" for name in _GROUPS))
        checks += guards.in_range(values[VOLUME], self.range, _LABELS, self.clause("1.2"))
        checks += self.compare(measured.role, measured.entries, values)
        return Result(values, self.lines(values), [*reading.checks, *checks], reading.shown)

    def compare(self, role: Role, entries: Entries, values: Values) -> list[Check]:
        checks = super().compare(role, entries, values)
        olefins = values.get(VOLUME, {}).get("olefins")
        if any(check.code == "qc.olefins" for check in checks) and (olefins or 0.0) < entries["certified.olefins"]:
            words = text(
                "Olefins are too low, so they may be breaking through the trap. Cool it further, or replace it."
            )
            checks.append(Check("qc_breakthrough", False, words, self.clause("7.4")))
        return checks

    def _read(self, measured: Measurement) -> Reading:
        return read(measured, self.injection[0], _GROUPS)

    def _composition(self, reading: Reading, calibration: Calibration, entries: Entries) -> tuple[Values, list[Check]]:
        masses = {name: reading.area(name) * calibration.parameters["factor"][name] for name in _GROUPS}
        if not reading.whole or not any(masses.values()):
            nothing: Values = {quantity: dict.fromkeys(_LABELS) for quantity in (VOLUME, MASS)}
            return nothing, [guards.no_peaks()] if reading.whole else []
        weighted = weighted_densities(entries)
        density = self.density | weighted
        values: Values = {
            VOLUME: _with_aromatics(normalised({name: mass / density[name] for name, mass in masses.items()})),  # eq. 3
            MASS: _with_aromatics(normalised(masses)),  # eq. 2
        }
        checks = guards.not_found([label for name, label in _GROUPS.items() if not masses[name]])
        checks += self._outside(reading)
        for name, value in weighted.items():
            words = text(
                "{component}: the density is {value:.4f}, by carbon number.", component=_GROUPS[name], value=value
            )
            checks.append(Check(f"density.{name}", True, words, self.clause("B.3")))
        for name in _OXYGENATES:
            if entries.get(f"{name}_percent"):
                checks.append(self._take_out(name, entries, values))
        return values, checks

    def _take_out(self, name: str, entries: Entries, values: Values) -> Check:
        """Eq. A.1 and A.2. They correct volume % alone, so the mass % that holds the oxygenate is withdrawn."""
        label, holders = _OXYGENATES[name]
        factor = entries.get(f"{name}_factor", self.oxygenate[name].factor)
        volume = factor * entries[f"{name}_percent"] / self.oxygenate[name].density
        found = values[VOLUME][holders[0]] or 0.0
        for holder in holders:
            values[VOLUME][holder] = (values[VOLUME][holder] or 0.0) - volume if volume <= found else None
            values[MASS][holder] = None
        named = {"oxygenate": label, "volume": volume, "component": _GROUPS[holders[0]], "found": found}
        if volume > found:
            words = text(
                "{oxygenate} comes to {volume:.2f} % (V/V), more than the {found:.2f} % found as {component}. "
                "Check its content and its factor."
            ).format(**named)
        else:
            words = text(
                "{component}: {volume:.2f} % (V/V) of {oxygenate} was taken from {found:.2f} %. "
                "The standard has no such correction for mass %."
            ).format(**named)
        return Check(f"oxygenate.{name}", volume <= found, words, self.clause("A"), advisory=volume <= found)

    def _outside(self, reading: Reading) -> list[Check]:
        stray = sum(abs(peak.area) for peak in reading.unnamed)
        percent = 100 * stray / (stray + sum(map(reading.area, _GROUPS))) if stray else 0.0
        if at_most(percent, self.limits.outside_percent):
            return []
        words = text(
            "{percent:.2f} % of the area lies outside every window, most of it at {at_min:.2f} min; "
            "the limit is {limit} %. Check the windows and the trap's temperature."
        ).format(
            percent=percent,
            limit=self.limits.outside_percent,
            at_min=max(reading.unnamed, key=lambda peak: abs(peak.area)).rt_s / 60,
        )
        return [Check("outside_windows", False, words, self.clause("10.1"), advisory=True)]

    def _empty(self, reading: Reading, calibration: Calibration | None) -> Check:
        peaks = [shown.peak for shown in reading.shown]
        if calibration is None or "area" not in calibration.parameters:
            return guards.quiet(peaks, self.clause("11.2"))
        percent = 100 * sum(max(peak.area, 0.0) for peak in peaks) / calibration.parameters["area"]["total"]
        return guards.residue(percent, self.limits.blank_percent, self.clause("11.2"))

    def _plausible(self, name: str, factor: float) -> Check:
        possible = self.limits.factor[0] <= factor <= self.limits.factor[1]
        low, high = self.limits.usual_factor if possible else self.limits.factor
        named = {"component": _GROUPS[name], "factor": factor, "low": low, "high": high}
        if usual := low <= factor <= high:
            words = text("{component}: the factor is {factor:.4f}, within {low} to {high}.", **named)
        else:
            words = text(
                "{component}: the factor is {factor:.4f}, outside {low} to {high}. "
                "Check the amounts, the valve times and the trap's temperature."
            ).format(**named)
        return Check(f"factor.{name}", usual, words, self.clause("10.2"), advisory=possible and not usual)

    def _agrees(self, weighed: Mapping[str, float], found: Mapping[str, float]) -> list[Check]:
        """Several blends share one set of factors, which must give each of them back."""
        known, got = (
            normalised({name: one[name] / self.density[name] for name in _GROUPS}) for one in (weighed, found)
        )
        differences = [
            Difference(name, label, got[name], known[name], limit)
            for name, label in _GROUPS.items()
            if (limit := self.repeatability(VOLUME, name, known[name]))
        ]
        return judge("recovery", text("Found and weighed, against r"), differences, self.clause("10.2"))


def mass_factors(mass_percent: Mapping[str, float], areas: Mapping[str, float]) -> dict[str, float]:
    """Eq. 1."""
    return {name: mass_percent[name] * areas[_REFERENCE] / (mass_percent[_REFERENCE] * areas[name]) for name in _GROUPS}


def normalised(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: 100 * amount / sum(amounts.values()) for name, amount in amounts.items()}


def weighted_densities(entries: Entries) -> dict[str, float]:
    """Eq. B.1 to B.5, for the groups whose make-up was entered. B.3 is the same mean over both saturated families."""
    parts: dict[str, list[tuple[float, float]]] = {}
    for family, (_, group, densities) in _FAMILIES.items():
        for carbons, percent in table(entries, family).items():
            if percent:
                parts.setdefault(group, []).append((densities[int(carbons)], percent))
    return {group: fmean([d for d, _ in found], [percent for _, percent in found]) for group, found in parts.items()}


def _with_aromatics(percent: Mapping[str, float]) -> dict[str, float | None]:
    return {**percent, "aromatics": percent["benzene"] + percent[_REFERENCE]}  # 3.5


def _annex_fields() -> list[Field]:
    section = text("Oxygenates, by SH/T 0663 (Annex A)")
    fields = []
    for name, (label, _) in _OXYGENATES.items():
        factor = text("{component}: relative mass factor", component=label)
        fields += [
            Field(f"{name}_percent", label, unit="% (m/m)", low=0, high=50, section=section),
            Field(f"{name}_factor", factor, low=0.1, high=10, section=section),
        ]
    section = text("Make-up by carbon number, for special cuts (Annex B)")
    for family, (label, _, densities) in _FAMILIES.items():
        for carbons in densities:
            words = text("{family}, {carbons}", family=label, carbons=f"C{carbons}{'+' * (carbons == 11)}")
            fields.append(Field(f"{family}.{carbons}", words, unit="% (m/m)", low=0, high=100, section=section))
    return fields


def _curve(points: list[tuple[float, float, Text]], factors: Mapping[str, float]) -> Curve:
    points = sorted(points, key=lambda point: point[0])
    caption = text(
        "Factors against non-benzene aromatics: saturates {saturates:.4f}, olefins {olefins:.4f}, benzene {benzene:.4f}"
    ).format(saturates=factors["saturates"], olefins=factors["olefins"], benzene=factors["benzene"])
    weighed = [point[0] for point in points]
    return Curve(
        text("Relative mass factors"),
        text("Weighed, % (m/m)"),
        text("Found, % (m/m)"),
        weighed,
        [point[1] for point in points],
        weighed,
        [point[2] for point in points],
        caption,
    )
