"""Every vial, by its id."""

from retrogc.simulator.chemistry import _distillation, _general, _sht0230, _sht0693, _sht0741

_MODULES = (_sht0741, _sht0693, _sht0230, _distillation, _general)

SHELF = {filled.vial.id: filled for module in _MODULES for filled in module.VIALS}
