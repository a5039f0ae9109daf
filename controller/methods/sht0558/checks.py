"""The test that only SH/T 0558 has. The others are in distillation/."""

from collections.abc import Mapping

from controller.methods.common.model import Check
from retrogc.common.text import text

# Clause 1 gives no figures. Motor gasoline is half off by 120 °C and nine tenths by 190 °C; jet fuel is far heavier.
_GASOLINE_C = {"50": 150.0, "90": 215.0}


def not_gasoline(curve_c: Mapping[str, float], clause: str) -> list[Check]:
    if any(curve_c[point] >= limit_c for point, limit_c in _GASOLINE_C.items()):
        return []
    words = text(
        "With 50 % off at {half_c:.0f} °C and 90 % at {most_c:.0f} °C, this boils like gasoline or naphtha, "
        "which the method excludes. Check the vial, or use another method."
    ).format(half_c=curve_c["50"], most_c=curve_c["90"])
    return [Check("scope.gasoline", False, words, clause, advisory=True)]
