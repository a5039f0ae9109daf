"""SH/T 0693-2000: aromatics in finished gasoline, by two injections against an internal standard."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from controller.methods.common import guards, model
from controller.methods.common.doubts import weigh
from controller.methods.common.entries import check_names, table
from controller.methods.common.fit import Point, fit_line, require_levels
from controller.methods.common.method import Injection, Method
from controller.methods.common.model import Calibration, Check, Entries, Field, Measurement, Result, Role, Values
from controller.methods.common.peaks import Reading, read
from controller.methods.common.quantities import MASS, VOLUME
from controller.methods.sht0693 import checks, formulas, scouting
from controller.methods.sht0693.checks import AROMATICS, HEAVY, PEAKS, STANDARD, WEIGHED
from retrogc.common.text import InputError, Text, text

_TOTAL = "total_aromatics"
_LABELS = AROMATICS | {_TOTAL: text("Total aromatics")}
_INJECTION = {name: 0 if name in ("benzene", "toluene") else 1 for name in AROMATICS}  # 4.3
_XYLENES = {"pm_xylene": "o_xylene"}  # 12.1: o-xylene stands for them all
_LINE = {name: name for name in WEIGHED} | _XYLENES
_CARRIED = ("outside_windows", "straddles", "off_line", "separation", "baseline")

_Lines = Mapping[str, Mapping[str, float]]  # a calibration's parameters


class Sht0693(Method, frozen=True, kw_only=True, tag="sht0693"):
    internal_standard: Literal["2-hexanone", "4-methyl-2-pentanone"]
    vent_channel: str | None = None
    scouting: Injection
    density: dict[str, Annotated[float, Meta(ge=0.5, le=1.2)]]
    range: dict[str, guards.Range]
    limits: checks.Limits

    def validate(self) -> None:
        super().validate()
        self.scouting.validate()
        self.require_shape(injections=2, channels=1)
        for index, injection in enumerate(self.injection):
            names = [STANDARD, *(name for name in AROMATICS if _INJECTION[name] == index)]
            check_names(injection.retention_min, names, required=names)
            if [step.on for step in injection.valves] != [True, False]:
                raise InputError(text("Each injection of this method has two valve steps: backflush, then reset."))
        order = [self.injection[1].due_min(name) for name in AROMATICS if _INJECTION[name]]
        if order != sorted(set(order)):
            raise InputError(text("The times must rise from ethylbenzene through p/m-xylene and o-xylene to C9+."))
        if self.vent_channel in self.injection[1].channels:
            raise InputError(text("vent_channel must be another detector than the analytical column's."))
        check_names(self.density, AROMATICS, required=AROMATICS)
        check_names(self.range, _LABELS)
        guards.check_ranges({**self.range, "limits.standard_area_ratio": self.limits.standard_area_ratio})
        guards.check_ranges({"limits.standard_response": self.limits.standard_response})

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
        ketone = text("2-hexanone") if self.internal_standard == "2-hexanone" else text("4-methyl-2-pentanone")
        label = text("Internal standard, {name}", name=ketone)
        standard = Field("standard_g", label, unit="g", required=True, low=0.001, high=1000)
        if role == "calibration":
            weights, purities = text("Weights"), text("Purities, where under 100 %")
            return [
                standard,
                *(Field(f"amounts.{n}", w, unit="g", low=0, high=1000, section=weights) for n, w in WEIGHED.items()),
                *(Field(f"purity.{n}", w, unit="%", low=90, high=100, section=purities) for n, w in WEIGHED.items()),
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
            raise model.IncompleteError(text("Enter the amount of at least one component."))
        if role in ("sample", "qc") and entries["standard_g"] >= entries["sample_g"]:
            raise InputError(text("The internal standard weighs as much as the sample or more. Are the two swapped?"))

    def calibrate(self, standards: Sequence[Measurement], blanks: Sequence[Measurement]) -> Calibration:
        standards = sorted(standards, key=lambda one: one.key)
        for standard in standards:
            self.check_entries("calibration", standard.entries)
        ratios = [_mass_ratios(standard.entries) for standard in standards]
        for name, label in WEIGHED.items():
            require_levels([one[name] for one in ratios if name in one], self.limits.levels, label, self.clause("12.1"))
        runs = [self._read(standard, None) for standard in standards]
        tests: list[Check] = []
        points: dict[str, list[Point]] = {name: [] for name in WEIGHED}
        for standard, weighed, readings in zip(standards, ratios, runs, strict=True):
            responses = {name: _response(readings, name) for name in weighed}
            missing = guards.not_found([WEIGHED[name] for name, response in responses.items() if response == 0])
            tests += guards.of_standard(standard, [*self._suitable(readings), *missing])
            for name, response in responses.items():
                points[name] += [Point(weighed[name], response, standard.name)] if response else []
        fits = {name: fit_line(found) for name, found in points.items()}
        tests += checks.accepted(fits, self.limits, self.clause)
        # Where the standard's own tests fail, a stray level is the cause, so it is named among the failures.
        strays = checks.levels_in_line(points, self.yardstick, self.limits, self.clause("12.4.1"))
        tests += [replace(stray, advisory=model.passed(tests)) for stray in strays]
        parameters = {
            "slope": {name: fit.slope for name, fit in fits.items()},
            "intercept": {name: fit.intercept for name, fit in fits.items()},
            "lowest": {name: min(one[name] for one in ratios if name in one) for name in WEIGHED},
            "highest": {name: max(one[name] for one in ratios if name in one) for name in WEIGHED},
            "area": {STANDARD: fmean(reading.area(STANDARD) for readings in runs for reading in readings)},
            **{f"retention_s.{i}": guards.retention_s([readings[i] for readings in runs]) for i in (0, 1)},
        }
        if model.passed(tests):
            usual = {"standard_g": self.limits.typical_standard_g, "sample_g": self.limits.typical_sample_g}
            for standard, readings in zip(standards, runs, strict=True):
                doubts = weigh(self, readings, lambda other: self._values(other, parameters, usual))
                tests += guards.of_standard(standard, guards.flagged(doubts))
        axes = text("Mass ratio"), text("Response ratio")
        curves = [fit.curve(points[name], WEIGHED[name], *axes) for name, fit in fits.items() if points[name]]
        peaks = {one.key: first.shown + second.shown for one, (first, second) in zip(standards, runs, strict=True)}
        return Calibration(parameters, curves, tests, peaks, guards.in_doubt(tests))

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
        calibration = guards.usable(calibration)
        lines = calibration.parameters
        values = self._values(readings, lines, entries)
        tests = list(checks.weights(readings, calibration, entries, self.limits, self.clause("13.1")))
        tests += weigh(
            self, readings, lambda other: self._values(other, lines, entries), calibration, shaped_like=_XYLENES
        )
        tests += guards.carried(calibration, *_CARRIED)
        tests += guards.in_calibrated_range(_beyond_the_levels(readings, lines), self.clause("12.1"))
        tests += [] if "density_g_cm3" in entries else [checks.no_density(self.clause("14.2"))]
        tests += guards.in_range(values[VOLUME], self.range, _LABELS, self.clause("1.3"))
        tests += self.compare(role, entries, values)
        return Result(values, self.lines(values), [*self._suitable(readings), *tests], shown)

    def _read(self, measured: Measurement, calibration: Calibration | None) -> list[Reading]:
        known = calibration.parameters if calibration else {}
        return [
            read(measured, injection, PEAKS, index=index, calibrated_s=known.get(f"retention_s.{index}"))
            for index, injection in enumerate(self.injection)
        ]

    def _values(self, readings: Sequence[Reading], lines: _Lines, entries: Entries) -> Values:
        mass = {
            name: None if ratio is None else formulas.mass_percent(ratio, entries["standard_g"], entries["sample_g"])
            for name, ratio in _found_ratios(readings, lines).items()
        }
        density = entries.get("density_g_cm3")
        volume = {
            name: None if w is None or density is None else formulas.volume_percent(w, density, self.density[name])
            for name, w in mass.items()
        }
        values = {MASS: mass, VOLUME: volume}
        return {key: one | {_TOTAL: formulas.total([*one.values()])} for key, one in values.items()}

    def _suitable(self, readings: Sequence[Reading]) -> list[Check]:
        return list(checks.suitable(readings, 60 * self.injection[1].due_min("o_xylene"), self.limits, self.clause))

    def _empty(
        self, readings: Mapping[str, Reading], calibration: Calibration | None, limit: float, code: str, clause: str
    ) -> Check:
        """The largest of these components, as it would count in a sample of the usual weights."""
        lines = calibration.parameters if calibration and model.passed(calibration.checks) else None
        if lines is None:
            return guards.quiet((one.named[name] for name, one in readings.items() if name in one.named), clause, code)
        ratio = max(one.area(name) / lines["slope"][_LINE[name]] for name, one in readings.items())
        percent = 100 * ratio / lines["area"][STANDARD] * self.limits.typical_standard_g / self.limits.typical_sample_g
        return guards.residue(percent, limit, clause, code)

    def _precolumn(self, measured: Measurement, calibration: Calibration | None) -> Result:
        """11.6: n-dodecane is vented before T2, so none of it comes back as C9+."""
        [injection], clause = self.injections("check", {}), self.clause("11.6")
        reading = read(measured, injection, {HEAVY: AROMATICS[HEAVY]})
        empty = self._empty({HEAVY: reading}, calibration, self.limits.dodecane_percent, "dodecane", clause)
        vent = scouting.vented(measured, injection, clause) if self.vent_channel else Result()
        return Result(checks=[*guards.recorded([reading]), empty, *vent.checks], peaks=reading.shown + vent.peaks)

    def _scout(self, measured: Measurement) -> Result:
        runs, clause = self.injections("scouting", measured.entries), self.clause("11.5")
        if measured.entries["step"] == "backflush":
            return scouting.backflush(measured, runs[0], self.injection, self.limits.backflush_lead_s, PEAKS, clause)
        middle = ("toluene", STANDARD) if self.internal_standard == "2-hexanone" else (STANDARD, "toluene")
        orders = (("benzene", *middle), (STANDARD, "ethylbenzene", "o_xylene"))
        return scouting.reset(measured, runs, self.injection, orders, self.limits.reset_lag_s, PEAKS, clause)


def _mass_ratios(entries: Entries) -> dict[str, float]:
    purity = table(entries, "purity")
    weighed = {name: grams for name, grams in table(entries, "amounts").items() if grams}
    return {name: formulas.mass_ratio(g, purity.get(name, 100), entries["standard_g"]) for name, g in weighed.items()}


def _found_ratios(readings: Sequence[Reading], lines: _Lines) -> dict[str, float | None]:
    """No internal standard gives no value. No peak gives zero, not the intercept."""
    responses = {name: _response(readings, name) for name in AROMATICS}
    return {
        name: response and formulas.found_ratio(response, lines["slope"][_LINE[name]], lines["intercept"][_LINE[name]])
        for name, response in responses.items()
    }


def _beyond_the_levels(readings: Sequence[Reading], lines: _Lines) -> list[Text]:
    """12.1 sets C9+'s levels below its range, so it may lie above them."""
    return [
        AROMATICS[name]
        for name, ratio in _found_ratios(readings, lines).items()
        if ratio is not None and _response(readings, name)
        if ratio < lines["lowest"][_LINE[name]] or (ratio > lines["highest"][_LINE[name]] and name != HEAVY)
    ]


def _response(readings: Sequence[Reading], name: str) -> float | None:
    reading = readings[_INJECTION[name]]
    standard_area = reading.area(STANDARD)
    return formulas.response_ratio(reading.area(name), standard_area) if reading.whole and standard_area else None
