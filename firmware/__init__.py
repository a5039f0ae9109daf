"""The real-time process: devices, heaters and the timetable.

Private, except for the names that docs/api.md lists.
"""

__all__: list[str] = []
