"""Arrays in, peaks out."""

from controller.integration._events import Event
from controller.integration._peak import Peak

__all__ = ["Event", "Peak"]
