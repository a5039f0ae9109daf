"""The standards: one module and one TOML file each. Private; the method file's format is public."""

__all__: list[str] = []
