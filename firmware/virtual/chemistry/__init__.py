"""The chemistry of the virtual GC: compounds move through columns as the valves and temperatures let them."""

from firmware.virtual.chemistry._chromatograph import Chromatograph
from firmware.virtual.chemistry._shelf import SHELF

__all__ = ["VIALS", "Chromatograph"]

VIALS = tuple(filled.vial for filled in SHELF.values())
