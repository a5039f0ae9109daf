"""From the queue to the firmware, and from its records to the store. Private."""

__all__: list[str] = []
