"""What a request can reach."""

import threading
from collections import deque
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from flask import Flask, current_app

from controller.service import Controller
from controller.store.database import Store
from webui.attempts import Attempts

_FRESH_S = 0.8  # just under a poll's period, so that one phone alone is never sent the same thing twice


@dataclass
class Site:
    controller: Controller
    clock: Callable[[], float]  # monotonic
    attempts: Attempts
    unstored_logins: deque[str] = field(default_factory=lambda: deque(maxlen=50))  # made while the store failed
    _rendered: dict[Hashable, tuple[float, str]] = field(default_factory=dict)
    _rendering: threading.Lock = field(default_factory=threading.Lock)

    def shared(self, key: Hashable, render: Callable[[], str]) -> str:
        """Phones that poll at about the same time share one rendering. There must be few keys."""
        with self._rendering:
            kept = self._rendered.get(key)
            if kept is None or self.clock() - kept[0] >= _FRESH_S:
                kept = self._rendered[key] = (self.clock(), render())
            return kept[1]


def install(app: Flask, shared: Site) -> None:
    app.extensions["retrogc"] = shared


def site() -> Site:
    found: Site = current_app.extensions["retrogc"]
    return found


def controller() -> Controller:
    return site().controller


def store() -> Store:
    return site().controller.store
