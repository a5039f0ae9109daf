"""What the firmware stands on: a clock, pins and buses. A Raspberry Pi supplies them, or the virtual GC."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from gpiozero import InputDevice, OutputDevice

from firmware.drivers.buses import I2c, LinuxI2c, Spi, open_spi
from retrogc.common.text import InputError, text

# Spends the time until a moment of time.monotonic(), and may return sooner.
Idle = Callable[[float], None]


def doze(until_s: float) -> None:
    time.sleep(max(0.0, until_s - time.monotonic()))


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
    pin_factory: Any  # gpiozero's
    spi: Callable[[int], Spi]  # by the place of its chip select in `spi_chip_selects`
    i2c: Callable[[], I2c]
    simulated: bool
    claims: ExitStack  # released when the board is closed

    def sleep(self, seconds: float) -> None:
        until_s = self.clock.now() + seconds
        while self.clock.now() < until_s:
            self.clock.wait(until_s, doze)

    def output(self, pin: int, *, active_high: bool = True) -> OutputDevice:
        """Claimed in the off state, and turned off again before it is released."""
        device = self._claim(OutputDevice, pin, active_high=active_high)
        self.claims.callback(device.off)
        return device

    def input(self, pin: int, *, active_high: bool) -> InputDevice:
        return self._claim(InputDevice, pin, pull_up=not active_high)

    def _claim(self, kind: Any, pin: int, **options: bool) -> Any:
        try:
            return self.claims.enter_context(kind(pin, pin_factory=self.pin_factory, **options))
        except Exception as error:  # lgpio's errors share no base with gpiozero's
            raise InputError(
                text("Cannot claim GPIO {pin}: {cause}. Check that no other program uses it.", pin=pin, cause=error)
            ) from None


@contextmanager
def open_pi() -> Iterator[Board]:
    try:
        # Named, because gpiozero would otherwise fall back to other back ends with only a warning.
        from gpiozero.pins.lgpio import LGPIOFactory

        factory = LGPIOFactory()
    except Exception as error:
        raise InputError(
            text(
                "Cannot open the GPIO pins: {cause}. This needs a Raspberry Pi with retrogc[pi] installed; "
                "--simulate uses the virtual GC instead."
            ).format(cause=error)
        ) from None
    with closing(factory), ExitStack() as claims:
        yield Board(
            MonotonicClock(),
            factory,
            spi=lambda device: claims.enter_context(open_spi(device)),
            i2c=lambda: claims.enter_context(closing(LinuxI2c())),
            simulated=False,
            claims=claims,
        )
