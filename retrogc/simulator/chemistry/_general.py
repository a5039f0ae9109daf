"""The general method: alcohols in water, by syringe onto one packed column. No valve and no heated zone."""

from collections.abc import Mapping

from firmware.messages import Vial
from retrogc.simulator.chemistry._column import Column
from retrogc.simulator.chemistry._oven import OvenProgram
from retrogc.simulator.chemistry._plumbing import Filled, Mixture, Plumbing, bleed_mv, table

_OVEN = OvenProgram(start_c=120, run_min=6)
_PLUG_S = 0.8

# Minutes, and mV·s for each mg/L. The flame does not see the water.
_COMPOUNDS = {
    "methanol": (1.2, 2.3),
    "ethanol": (2.0, 4.6),
    "acetone": (2.7, 4.9),
    "propanol": (3.6, 6.0),
    "isobutanol": (5.2, 6.8),
}
_INTERNAL_MG_L = 200.0  # of propanol, in every vial


class PackedColumn(Plumbing):
    programs = (_OVEN,)
    volume_spread = 0.01

    def __init__(self) -> None:
        super().__init__()
        self._column = Column(plates=3000)

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        for name, mg_l in mixture.items():
            at_min, response = _COMPOUNDS[name]
            self._column.inject(name, mg_l * volume * response, _OVEN.retention(0, at_min), _PLUG_S)

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        self._column.move(seconds, pace)

    def peaks_mv(self, channel: str, after_s: float) -> float:
        return self._column.outflow_mv(after_s) if channel == "FID1" else 0.0

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        return bleed_mv(oven_c, 200) if channel == "FID1" else 0.0


def _vial(name: str, label: str, role: str, mg_l: Mixture) -> Filled:
    """A standard's label suits a copy of the method in which Methanol and Ethanol are named."""
    entries = table("amounts", mg_l) if role == "calibration" else {}
    vial = Vial(f"general/{name}", "general", label, role, entries, demo=role == "sample")
    return Filled(vial, PackedColumn, ({**mg_l, "propanol": _INTERNAL_MG_L},))


VIALS = (
    _vial("sample", "Alcohols in water", "sample", {"methanol": 85, "ethanol": 240, "acetone": 12, "isobutanol": 60}),
    *(
        _vial(f"standard-{mg_l}", f"Alcohols, {mg_l} mg/L", "calibration", {"methanol": mg_l, "ethanol": mg_l})
        for mg_l in (50, 200, 500)
    ),
)
