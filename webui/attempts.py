"""The limit on guessing passwords."""

import threading
from collections import OrderedDict
from collections.abc import Callable

_FORGIVEN_S = 60.0  # one failure is forgotten in this time
_MOST_KEYS = 2000
_LONGEST_NAME = 120

_Key = tuple[str | None, str | None]


class Attempts:
    """Five failures stop one name at one address. It takes twenty to stop the whole address, or the name everywhere."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._clear_at: OrderedDict[_Key, float] = OrderedDict()  # when a key's last failure will be forgotten
        self._lock = threading.Lock()

    def begin(self, address: str, name: str) -> float:
        """Returns the seconds still to wait, or 0 to go ahead.

        The attempt counts as failed from now on, so that many made at once gain nothing.
        """
        with self._lock:
            now, limits = self._clock(), _limits(address, name)
            owed_s = {key: max(self._clear_at.get(key, now) - now, 0.0) for key in limits}
            wait_s = max(owed_s[key] - (most - 1) * _FORGIVEN_S for key, most in limits.items())
            if wait_s > 0:
                return wait_s
            for key in limits:
                self._clear_at[key] = now + owed_s[key] + _FORGIVEN_S
                self._clear_at.move_to_end(key)
            while len(self._clear_at) > _MOST_KEYS:
                self._clear_at.popitem(last=False)
            return 0.0

    def succeeded(self, address: str, name: str) -> None:
        with self._lock:
            for key in _limits(address, name).keys() & self._clear_at.keys():
                self._clear_at[key] -= _FORGIVEN_S


def _limits(address: str, name: str) -> dict[_Key, int]:
    name = name.strip().casefold()[:_LONGEST_NAME]
    return {(address, name): 5, (address, None): 20, (None, name): 20}
