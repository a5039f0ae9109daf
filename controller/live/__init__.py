"""From the queue to the firmware, and from its records to the store. Private."""
