"""The virtual GC's time, and what is scheduled to happen in it."""

import heapq
import itertools
import math
import time
from collections.abc import Callable

from firmware.board import Idle

_LOOK_UP_S = 0.004  # real time between looks at the socket when there is no time to spare
_LARGEST_DEBT_S = 0.1  # of real time; a machine that falls further behind just runs slower


class VirtualClock:
    """At speed 1 this is the monotonic clock itself, so lateness and stalls are real. At any other speed it steps
    from one deadline to the next, so that a busy machine makes it slower but never makes the firmware late."""

    def __init__(self, speed: float) -> None:
        self.pace: Callable[[], float] = lambda: self.speed  # virtual seconds per real one; 0 is flat out
        self.moved: Callable[[float], None] = lambda now_s: None
        self.live = False
        self._now_s = self._offset_s = 0.0
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._anchor = (-1.0, 0.0, 0.0)  # a pace, and the real and virtual time from which it counts
        self._looked_up_s = -math.inf
        self.set_speed(speed)

    def now(self) -> float:
        return time.monotonic() + self._offset_s if self.live else self._now_s

    def set_speed(self, speed: float) -> None:
        self._now_s = self.now()
        self._offset_s = self._now_s - time.monotonic()
        self.speed = speed
        self.live = speed == 1

    def jump(self, seconds: float) -> None:
        """Time passes without the firmware."""
        self._now_s += seconds
        self._offset_s += seconds

    @property
    def has_events(self) -> bool:
        return bool(self._events)

    def schedule(self, at_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (at_s, next(self._order), action))

    def wait(self, until_s: float, idle: Idle) -> None:
        self.moved(self.now())
        events = self._events
        if events and events[0][0] < until_s:
            until_s = events[0][0]
        if self.live:
            idle(until_s - self._offset_s)
        elif until_s <= self._now_s or self._has_waited(until_s, idle):
            self._now_s = max(self._now_s, until_s)
        while events and events[0][0] <= self.now():
            heapq.heappop(events)[2]()

    def _has_waited(self, until_s: float, idle: Idle) -> bool:
        """False after `idle` has run: a command may have changed what is due."""
        real_s = time.monotonic()
        due_s = 0.0
        pace = self.pace()
        if pace != self._anchor[0]:
            self._anchor = pace, real_s, self._now_s
        if pace:
            _, anchor_real_s, anchor_s = self._anchor
            due_s = anchor_real_s + (until_s - anchor_s) / pace
            if real_s - due_s > _LARGEST_DEBT_S:
                self._anchor = pace, real_s, until_s
        if due_s <= real_s < self._looked_up_s + _LOOK_UP_S:
            return True
        idle(due_s)
        self._looked_up_s = time.monotonic()
        return False
