"""The queue, the store and the calculations.

Private, except for the names that docs/api.md lists.
"""

__all__: list[str] = []
