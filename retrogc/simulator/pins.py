"""The Pi's GPIO pins, joined to the virtual GC."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from firmware.drivers.gpio import OnEdge


class VirtualPins:
    """A released output keeps its level, as on a Pi without strict_gpiod. Edges are delivered as they happen."""

    watched = ()

    def __init__(self, now: Callable[[], float], changed: Callable[[int, bool], None]) -> None:
        self._now = now
        self._changed = changed
        self._levels: dict[int, bool] = {}
        self._claimed: set[int] = set()
        self._driven: set[int] = set()  # from outside, which is stronger than the Pi's pull
        self.listeners: dict[int, Callable[[float, bool], None]] = {}  # each is given an edge's time and new level

    def level(self, pin: int) -> bool:
        return self._levels.get(pin, False)

    def drive(self, pin: int, high: bool) -> None:
        """From outside the Pi."""
        self._driven.add(pin)
        self._set(pin, high)

    @contextmanager
    def output(self, pin: int, active_high: bool) -> Iterator[Callable[[bool], None]]:
        with self._claim(pin):
            self._set(pin, not active_high)
            yield lambda active: self._set(pin, active == active_high)

    @contextmanager
    def input(self, pin: int, active_high: bool, on_edge: OnEdge | None) -> Iterator[Callable[[], bool]]:
        with self._claim(pin):
            if pin not in self._driven:
                self._set(pin, not active_high)
            if on_edge:
                self.listeners[pin] = lambda at_s, high: on_edge(at_s, high == active_high)
            yield lambda: self.level(pin) == active_high

    @contextmanager
    def _claim(self, pin: int) -> Iterator[None]:
        if pin in self._claimed:
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        self._claimed.add(pin)
        try:
            yield
        finally:
            self._claimed.remove(pin)
            self.listeners.pop(pin, None)

    def _set(self, pin: int, high: bool) -> None:
        if high != self.level(pin):
            self._levels[pin] = high
            self._changed(pin, high)
            if listener := self.listeners.get(pin):
                listener(self._now(), high)
