"""Arrays in, peaks out."""

from controller.integration._events import (
    Add,
    Delete,
    DrawBaseline,
    Event,
    Group,
    HorizontalBaseline,
    Merge,
    MinimumArea,
    MinimumHeight,
    MoveLimits,
    Off,
    Skim,
    Split,
    Threshold,
    ValleyToValley,
    Width,
)
from controller.integration._integrate import integrate

# For the project's own methods, and no part of the public interface.
from controller.integration._measure import widths_at as widths_at
from controller.integration._naming import Naming as Naming
from controller.integration._naming import name_peaks as name_peaks
from controller.integration._noise import noise as noise
from controller.integration._peak import Peak

__all__ = [
    "Add",
    "Delete",
    "DrawBaseline",
    "Event",
    "Group",
    "HorizontalBaseline",
    "Merge",
    "MinimumArea",
    "MinimumHeight",
    "MoveLimits",
    "Off",
    "Peak",
    "Skim",
    "Split",
    "Threshold",
    "ValleyToValley",
    "Width",
    "integrate",
]
