"""The valves, the GC's remote start and the lights."""

import math

from firmware.board import Board
from firmware.wiring import HeldValve, PulsedValve, StartOutput, Wiring

REST_S = 0.03  # an electric actuator needs both its inputs off for this long between commands


class Pulse:
    def __init__(self, pin: int, length_s: float, board: Board) -> None:
        self._set = board.output(pin)
        self._length_s = length_s
        self.due_s = math.inf

    def begin(self, now_s: float) -> None:
        self._set(True)
        self.due_s = now_s + self._length_s

    def end(self) -> None:
        self._set(False)
        self.due_s = math.inf


class _Solenoid:
    due_s = math.inf

    def __init__(self, wiring: HeldValve, board: Board) -> None:
        self._set = board.output(wiring.pin)
        self.on = False

    def switch(self, on: bool, now_s: float) -> float:
        self._set(on)
        self.on = on
        return 0.0

    def tick(self, now_s: float) -> None:
        return


class _Actuator:
    """Pulsed to A for off and to B for on, and never both at once."""

    def __init__(self, wiring: PulsedValve, board: Board) -> None:
        self._pulses = {
            on: Pulse(pin, wiring.pulse_s, board) for on, pin in ((False, wiring.a_pin), (True, wiring.b_pin))
        }
        self._pulse: Pulse | None = None
        self._sent: bool | None = None  # where it stands is unknown until it has been told
        self._rested_s = -math.inf
        self.on = False
        self.due_s = board.clock.now()

    def switch(self, on: bool, now_s: float) -> float:
        """Returns how long the move must wait for an earlier pulse."""
        self.on = on
        self.tick(now_s)
        if self._sent == on:
            return 0.0
        return (self._pulse.due_s + REST_S if self._pulse else self._rested_s) - now_s

    def tick(self, now_s: float) -> None:
        if self._pulse and now_s >= self._pulse.due_s:
            self._pulse.end()
            self._pulse, self._rested_s = None, now_s + REST_S
        if not self._pulse and self._sent != self.on and now_s >= self._rested_s:
            self._pulse, self._sent = self._pulses[self.on], self.on
            self._pulse.begin(now_s)
        self.due_s = self._pulse.due_s if self._pulse else self._rested_s if self._sent != self.on else math.inf


class Outputs:
    def __init__(self, wiring: Wiring, board: Board) -> None:
        self._board = board
        self.valves = {
            name: _Solenoid(valve, board) if isinstance(valve, HeldValve) else _Actuator(valve, board)
            for name, valve in wiring.valves.items()
        }
        start: StartOutput | None = wiring.gc.start_out
        self._start = Pulse(start.pin, start.pulse_s, board) if start else None
        lights = wiring.lights
        self._lights = [
            board.output(pin, active_high=lights.active_high)
            for pin in (lights.ready_pin, lights.run_pin, lights.fault_pin)
        ]
        self._find_due()

    def switch(self, valve: str, on: bool, now_s: float) -> float:
        """Returns the time at which the valve's pin moved, or will."""
        delay_s = self.valves[valve].switch(on, now_s)
        moved_s = self._board.clock.now() + delay_s
        self._find_due()
        return moved_s

    def reset_valves(self, now_s: float) -> None:
        for name in self.valves:
            self.switch(name, False, now_s)

    def start_gc(self, now_s: float) -> None:
        if self._start:
            self._start.begin(now_s)
            self._find_due()

    def show(self, *, ready: bool = False, run: bool = False, fault: bool = False) -> None:
        for light, lit in zip(self._lights, (ready, run, fault), strict=True):
            light(lit)

    def tick(self, now_s: float) -> None:
        """Call at `due_s`."""
        for valve in self.valves.values():
            valve.tick(now_s)
        if self._start and now_s >= self._start.due_s:
            self._start.end()
        self._find_due()

    def finish_pulses(self) -> None:
        while self.due_s < math.inf:
            self._board.sleep(self.due_s - self._board.clock.now())
            self.tick(self._board.clock.now())

    def _find_due(self) -> None:
        self.due_s = min((part.due_s for part in (*self.valves.values(), self._start) if part), default=math.inf)
