"""SH/T 0558 and GOST R 56720: one non-polar column, which lets compounds out in the order of their boiling points."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from math import hypot
from typing import ClassVar, NamedTuple

from firmware.messages import Vial
from retrogc.simulator.chemistry._column import Column
from retrogc.simulator.chemistry._oils import ALKANE_C, CUT_C, OILS, interpolate
from retrogc.simulator.chemistry._oven import OvenProgram
from retrogc.simulator.chemistry._plumbing import Filled, Mixture, Plumbing, bleed_mv, scaled, table

_OVEN = OvenProgram(start_c=35, run_min=28.1, hold_min=0.5, ramp_c_per_min=13, final_c=350, pace_per_c=0.018)
_AREA_PER_PERCENT = 1600.0  # mV·s
_PLUG_S = 0.55
_INLET_C = (550.0, 575.0)  # what boils below the first all leaves the inlet, and above the second none does


class _Compound(NamedTuple):
    boils_c: float
    leaves_min: float
    response: float = 1.0


# The responses are those of GOST R 56720 Table 6.
_LIGHT = {
    "methane": _Compound(-161.5, 0.487, 1 / 1.114),
    "ethane": _Compound(-88.6, 0.737, 1 / 1.047),
    "propane": _Compound(-42.1, 0.957, 1 / 1.023),
    "isobutane": _Compound(-11.7, 1.347, 1 / 1.012),
    "n_butane": _Compound(-0.5, 1.558, 1 / 1.012),
    "isopentane": _Compound(27.8, 2.165, 1 / 1.005),
    "n_pentane": _Compound(36.1, 2.408, 1 / 1.005),
}
_ALKANE_MIN = {
    5: 2.408, 6: 3.46, 7: 4.55, 8: 5.69, 9: 6.77, 10: 7.78, 11: 8.76, 12: 9.66, 14: 11.39, 15: 12.16, 16: 12.89,
    17: 13.57, 18: 14.21, 20: 15.49, 24: 17.64, 32: 21.07, 36: 22.44, 40: 23.63, 44: 24.68,
}  # fmt: skip
_COMPOUNDS = {
    **_LIGHT,
    **{f"C{carbons}": _Compound(ALKANE_C[carbons], at_min) for carbons, at_min in _ALKANE_MIN.items()},
    "C3": _LIGHT["propane"],
    "C4": _LIGHT["n_butane"],
    "carbon_disulfide": _Compound(46.3, 2.75, 0.001),
}
_CURVE = [ALKANE_C[carbons] for carbons in _ALKANE_MIN], list(_ALKANE_MIN.values())


class Capillary(Plumbing):
    programs = (_OVEN,)
    plates: ClassVar[float] = 22000

    def __init__(self) -> None:
        super().__init__()
        self._column = Column(self.plates, tailing=0.04)

    def inject(self, mixture: Mixture, volume: float, zones_c: Mapping[str, float]) -> None:
        for name, percent in mixture.items():
            for leaves_min, part in _vaporised(name):
                area = percent * volume * _AREA_PER_PERCENT * part
                self._column.inject(name, area, _OVEN.retention(0, leaves_min), _PLUG_S)

    def move(self, seconds: float, pace: float, zones_c: Mapping[str, float]) -> None:
        self._column.move(seconds, pace)

    def peaks_mv(self, channel: str, after_s: float) -> float:
        return self._column.outflow_mv(after_s) if channel == "FID1" else 0.0

    def background_mv(self, channel: str, oven_c: float, zones_c: Mapping[str, float]) -> float:
        return bleed_mv(oven_c, 300) if channel == "FID1" else 0.0


class Packed(Capillary):
    """SH/T 0558 wants less resolution than a capillary column has."""

    plates = 7000


def _vaporised(name: str) -> Iterator[tuple[float, float]]:
    """When each band of a compound or an oil is due, and its share of the signal."""
    if name in _COMPOUNDS:
        yield _COMPOUNDS[name].leaves_min, _COMPOUNDS[name].response
        return
    for cut_c, percent in OILS[name].cuts():
        if cut_c < _INLET_C[1]:
            yield interpolate(cut_c, *_CURVE), percent / 100 * min(interpolate(cut_c, _INLET_C, (1, 0)), 1)


def _fraction_end_c(carbons: int) -> float:
    """A fraction ends with its n-alkane's peak, 3.6 standard deviations after the apex, or halfway to the next."""
    at_c = ALKANE_C[carbons]
    at_min = interpolate(at_c, *_CURVE)
    sigma_s = hypot(_PLUG_S, _OVEN.retention(0, at_min) / Capillary.plates**0.5)
    end_min = at_min + 3.6 * sigma_s / _OVEN.pace(_OVEN.temperature_c(60 * at_min)) / 60
    gap_c = ALKANE_C[min(carbons + 1, 44)] - ALKANE_C[min(carbons, 43)]
    return min(interpolate(end_min, *reversed(_CURVE)), at_c + gap_c / 2)


def _truth(mixture: Mixture, condensate: bool) -> dict[str, dict[str, float | None]]:
    """Of one oil with its light ends, which all boil below it."""
    contents = scaled(mixture, 100)
    (oil,) = contents.keys() & OILS.keys()
    light = {name: contents[name] for name in _LIGHT if name in contents}
    cuts = OILS[oil].cuts()
    edges_c = [cuts[0][0] - CUT_C / 2, *(cut_c + CUT_C / 2 for cut_c, _ in cuts)]
    off = list(accumulate((percent * contents[oil] / 100 for _, percent in cuts), initial=sum(light.values())))

    def boiling_c(percent: float) -> float | None:
        for name, reached in zip(light, accumulate(light.values()), strict=True):
            if percent <= reached:
                return _LIGHT[name].boils_c
        point_c = interpolate(percent, off, edges_c)
        return point_c if point_c <= ALKANE_C[44] else None

    points = {"IBP": 0.5, **{str(percent): percent for percent in range(1, 100)}, "FBP": 99.5}
    truth = {"boiling_point_c": {point: boiling_c(percent) for point, percent in points.items()}}
    if condensate:
        ends = {5: off[0], **{carbons: interpolate(_fraction_end_c(carbons), edges_c, off) for carbons in range(6, 45)}}
        fractions = {f"C{carbons}": ends[carbons] - ends[carbons - 1] for carbons in range(6, 45)}
        # The residue starts at n-C44's apex, a little before that fraction ends. The rest share what it leaves (eq. 8).
        eluted = interpolate(ALKANE_C[44], edges_c, off)
        truth["mass_percent"] = {**scaled(light | fractions, eluted), "residue": 100 - eluted}
    return truth


def _filled(vial: Vial, *mixtures: Mixture) -> Filled:
    return Filled(vial, Packed if vial.method == "sht0558" else Capillary, mixtures)


def _in_solvent(mixture: Mixture) -> dict[str, float]:
    return {**mixture, "carbon_disulfide": 100 - sum(mixture.values())}


def _standards(method: str, *lightest: int) -> Iterator[Filled]:
    yield _filled(Vial(f"{method}/blank", method, "Carbon disulfide", "blank", demo=True), _in_solvent({}))
    carbon_numbers = [*lightest, *_ALKANE_MIN]
    ladder = {f"C{carbons}": 0.42 + 0.02 * (carbons * 7 % 5) for carbons in carbon_numbers}  # about equal
    vial = Vial(f"{method}/alkanes", method, "n-Alkanes", "calibration", {"carbon_numbers": carbon_numbers}, demo=True)
    yield _filled(vial, _in_solvent(ladder))
    vial = Vial(f"{method}/resolution", method, "n-C16 and n-C18", "check")
    yield _filled(vial, _in_solvent({"C16": 0.5, "C18": 0.5}))


def _products(method: str, reference: str) -> Iterator[Filled]:
    yield from _standards(method)
    # A narrow cut is diluted further, to keep it on the scale.
    for name, label, oil, percent in (
        ("reference", "Reference gas oil", "reference_oil", 95),
        ("diesel", "Diesel fuel", "diesel", 80),
        ("jet", "Jet fuel", "jet", 45),
    ):
        role, entries = ("qc", {"reference": reference}) if name == "reference" else ("sample", {})
        vial = Vial(f"{method}/{name}", method, label, role, entries, _truth({oil: 100}, False), demo=name != "jet")
        yield _filled(vial, _in_solvent({oil: percent}))


def _condensate(name: str, label: str, role: str, oil: str, *light: float, demo: bool = False) -> Filled:
    """Weighed into carbon disulfide twice: with n-C14 to n-C17, and without (13.4)."""
    sample_g, standard_g, solvent_g = 9.2146, 1.0412, 12.6
    mixture = {**dict(zip(_LIGHT, light, strict=True)), oil: 100 - sum(light)}
    truth = _truth(mixture, True)
    entries = {"sample_g": sample_g, "standard_g": standard_g}
    if role == "qc":
        certified = ("n_butane", "n_pentane", "C7", "C10", "C20", "residue")
        entries |= table("certified", {part: truth["mass_percent"][part] for part in certified}, decimals=2)
    plain = {**scaled(mixture, sample_g), "carbon_disulfide": solvent_g}
    spiked = plain | scaled(dict.fromkeys(("C14", "C15", "C16", "C17"), 1), standard_g)
    vial = Vial(f"gost56720-b/{name}", "gost56720-b", label, role, entries, truth, demo)
    return _filled(vial, scaled(spiked, 100), scaled(plain, 100))


VIALS = (
    *_products("sht0558", "oil_1"),
    *_products("gost56720-a", "batch_1"),
    *_standards("gost56720-b", 3, 4),
    _condensate("control", "Control condensate", "qc", "condensate", 0.01, 0.02, 0.08, 0.15, 1.05, 0.5, 1.5),
    _condensate(
        "condensate", "Stable condensate", "sample", "condensate", 0.02, 0.04, 0.1, 0.14, 0.95, 0.55, 1.5, demo=True
    ),
    _condensate("light", "Light condensate", "sample", "light_condensate", 0.02, 0.05, 0.11, 0.13, 1.0, 0.45, 1.6),
)
