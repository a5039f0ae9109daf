"""NB/SH/T 0230: a sampling valve and an alumina column. System 2 puts a polar column and a second valve between."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from firmware.messages import Vial
from retrogc.simulator.chemistry._column import Column
from retrogc.simulator.chemistry._oven import OvenProgram
from retrogc.simulator.chemistry._plumbing import Filled, Mixture, Plumbing, bleed_mv, scaled, table

_OVEN = OvenProgram(start_c=90, run_min=46.1, hold_min=1, ramp_c_per_min=6, final_c=180)
_SAMPLED_MIN = 0.01  # Table 1
_AREA_PER_PERCENT = 7.5  # mV·s, for each carbon that the flame counts
_FID2_SENSITIVITY = 16.0  # against FID1
_PLUG_S = 0.9


class _Compound(NamedTuple):
    counted_carbons: float  # the flame's response to equal volumes of gas
    polar_min: float  # when it leaves the polar column
    alumina_min: float | None = None  # when it leaves the alumina; oxygenates never do


_HYDROCARBONS = {
    "methane": _Compound(1.00, 0.20, 1.7),
    "ethane": _Compound(1.92, 0.21, 1.9),
    "propane": _Compound(2.91, 0.22, 2.35),
    "propylene": _Compound(2.83, 0.23, 3.3),
    "isobutane": _Compound(3.92, 0.25, 3.9),
    "n_butane": _Compound(4.00, 0.26, 4.12),
    "trans_2_butene": _Compound(3.88, 0.29, 5.6),
    "but_1_ene": _Compound(3.86, 0.29, 5.8),
    "isobutene": _Compound(3.84, 0.30, 6.03),
    "cis_2_butene": _Compound(3.95, 0.30, 6.27),
    "isopentane": _Compound(4.78, 0.34, 7.1),
    "n_pentane": _Compound(4.90, 0.36, 7.6),
    "buta_1_3_diene": _Compound(3.80, 0.33, 8.3),
    "pent_1_ene": _Compound(4.82, 0.42, 9.4),
    "c5_olefins_c6_plus": _Compound(4.85, 0.45, 10.6),  # 2-methyl-2-butene stands for the group
}
_OXYGENATES = {
    "dme": _Compound(1.05, 7.2),
    "mtbe": _Compound(3.95, 10.1),
    "methanol": _Compound(0.72, 13.0),
    "acetone": _Compound(2.03, 13.6),
}
_COMPOUNDS = {**_HYDROCARBONS, **_OXYGENATES, "toluene": _Compound(6.9, 6.5)}


class System1(Plumbing):
    """valve1 on puts the sample loop into the flow."""

    programs = (_OVEN,)
    volume_spread = 0.003

    def __init__(self) -> None:
        super().__init__()
        self._alumina = Column(plates=25000)
        self._loop: dict[str, float] = {}

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        self._loop = {
            name: percent * volume * _AREA_PER_PERCENT * _COMPOUNDS[name].counted_carbons
            for name, percent in mixture.items()
        }

    def switch(self, valve1: bool, valve2: bool) -> None:
        if valve1 and not self.valve1:
            self._empty_loop()
        super().switch(valve1, valve2)

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        self._alumina.move(seconds, pace)

    def peaks_mv(self, channel: str, after_s: float) -> float:
        return self._alumina.outflow_mv(after_s) if channel == "FID1" else 0.0

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        return bleed_mv(oven_c, 215) + 0.03 * self.valve1 if channel == "FID1" else 0.0

    def _empty_loop(self) -> None:
        while self._loop:
            self._enter(*self._loop.popitem())

    def _enter(self, name: str, area: float) -> None:
        if leaves_min := _COMPOUNDS[name].alumina_min:
            self._alumina.inject(name, area, _OVEN.retention(_SAMPLED_MIN, leaves_min), _PLUG_S)


class System2(System1):
    """The polar column feeds the alumina, which keeps any oxygenate for good. valve2 on turns it to FID2 instead."""

    def __init__(self) -> None:
        super().__init__()
        self._polar = Column(plates=7000, tailing=0.09)

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        super().inject(mixture, volume, zones_c)
        if "toluene" in mixture:  # a liquid: it goes in by syringe, past the sampling valve (8.3)
            self._empty_loop()

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        super().move(seconds, pace, zones_c)
        for name, area in self._polar.move(seconds, pace):
            compound = _COMPOUNDS[name]
            if compound.alumina_min and not self.valve2:
                self._alumina.receive(name, area, _OVEN.retention(compound.polar_min, compound.alumina_min))

    def peaks_mv(self, channel: str, after_s: float) -> float:
        if channel == "FID1":
            return self._alumina.outflow_mv(after_s)
        return _FID2_SENSITIVITY * self._polar.outflow_mv(after_s) if self.valve2 else 0.0

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        if channel == "FID1":
            return super().background_mv(channel, oven_c, zones_c) - 0.02 * self.valve2
        return bleed_mv(oven_c, 200) * self.valve2

    def _enter(self, name: str, area: float) -> None:
        self._polar.inject(name, area, _OVEN.retention(_SAMPLED_MIN, _COMPOUNDS[name].polar_min), _PLUG_S)


# Volume %. Each column makes 100.
_RECIPES = {
    #                     cylinder, control, refinery, propane
    "methane":            (0.3,   0.2,   0.12,  0.05),
    "ethane":             (1.0,   1.2,   0.85,  1.6),
    "propane":            (29.0, 35.0,  24.6,  94.2),
    "propylene":          (10.0,  8.0,  12.3,   1.9),
    "isobutane":          (15.0, 17.0,  21.4,   1.5),
    "n_butane":           (19.0, 22.0,  14.8,   0.75),
    "trans_2_butene":     (5.0,   3.5,   6.2,   0.0),
    "but_1_ene":          (6.0,   4.0,   5.7,   0.0),
    "isobutene":          (7.0,   4.5,   7.9,   0.0),
    "cis_2_butene":       (4.5,   2.6,   4.1,   0.0),
    "isopentane":         (1.0,   0.8,   0.95,  0.0),
    "n_pentane":          (0.7,   0.4,   0.33,  0.0),
    "buta_1_3_diene":     (0.5,   0.3,   0.25,  0.0),
    "pent_1_ene":         (0.5,   0.25,  0.28,  0.0),
    "c5_olefins_c6_plus": (0.5,   0.25,  0.22,  0.0),
}  # fmt: skip
_CYLINDER, _CONTROL, _REFINERY, _PROPANE = ({name: row[n] for name, row in _RECIPES.items()} for n in range(4))
_OXYGENATE_LEVELS = ((1.0, 0.05, 0.05, 0.05), (15.0, 0.4, 0.4, 0.4), (40.0, 1.0, 1.0, 1.0))


def _blend(base: Mixture, *oxygenates: float) -> dict[str, float]:
    return scaled(base, 100 - sum(oxygenates)) | dict(zip(_OXYGENATES, oxygenates, strict=True))


def _vial(system: int, name: str, label: str, role: str, mixture: Mixture, demo: bool = False) -> Filled:
    reported = [*_HYDROCARBONS, *(_OXYGENATES if system == 2 else ())]
    contents: dict[str, float | None] = {component: mixture.get(component, 0.0) for component in reported}
    entries: dict[str, float | str] = {}
    if role == "calibration":
        entries |= table("amounts", {name: contents[name] for name in _OXYGENATES} if "dme" in mixture else contents)
        entries["basis"] = "mole"
    elif role == "qc":
        entries |= table("certified", contents, decimals=3)
    truth = {"volume_percent": contents} if role in ("qc", "sample") else {}
    vial = Vial(f"sht0230-{system}/{name}", f"sht0230-{system}", label, role, entries, truth, demo)
    return Filled(vial, System2 if system == 2 else System1, ({k: v for k, v in mixture.items() if v},))


def _vials() -> Iterator[Filled]:
    for system in (1, 2):
        yield _vial(system, "blank", "Nitrogen", "blank", {})
        yield _vial(system, "hydrocarbons", "Hydrocarbon cylinder", "calibration", _CYLINDER, demo=True)
        if system == 1:
            yield _vial(1, "control", "Control LPG", "qc", _CONTROL)
        else:
            for number, level in enumerate(_OXYGENATE_LEVELS, 1):
                cylinder = _blend({"propane": 1, "n_butane": 1}, *level)
                yield _vial(2, f"oxygenates-{number}", f"Oxygenates {number}", "calibration", cylinder, demo=True)
            yield _vial(2, "control", "Control LPG", "qc", _blend(_CONTROL, 8.0, 0.3, 0.5, 0.25))
            yield _vial(2, "dme-blend", "LPG with DME", "sample", _blend(_REFINERY, 12.4, 0.21, 0.35, 0.16), demo=True)
        yield _vial(system, "refinery", "Refinery LPG", "sample", _REFINERY, demo=system == 1)
        yield _vial(system, "propane", "Commercial propane", "sample", _PROPANE)
    yield _vial(2, "scouting", "Scouting: DME and toluene", "scouting", {"dme": 20, "toluene": 2})


VIALS = tuple(_vials())
