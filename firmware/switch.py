"""A contact that bounces: the button, or the GC's start line."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Literal

from firmware.board import Board
from firmware.wiring import Input

HOLD_S = 3.0
BUTTON_CONFIRM_S = 0.001
START_LINE_CONFIRM_S = 0.0002  # a GC's start pulse may be as short as 0.5 ms
_RELEASE_S = 0.05  # open for less than this is still the same press
_OLDEST_STAMP_S = 10.0

Gesture = tuple[Literal["press", "hold", "release"], float]  # with the time of its first edge


class Switch:
    """Debounced here and not by lgpio, which would report the last edge of a bounce instead of the first.

    A press counts once the contact has stayed closed for `confirm_s`, so that a spike on the wire starts nothing.
    """

    def __init__(self, wiring: Input, board: Board, confirm_s: float, on_edge: Callable[[], None]) -> None:
        self._now = board.clock.now
        self._confirm_s = confirm_s
        self._on_edge = on_edge
        self._active_high = wiring.active_high
        self._edges: deque[tuple[float, bool]] = deque(maxlen=1000)
        self._device = board.input(wiring.pin, active_high=wiring.active_high)
        self._device.pin.edges = "both"
        self._device.pin.when_changed = self._edge
        # Closed from the start is a jam, not a person: it has to open before it counts.
        self._closed = self._pressed = self._held = bool(self._device.is_active)
        self._changed_s = self._now()
        self._first_edge_s = self._changed_s if self._closed else None
        self.due_s = math.inf

    def _edge(self, stamp_s: float, level: int) -> None:
        """Runs in lgpio's thread. The kernel's stamp is better than ours, where it is on the same clock."""
        now_s = self._now()
        at_s = stamp_s if 0 <= now_s - stamp_s < _OLDEST_STAMP_S else now_s
        self._edges.append((at_s, bool(level) == self._active_high))
        self._on_edge()

    def gestures(self, now_s: float) -> Iterator[Gesture]:
        """Call after an edge and at `due_s`."""
        while self._edges:
            at_s, closed = self._edges.popleft()
            if closed and self._unconfirmed and at_s - self._changed_s > _RELEASE_S:
                self._closed, self._first_edge_s = False, None  # that was a spike, whose opening edge was lost
            yield from self._reach(at_s)
            if closed != self._closed:
                self._closed, self._changed_s = closed, at_s
                if closed and self._first_edge_s is None:
                    self._first_edge_s = at_s
        # Edges arrive late and one by one, so the lack of an opening edge proves nothing. If the pin is open
        # already, that edge is on its way, and its stamp will tell a press from a spike.
        if self._unconfirmed and not self._device.is_active:
            self.due_s = math.inf
        else:
            yield from self._reach(now_s)

    @property
    def closed(self) -> bool:
        return self._closed

    @property
    def _unconfirmed(self) -> bool:
        return self._closed and not self._pressed

    def _reach(self, now_s: float) -> Iterator[Gesture]:
        self.due_s = math.inf
        if self._first_edge_s is None:
            return
        if not self._closed:
            if now_s < self._changed_s + _RELEASE_S:
                self.due_s = self._changed_s + _RELEASE_S
                return
            if self._pressed:
                yield "release", self._first_edge_s
            self._first_edge_s, self._pressed, self._held = None, False, False
            return
        if not self._pressed:
            if now_s < self._changed_s + self._confirm_s:
                self.due_s = self._changed_s + self._confirm_s
                return
            self._pressed = True
            yield "press", self._first_edge_s
        if not self._held:
            if now_s < self._first_edge_s + HOLD_S:
                self.due_s = self._first_edge_s + HOLD_S
            elif self._device.is_active:
                self._held = True
                yield "hold", self._first_edge_s
            else:  # the opening edge was lost, which must not abort a run
                self._closed = False
