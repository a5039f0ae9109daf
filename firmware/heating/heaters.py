"""All the zones together: permission to heat, the latched faults, and the heartbeat."""

import math

from firmware.board import Board
from firmware.heating.zone import HeatedZone
from firmware.messages import Notice
from firmware.wiring import HEARTBEAT_TOGGLE_S, Wiring
from retrogc.common.text import InputError, text

TICK_S = HEARTBEAT_TOGGLE_S
_SHORTEST_TICK_S = 0.2  # a thermocouple conversion
_LONGEST_TICK_S = 3.0  # any more is a stall, and no evidence about a zone
_CAUSE_GONE_S = 1.0  # a cause must have stayed away this long before its fault can be cleared


class Heaters:
    """Heat is off until `allow`, and after any fault until `clear_faults` and `allow`."""

    def __init__(self, wiring: Wiring, board: Board) -> None:
        self._board = board
        self._heartbeat = board.output(wiring.heartbeat.pin) if wiring.heartbeat else None
        self._stall_s = wiring.heartbeat.timeout_s if wiring.heartbeat else math.inf
        self._beating = self._beat_high = False
        self.zones = {name: HeatedZone(name, wiring, board) for name in wiring.zones}
        self.allowed = False
        self._latched: dict[tuple[str, str], Notice] = {}  # by zone and code
        self._last_cause: tuple[float, Notice] | None = None
        self._ticked_s = board.clock.now()
        self.due_s = self._ticked_s + TICK_S

    @property
    def faults(self) -> tuple[Notice, ...]:
        return tuple(self._latched.values())

    def fault_of(self, zone: str) -> Notice | None:
        return next((fault for (name, _), fault in self._latched.items() if name == zone), None)

    def allow(self) -> None:
        if self._latched:
            raise InputError(text("The heaters stay off until the fault is cleared."))
        self.allowed = True

    def forbid(self) -> None:
        self.allowed = False
        self._rest()

    def clear_faults(self) -> None:
        if self._last_cause and self._ticked_s - self._last_cause[0] < _CAUSE_GONE_S:
            raise InputError(text("The fault is still there. {fault}", fault=self._last_cause[1].text))
        self._latched.clear()

    def stalled(self, now_s: float) -> bool:
        return self._beating and now_s - self._ticked_s > self._stall_s

    def tick(self, now_s: float) -> list[Notice]:
        """Call at `due_s`. Returns the faults that it latched."""
        elapsed_s = now_s - self._ticked_s
        new: list[Notice] = []
        if self.stalled(now_s):
            stalled = text(
                "The firmware stood still for {time_s:.1f} s, and the heartbeat relay cut the heaters. "
                "Check the Pi's power supply and what else runs on it."
            ).format(time_s=elapsed_s)
            self._latch("", Notice("stalled", stalled), new)
        self._ticked_s = now_s
        self.due_s = max(self.due_s + TICK_S, now_s + _SHORTEST_TICK_S)

        wanted = False
        for name, zone in self.zones.items():
            if cause := zone.measure(now_s, min(elapsed_s, _LONGEST_TICK_S)):
                self._last_cause = now_s, cause
                self._latch(name, cause, new)
            wanted = wanted or zone.setpoint_c is not None
        if self.allowed and wanted:
            for zone in self.zones.values():
                zone.regulate(elapsed_s)
            self._beat(not self._beat_high)  # last: it vouches for the checks above
            self._beating = True
        else:
            self._rest()
        return new

    def tick_when_due(self) -> list[Notice]:
        """For a command that has nothing else to do meanwhile."""
        self._board.sleep(self.due_s - self._board.clock.now())
        return self.tick(self._board.clock.now())

    def _latch(self, zone: str, fault: Notice, new: list[Notice]) -> None:
        self.forbid()
        # What follows a zone's first fault is mostly its echo, or its repair. Overheating is always news.
        echo = fault.code != "over_temperature" and self.fault_of(zone)
        if not echo and (zone, fault.code) not in self._latched:
            self._latched[zone, fault.code] = fault
            new.append(fault)

    def _rest(self) -> None:
        for name, zone in self.zones.items():
            zone.rest(fan=(name, "over_temperature") in self._latched)
        self._beat(False)
        self._beating = False

    def _beat(self, high: bool) -> None:
        if self._heartbeat and high != self._beat_high:
            self._heartbeat(high)
            self._beat_high = high
