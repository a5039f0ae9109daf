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

Gesture = tuple[Literal["press", "hold", "release"], float]  # with the time of its first edge


class Switch:
    """Debounced here and not by the kernel, which would report the last edge of a bounce instead of the first.

    A press counts once the contact has stayed closed for `confirm_s`, so that a spike on the wire starts nothing.
    """

    def __init__(self, wiring: Input, board: Board, confirm_s: float, on_edge: Callable[[], None]) -> None:
        self._confirm_s = confirm_s
        self._on_edge = on_edge
        self._edges: deque[tuple[float, bool]] = deque(maxlen=1000)
        self._is_active = board.input(wiring.pin, active_high=wiring.active_high, on_edge=self._edge)
        # Closed from the start is a jam, not a person: it has to open before it counts.
        self._closed = self._pressed = self._held = self._is_active()
        self._changed_s = board.clock.now()
        self._first_edge_s = self._changed_s if self._closed else None
        self.due_s = math.inf

    def _edge(self, at_s: float, closed: bool) -> None:
        self._edges.append((at_s, closed))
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
        # Edges wait in the kernel until the loop collects them, so the lack of an opening edge proves nothing. If the
        # pin is open already, that edge is on its way, and its stamp will tell a press from a spike.
        if self._unconfirmed and not self._is_active():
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
            elif self._is_active():
                self._held = True
                yield "hold", self._first_edge_s
            else:  # the opening edge was lost, which must not abort a run
                self._closed = False
