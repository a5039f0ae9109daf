"""SH/T 0558: the boiling range of petroleum fractions."""

from collections.abc import Mapping
from typing import ClassVar, Literal

from controller.methods.distillation.boiling_range import BoilingRange


class Sht0558(BoilingRange, frozen=True, kw_only=True, tag="sht0558"):
    clauses: ClassVar[Mapping[str, str]] = {
        "scope": "1",
        "initial_time": "6.1.1.2",
        "retention": "6.1.1.2",
        "resolution": "8.3",
        "blank": "9.2",
        "blank_length": "9.2",
        "calibration_day": "9.3",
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

    def step(self, quantity: str, component: str) -> float:
        return 1.0  # clause 11
