"""The kit as one machine: its states, and what commands, the button and the passing of time do to them.

docs/safety.md lists the states.
"""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress

import msgspec

from firmware import messages
from firmware.board import Board
from firmware.detector import Detector
from firmware.heating.heaters import Heaters
from firmware.messages import Notice, Outcome, Program, Source, State, Status, SwitchValve, ZoneStatus, zone_label
from firmware.outbox import Outbox
from firmware.outputs import Outputs
from firmware.program import check_program, needs_heat, unprogrammed
from firmware.run import Run
from firmware.sampler import FRAME_S, IDLE_FRAME_S, Sampler
from firmware.switch import BUTTON_CONFIRM_S, START_LINE_CONFIRM_S, Switch
from firmware.wiring import Wiring
from retrogc.common.text import InputError, Text, text

_MAX_REASON_BYTES = 4000
_BATCH_S = 0.45  # so that samples are taken on every second tick of the heaters
_STEP_SHADOW_S = 0.002  # no transfer on a bus is begun this shortly before a step

_log = logging.getLogger(__name__)

_GC_NOT_READY = text("The GC is not ready.")
_HEATERS_OFF = text("The heaters are off. Switch them on, or hold the button for 3 s.")


class Instrument:
    def __init__(self, wiring: Wiring, board: Board, outbox: Outbox) -> None:
        self._wiring = wiring
        self._simulated = board.simulated
        self._now = board.clock.now
        self._outbox = outbox
        self._edged = False

        self._heaters = Heaters(wiring, board)  # first, so that their pins are driven low first
        self._outputs = Outputs(wiring, board)
        self._sampler = Sampler(wiring, board)
        self._detectors = {name: Detector(name, channel) for name, channel in wiring.channels.items()}
        self._button = Switch(wiring.button, board, BUTTON_CONFIRM_S, self._on_edge)
        start_in, ready_in = wiring.gc.start_in, wiring.gc.ready_in
        self._gc_start = Switch(start_in, board, START_LINE_CONFIRM_S, self._on_edge) if start_in else None
        self._gc_ready = board.input(ready_in.pin, active_high=ready_in.active_high) if ready_in else None

        self._program: Program | None = None
        self._needs_heat = bool(wiring.zones)
        self._refusal: Text | None = None  # of the last Load
        self._inhibit: Text | None = None
        self._run: Run | None = None
        self._run_needs_heat = self._start_gc_on_release = False
        self._pressed_during: Run | None = None  # the run that was under way when the button last went down

        self.state: State = "standby"
        self.changed = False  # set on news for the clients; whoever tells them clears it
        self._shown: tuple[object, ...] = ()
        self._taken_s = self._due_s = self._now()
        self._step_due_s = self._switches_due_s = math.inf
        self._update_state()

    # Time.

    def tick(self) -> float:
        """Do what is due, and return when to come back. Come back at once after an edge on a pin."""
        now_s = self._now()
        if 0 < self._step_due_s - now_s < _STEP_SHADOW_S:
            return self._step_due_s
        if now_s >= self._due_s or self._edged:
            self._attend(now_s)
        sampler = self._sampler
        if now_s >= sampler.due_s:
            sampler.tick(now_s)
        return sampler.due_s if sampler.due_s < self._due_s else self._due_s

    def _attend(self, now_s: float) -> None:
        heaters, outputs = self._heaters, self._outputs
        if heaters.stalled(now_s):  # before any overdue step can move a valve
            self._tick_heaters(now_s)
        if self._run and now_s >= self._run.end_s:  # before the switches, which may begin the next
            self._do_steps(self._run, now_s)
            self._end_run("completed", now_s)
        if self._edged or now_s >= self._switches_due_s:
            self._read_switches(now_s)
        if self._run and now_s >= self._step_due_s:
            self._do_steps(self._run, now_s)
        if now_s >= outputs.due_s:
            outputs.tick(now_s)
        if now_s >= heaters.due_s:
            self._tick_heaters(now_s)
        end_s = self._run.end_s if self._run else math.inf
        self._due_s = min(heaters.due_s, outputs.due_s, self._step_due_s, self._switches_due_s, end_s)

    def _tick_heaters(self, now_s: float) -> None:
        faults = self._heaters.tick(now_s)
        for fault in faults:
            _log.error("%s", fault.text)
        if now_s - self._taken_s >= _BATCH_S:
            self._take_samples(now_s)
        if self._run and faults:
            for fault in faults:
                self._run.notice(fault, now_s, str(fault.text))
            self._end_run("fault", now_s)
        elif self._run:
            self._watch_zones(self._run, now_s)
        else:
            self._update_state()

    def _take_samples(self, now_s: float) -> None:
        self._taken_s = now_s
        for channel, batch in self._sampler.take().items():
            detector, mv_per_code = self._detectors[channel], self._sampler.mv_per_code[channel]
            detector.watch(batch, mv_per_code, now_s)
            if self._run:
                self._run.record_samples(channel, batch, detector, mv_per_code, now_s)

    # The button and the GC's start line.

    def _on_edge(self) -> None:
        self._edged = True

    def _read_switches(self, now_s: float) -> None:
        self._edged = False
        for gesture, edge_s in self._button.gestures(now_s):
            if gesture == "press":
                self._pressed_during = self._run
                self._start_run("button", edge_s, now_s)
            elif gesture == "hold":
                self._hold(edge_s, now_s)
            elif self._run and self._start_gc_on_release:
                self._start_gc_on_release = False
                self._outputs.start_gc(now_s)
        self._switches_due_s = self._button.due_s
        if self._gc_start:
            for gesture, edge_s in self._gc_start.gestures(now_s):
                if gesture == "press" and self._run:
                    self._run.note_gc_start(edge_s)
                elif gesture == "press":
                    self._start_run("gc", edge_s, now_s)
            self._switches_due_s = min(self._switches_due_s, self._gc_start.due_s)

    def _hold(self, edge_s: float, now_s: float) -> None:
        if self._pressed_during:
            if self._run is self._pressed_during:
                self._end_run("aborted", now_s)
            return
        if self._run and self._run.start_s == edge_s:
            self._end_run("cancelled", now_s)
        with suppress(InputError):  # FAULT stays lit, which is the answer
            if self._heaters.faults:
                self._heaters.clear_faults()
            elif self._needs_heat:  # else the permission would lie in wait for a later method
                self._heaters.allow()
        self._update_state()

    # A run.

    def _start_run(self, source: Source, edge_s: float, now_s: float) -> None:
        if self._run or self._outbox.size_bytes >= 1.25 * self._outbox.limit_bytes:
            return
        # A GC that starts the run itself has already dropped its ready line.
        reasons = [reason for reason in self._waiting_for() if source == "button" or reason is not _GC_NOT_READY]
        program = self._program or unprogrammed(self._wiring)
        self._run_needs_heat = needs_heat(program)
        # With the zones cold a press is most likely the hold that asks for heat, which should not run the GC's oven.
        self._start_gc_on_release = source == "button" and self._run_needs_heat and not self._heaters.allowed
        if source == "button" and not self._start_gc_on_release:
            self._outputs.start_gc(now_s)
        run = self._run = Run(program, edge_s, self._outbox)
        self._step_due_s = run.step_due_s
        self._sampler.restart(program.channels, FRAME_S, edge_s)
        for name, detector in self._detectors.items():
            if name not in program.channels:
                detector.pause()
        ranges = {name: setting for name in program.channels if (setting := self._wiring.channels[name].detector_range)}
        run.record_start(source, self._simulated, self._sampler.mv_per_code, ranges)
        if self._program is None:
            unknown = text("No method was loaded when the run began, so only the signal was recorded.")
            run.notice(Notice("no_program", unknown), edge_s)
        elif reasons:
            run.notice(Notice("not_ready", text("The run began before READY. {reason}", reason=reasons[0])), edge_s)
        self._update_state()

    def _do_steps(self, run: Run, now_s: float) -> None:
        while now_s >= run.step_due_s:
            step = run.pop_step()
            if isinstance(step, SwitchValve):
                run.record_step(step, self._outputs.switch(step.valve, step.on, now_s))
            else:
                self._heaters.zones[step.zone].aim(step.target_c, now_s, step.ramp_c_per_min)
                run.record_step(step, self._now())
        self._step_due_s = run.step_due_s
        self.changed = True

    def _watch_zones(self, run: Run, now_s: float) -> None:
        if self._run_needs_heat and not self._heaters.allowed:
            run.notice(Notice("heat_off", text("The heaters were off during the run.")), now_s)
            return
        for name, zone in self._heaters.zones.items():
            if zone.strayed:
                strayed = text(
                    "{zone}: the temperature was {reading_c:.0f} °C when it should have been {setpoint_c:.0f} °C."
                ).format(zone=zone_label(name), reading_c=zone.reading_c, setpoint_c=zone.setpoint_c)
                run.notice(Notice("zone_strayed", strayed), now_s, name)

    def _end_run(self, outcome: Outcome, now_s: float) -> None:
        if not self._run:
            return
        self._sampler.collect(now_s)
        self._outputs.reset_valves(now_s)
        self._take_samples(now_s)
        self._run.record_end(outcome, self._detectors, now_s)
        self._run, self._step_due_s = None, math.inf
        self._sampler.restart(list(self._wiring.channels), IDLE_FRAME_S, now_s)
        self._aim_zones(now_s)
        self._update_state()

    def _aim_zones(self, now_s: float) -> None:
        if self._program:
            for name, zone in self._heaters.zones.items():
                zone.aim(self._program.setpoints_c.get(name), now_s)
                zone.set_ready_band(self._program.ready_band_c)

    # Commands.

    def obey(self, command: messages.Command) -> None:
        """Raises InputError if it is refused."""
        now_s = self._due_s = self._now()
        try:
            match command:
                case messages.Load(program):
                    self._load(program, now_s)
                case messages.Acknowledge(run, number):
                    self._outbox.acknowledge(run, number)
                case messages.Abort():
                    self._end_run("aborted", now_s)
                case messages.ClearFault():
                    self._heaters.clear_faults()
                case messages.AllowHeat(allowed):
                    self._heaters.allow() if allowed else self._heaters.forbid()
                case messages.Inhibit(reason):
                    self._inhibit = reason if _is_short(reason) else text("The controller is not ready.")
                case _:
                    raise InputError(text("Only the virtual GC has a bench."))
        finally:
            self._update_state()

    def _load(self, program: Program, now_s: float) -> None:
        try:
            check_program(program, self._wiring)
        except InputError as error:
            self._refusal = error.text
            raise
        self._program, self._needs_heat, self._refusal = program, needs_heat(program), None
        if not self._run:
            self._aim_zones(now_s)

    def shut_down(self) -> None:
        """Heat first, then the run, then the valves."""
        self._heaters.forbid()
        self._end_run("interrupted", self._now())
        self._update_state()
        self._outputs.show()
        self._outputs.finish_pulses()

    # The state.

    @property
    def settling(self) -> bool:
        """Whether time alone will bring it nearer to READY."""
        zones_moving = self._heaters.allowed and not all(zone.settled for zone in self._heaters.zones.values())
        return zones_moving or any(detector.signal_mv is None for detector in self._detectors.values())

    def _waiting_for(self) -> Iterator[Text]:
        yield from (fault.text for fault in self._heaters.faults)
        if self._refusal:
            yield self._refusal
        if self._inhibit:
            yield self._inhibit
        if self._outbox.size_bytes > self._outbox.limit_bytes / 2:
            yield text("Earlier runs have not been stored yet. Check that the controller is running.")
        if self._program is None:
            yield text("No method is loaded.")
        if self._needs_heat and not self._heaters.allowed and not self._heaters.faults:
            yield _HEATERS_OFF
        for name, zone in self._heaters.zones.items():
            if self._heaters.allowed and not zone.settled:
                yield text(
                    "{zone}: the temperature is {reading_c:.0f} °C and must settle at {setpoint_c:g} °C."
                ).format(zone=zone_label(name), reading_c=zone.reading_c, setpoint_c=zone.target_c)
        if self._gc_ready and not self._gc_ready():
            yield _GC_NOT_READY
        for name in self._program.channels if self._program else self._detectors:
            if reason := self._detectors[name].waiting_for:
                yield reason

    def _update_state(self) -> None:
        faults = self._heaters.faults
        if self._run:
            self.state = "running"
        elif faults:
            self.state = "fault"
        elif self._needs_heat and not self._heaters.allowed:
            self.state = "standby"
        else:
            self.state = "not_ready" if next(self._waiting_for(), None) else "ready"
        shown = (self.state, len(faults), self._heaters.allowed)
        if shown != self._shown:
            self._shown, self.changed = shown, True
            self._outputs.show(ready=self.state == "ready", run=self.state == "running", fault=bool(faults))

    def status(self) -> Status:
        run, heaters = self._run, self._heaters
        faults = heaters.faults
        return Status(
            state=self.state,
            waiting_for=() if self.state in ("ready", "running") else tuple(self._waiting_for())[len(faults) :],
            faults=faults,
            heat_allowed=heaters.allowed,
            zones={
                name: ZoneStatus(zone.reading_c, zone.setpoint_c if heaters.allowed else None, round(zone.duty, 3))
                for name, zone in heaters.zones.items()
            },
            valves={name: valve.on for name, valve in self._outputs.valves.items()},
            signals_mv={name: detector.signal_mv for name, detector in self._detectors.items()},
            program_tag=self._program.tag if self._program else None,
            run=run.id if run else None,
            elapsed_s=round(self._now() - run.start_s, 3) if run else None,
            simulated=self._simulated,
        )


def _is_short(reason: Text | None) -> bool:
    """A reason comes back in every Status, which must stay within a line and within the encoder's depth."""
    try:
        return len(msgspec.json.encode(reason)) <= _MAX_REASON_BYTES
    except RecursionError:
        return False
