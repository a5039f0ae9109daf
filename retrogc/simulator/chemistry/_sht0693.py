"""SH/T 0693: a polar precolumn and a non-polar analytical column on one ten-port valve."""

from collections.abc import Mapping
from math import log

from firmware.messages import Vial
from retrogc.simulator.chemistry._column import Column
from retrogc.simulator.chemistry._gasoline import COMPOUNDS, CONTROL, FINISHED, REFORMATE, share
from retrogc.simulator.chemistry._oven import OvenProgram
from retrogc.simulator.chemistry._plumbing import Filled, Mixture, Plumbing, bleed_mv, scaled, table

_AREA_PER_PERCENT = 265.0  # mV·s
_VENT_SENSITIVITY = 0.07  # against FID1
_BACKFLUSH_FLOW = 1.6

# Seconds through the precolumn, which has a zone of its own at 60 °C.
_PRECOLUMN_S = {
    "butane": 24, "pentane": 28, "hexane": 34, "heptane": 42, "isooctane": 45, "methylcyclohexane": 56, "octane": 53,
    "nonane": 70, "decane": 96, "undecane": 137, "dodecane": 198,
    "butene": 26, "pentene": 31, "hexene": 39, "heptene": 49, "octene": 63, "nonene": 84, "mtbe": 59,
    "benzene": 118.5, "ethanol": 132, "toluene": 175, "ethylbenzene": 253, "pm_xylene": 266, "o_xylene": 335,
    "cumene": 305, "hexanone": 400, "trimethylbenzene": 490, "diethylbenzene": 580,
}  # fmt: skip

# The analytical column is described by when its peaks come out after the usual backflush times, T1 and T2.
_ENTERS_MIN = tuple(backflush_min * (1 + 1 / _BACKFLUSH_FLOW) for backflush_min in (1.8, 4.0))
_FIRST_MIN = {"ethanol": 4.2, "mtbe": 4.9, "benzene": 6.2, "toluene": 9.7, "hexanone": 10.6}
_SECOND_MIN = {
    "ethylbenzene": 12.4, "pm_xylene": 12.85, "o_xylene": 13.9, "cumene": 16.6, "trimethylbenzene": 21.0,
    "diethylbenzene": 28.0,
}  # fmt: skip
_STANDARD_SECOND_MIN = 9.1

_FIRST = OvenProgram(start_c=60, run_min=26.1, hold_min=6, ramp_c_per_min=5, final_c=115)
_ANALYTICAL = {name: _FIRST.retention(_ENTERS_MIN[0], at_min) for name, at_min in _FIRST_MIN.items()}
# The second injection has its own, warmer oven program, or the internal standard could not come out earlier in it.
_SECOND_PACE = _ANALYTICAL["hexanone"] / (60 * (_STANDARD_SECOND_MIN - _ENTERS_MIN[1]))
_SECOND = _FIRST._replace(hold_min=0, ramp_c_per_min=10, final_c=60 + log(_SECOND_PACE) / _FIRST.pace_per_c)
_ANALYTICAL |= {name: _SECOND.retention(_ENTERS_MIN[1], at_min) for name, at_min in _SECOND_MIN.items()}
# Aliphatics get there only when the backflush is early. Each carbon doubles their retention.
_ANALYTICAL |= {name: 150 * 2.0 ** (COMPOUNDS[name].carbons - 6) for name in _PRECOLUMN_S.keys() - _ANALYTICAL.keys()}


class Sht0693(Plumbing):
    """Off, the precolumn vents through FID2 and the analytical column is backflushed to FID1.

    valve1 on turns both round: the precolumn is backflushed into the analytical column, and that runs on to FID1.
    """

    programs = (_FIRST, _SECOND)

    def __init__(self) -> None:
        super().__init__()
        self._precolumn = Column(plates=25000)
        self._analytical = Column(plates=16000, reversal_spread=0.06)
        self._analytical.flow = _BACKFLUSH_FLOW

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        for name, percent in mixture.items():
            area = percent * volume * _AREA_PER_PERCENT * COMPOUNDS[name].response
            self._precolumn.inject(name, area, _PRECOLUMN_S[name], width_s=1.1)

    def switch(self, valve1: bool, valve2: bool) -> None:
        if valve1 != self.valve1:
            self._precolumn.reverse()
            self._analytical.reverse()
            self._precolumn.flow, self._analytical.flow = self._analytical.flow, self._precolumn.flow
        super().switch(valve1, valve2)

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        self._analytical.move(seconds, pace)
        for name, area in self._precolumn.move(seconds, 1.0):
            if self.valve1:
                self._analytical.receive(name, area, _ANALYTICAL[name])

    def peaks_mv(self, channel: str, after_s: float) -> float:
        if channel == "FID1":
            return self._analytical.outflow_mv(after_s)
        return 0.0 if self.valve1 else _VENT_SENSITIVITY * self._precolumn.outflow_mv(after_s)

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        return bleed_mv(oven_c, 160) - 0.05 * self.valve1 if channel == "FID1" else 0.0


# Table 2, in g/cm³.
_DENSITY = {
    "benzene": 0.8789, "toluene": 0.8670, "ethylbenzene": 0.8670, "pm_xylene": 0.8634, "o_xylene": 0.8802,
    "c9_plus_aromatics": 0.8720,
}  # fmt: skip

# Grams in 100 mL, made up with isooctane (12.1, 12.3).
_WEIGHED = ("benzene", "toluene", "ethylbenzene", "o_xylene", "trimethylbenzene", "hexanone", "isooctane")
_LEVELS = (
    (0.0883, 13.0172, 0.4351, 2.1987, 4.3816, 8.1093, 46.59),
    (0.4402, 8.6655, 0.8692, 0.4419, 8.7493, 8.1214, 47.07),
    (0.8771, 4.3419, 8.6634, 0.8815, 2.1932, 8.1158, 48.80),
    (1.7603, 2.1701, 4.3377, 8.7946, 0.4388, 8.1027, 48.45),
    (4.3912, 0.8684, 2.1659, 4.4052, 0.8771, 8.1186, 52.26),
)
_SCOUTING = {**dict.fromkeys(("benzene", "toluene", "ethylbenzene", "o_xylene", "hexanone"), 5.0), "isooctane": 75.0}


def _filled(vial: Vial, grams: Mixture) -> Filled:
    return Filled(vial, Sht0693, (scaled(grams, 100),))


def _level(number: int) -> Filled:
    grams = dict(zip(_WEIGHED, _LEVELS[number - 1], strict=True))
    amounts = {name: grams[name] for name in _WEIGHED[:4]} | {"c9_plus_aromatics": grams["trimethylbenzene"]}
    entries = {**table("amounts", amounts), "standard_g": grams["hexanone"]}
    return _filled(
        Vial(f"sht0693/level-{number}", "sht0693", f"Level {number}", "calibration", entries, demo=True), grams
    )


def _gasoline(name: str, label: str, role: str, gasoline: Mixture, density: float, demo: bool = False) -> Filled:
    """9 mL of it, with 1 mL of internal standard (13.1)."""
    sample_g, standard_g = round(9 * density, 4), 0.8107
    mass = {aromatic: gasoline.get(aromatic, 0.0) for aromatic in _DENSITY}
    mass["c9_plus_aromatics"] = share(gasoline, "aromatic", least_carbons=9)
    volume = {aromatic: percent * density / _DENSITY[aromatic] for aromatic, percent in mass.items()}
    truth: dict[str, dict[str, float | None]] = {
        "mass_percent": {**mass, "total_aromatics": sum(mass.values())},
        "volume_percent": {**volume, "total_aromatics": sum(volume.values())},
    }
    entries = {"sample_g": sample_g, "standard_g": standard_g, "density_g_cm3": density}
    if role == "qc":
        entries |= table("certified", truth["mass_percent"], decimals=2)
    vial = Vial(f"sht0693/{name}", "sht0693", label, role, entries, truth, demo)
    return _filled(vial, {**scaled(gasoline, sample_g), "hexanone": standard_g})


def _mixture(name: str, label: str, role: str, mixture: Mixture, **entries: str) -> Filled:
    return _filled(Vial(f"sht0693/{name}", "sht0693", label, role, entries), mixture)


VIALS = (
    _mixture("blank", "Isooctane", "blank", {"isooctane": 100}),
    *(_level(number) for number in range(1, len(_LEVELS) + 1)),
    _gasoline("control", "Control gasoline", "qc", CONTROL, 0.7362),
    _gasoline("e10", "E10 gasoline", "sample", {**scaled(FINISHED, 89.5), "ethanol": 10.5}, 0.7451, demo=True),
    _gasoline("reformate", "Reformate blend with MTBE", "sample", {**scaled(REFORMATE, 92), "mtbe": 8}, 0.7618),
    _mixture("scouting-backflush", "Scouting: backflush times", "scouting", _SCOUTING, step="backflush"),
    _mixture("scouting-reset", "Scouting: reset times", "scouting", _SCOUTING, step="reset"),
    _mixture("dodecane", "n-Dodecane in isooctane", "check", {"dodecane": 1.5, "isooctane": 98.5}),
)
