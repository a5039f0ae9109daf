"""One module for each chip, and the buses under them. No driver waits for a conversion. Private."""

__all__: list[str] = []
