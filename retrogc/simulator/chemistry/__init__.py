"""The chemistry of the virtual GC: compounds move through columns as the valves and temperatures let them."""

from retrogc.simulator.chemistry._chromatograph import Chromatograph
from retrogc.simulator.chemistry._shelf import SHELF

__all__ = ["VIALS", "Chromatograph"]

VIALS = tuple(filled.vial for filled in SHELF.values())
