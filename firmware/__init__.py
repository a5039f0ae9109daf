"""The real-time process: devices, heaters and the timetable. Private."""

__all__: list[str] = []
