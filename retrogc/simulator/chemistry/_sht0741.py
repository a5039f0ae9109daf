"""SH/T 0741: a polar column, then the olefin trap or its bypass, then the FID."""

from collections.abc import Mapping
from math import exp

from firmware.messages import Vial
from retrogc.simulator.chemistry._column import Column
from retrogc.simulator.chemistry._gasoline import COMPOUNDS, CONTROL, FCC, FINISHED, REFORMATE, share
from retrogc.simulator.chemistry._oven import OvenProgram
from retrogc.simulator.chemistry._plumbing import AMBIENT_C, Filled, Mixture, Plumbing, bleed_mv, scaled, table

_AREA_PER_PERCENT = 330.0  # mV·s
_BACKFLUSH_FLOW = 1.2

# Seconds through the polar column at 110 °C.
_POLAR_S = {
    "butane": 47, "pentane": 53, "hexane": 62, "heptane": 74, "isooctane": 79, "methylcyclohexane": 97, "octane": 90,
    "nonane": 108, "decane": 127, "undecane": 144,
    "butene": 50, "pentene": 57, "hexene": 68, "heptene": 82, "octene": 100, "nonene": 121,
    "benzene": 188, "toluene": 290, "ethylbenzene": 455, "pm_xylene": 475, "o_xylene": 590, "cumene": 540,
    "trimethylbenzene": 860, "diethylbenzene": 1150,
    "mtbe": 104, "ethanol": 255,
}  # fmt: skip

# Seconds through the trap when it is too hot to hold anything back. Saturates pass straight through.
_TRAP_S = {
    "butene": 28, "pentene": 31, "hexene": 35, "heptene": 40, "octene": 46, "nonene": 52, "mtbe": 48, "ethanol": 80,
    **{name: 9 * compound.carbons for name, compound in COMPOUNDS.items() if compound.family == "aromatic"},
}  # fmt: skip
_TRAP_HALF_PACE_C, _TRAP_PACE_PER_C = 152.0, 0.1


class Sht0741(Plumbing):
    """valve1 on backflushes the polar column. valve2 on shuts the trap off, and the column goes straight to the FID."""

    programs = (OvenProgram(start_c=110, run_min=11.5),)

    def __init__(self) -> None:
        super().__init__()
        self._polar = Column(plates=4000, reversal_spread=0.065)
        self._trap = Column(plates=130, tailing=0.1)

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        # The sample condenses in cold valves and leaves them slowly.
        width_s = 2.2 + 6 / (1 + exp((zones_c.get("valve_box", AMBIENT_C) - 70) / 8))
        for name, percent in mixture.items():
            area = percent * volume * _AREA_PER_PERCENT * COMPOUNDS[name].response
            self._polar.inject(name, area, _POLAR_S[name], width_s)

    def switch(self, valve1: bool, valve2: bool) -> None:
        if valve1 != self.valve1:
            self._polar.reverse()
        self._polar.flow = _BACKFLUSH_FLOW if valve1 else 1.0
        self._trap.flow = 0.0 if valve2 else 1.0
        super().switch(valve1, valve2)

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        held_back = exp(_TRAP_PACE_PER_C * (_TRAP_HALF_PACE_C - zones_c.get("trap", AMBIENT_C)))
        self._trap.move(seconds, 1 / (1 + held_back))
        for name, area in self._polar.move(seconds, pace):
            if not self.valve2 and name in _TRAP_S:
                self._trap.receive(name, area, _TRAP_S[name])

    def peaks_mv(self, channel: str, after_s: float) -> float:
        if channel != "FID1":
            return 0.0
        if self.valve2:
            return self._polar.outflow_mv(after_s)
        return self._polar.outflow_mv(after_s, unseen=_TRAP_S) + self._trap.outflow_mv(after_s)

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        if channel != "FID1":
            return 0.0
        return 0.06 * self.valve1 + (-0.04 if self.valve2 else bleed_mv(zones_c.get("trap", AMBIENT_C), 240))


# Table 7, by which the standard defines volume %.
_DENSITY = {"saturates": 0.6860, "olefins": 0.6880, "non_benzene_aromatics": 0.8700, "benzene": 0.8789}
_OXYGENATE_DENSITY = {"mtbe": 0.7405, "ethanol": 0.7893}

# Table 3's compounds, in the proportions of Table 4's second blend.
_BLEND = {
    **scaled({"pentane": 20, "hexane": 24, "heptane": 18, "isooctane": 18, "octane": 12, "nonane": 8}, 36.6),
    **scaled({"pentene": 32, "hexene": 28, "heptene": 24, "octene": 10, "nonene": 6}, 38.2),
    **scaled({"toluene": 32, "pm_xylene": 40, "cumene": 28}, 24.0),
    "benzene": 1.2,
}


def _groups(mixture: Mixture) -> dict[str, float]:
    return {
        "saturates": share(mixture, "saturate"),
        "olefins": share(mixture, "olefin"),
        "non_benzene_aromatics": share(mixture, "aromatic", least_carbons=7),
        "benzene": mixture["benzene"],
    }


def _truth(mixture: Mixture) -> dict[str, dict[str, float | None]]:
    """Shares of the whole fuel, oxygenates included."""
    mass = _groups(mixture)
    volume = {group: percent / _DENSITY[group] for group, percent in mass.items()}
    whole = sum(volume.values()) + sum(mixture.get(name, 0.0) / d for name, d in _OXYGENATE_DENSITY.items())
    volume = {group: 100 * part / whole for group, part in volume.items()}
    return {
        quantity: {**groups, "aromatics": groups["benzene"] + groups["non_benzene_aromatics"]}
        for quantity, groups in (("mass_percent", mass), ("volume_percent", volume))
    }


def _declared(mixture: Mixture) -> dict[str, object]:
    """Annex A's entries. A response is by mass, against the xylenes."""
    entries: dict[str, object] = {}
    for name in _OXYGENATE_DENSITY.keys() & mixture.keys():
        response = COMPOUNDS[name].response / COMPOUNDS["pm_xylene"].response
        entries |= {f"{name}_percent": mixture[name], f"{name}_factor": round(response, 3)}
    return {"oxygenates": "present" if entries else "none", **entries}


def _vial(name: str, label: str, role: str, mixture: Mixture, demo: bool = False, **entries: object) -> Filled:
    truth = _truth(mixture) if role in ("qc", "sample") else {}
    entries |= _declared(mixture) if truth else {}
    if role == "calibration":
        entries |= table("amounts", _groups(mixture))
    elif role == "qc":
        entries |= table("certified", truth["volume_percent"], decimals=2)
    return Filled(Vial(f"sht0741/{name}", "sht0741", label, role, entries, truth, demo), Sht0741, (mixture,))


VIALS = (
    _vial("blank", "Empty run", "blank", {}, demo=True),
    _vial("calibration", "Calibration blend", "calibration", _BLEND, demo=True),
    _vial("control", "Control gasoline", "qc", CONTROL, demo=True),
    _vial("gasoline", "Finished gasoline", "sample", FINISHED, demo=True),
    _vial("fcc", "FCC naphtha", "sample", FCC),
    _vial("reformate", "Reformate blend", "sample", REFORMATE),
    _vial("mtbe", "Gasoline with MTBE", "sample", {**scaled(FINISHED, 90), "mtbe": 10.0}),
    _vial("e10", "E10 gasoline", "sample", {**scaled(FINISHED, 89.5), "ethanol": 10.5}),
    _vial("scouting-valves", "Scouting: valve times", "scouting", _BLEND, step="valves"),
    _vial("scouting-windows", "Scouting: windows", "scouting", _BLEND, step="windows"),
)
