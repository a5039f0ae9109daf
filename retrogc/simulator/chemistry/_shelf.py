"""Every vial, by its id."""

from retrogc.simulator.chemistry import _distillation, _sht0230, _sht0693, _sht0741

SHELF = {filled.vial.id: filled for module in (_sht0741, _sht0693, _sht0230, _distillation) for filled in module.VIALS}
