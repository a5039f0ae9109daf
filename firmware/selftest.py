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
from firmware.heating.zone import HeatedZone
from firmware.outputs import Outputs
from firmware.sampler import FRAME_S, Batch, Sampler
from firmware.switch import BUTTON_CONFIRM_S, START_LINE_CONFIRM_S, Switch
from firmware.wiring import Input, Wiring

_WAIT_S = 30.0  # for the installer to press something
_WANTED_RANGE = 1e5  # span over noise, for the standards' smallest and largest peaks in one run
_RELAY_OPENS_S = 3.0  # the longest heartbeat timeout
_COLDEST_ROOM_C = 1.0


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


class _NoPower:
    def duty(self, setpoint_c: float, reading_c: float, elapsed_s: float) -> float:
        return 0.0

    def reset(self) -> None:
        return


class _Rise:
    def __init__(self, zone: HeatedZone) -> None:
        self._zone = zone
        self._lowest_c = math.inf

    def seen(self) -> bool:
        """Whether the zone now stands `rise_c` above the lowest reading so far."""
        if (reading_c := self._zone.reading_c) is None:
            return False
        self._lowest_c = min(self._lowest_c, reading_c)
        return reading_c - self._lowest_c >= self._zone.limits.rise_c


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
                zone.control = _NoPower()
                zone.aim(zone.limits.max_c, self._now())
            heaters.allow()
            rises = {name: _Rise(zone) for name, zone in heaters.zones.items()}
            end_s = self._now() + max(zone.rise_within_s for zone in self._wiring.zones.values())
            while self._now() < end_s:
                if faults := heaters.tick_when_due():
                    return Finding(part, False, str(faults[0].text))
                for name, rise in rises.items():
                    if rise.seen():
                        return Finding(part, False, f"{name} warms with its heater off. Its relay may be welded.")
        return Finding(part, True, "No heat while they are off.")

    def heater(self, name: str) -> Iterator[Finding]:
        """First against each of the relay's two guards, when it must stay cold; then freely, when it must warm."""
        wiring, limits, change = self._wiring, self._wiring.zones[name], msgspec.structs.replace
        chip_tripped = change(wiring, zones=wiring.zones | {name: change(limits, chip_trip_c=0.0)})
        guards = (
            ("heartbeat relay", "with no heartbeat", change(wiring, heartbeat=None), "is welded, or not in series"),
            ("FLT line", "with its thermocouple board tripped", chip_tripped, "does not obey FLT (sheets 5 and 7)"),
        )
        for guard, how, blocked, flaw in guards:
            part = f"zones.{name} {guard}"
            self._installer.tell(part, f"Driving the heater of {name} {how}. It must stay cold.")
            self._board.sleep(_RELAY_OPENS_S)
            rose_s, stayed_cold, why = self._warm(name, blocked)
            if not stayed_cold:
                heats = f"It heats {how}. Do not use the kit: the heartbeat relay {flaw}."
                yield Finding(part, False, why if rose_s is None else heats)
                return
        heater = f"zones.{name} heater"
        self._installer.tell(heater, f"Now with nothing in the way. {name} must warm.")
        rose_s, _, why = self._warm(name, wiring)
        for guard, how, _, _ in guards:
            if rose_s is None:
                yield Finding(f"zones.{name} {guard}", None, "A heater that never warms proves nothing about it.")
            else:
                yield Finding(f"zones.{name} {guard}", True, f"No heat {how}.")
        if rose_s is None:
            yield Finding(heater, False, f"{why} Is the thermocouple reversed, or in the other zone?")
        else:
            yield Finding(heater, True, f"Rose {limits.rise_c:g} °C in {rose_s:.0f} s.")

    def _warm(self, name: str, wiring: Wiring) -> tuple[float | None, bool, str]:
        """How long the zone took to rise, if it did; whether it stayed cold under full power; and why it stopped."""
        limits = wiring.zones[name]
        with self._board.borrowed() as board:
            heaters = Heaters(wiring, board)
            zone, began_s = heaters.zones[name], self._now()
            heaters.tick_when_due()
            if zone.reading_c is None or zone.reading_c + 2 * limits.rise_c > limits.max_c:
                return None, False, "The zone must read well under max_c for this test. Let it cool."
            zone.aim(limits.max_c, began_s)
            heaters.allow()
            rise = _Rise(zone)
            while not heaters.faults:
                heaters.tick_when_due()
                if rise.seen():
                    return self._now() - began_s, False, ""
            return None, heaters.faults[0].code == "no_rise", str(heaters.faults[0].text)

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
