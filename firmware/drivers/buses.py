"""The SPI and I2C buses, as the drivers see them and as Linux provides them."""

import fcntl
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Protocol

from retrogc.common.text import InputError, text

_SPI_MODE = 1  # both the ADS1263 and the MAX31856
_SPI_HZ = 1_000_000  # slow enough for a loom of wires; the longest transfer still takes under 0.2 ms

# linux/i2c-dev.h
_I2C_TIMEOUT = 0x0702  # in units of 10 ms
_I2C_SLAVE = 0x0703


class Spi(Protocol):
    def xfer2(self, sent: list[int], /) -> list[int]:
        """One transfer, with the chip selected throughout."""


@contextmanager
def open_spi(device: int) -> Iterator[Spi]:
    import spidev

    with closing(spidev.SpiDev()) as spi:
        try:
            spi.open(0, device)
            spi.mode = _SPI_MODE
            spi.max_speed_hz = _SPI_HZ
        except OSError as error:
            raise _cannot_open(f"/dev/spidev0.{device}", error) from None
        yield spi


class I2c(ABC):
    """The five methods that Adafruit's drivers ask of a bus, over a plain write and read. Failures raise OSError."""

    @abstractmethod
    def write(self, address: int, data: bytes) -> None: ...

    @abstractmethod
    def read(self, address: int, count: int) -> bytes: ...

    def try_lock(self) -> bool:
        return True  # one thread uses the bus

    def unlock(self) -> None:
        return

    def writeto(self, address: int, buffer: bytes, *, start: int = 0, end: int | None = None) -> None:
        self.write(address, bytes(buffer[start:end]))

    def readfrom_into(self, address: int, buffer: bytearray, *, start: int = 0, end: int | None = None) -> None:
        buffer[start:end] = self.read(address, len(buffer[start:end]))

    def writeto_then_readfrom(
        self, address: int, sent: bytes, got: bytearray, *, out_start: int, out_end: int, in_start: int, in_end: int
    ) -> None:
        # The ADS1115 keeps its register pointer between transfers, so it needs no repeated start.
        self.writeto(address, sent, start=out_start, end=out_end)
        self.readfrom_into(address, got, start=in_start, end=in_end)


class LinuxI2c(I2c):
    """Used instead of Adafruit's `board.I2C()`, which needs undeclared packages and has no deadline."""

    def __init__(self, path: str = "/dev/i2c-1") -> None:
        try:
            self._fd = os.open(path, os.O_RDWR)
            fcntl.ioctl(self._fd, _I2C_TIMEOUT, 2)  # a stuck bus must not hold up the loop
        except OSError as error:
            raise _cannot_open(path, error) from None

    def write(self, address: int, data: bytes) -> None:
        fcntl.ioctl(self._fd, _I2C_SLAVE, address)
        os.write(self._fd, data)

    def read(self, address: int, count: int) -> bytes:
        fcntl.ioctl(self._fd, _I2C_SLAVE, address)
        return os.read(self._fd, count)

    def close(self) -> None:
        os.close(self._fd)


def _cannot_open(path: str, error: OSError) -> InputError:
    return InputError(
        text("Cannot open {device}: {cause}. Check the boot configuration.", device=path, cause=error.strerror)
    )
