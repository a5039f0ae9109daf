"""The virtual GC with the kit fitted to it, as the wiring file describes: everything beyond the Pi's pins."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from random import Random
from types import SimpleNamespace
from typing import ParamSpec, TextIO, TypeVar

from firmware.board import Board
from firmware.drivers.buses import I2c, Spi
from firmware.wiring import Ads1263Wiring, HeldValve, Input, Wiring
from retrogc.simulator.adcs import VirtualAds1115, VirtualAds1263
from retrogc.simulator.chemistry import Chromatograph
from retrogc.simulator.clock import VirtualClock
from retrogc.simulator.pins import VirtualPins
from retrogc.simulator.thermal import Block, HeartbeatRelay, VirtualMax31856

P = ParamSpec("P")
R = TypeVar("R")

_STEP_S = 0.24
_ACTUATOR_PULSE_S = 0.03  # an electric actuator ignores anything shorter
_BOUNCE_S = (0.0, 0.0003, 0.0006, 0.0011, 0.0015)  # the edges as a contact closes or opens
_START_RELAY_S = 0.12
_OVERLOAD_MV = 5000.0


class VirtualGc:
    def __init__(self, wiring: Wiring, speed: float, seed: int) -> None:
        self.wiring = wiring
        self.clock = VirtualClock(speed)
        self.clock.moved = self._keep_up
        self.chromatograph = Chromatograph(seed)
        self.cpu_s = 0.0  # its own share of the processor, counted at speed 1
        self.on_pin: Callable[[int, bool], None] | None = None
        self.after_step: Callable[[], None] = lambda: None
        self.valves = dict.fromkeys(wiring.valves, False)  # where they really stand
        self.overloaded = self.never_ready = False

        random, now = Random(seed), self.clock.now
        self._metering = False
        self.pins = VirtualPins(now, self._metered(self._pin_changed))
        self.relay = HeartbeatRelay(wiring.heartbeat.timeout_s if wiring.heartbeat else 0.0)
        self._trip_relay_open = self.trip_relay_welded = False  # it opens while a MAX31856's FAULT pin is low
        self.blocks = {name: Block(zone) for name, zone in wiring.zones.items()}
        self.thermocouples = {
            name: VirtualMax31856(partial(self._probe_c, block), now, random) for name, block in self.blocks.items()
        }
        self._channels = {
            channel.inputs: (f"FID{place}", channel) for place, channel in enumerate(wiring.channels.values(), 1)
        }
        self.adc = (
            VirtualAds1263(self._voltage_mv, now, random)
            if isinstance(wiring.adc, Ads1263Wiring)
            else VirtualAds1115(wiring.adc.i2c_address, self._voltage_mv, now, random)
        )
        self._listeners = dict(self._wire_outputs())
        self._pulse_began_s: dict[int, float] = {}
        self._heated_s = self._stepped_s = self._button_free_s = now()
        self._step = self._metered(self._step_unmetered)

    @contextmanager
    def open(self) -> Iterator[Board]:
        with ExitStack() as claims:
            yield Board(self.clock, self.pins, self._spi, self._i2c, simulated=True, claims=claims)

    def log_pins(self, file: TextIO) -> None:
        """A line of time, pin and level for each change, written at once so that it outlives a kill."""
        self.on_pin = lambda pin, high: print(f"{self.clock.now():.6f} {pin} {high:d}", file=file, flush=True)

    # What a person, or the GC itself, does.

    def press(self, held_s: float) -> None:
        closes_s = max(self.clock.now(), self._button_free_s)
        opens_s = closes_s + max(held_s, 2 * _BOUNCE_S[-1])
        self._button_free_s = opens_s + 0.1
        for from_s, closing in (closes_s, True), (opens_s, False):
            for count, after_s in enumerate(_BOUNCE_S):
                closed = closing == (count % 2 == 0)
                self.clock.schedule(from_s + after_s, partial(self.drive, self.wiring.button, closed))

    def start(self) -> None:
        """From the GC's keypad, its autosampler or the remote line. Its start relay closes in each case."""
        now_s = self.clock.now()
        self.chromatograph.start(now_s)
        if line := self.wiring.gc.start_in:
            self.clock.schedule(now_s + 0.01, partial(self.drive, line, True))
            self.clock.schedule(now_s + 0.01 + _START_RELAY_S, partial(self.drive, line, False))

    def drive(self, line: Input, active: bool) -> None:
        self.pins.drive(line.pin, active == line.active_high)

    def lit(self, pin: int) -> bool:
        return self.pins.level(pin) == self.wiring.lights.active_high

    # The Pi's outputs.

    def _wire_outputs(self) -> Iterator[tuple[int, Callable[[bool], None]]]:
        wiring = self.wiring
        if isinstance(wiring.adc, Ads1263Wiring):
            yield wiring.adc.reset_pin, partial(setattr, self.adc, "powered")
        if wiring.heartbeat:
            yield wiring.heartbeat.pin, self._heartbeat
        if wiring.gc.start_out:
            yield wiring.gc.start_out.pin, lambda high: self.start() if high else None
        for name, zone in wiring.zones.items():
            yield zone.heater_pin, partial(self._switch_block, self.blocks[name], "heater_pin")
            if zone.fan_pin is not None:
                yield zone.fan_pin, partial(self._switch_block, self.blocks[name], "fan_pin")
        for name, valve in wiring.valves.items():
            if isinstance(valve, HeldValve):
                yield valve.pin, partial(self._move_valve, name)
            else:
                yield valve.a_pin, partial(self._pulse_valve, name, valve.a_pin, valve.b_pin, False)
                yield valve.b_pin, partial(self._pulse_valve, name, valve.b_pin, valve.a_pin, True)

    def _pin_changed(self, pin: int, high: bool) -> None:
        if self.on_pin:
            self.on_pin(pin, high)
        if listener := self._listeners.get(pin):
            listener(high)

    def _heartbeat(self, high: bool) -> None:
        if high:
            self.relay.rising_edge(self.advance_heat())

    def _switch_block(self, block: Block, attribute: str, high: bool) -> None:
        self.advance_heat()
        setattr(block, attribute, high)

    def _pulse_valve(self, name: str, pin: int, other_pin: int, position: bool, high: bool) -> None:
        def act() -> None:
            if self._pulse_began_s.get(pin) == began_s and other_pin not in self._pulse_began_s:
                self._move_valve(name, position)

        if high:
            began_s = self._pulse_began_s[pin] = self.clock.now()
            self.clock.schedule(began_s + _ACTUATOR_PULSE_S - 1e-6, act)
        else:
            self._pulse_began_s.pop(pin, None)

    def _move_valve(self, name: str, on: bool) -> None:
        self.valves[name] = on
        self._advance_chemistry(self.clock.now())

    # The Pi's inputs.

    def _spi(self, device: int) -> Spi:
        pin = self.wiring.spi_chip_selects[device]
        chips = {zone.cs_pin: self.thermocouples[name] for name, zone in self.wiring.zones.items()}
        chip = chips.get(pin, self.adc)
        assert not isinstance(chip, VirtualAds1115), "the wiring was checked"
        return SimpleNamespace(xfer2=self._metered(chip.xfer2))

    def _i2c(self) -> I2c:
        adc = self.adc
        assert isinstance(adc, VirtualAds1115), "the wiring was checked"
        adc.write, adc.read = self._metered(adc.write), self._metered(adc.read)  # type: ignore[method-assign]
        return adc

    def _probe_c(self, block: Block) -> float:
        self.advance_heat()
        return block.probe_c

    def _voltage_mv(self, inputs: tuple[int, int], at_s: float) -> float:
        if inputs not in self._channels:
            return 0.0
        detector, channel = self._channels[inputs]
        one_volt_output_mv = _OVERLOAD_MV if self.overloaded else self.chromatograph.signal_mv(detector, at_s)
        output_mv = one_volt_output_mv * channel.span_mv / 1000
        if not channel.floor_mv < output_mv < channel.span_mv:
            output_mv = channel.span_mv if output_mv > 0 else channel.floor_mv
        return output_mv / channel.divider

    # Time.

    def advance_heat(self) -> float:
        """Bring the blocks up to now, which it returns."""
        now_s = self.clock.now()
        if now_s > self._heated_s:
            seconds, fault = now_s - self._heated_s, False
            mains_s = seconds if self.relay.welded else self.relay.opens_s - self._heated_s
            if self._trip_relay_open:
                mains_s = 0.0
            for name, block in self.blocks.items():
                block.advance(seconds, mains_s)
                fault = fault or self.thermocouples[name].fault_pin_low(block.probe_c, now_s)
            self._trip_relay_open = fault and not self.trip_relay_welded
            self._heated_s = now_s
        return now_s

    def _keep_up(self, now_s: float) -> None:
        if now_s - self._stepped_s >= _STEP_S:
            self._stepped_s = now_s
            self._step(now_s)

    def _step_unmetered(self, now_s: float) -> None:
        if now_s - self._heated_s > 2 * _STEP_S:  # nothing is reading the thermocouples
            self.advance_heat()
        self._advance_chemistry(now_s)
        if line := self.wiring.gc.ready_in:
            self.drive(line, self.chromatograph.ready and not self.never_ready)
        self.after_step()

    def _advance_chemistry(self, now_s: float) -> None:
        self.chromatograph.advance(now_s, self.valves, {name: block.block_c for name, block in self.blocks.items()})

    def _metered(self, function: Callable[P, R]) -> Callable[P, R]:
        clock = self.clock

        def metered(*args: P.args, **kwargs: P.kwargs) -> R:
            if not clock.live or self._metering:
                return function(*args, **kwargs)
            self._metering, before_s = True, time.thread_time()
            try:
                return function(*args, **kwargs)
            finally:
                self._metering = False
                self.cpu_s += time.thread_time() - before_s

        return metered
