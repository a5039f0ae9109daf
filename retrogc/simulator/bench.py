"""The operator at the virtual GC: injects, presses the button, breaks things, and decides how fast time goes."""

import math
from collections.abc import Callable
from pathlib import Path

from firmware.instrument import Instrument
from firmware.messages import Acknowledge, Bench, BenchFault, BenchInject, BenchPress, BenchSpeed, Command, Load
from retrogc.common.text import InputError, text
from retrogc.simulator.chemistry import VIALS
from retrogc.simulator.faults import faults_of
from retrogc.simulator.gc import VirtualGc
from retrogc.simulator.recording import Recording, read_recording

_FAR_BEHIND_BYTES = 300_000  # unacknowledged: some minutes of trace
_FAULT_SHOWS_S = 240.0  # by then the slowest guard has tripped
_PATIENCE_S = 2 * 3600.0  # what has not settled by then never will
_VIAL_IDS = frozenset(vial.id for vial in VIALS)


class VirtualBench:
    def __init__(self, gc: VirtualGc) -> None:
        self._gc = gc
        self._faults = faults_of(gc)
        self._present: set[str] = set()
        self._waiting: BenchInject | None = None
        self._recording: Recording | None = None  # of the last order
        self._loaded: Load | None = None
        self._was_running = False
        self._hurry = True
        self._watching_until_s = -math.inf
        self._patient_until_s = gc.clock.now() + _PATIENCE_S

    def attach(self, instrument: Instrument, unacknowledged_bytes: Callable[[], int]) -> None:
        self._instrument = instrument
        self._unacknowledged_bytes = unacknowledged_bytes
        self._gc.after_step = self._look
        self._gc.clock.pace = self._pace

    def describe(self) -> Bench:
        labels = {name: fault.label for name, fault in self._faults.items()}
        return Bench(VIALS, labels, tuple(sorted(self._present)), self._gc.clock.speed, self._gc.cpu_s)

    def obey(self, command: Command) -> bool:
        gc = self._gc
        self._notice_run_end()
        if not isinstance(command, Acknowledge):
            self._hurry = True  # until the next look
            self._patient_until_s = gc.clock.now() + _PATIENCE_S
        match command:
            case Load():
                self._loaded = command
            case BenchInject():
                self._take(command)
            case BenchPress(held_s):
                gc.press(held_s)
            case BenchFault(name, present):
                self._set_fault(name, present)
            case BenchSpeed(speed):
                gc.clock.set_speed(speed)
        return isinstance(command, BenchFault | BenchSpeed)

    def _take(self, order: BenchInject) -> None:
        if not order.recording and order.vial not in _VIAL_IDS:
            raise InputError(text("The virtual GC has no vial called {vial}.", vial=order.vial[:80]))
        self._recording = read_recording(Path(order.recording)) if order.recording else None
        if order.when_ready:
            self._waiting = order
        elif self._instrument.state == "running":
            raise InputError(text("A run is under way. Wait for its end before injecting."))
        else:
            self._inject(order)

    def _inject(self, order: BenchInject) -> None:
        self._waiting = None
        if self._recording is None:
            self._gc.chromatograph.inject(order.vial, order.injection, self._gc.clock.now())
        else:
            if self._loaded:
                self._instrument.obey(Load(self._recording.fit(self._loaded.program)))
            self._gc.chromatograph.play(self._recording, self._gc.clock.now())
        self._gc.press(0.2)

    def _set_fault(self, name: str, present: bool) -> None:
        if name not in self._faults:
            raise InputError(text("The virtual GC has no fault called {name}.", name=name[:80]))
        fault = self._faults[name]
        self._watching_until_s = self._gc.advance_heat() + _FAULT_SHOWS_S
        if fault.lasts and present != (name in self._present):
            self._present ^= {name}
            fault.set(present)
        elif present and not fault.lasts:
            fault.set(True)

    def _notice_run_end(self) -> None:
        running = self._instrument.state == "running"
        if self._was_running and not running:
            # The kit has no stop line. An operator matches the oven program to the method, and stops it after an abort.
            self._gc.chromatograph.stop(self._gc.clock.now())
        self._was_running = running

    def _look(self) -> None:
        gc, instrument = self._gc, self._instrument
        now_s = gc.clock.now()
        self._notice_run_end()
        if self._was_running:
            self._hurry, self._patient_until_s = True, now_s + _PATIENCE_S
            return
        if self._waiting and gc.lit(gc.wiring.lights.ready_pin) and gc.chromatograph.ready and not gc.clock.has_events:
            self._inject(self._waiting)
        moving = instrument.settling or not gc.chromatograph.ready or gc.clock.has_events
        if moving and now_s < self._patient_until_s:
            # A little longer, for the firmware to see what has changed.
            self._watching_until_s = max(self._watching_until_s, now_s + 1.0)
        self._hurry = now_s < self._watching_until_s

    def _pace(self) -> float:
        speed = self._gc.clock.speed
        if self._unacknowledged_bytes() > _FAR_BEHIND_BYTES:
            return min(speed or 1.0, 1.0)  # slowed, not stopped: a client need not acknowledge at all
        return speed or (0.0 if self._hurry else 1.0)
