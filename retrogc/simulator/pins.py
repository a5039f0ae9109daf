"""gpiozero's mock pins, joined to the virtual GC."""

from collections.abc import Callable

from gpiozero.pins.mock import MockFactory, MockPin


class _Pin(MockPin):  # type: ignore[misc]
    """Reports each change instead of keeping a history, which would grow for ever, and stamps edges in virtual time."""

    def _change_state(self, value: bool) -> bool:
        if self._state == value:  # type: ignore[has-type]
            return False
        self._state = value
        self._last_change = self._factory.now()
        self._factory.changed(self._number, value)
        return True


class VirtualPins(MockFactory):  # type: ignore[misc]
    def __init__(self, now: Callable[[], float], changed: Callable[[int, bool], None]) -> None:
        super().__init__(pin_class=_Pin)
        self.now = now
        self.changed = changed
        self._by_number: dict[int, _Pin] = {}

    def level(self, number: int) -> bool:
        return bool(self._find(number).state)

    def drive(self, number: int, high: bool) -> None:
        """From outside the Pi."""
        pin = self._find(number)
        pin.drive_high() if high else pin.drive_low()

    def _find(self, number: int) -> _Pin:
        if number not in self._by_number:  # gpiozero searches the whole header each time
            self._by_number[number] = self.pin(number)
        return self._by_number[number]
