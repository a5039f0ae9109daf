"""The pages and the JSON API. The routes in docs/api.md are public; the Python here is private."""

__all__: list[str] = []
