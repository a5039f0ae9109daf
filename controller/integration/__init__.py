"""Arrays in, peaks out. What is imported here but not in `__all__` serves the project's own methods, and may change."""

from controller.integration._clipping import clipped as clipped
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
from controller.integration._events import check_event as check_event
from controller.integration._integrate import integrate
from controller.integration._measure import widths_at as widths_at
from controller.integration._naming import Elution as Elution
from controller.integration._naming import Naming as Naming
from controller.integration._naming import name_peaks as name_peaks
from controller.integration._noise import adc_step as adc_step
from controller.integration._noise import noise as noise
from controller.integration._noise import undersampled as undersampled
from controller.integration._peak import Peak
from controller.integration._sampling import gaps as gaps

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
