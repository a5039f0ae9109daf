"""D86 temperatures, calculated from a simulated distillation by the correlation of ASTM D2887, Appendix X4.

The constants come from a transcription (ASAP-Labs-LLC/gc-hub on GitHub), not from the standard itself.
"""

from collections.abc import Mapping

import numpy as np

# D86 = a0 + a1·T1 + a2·T2 + a3·T3, in °C. Each row has a0, then the factor of each point of the simulated distillation.
CORRELATION = {
    "IBP": (25.351, {"IBP": 0.32216, "5": 0.71187, "10": -0.04221}),
    "5": (18.822, {"IBP": 0.06602, "5": 0.15803, "10": 0.77898}),
    "10": (15.173, {"5": 0.20149, "10": 0.30606, "20": 0.48227}),
    "20": (13.141, {"10": 0.22677, "20": 0.29042, "30": 0.46023}),
    "30": (5.7766, {"20": 0.37218, "30": 0.30313, "50": 0.31118}),
    "50": (6.3753, {"30": 0.07763, "50": 0.68984, "70": 0.18302}),
    "70": (-2.8437, {"50": 0.16366, "70": 0.42102, "80": 0.38252}),
    "80": (-0.21536, {"70": 0.25614, "80": 0.40925, "90": 0.27995}),
    "90": (0.09966, {"80": 0.24335, "90": 0.32051, "95": 0.37357}),
    "95": (0.89880, {"90": -0.09790, "95": 1.03816, "FBP": -0.00894}),
    "FBP": (19.444, {"90": -0.38161, "95": 1.08571, "FBP": 0.17729}),
}
NARROWEST_C, HIGHEST_C = 55.5, 538.0  # the scope of D2887
MIDDLE_C = (150.0, 350.0)  # the correlation is for jet and diesel fuels; these bounds on 50 % off are our own


def is_jet_or_diesel(curve_c: Mapping[str, float]) -> bool:
    in_scope = curve_c["FBP"] - curve_c["IBP"] > NARROWEST_C and curve_c["FBP"] <= HIGHEST_C
    return in_scope and MIDDLE_C[0] <= curve_c["50"] <= MIDDLE_C[1]


def temperatures_c(curve_c: Mapping[str, float]) -> dict[str, float]:
    return {
        point: constant + sum(factor * curve_c[other] for other, factor in factors.items())
        for point, (constant, factors) in CORRELATION.items()
    }


def recovered_percent(d86_c: Mapping[str, float], at_c: float) -> float:
    """On straight lines between the points, from 0 % at the initial to 100 % at the final boiling point."""
    percents = [0, *map(float, list(d86_c)[1:-1]), 100]
    return float(np.interp(at_c, list(d86_c.values()), percents))
