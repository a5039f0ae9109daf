"""Synthetic runs of LPG."""

from controller.methods.common.model import Injected
from tests.controller.methods.synthetic import measured, method, table, trace

SHORT = ("[9.9, 45.0]", "[9.9, 14.5]")
ONE, TWO = method("sht0230-1", SHORT), method("sht0230-2", SHORT)
TABLE_2 = {
    "ethane": 2.150, "propane": 1.396, "propylene": 1.427, "isobutane": 1.031, "n_butane": 1.0, "trans_2_butene": 1.024,
    "but_1_ene": 1.029, "isobutene": 1.047, "cis_2_butene": 0.997, "isopentane": 0.858, "pent_1_ene": 0.834,
}  # fmt: skip
FACTORS = TABLE_2 | {"propane": 1.3, "methane": 4.0, "buta_1_3_diene": 1.05, "c5_olefins_c6_plus": 0.8}
TIMES = TWO.injection[0].retention_min | {"c5_olefins_c6_plus": 11.0}
CYLINDER = dict(zip(TABLE_2, (1, 30, 10, 15, 20, 5, 6, 7, 4.5, 1, 0.5), strict=True))
LPG = dict(zip(TABLE_2, (0.5, 25, 8, 20, 15, 8, 9, 8, 5.5, 0.8, 0.2), strict=True))
OXYGENATES = ("dme", "mtbe", "methanol", "acetone")
LEVELS = [dict(zip(OXYGENATES, (dme, rest, rest, rest), strict=True)) for dme, rest in ((1, 0.1), (20, 0.5), (40, 1))]


def run(percent, drift=0.0, scale=100.0, more=(), more_oxygenates=(), valve_times_s=()):
    """An oxygenate's content is 0.01 × its area + 0.02."""
    first = [(TIMES[n] * (1 + drift), scale * v / FACTORS[n], 1.5) for n, v in percent.items() if n not in OXYGENATES]
    second = [(TIMES[n], 100 * (v - 0.02), 3) for n, v in percent.items() if n in OXYGENATES]
    traces = [trace([*first, *more], 15), trace([*second, *more_oxygenates], 15, seed=1)]
    return Injected(traces, valve_times_s=valve_times_s)


def standard(certified=CYLINDER, held=None, name="Cylinder", key=None, entries=None, **options):
    entries = table("amounts", certified) | (entries or {})
    return measured("calibration", entries, run(held or certified, **options), name=name, key=key)


def levels(held=LEVELS):
    return [standard(level, real, f"Level {level['dme']}") for level, real in zip(LEVELS, held, strict=False)]


def result(using, calibration, percent=LPG, role="sample", entries=None, **options):
    return using.calculate(measured(role, entries or {}, run(percent, **options)), calibration, [])


def found(outcome):
    return {name: value for name, value in outcome.values["volume_percent"].items() if value != 0}
