"""Files in and a report out, without the store: `analyze` and `integrate`. Private."""

__all__: list[str] = []
