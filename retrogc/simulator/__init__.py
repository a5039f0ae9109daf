"""The virtual GC: stands in below the real drivers. Private."""

__all__: list[str] = []
