"""SH/T 0693-2000: aromatics in finished gasoline, by two injections against an internal standard."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from controller.methods.common import guards
from controller.methods.common.entries import check_names, table
from controller.methods.common.fit import Fit, Point, fit_line, require_levels
from controller.methods.common.guards import Range
from controller.methods.common.method import Injection, Method, Positive
from controller.methods.common.model import (
    Calibration,
    Check,
    Entries,
    Field,
    IncompleteError,
    Measurement,
    Result,
    Role,
    Section,
    Values,
    passed,
)
from controller.methods.common.peaks import Reading, read
from controller.methods.common.quantities import MASS, VOLUME
from controller.methods.common.rounding import at_most
from controller.methods.sht0693 import scouting
from retrogc.common.text import InputError, Text, text

_STANDARD, _HEAVY, _TOTAL = "internal_standard", "c9_plus_aromatics", "total_aromatics"
_AROMATICS = {
    "benzene": text("Benzene"),
    "toluene": text("Toluene"),
    "ethylbenzene": text("Ethylbenzene"),
    "pm_xylene": text("p/m-Xylene"),
    "o_xylene": text("o-Xylene"),
    _HEAVY: text("C9+ aromatics"),
}
_LABELS = _AROMATICS | {_TOTAL: text("Total aromatics")}
_PEAKS = _AROMATICS | {_STANDARD: text("Internal standard")}
_INJECTION = {name: 0 if name in ("benzene", "toluene") else 1 for name in _AROMATICS}  # 4.3
# 12.1: what is weighed. 1,2,4-Trimethylbenzene stands for C9+, and o-xylene's line serves p/m-xylene.
_WEIGHED = {name: label for name, label in _AROMATICS.items() if name != "pm_xylene"} | {
    _HEAVY: text("1,2,4-Trimethylbenzene")
}
_LINE = {name: name for name in _WEIGHED} | {"pm_xylene": "o_xylene"}
# 11.2.2
_SEPARATED = ((0, "toluene", _STANDARD), (1, "ethylbenzene", "pm_xylene"))
_STRAY = 0.005  # of the C9+ area


class _Limits(Section, frozen=True, kw_only=True):
    levels: Annotated[int, Meta(ge=3)]
    r_squared: Annotated[float, Meta(gt=0, le=1)]
    benzene_intercept_percent: Positive
    intercept_percent: Positive
    typical_standard_g: Positive
    typical_sample_g: Positive
    backflush_lead_s: Positive
    reset_lag_s: Annotated[float, Meta(ge=0)]
    resolution: Positive
    residue_percent: Positive
    dodecane_percent: Positive
    standard_area_ratio: Range


class Sht0693(Method, frozen=True, kw_only=True, tag="sht0693"):
    internal_standard: Literal["2-hexanone", "4-methyl-2-pentanone"]
    vent_channel: str | None = None
    scouting: Injection
    density: dict[str, Annotated[float, Meta(ge=0.5, le=1.2)]]
    range: dict[str, Range]
    limits: _Limits

    def validate(self) -> None:
        super().validate()
        self.scouting.validate()
        self.require_shape(injections=2, channels=1)
        for index, injection in enumerate(self.injection):
            names = [_STANDARD, *(name for name in _AROMATICS if _INJECTION[name] == index)]
            check_names(injection.retention_min, names, required=names)
            if [step.on for step in injection.valves] != [True, False]:
                raise InputError(text("Each injection of this method has two valve steps: backflush, then reset."))
        order = [self.injection[1].due_min(name) for name in _AROMATICS if _INJECTION[name]]
        if order != sorted(set(order)):
            raise InputError(text("The times must rise from ethylbenzene through p/m-xylene and o-xylene to C9+."))
        if self.vent_channel in self.injection[1].channels:
            raise InputError(text("vent_channel must be another detector than the analytical column's."))
        check_names(self.density, _AROMATICS, required=_AROMATICS)
        check_names(self.range, _LABELS)
        guards.check_ranges({**self.range, "limits.standard_area_ratio": self.limits.standard_area_ratio})

    def components(self) -> dict[str, dict[str, Text]]:
        return {MASS: _LABELS, VOLUME: _LABELS}

    def roles(self) -> tuple[Role, ...]:
        return (*super().roles(), "scouting", "check")

    def injections(self, role: Role, entries: Entries) -> Sequence[Injection]:
        vent = (self.vent_channel,) if self.vent_channel else ()
        if role == "check":
            return [replace(self.injection[1], label="", channels=self.injection[1].channels + vent)]
        if role != "scouting":
            return self.injection
        if entries.get("step") == "backflush":
            return [replace(self.scouting, channels=vent)]
        return [replace(injection, valves=injection.valves[:1]) for injection in self.injection]

    def fields(self, role: Role) -> list[Field]:
        if role == "scouting":
            steps = {key: label for key, label in scouting.STEPS.items() if self.vent_channel or key == "reset"}
            return [Field("step", text("Scouting step"), "choice", required=True, choices=steps)]
        label = text("Internal standard, {name}", name=_standard_label(self.internal_standard))
        standard = Field("standard_g", label, unit="g", required=True, low=0.001, high=1000)
        if role == "calibration":
            weights, purities = text("Weights"), text("Purities, where under 100 %")
            return [
                standard,
                *(Field(f"amounts.{n}", w, unit="g", low=0, high=1000, section=weights) for n, w in _WEIGHED.items()),
                *(Field(f"purity.{n}", w, unit="%", low=90, high=100, section=purities) for n, w in _WEIGHED.items()),
            ]
        if role not in ("sample", "qc"):
            return []
        return [
            standard,
            Field("sample_g", text("Sample"), unit="g", required=True, low=0.001, high=1000),
            Field("density_g_cm3", text("Density at 20 °C"), unit="g/cm³", low=0.6, high=1.0),
            *super().fields(role),
        ]

    def check_entries(self, role: Role, entries: Entries) -> None:
        super().check_entries(role, entries)
        if role == "calibration" and not any(table(entries, "amounts").values()):
            raise IncompleteError(text("Enter the amount of at least one component."))
        if role in ("sample", "qc") and entries["standard_g"] >= entries["sample_g"]:
            raise InputError(text("The internal standard weighs as much as the sample or more. Are the two swapped?"))

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        standards = sorted(standards, key=lambda one: one.key)
        for standard in standards:
            self.check_entries("calibration", standard.entries)
        ratios = [_mass_ratios(standard.entries) for standard in standards]
        for name, label in _WEIGHED.items():
            require_levels([one[name] for one in ratios if name in one], self.limits.levels, label, self.clause("12.1"))
        runs = [self._read(standard, None) for standard in standards]
        checks: list[Check] = []
        points: dict[str, list[Point]] = {name: [] for name in _WEIGHED}
        for standard, weighed, readings in zip(standards, ratios, runs, strict=True):
            responses = {name: _response(readings, name) for name in weighed}
            missing = guards.not_found([_WEIGHED[name] for name, response in responses.items() if response == 0])
            checks += guards.of_standard(standard, [*self._suitable(readings), *missing])
            for name, response in responses.items():
                points[name] += [Point(weighed[name], response, standard.name)] if response else []
        fits = {name: fit_line(found) for name, found in points.items()}
        checks += self._accepted(fits)
        parameters = {
            "slope": {name: fit.slope for name, fit in fits.items()},
            "intercept": {name: fit.intercept for name, fit in fits.items()},
            "lowest": {name: min(one[name] for one in ratios if name in one) for name in _WEIGHED},
            "highest": {name: max(one[name] for one in ratios if name in one) for name in _WEIGHED},
            "area": {_STANDARD: fmean(reading.area(_STANDARD) for readings in runs for reading in readings)},
            **{f"retention_s.{i}": guards.retention_s([readings[i] for readings in runs]) for i in (0, 1)},
        }
        axes = text("Mass ratio"), text("Response ratio")
        curves = [fit.curve(points[name], _WEIGHED[name], *axes) for name, fit in fits.items() if points[name]]
        peaks = {one.key: first.shown + second.shown for one, (first, second) in zip(standards, runs, strict=True)}
        return Calibration(parameters, curves, checks, peaks, guards.in_doubt(checks))

    def calculate(
        self, measured: Measurement, calibration: Calibration | None, blanks: Sequence[Measurement]
    ) -> Result:
        role, entries = measured.role, measured.entries
        self.check_entries(role, entries)
        if role == "scouting":
            return self._scout(measured)
        if role == "check":
            return self._precolumn(measured, calibration)
        readings = self._read(measured, calibration)
        shown = readings[0].shown + readings[1].shown
        if role == "calibration":
            return Result(peaks=shown)
        if role == "blank":
            found = {name: readings[index] for name, index in _INJECTION.items()}
            empty = self._empty(found, calibration, self.limits.residue_percent, "blank", self.clause("6.1.4"))
            return Result(checks=[*guards.recorded(readings), empty], peaks=shown)
        values, checks = self._contents(readings, guards.usable(calibration).parameters, entries)
        checks += guards.carried(calibration, "outside_windows", "straddles")
        checks += guards.in_range(values[VOLUME], self.range, _LABELS, self.clause("1.3"))
        checks += self.compare(role, entries, values)
        return Result(values, self.lines(values), [*self._suitable(readings), *checks], shown)

    def _read(self, measured: Measurement, calibration: Calibration | None) -> list[Reading]:
        known = calibration.parameters if calibration else {}
        return [
            read(measured, injection, _PEAKS, index=index, calibrated_s=known.get(f"retention_s.{index}"))
            for index, injection in enumerate(self.injection)
        ]

    def _contents(
        self, readings: Sequence[Reading], lines: Mapping[str, Mapping[str, float]], entries: Entries
    ) -> tuple[Values, list[Check]]:
        mass: dict[str, float | None] = {}
        beyond = []
        for name, label in _AROMATICS.items():
            response, line = _response(readings, name), _LINE[name]
            mass[name] = response  # no internal standard gives no value, and no peak gives zero, not the intercept
            if response:
                ratio = max(0.0, (response - lines["intercept"][line]) / lines["slope"][line])  # eq. 15
                mass[name] = 100 * ratio * entries["standard_g"] / entries["sample_g"]  # eq. 16
                if ratio < lines["lowest"][line] or (ratio > lines["highest"][line] and name != _HEAVY):
                    beyond.append(label)
        checks = guards.in_calibrated_range(beyond, self.clause("12.1"))
        density = entries.get("density_g_cm3")
        volume = {
            name: None if percent is None or density is None else percent * density / self.density[name]  # eq. 17
            for name, percent in mass.items()
        }
        if density is None:
            words = text("No density was entered, so there is no volume % and the method's range was not tested.")
            checks.append(Check("no_density", False, words, self.clause("14.2"), advisory=True))
        return {MASS: _with_total(mass), VOLUME: _with_total(volume)}, checks

    def _suitable(self, readings: Sequence[Reading]) -> Iterator[Check]:
        for number, reading in enumerate(readings, 1):
            yield from reading.checks
            if not reading.area(_STANDARD):
                words = text(
                    "Injection {number} shows no internal standard. Check that it was added, its retention time, "
                    "and the order of the injections."
                ).format(number=number)
                yield Check("no_internal_standard", False, words, self.clause("13.3"))
        first, second = (reading.area(_STANDARD) for reading in readings)
        low, high = self.limits.standard_area_ratio
        if first and second and not low <= first / second <= high:
            words = text(
                "The internal standard's area in the first injection is {ratio:.2g} times that in the second; "
                "{low} to {high} is usual. Check the injections and the backflush times."
            ).format(ratio=first / second, low=low, high=high)
            yield Check("internal_standard", False, words, self.clause("13.2"), advisory=True)
        yield from self._separated(readings)
        heavy = readings[1].named.get(_HEAVY)
        last_s = 60 * self.injection[1].due_min("o_xylene")  # all that follows is C9+
        stray = sum(peak.area for peak in readings[1].unnamed if peak.rt_s > last_s)
        if heavy and stray > _STRAY * heavy.area > 0:
            words = text(
                "{percent:.1f} % of the area after o-xylene lies outside the C9+ window. Check it and T4."
            ).format(percent=100 * stray / (stray + heavy.area))
            yield Check("outside_windows", False, words, self.clause("13.3"), advisory=True)

    def _separated(self, readings: Sequence[Reading]) -> Iterator[Check]:
        for index, one, other in _SEPARATED:
            if (a := readings[index].named.get(one)) and (b := readings[index].named.get(other)):
                resolution = 1.18 * abs(b.rt_s - a.rt_s) / (a.width_s + b.width_s)
                if resolution < self.limits.resolution:
                    words = text(
                        "{one} and {other} have a resolution of {value:.2f}; at least {limit} is needed."
                    ).format(one=_PEAKS[one], other=_PEAKS[other], value=resolution, limit=self.limits.resolution)
                    yield Check(f"resolution.{one}", False, words, self.clause("11.2.2"), advisory=True)

    def _accepted(self, fits: Mapping[str, Fit]) -> Iterator[Check]:
        limits = self.limits
        for name, fit in fits.items():
            words = text("{component}: r² is {value:.5f}; at least {limit:.3f} is needed.").format(
                component=_WEIGHED[name], value=fit.r_squared, limit=limits.r_squared
            )
            yield Check(f"r_squared.{name}", at_most(limits.r_squared, fit.r_squared), words, self.clause("12.4.1.2"))
            if fit.slope > 0:
                percent = intercept_percent(fit, limits.typical_standard_g, limits.typical_sample_g)
                limit = limits.benzene_intercept_percent if name == "benzene" else limits.intercept_percent
                words = text(
                    "{component}: the intercept amounts to {value:.4f} % (m/m); it must be under {limit} %."
                ).format(component=_WEIGHED[name], value=percent, limit=limit)
                yield Check(f"intercept.{name}", percent < limit, words, self.clause("12.4.3"))

    def _empty(
        self, readings: Mapping[str, Reading], calibration: Calibration | None, limit: float, code: str, clause: str
    ) -> Check:
        """The largest of these components, as it would count in a sample of the usual weights."""
        lines = calibration.parameters if calibration and passed(calibration.checks) else None
        if lines is None:
            return guards.quiet((one.named[name] for name, one in readings.items() if name in one.named), clause, code)
        ratio = max(one.area(name) / lines["slope"][_LINE[name]] for name, one in readings.items())
        percent = 100 * ratio / lines["area"][_STANDARD] * self.limits.typical_standard_g / self.limits.typical_sample_g
        return guards.residue(percent, limit, clause, code)

    def _precolumn(self, measured: Measurement, calibration: Calibration | None) -> Result:
        """11.6: n-dodecane is vented before T2, so none of it comes back as C9+."""
        [injection], clause = self.injections("check", {}), self.clause("11.6")
        reading = read(measured, injection, {_HEAVY: _AROMATICS[_HEAVY]})
        empty = self._empty({_HEAVY: reading}, calibration, self.limits.dodecane_percent, "dodecane", clause)
        vent = scouting.vented(measured, injection, clause) if self.vent_channel else Result()
        return Result(checks=[*guards.recorded([reading]), empty, *vent.checks], peaks=reading.shown + vent.peaks)

    def _scout(self, measured: Measurement) -> Result:
        runs, clause = self.injections("scouting", measured.entries), self.clause("11.5")
        if measured.entries["step"] == "backflush":
            return scouting.backflush(measured, runs[0], self.injection, self.limits.backflush_lead_s, _PEAKS, clause)
        middle = ("toluene", _STANDARD) if self.internal_standard == "2-hexanone" else (_STANDARD, "toluene")
        orders = (("benzene", *middle), (_STANDARD, "ethylbenzene", "o_xylene"))
        return scouting.reset(measured, runs, self.injection, orders, self.limits.reset_lag_s, _PEAKS, clause)


def intercept_percent(fit: Fit, standard_g: float, sample_g: float) -> float:
    """Eq. 13: what a sample without the aromatic would seem to hold, in mass %."""
    return 100 * abs(fit.intercept / fit.slope) * standard_g / sample_g


def _standard_label(name: str) -> Text:
    return text("2-hexanone") if name == "2-hexanone" else text("4-methyl-2-pentanone")


def _mass_ratios(entries: Entries) -> dict[str, float]:
    """Eq. 3, on the pure aromatic (12.2)."""
    purity = table(entries, "purity")
    weighed = {name: grams for name, grams in table(entries, "amounts").items() if grams}
    return {name: grams * purity.get(name, 100) / 100 / entries["standard_g"] for name, grams in weighed.items()}


def _response(readings: Sequence[Reading], name: str) -> float | None:
    """Eq. 2, against the internal standard of the same injection."""
    reading = readings[_INJECTION[name]]
    return reading.area(name) / reading.area(_STANDARD) if reading.whole and reading.area(_STANDARD) else None


def _with_total(percent: Mapping[str, float | None]) -> dict[str, float | None]:
    known = [value for value in percent.values() if value is not None]
    return {**percent, _TOTAL: sum(known) if len(known) == len(percent) else None}
