"""What the firmware stands on: a clock, pins and buses. A Raspberry Pi supplies them, or the virtual GC."""

import select
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

from firmware.drivers.buses import I2c, LinuxI2c, Spi, open_spi
from firmware.drivers.gpio import Gpio, OnEdge, open_gpio
from retrogc.common.text import InputError, text

_T = TypeVar("_T")

# Spends the time until a moment of time.monotonic(), and may return sooner.
Idle = Callable[[float], None]


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary start. It never steps."""

    def wait(self, until_s: float, idle: Idle) -> None:
        """Let time pass. It may return before `until_s`."""


class MonotonicClock:
    def now(self) -> float:
        return time.monotonic()

    def wait(self, until_s: float, idle: Idle) -> None:
        idle(until_s)


@dataclass
class Board:
    clock: Clock
    gpio: Gpio
    spi: Callable[[int], Spi]  # by the place of its chip select in `spi_chip_selects`
    i2c: Callable[[], I2c]
    simulated: bool
    claims: ExitStack  # released when the board is closed

    def sleep(self, seconds: float) -> None:
        until_s = self.clock.now() + seconds
        while self.clock.now() < until_s:
            self.clock.wait(until_s, self._wait_for_edges)

    def output(self, pin: int, *, active_high: bool = True) -> Callable[[bool], None]:
        """Returns its switch. It is claimed in the off state, and turned off again before it is released."""
        switch = self._claim(pin, self.gpio.output(pin, active_high))
        self.claims.callback(switch, False)
        return switch

    def input(self, pin: int, *, active_high: bool, on_edge: OnEdge | None = None) -> Callable[[], bool]:
        """Returns the function that says whether it is active. Edges are delivered only while the firmware waits."""
        return self._claim(pin, self.gpio.input(pin, active_high, on_edge))

    @contextmanager
    def borrowed(self) -> Iterator["Board"]:
        """The same board for one step of a command, which turns off and releases its own pins when it ends."""
        with ExitStack() as claims:
            yield replace(self, claims=claims)

    def _claim(self, pin: int, claim: AbstractContextManager[_T]) -> _T:
        try:
            return self.claims.enter_context(claim)
        except (OSError, ValueError) as error:  # libgpiod raises the second for a pin that the chip lacks
            raise InputError(
                text("Cannot claim GPIO {pin}: {cause}. Check that no other program uses it.", pin=pin, cause=error)
            ) from None

    def _wait_for_edges(self, until_s: float) -> None:
        for line in select.select(self.gpio.watched, (), (), max(0.0, until_s - time.monotonic()))[0]:
            line.deliver()


@contextmanager
def open_pi() -> Iterator[Board]:
    with open_gpio() as gpio, ExitStack() as claims:
        yield Board(
            MonotonicClock(),
            gpio,
            spi=lambda device: claims.enter_context(open_spi(device)),
            i2c=lambda: claims.enter_context(closing(LinuxI2c())),
            simulated=False,
            claims=claims,
        )
