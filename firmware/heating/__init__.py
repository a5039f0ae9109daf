"""The heated zones and their safety. Nothing here depends on the controller, the program or the socket. Private."""

__all__: list[str] = []
