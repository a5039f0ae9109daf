"""Walks an installer through every chip, output and input of a kit. Sensors are proved before any heater is."""

import math
import statistics
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import msgspec

from firmware.board import Board
from firmware.detector import Detector
from firmware.heating.guard import FROZEN_S
from firmware.heating.heaters import Heaters
from firmware.heating.response import Response, SteadyPower, measure_response, too_little_rise
from firmware.outputs import Outputs
from firmware.sampler import FRAME_S, Batch, Sampler
from firmware.switch import BUTTON_CONFIRM_S, START_LINE_CONFIRM_S, Switch
from firmware.wiring import Input, Wiring
from retrogc.common.text import InputError

_WAIT_S = 30.0  # for the installer to press something
_WANTED_RANGE = 1e5  # span over noise, for the standards' smallest and largest peaks in one run
_RELAY_OPENS_S = 3.0  # the longest heartbeat timeout
_COLDEST_ROOM_C = 1.0
_LEAK_SHARE = 0.5  # of its pace when free: a zone that warms so fast behind an open relay is being heated
_SPARE_SHARE = 0.5  # of rise_within_s: a zone that needs more when cold may trip its guard when hot


class Finding(NamedTuple):
    part: str
    passed: bool | None  # None: not tested
    detail: str


class Installer(Protocol):
    """The person at the kit. `part` is a key of the wiring file, such as "valves.valve1"."""

    def tell(self, part: str, words: str) -> None: ...

    def confirms(self, part: str, question: str) -> bool: ...


def selftest(wiring: Wiring, board: Board, installer: Installer, listen_s: float) -> Iterator[Finding]:
    test = _Selftest(wiring, board, installer)
    thermocouples = test.thermocouples()
    yield from thermocouples
    yield from test.detectors(listen_s)
    yield from test.outputs()
    yield test.contact("button", wiring.button, BUTTON_CONFIRM_S, "Press the button.")
    yield from test.gc_lines()
    if not wiring.zones:
        return
    if not all(finding.passed for finding in thermocouples):
        yield Finding("heaters", None, "Mend the thermocouples first.")
    elif not installer.confirms("heaters", "May each heater be switched on for a few degrees? Stay with the kit."):
        yield Finding("heaters", None, "Declined.")
    else:
        relays = test.solid_state_relays()
        yield relays
        for zone in wiring.zones if relays.passed else ():
            yield from test.heater(zone)


class _Relay(NamedTuple):
    part: str
    how: str
    opened_by: Wiring
    flaw: str

    def failed(self, response: Response) -> Finding:
        return Finding(self.part, False, f"It heats {self.how}. {response} Do not use the kit: {self.flaw}.")


class _Selftest:
    """Each step borrows the board, so nothing is heating while a question waits."""

    def __init__(self, wiring: Wiring, board: Board, installer: Installer) -> None:
        self._wiring = wiring
        self._board = board
        self._installer = installer
        self._now = board.clock.now

    def thermocouples(self) -> list[Finding]:
        if not self._wiring.zones:
            return []
        self._installer.tell("zones", "Reading the thermocouples.")
        with self._board.borrowed() as board:
            heaters = Heaters(self._wiring, board)
            end_s = self._now() + FROZEN_S + 2
            while self._now() < end_s:
                heaters.tick_when_due()
        findings = []
        for name, zone in heaters.zones.items():
            part, fault = f"zones.{name} thermocouple", heaters.fault_of(name)
            if fault or zone.reading_c is None:
                findings.append(Finding(part, False, str(fault.text) if fault else "Some readings are lost."))
            elif zone.reading_c < _COLDEST_ROOM_C:
                findings.append(Finding(part, False, f"It reads {zone.reading_c:.1f} °C. Check its polarity."))
            else:
                findings.append(Finding(part, True, f"{zone.reading_c:.1f} °C"))
        return findings

    def detectors(self, listen_s: float) -> Iterator[Finding]:
        self._installer.tell("channels", f"Recording the baseline for {listen_s:g} s. The flames should be lit.")
        with self._board.borrowed() as board:
            sampler = Sampler(self._wiring, board)
            start_s = self._now()
            sampler.restart(list(self._wiring.channels), FRAME_S, start_s)
            while self._now() < start_s + listen_s:
                board.sleep(sampler.due_s - self._now())
                sampler.tick(self._now())
        for name, batch in sampler.take().items():
            yield self._judge_baseline(name, batch, sampler.mv_per_code[name], start_s)

    def _judge_baseline(self, name: str, batch: Batch, mv_per_code: float, start_s: float) -> Finding:
        part, channel = f"channels.{name}", self._wiring.channels[name]
        detector = Detector(name, channel)
        detector.watch(batch, mv_per_code, self._now())
        for _, doubt in detector.doubts(batch, mv_per_code, start_s):
            return Finding(part, False, str(doubt.text))
        signal_mv = [code * mv_per_code for code in batch.codes]
        level_mv = statistics.fmean(signal_mv)
        slope, intercept = statistics.linear_regression(batch.times_s, signal_mv)
        noise_mv = statistics.pstdev(mv - slope * s - intercept for s, mv in zip(batch.times_s, signal_mv, strict=True))
        detail = f"{level_mv:.3f} mV, noise {noise_mv * 1000:.1f} µV rms, drift {slope * 60_000:+.1f} µV/min."
        if len(set(batch.codes)) == 1:
            return Finding(part, False, f"{detail} The reading never changes. Check the ADC's inputs.")
        if channel.flame_out_below_mv is not None and level_mv < channel.flame_out_below_mv:
            advice = "Light the flame. If it is lit, raise the GC's zero, or lower that key."
            return Finding(part, False, f"{detail} That is under flame_out_below_mv, so READY stays dark. {advice}")
        dynamic_range = channel.span_mv / noise_mv
        short = (
            "" if dynamic_range >= _WANTED_RANGE else f", short of the {_WANTED_RANGE:,.0f} that the standards ask for"
        )
        return Finding(part, True, f"{detail} Span over noise is {float(f'{dynamic_range:.2g}'):,.0f}{short}.")

    def outputs(self) -> Iterator[Finding]:
        with self._board.borrowed() as board:
            outputs = Outputs(self._wiring, board)
            outputs.finish_pulses()
            for light in "ready", "run", "fault":
                outputs.show(**{light: True})
                yield self._ask(f"lights.{light}_pin", f"Is {light.upper()} lit, and no other light?")
            outputs.show()
            for name in outputs.valves:
                for on, question in (True, f"Did {name}, and no other valve, turn on?"), (False, "Did it turn back?"):
                    board.sleep(0.1)
                    outputs.switch(name, on, self._now())
                    outputs.finish_pulses()
                    yield self._ask(f"valves.{name} {'on' if on else 'off'}", question)
            for name, zone in self._wiring.zones.items():
                if zone.fan_pin is not None:
                    fan = board.output(zone.fan_pin)
                    fan(True)
                    yield self._ask(f"zones.{name}.fan_pin", f"Is the fan of {name} blowing?")
                    fan(False)

    def gc_lines(self) -> Iterator[Finding]:
        lines = self._wiring.gc
        if lines.ready_in:
            yield self._ready_line(lines.ready_in, True, "Waiting for the GC to be ready.")
        if lines.start_out:
            with self._board.borrowed() as board:
                outputs = Outputs(self._wiring, board)
                outputs.start_gc(self._now())
                outputs.finish_pulses()
            yield self._ask("gc.start_out", "Did the GC start a run? If so, stop it, then answer.")
        if lines.start_in:
            yield self.contact("gc.start_in", lines.start_in, START_LINE_CONFIRM_S, "Press Start on the GC.")
        if lines.ready_in:
            yield self._ready_line(lines.ready_in, False, "Leave the GC running, or make it not ready some other way.")

    def contact(self, part: str, line: Input, confirm_s: float, instruction: str) -> Finding:
        with self._board.borrowed() as board:
            switch = Switch(line, board, confirm_s, lambda: None)
            if switch.closed:  # in service, letting go would start a run, and resting would be a hold
                return Finding(part, False, "It is active at rest. Check its wiring and active_high.")
            return self._await(part, instruction, lambda: bool(list(switch.gestures(self._now()))))

    def _ready_line(self, line: Input, ready: bool, instruction: str) -> Finding:
        with self._board.borrowed() as board:
            is_active = board.input(line.pin, active_high=line.active_high)
            part = f"gc.ready_in {'ready' if ready else 'not ready'}"
            return self._await(part, instruction, lambda: is_active() == ready)

    def solid_state_relays(self) -> Finding:
        part = "solid-state relays"
        self._installer.tell(part, "Closing the heartbeat relay with every heater off. Nothing may warm.")
        with self._board.borrowed() as board:
            heaters = Heaters(self._wiring, board)
            for zone in heaters.zones.values():
                zone.control = SteadyPower(0.0)
                zone.aim(zone.limits.max_c, self._now())
            heaters.allow()
            lowest_c = dict.fromkeys(heaters.zones, math.inf)
            end_s = self._now() + max(zone.rise_within_s + zone.coast_s for zone in self._wiring.zones.values())
            while self._now() < end_s:
                if faults := heaters.tick_when_due():
                    return Finding(part, False, str(faults[0].text))
                for name, zone in heaters.zones.items():
                    if zone.reading_c is None:
                        continue
                    lowest_c[name] = min(lowest_c[name], zone.reading_c)
                    if zone.reading_c - lowest_c[name] >= zone.limits.rise_c:
                        return Finding(part, False, f"{name} warms with its heater off. Its relay may be welded.")
        return Finding(part, True, "No heat while they are off.")

    def heater(self, name: str) -> Iterator[Finding]:
        """First against each of the two series relays, when it must stay cold; then freely, when it must warm."""
        wiring, limits, change = self._wiring, self._wiring.zones[name], msgspec.structs.replace
        relays = (
            _Relay(
                f"zones.{name} heartbeat relay",
                "with no heartbeat",
                change(wiring, heartbeat=None),
                "the heartbeat relay is welded, or not in series",
            ),
            _Relay(
                f"zones.{name} FLT line",
                "with its thermocouple board tripped",
                change(wiring, zones=wiring.zones | {name: change(limits, chip_trip_c=0.0)}),
                "the trip relay is welded, or FLT does not reach it (sheets 5 and 7)",
            ),
        )
        blocked: list[Response] = []
        part = heater = f"zones.{name} heater"
        try:
            for relay in relays:
                self._installer.tell(
                    part := relay.part, f"Driving the heater of {name} {relay.how}. It must stay cold."
                )
                self._board.sleep(_RELAY_OPENS_S)
                blocked.append(measure_response(relay.opened_by, self._board, name))
                if blocked[-1].rise_c >= limits.rise_c:
                    yield relay.failed(blocked[-1])
                    return
            self._installer.tell(part := heater, f"Now with nothing in the way. {name} must warm.")
            free = measure_response(wiring, self._board, name)
        except InputError as error:
            yield Finding(part, False, str(error))
            return
        doubt = too_little_rise(name, limits, free)
        for relay, response in zip(relays, blocked, strict=True):
            if doubt:
                yield Finding(relay.part, None, "A heater that hardly warms proves nothing about it.")
            elif response.c_per_s > _LEAK_SHARE * free.c_per_s:
                yield relay.failed(response)
            else:
                yield Finding(relay.part, True, f"No heat {relay.how}.")
        slow = (
            f" The heater works, but is slow for zones.{name}.rise_c = {limits.rise_c:g} and rise_within_s = "
            f"{limits.rise_within_s:g}, so false faults are likely. `retrogc tune {name}` proposes limits that fit."
        )
        yield Finding(
            heater, not doubt, doubt or f"{free}{slow * (free.powered_s > _SPARE_SHARE * limits.rise_within_s)}"
        )

    def _ask(self, part: str, question: str) -> Finding:
        seen = self._installer.confirms(part, question)
        return Finding(part, seen, "" if seen else "Check its pin, driver and supply.")

    def _await(self, part: str, instruction: str, happened: Callable[[], bool]) -> Finding:
        self._installer.tell(part, instruction)
        end_s = self._now() + _WAIT_S
        while self._now() < end_s:
            self._board.sleep(0.05)
            if happened():
                return Finding(part, True, "")
        return Finding(part, False, f"Nothing seen in {_WAIT_S:g} s. Check its pin, wiring and active_high.")
