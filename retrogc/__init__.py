"""The `retrogc` command, and the little that every package shares. Private: see docs/api.md for what is public."""

__all__: list[str] = []
