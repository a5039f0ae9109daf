"""SH/T 0558: the boiling range of petroleum fractions."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from controller.methods.common.model import Calibration, Check, IncompleteError
from controller.methods.common.quantities import BOILING_POINT, D86
from controller.methods.distillation.boiling_range import BoilingRange
from controller.methods.distillation.formulas import RESPONSE, RETENTION
from controller.methods.distillation.run import Run
from controller.methods.distillation.slices import Floats
from controller.methods.sht0558 import checks, formulas
from retrogc.common.text import text


class Sht0558(BoilingRange, frozen=True, kw_only=True, tag="sht0558"):
    clauses: ClassVar[Mapping[str, str]] = {
        "scope": "1",
        "initial_time": "6.1.1.2",
        "retention": "6.1.1.2",
        "resolution": "8.3",
        "blank": "9.2",
        "blank_length": "9.2",
        "calibration_day": "9.3",
        "own_alkanes": "9.3",
        "overload": "9.3.1",
        "calibrated_range": "9.3.4",
        "reference": "9.4.1",
        "slice_width": "9.5",
        "clipped": "9.5.1",
        "end_of_elution": "9.5.3",
        "response_factor": "A",
    }

    detector: Literal["FID", "TCD"] = "FID"

    def corrects_response(self) -> bool:
        return self.detector == "TCD"

    def response(self, calibration: Calibration, time_s: Floats) -> Floats | float:
        if not self.corrects_response():
            return 1.0
        if not (factors := calibration.parameters.get(RESPONSE)):
            raise IncompleteError(text("A TCD needs response factors: calibrate again, with the weights of the blend."))
        return formulas.slice_factors(time_s, calibration.parameters[RETENTION], factors)

    def end_of_elution_s(self, run: Run) -> float | None:
        return formulas.end_of_elution_s(run.slices, self.end_of_elution_per_s)

    def own_checks(self, curve_c: Mapping[str, float]) -> list[Check]:
        return checks.not_gasoline(curve_c, self.cite("scope"))

    def step(self, quantity: str, component: str) -> float:
        return 1.0 if quantity in (BOILING_POINT, D86) else 0.1  # clause 11
