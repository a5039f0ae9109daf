"""The kernel's GPIO character device (linux/gpio.h, version 2) on the virtual GC's pins, below the real libgpiod.

`python -m tests.firmware.gpio_kernel COMMAND...`, in the environment that `preloaded` gives, is the retrogc command
with the Pi's own GPIO driver and memory lock in its path, even with --simulate.
"""

import ctypes
import errno
import os
import struct
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from firmware import board
from firmware.drivers.gpio import open_gpio
from firmware.service import lock_memory
from retrogc.cli import main
from retrogc.simulator.gc import VirtualGc
from retrogc.simulator.pins import VirtualPins

# As on a Pi 5. Each chip is a link to some harmless device.
CHIPS = {
    "gpiochip0": ("/dev/zero", b"gpio-brcmstb@107d508500"),
    "gpiochip13": ("/dev/null", b"pinctrl-rp1"),
    "gpiochip4": ("/dev/full", b"gpio-brcmstb@107d517c00"),
}
CHIP_INFO, LINE_INFO, GET_LINE, GET_VALUES, SET_VALUES = 0x01, 0x05, 0x07, 0x0E, 0x0F
ACTIVE_LOW, OUTPUT, BOTH_EDGES, PULL_UP, PULL_DOWN = 1 << 1, 1 << 3, 3 << 4, 1 << 8, 1 << 9
FLAGS_AT, FIRST_ATTRIBUTE_AT, DESCRIPTOR_AT, REQUEST_BYTES = 288, 320, 588, 592
OUTPUT_VALUES = 2


def preloaded(folder):
    library = folder / "gpio_kernel.so"
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, Path(__file__).with_suffix(".c")], check=True)
    return os.environ | {"LD_PRELOAD": str(library), "PYTHONPATH": str(Path(__file__).parents[2])}


class Kernel(ExitStack):
    def __init__(self, pins, soon=lambda action: action()):
        super().__init__()
        self._pins, self._soon, self._lines = pins, soon, {}
        self.devices = Path(self.enter_context(tempfile.TemporaryDirectory()))
        for name, (device, _) in CHIPS.items():
            (self.devices / name).symlink_to(device)
        self._handler = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_uint, ctypes.c_void_p)(self._ioctl)
        ctypes.c_void_p.in_dll(ctypes.CDLL(None), "gpio_ioctl").value = ctypes.cast(
            self._handler, ctypes.c_void_p
        ).value

    def _ioctl(self, descriptor, number, address):
        if number == SET_VALUES:
            self._soon(partial(self._lines[descriptor], bool(ctypes.c_uint64.from_address(address).value & 1)))
        elif number == GET_VALUES:
            ctypes.c_uint64.from_address(address).value = self._lines[descriptor]()
        elif number == CHIP_INFO:
            ctypes.memmove(address, struct.pack("32s32sI", b"gpiochip", self._label(descriptor), 54), 68)
        elif number == GET_LINE and self._label(descriptor) == b"pinctrl-rp1":
            ctypes.c_int.from_address(address + DESCRIPTOR_AT).value = self._claim(
                ctypes.string_at(address, REQUEST_BYTES)
            )
        elif number != LINE_INFO:  # which is asked only for the line's name
            return errno.EINVAL
        return 0

    @staticmethod
    def _label(descriptor):
        return dict(CHIPS.values())[str(Path(f"/proc/self/fd/{descriptor}").readlink())]

    def _claim(self, request):
        (pin,), (flags, count) = struct.unpack_from("I", request), struct.unpack_from("QI", request, FLAGS_AT)
        attributes = list(struct.iter_unpack("IIQQ", request[FIRST_ATTRIBUTE_AT:][: 24 * count]))
        active_high = not flags & ACTIVE_LOW
        reading, writing = os.pipe()

        def edge(at_s, active):
            os.write(writing, struct.pack("QII32x", round(at_s * 1e9), 1 if active else 2, pin))

        if flags & OUTPUT:
            line = self.enter_context(self._pins.output(pin, active_high))
            line(any(kind == OUTPUT_VALUES and value & mask & 1 for kind, _, value, mask in attributes))
        else:
            assert flags & (PULL_DOWN if active_high else PULL_UP)
            line = self.enter_context(self._pins.input(pin, active_high, edge if flags & BOTH_EDGES else None))
        self._lines[reading] = line
        return reading


@contextmanager
def through_libgpiod(gc, open_virtual=VirtualGc.open):
    def soon(action):
        """A real pin's ioctl does not wait for the chemistry behind it, so that is done at the loop's next wait."""
        gc.clock.schedule(gc.clock.now(), action)

    lock_memory()
    with (
        open_virtual(gc) as virtual,
        Kernel(gc.pins, soon) as kernel,
        open_gpio(kernel.devices) as gpio,
        ExitStack() as claims,
    ):
        yield replace(virtual, gpio=gpio, claims=claims)


if __name__ == "__main__":
    if "--simulate" in sys.argv:
        VirtualGc.open = through_libgpiod
        main()
    else:  # as a killed firmware might leave them: every output on, and the lights, which are active when low, lit
        pins = VirtualPins(float, lambda pin, high: None)
        for pin in range(9, 27):
            pins.drive(pin, True)
        pins._changed = lambda pin, high: print(pin, int(high))
        with Kernel(pins) as kernel:
            board.open_gpio = partial(open_gpio, kernel.devices)
            main()
