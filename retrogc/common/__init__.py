"""Private helpers that both processes need. They import nothing else of the project."""

__all__: list[str] = []
