"""Method B after a mishap: a right result, or a flag that names it."""

from functools import cache

import numpy as np
import pytest

from tests.controller.methods.distillation.synthetic import (
    TABLE_2,
    band,
    blank,
    flags,
    measured,
    method,
    peak,
    petroleum,
    result,
    time_of,
    trace,
)

B, MASS, AREA = method("gost56720-b"), "mass_percent", 2e5
LIGHT = {29.2: 0.05, 44.2: 0.15, 57: 0.2, 80.8: 1.6, 93: 2, 129.9: 3, 144: 3}  # seconds, and percent
TIME_S = np.arange(0, 1680, 0.1)


@cache
def signal(last_c=640, unseen=0.0):
    """10 % of C1 to C5, 15 % of n-alkanes, and a hump that halves every 90 °C. The inlet keeps what is above 575 °C."""
    at_c = 36 + (TIME_S - 144) / 2.6
    hump = band(62, last_c, 1)(TIME_S) * 0.5 ** (at_c / 90)
    wax = sum(peak(time_of(c), 0.5 ** (c / 60), 4.0)(TIME_S) for n, c in TABLE_2.items() if n > 5 and c < last_c)
    heavy = ((75 - unseen) * hump / hump.sum() + 15 * wax / wax.sum()) * 10 * np.clip((575 - at_c) / 20, 0, 1)
    return AREA / 100 * (heavy + sum(peak(at_s, percent, 3.0)(TIME_S) for at_s, percent in LIGHT.items()))


def analysed(*, spiked=(), plain=(), blanks=None, late_s=0.0, own=(), scale=1.0, bleed=11.0, **entries):
    def sample(time_s):
        return scale * np.interp(time_s - late_s * (time_s > 180), TIME_S, signal(*own))

    standard = [peak(time_of(TABLE_2[n]) + late_s, scale * 0.8 * AREA / 9 / 4) for n in range(14, 18)]
    first = trace(lambda time_s: 0.8 * sample(time_s), *standard, *spiked, seed=4, bleed=bleed)
    runs = first, trace(sample, *plain, seed=5, bleed=bleed)
    return result(measured("sample", *runs, **{"sample_g": 9.0, "standard_g": 1.0} | entries), "gost56720-b", blanks)


usual = cache(analysed)


def error_in_r(outcome):
    pairs = [
        (outcome.values[MASS][name] - level, B.repeatability(MASS, name, level))
        for name, level in usual().values[MASS].items()
    ]
    return max(abs(error) / r for error, r in pairs if r)


def test_an_ordinary_condensate_is_unflagged():
    residue = 100 - 100 * signal()[time_of(545) >= TIME_S].sum() / 10 / AREA
    assert (flags(usual()), usual().values[MASS]["residue"]) == (set(), pytest.approx(residue, abs=0.01))


@pytest.mark.parametrize("late_s", [1.0, -3.0])
def test_a_small_shift_does_not_move_an_n_alkane_out_of_its_fraction(late_s):
    masses, before = analysed(late_s=late_s).values[MASS], usual().values[MASS]
    for name in ("C6", "C7", "C10", "C20"):
        assert masses[name] == pytest.approx(before[name], rel=0.01)


@pytest.mark.parametrize(
    ("mishap", "codes"),
    [
        ({"standard_g": 0.1}, {"weights", "above_range"}),
        ({"sample_g": 1.0, "standard_g": 9.0}, {"weights", "recovery"}),
        ({"sample_g": 9.5}, {"residue"}),
        ({"own": (400,), "standard_g": 0.98}, {"residue", "below_range"}),
        ({"spiked": [peak(93, -1000, 3.0)]}, {"unlike_injections"}),  # butane has evaporated from one vial
        ({"plain": [petroleum(350, 540, 1000, wax=0)]}, {"unlike_injections"}),
        ({"spiked": [petroleum(220, 320, 400, wax=0)]}, {"unlike_injections"}),  # under the standard
        ({"bleed": 13}, {"bleed"}),
        ({"blanks": [blank(peak(time_of(400), 300, 20))]}, {"blank_carry_over"}),
        ({"late_s": 12.0}, {"own_alkanes"}),
        (
            {"plain": [peak(61.5, 1800, 3.0)], "spiked": [peak(61.5, 1440, 3.0)], "sample_g": 9.081},
            {"separation.propane", "unnamed"},
        ),
    ],
)
def test_a_mishap_is_flagged_by_its_cause(mishap, codes):
    assert flags(analysed(**mishap)) == codes


def test_a_mistyped_weight_gives_a_right_result_or_a_flag_unless_the_residue_stays_likely():
    rng = np.random.default_rng(1)
    for _ in range(6):
        key, digits = [("sample_g", list("9.0000")), ("standard_g", list("1.0000"))][rng.integers(2)]
        digits[rng.choice([0, 2, 3, 4, 5])] = str(rng.integers(1, 10))
        outcome = analysed(**{key: float("".join(digits))})
        # No signal can tell one likely residue from another. The second determination, weighed anew, does.
        assert flags(outcome) or error_in_r(outcome) <= 1 or outcome.values[MASS]["residue"] < 4, digits
