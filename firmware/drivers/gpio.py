"""The GPIO pins, as the firmware sees them and as Linux provides them through libgpiod."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from retrogc.common.text import InputError, text

if TYPE_CHECKING:
    import gpiod

# Is given the kernel's time of an edge, on the monotonic clock, and whether the pin became active.
OnEdge = Callable[[float, bool], None]

# The header's chip is pinctrl-bcm2835, -bcm2711 or -rp1. On a Pi 5 its number differs from kernel to kernel.
_HEADER_LABEL = "pinctrl-"
_EDGES_KEPT = 256  # by the kernel, while the loop is busy


class Watched(Protocol):
    """An input whose descriptor becomes readable when it has edges to deliver."""

    def fileno(self) -> int: ...

    def deliver(self) -> None: ...


class Gpio(Protocol):
    """Each claim lasts for its `with` block, and raises OSError if the pin is taken."""

    @property
    def watched(self) -> Sequence[Watched]:
        """Whoever waits must wait on these too."""

    def output(self, pin: int, active_high: bool) -> AbstractContextManager[Callable[[bool], None]]:
        """Claims the pin and makes it inactive in one step. Gives the function that sets whether it is active."""

    def input(self, pin: int, active_high: bool, on_edge: OnEdge | None) -> AbstractContextManager[Callable[[], bool]]:
        """Pulls the pin to its inactive level. Gives the function that says whether it is active."""


class _Edges:
    def __init__(self, request: "gpiod.LineRequest", on_edge: OnEdge) -> None:
        self._request = request
        self._descriptor = request.fd
        self._on_edge = on_edge

    def fileno(self) -> int:
        return self._descriptor

    def deliver(self) -> None:
        for event in self._request.read_edge_events():
            self._on_edge(event.timestamp_ns / 1e9, event.event_type is event.Type.RISING_EDGE)


class LinuxGpio:
    """It has no thread and polls nothing. The kernel inverts the pins that are active when low, edges included."""

    def __init__(self, chip: "gpiod.Chip") -> None:
        self._request = partial(chip.request_lines, consumer="retrogc", event_buffer_size=_EDGES_KEPT)
        self.watched: list[Watched] = []

    @contextmanager
    def output(self, pin: int, active_high: bool) -> Iterator[Callable[[bool], None]]:
        from gpiod import LineSettings
        from gpiod.line import Direction, Value

        settings = LineSettings(Direction.OUTPUT, active_low=not active_high, output_value=Value.INACTIVE)
        values = {False: {pin: Value.INACTIVE}, True: {pin: Value.ACTIVE}}
        with self._request({pin: settings}) as request:
            yield lambda active: request.set_values(values[active])  # type: ignore[arg-type]

    @contextmanager
    def input(self, pin: int, active_high: bool, on_edge: OnEdge | None) -> Iterator[Callable[[], bool]]:
        from gpiod import LineSettings
        from gpiod.line import Bias, Clock, Direction, Edge, Value

        settings = LineSettings(
            Direction.INPUT,
            edge_detection=Edge.BOTH if on_edge else Edge.NONE,
            bias=Bias.PULL_DOWN if active_high else Bias.PULL_UP,
            active_low=not active_high,
            event_clock=Clock.MONOTONIC,
        )
        with self._request({pin: settings}) as request:
            edges = _Edges(request, on_edge) if on_edge else None
            if edges:
                self.watched.append(edges)
            try:
                yield lambda: request.get_value(pin) is Value.ACTIVE
            finally:
                if edges:
                    self.watched.remove(edges)


@contextmanager
def open_gpio(devices: Path = Path("/dev")) -> Iterator[Gpio]:
    with _header_chip(devices) as chip:
        yield LinuxGpio(chip)


def _header_chip(devices: Path) -> "gpiod.Chip":
    cause: object = text("no GPIO chip is labelled {label}*", label=_HEADER_LABEL)
    for path in sorted(devices.glob("gpiochip*")):
        import gpiod  # only Linux has it, and the virtual GC runs elsewhere too

        try:
            chip = gpiod.Chip(str(path))
        except OSError as error:
            cause = f"{path}: {error.strerror}"
            continue
        if chip.get_info().label.startswith(_HEADER_LABEL):
            return chip
        chip.close()
    raise InputError(
        text(
            "Cannot open the GPIO pins: {cause}. This needs a Raspberry Pi, and sudo; "
            "--simulate uses the virtual GC instead."
        ).format(cause=cause)
    )
