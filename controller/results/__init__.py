"""From stored runs to results, and everything that judges them over time. Private."""

__all__: list[str] = []
