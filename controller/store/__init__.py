"""Everything that is kept, in one SQLite file: a module for each kind of thing. Private."""

__all__: list[str] = []
