"""Stands in for the person during a self-test, and answers by looking at the virtual GC."""

from collections.abc import Callable

from retrogc.simulator.gc import VirtualGc


class VirtualInstaller:
    def __init__(self, gc: VirtualGc, say: Callable[[str], None]) -> None:
        self._gc = gc
        self._say = say

    def tell(self, part: str, words: str) -> None:
        self._say(words)
        if part == "button":
            self._gc.press(0.2)
        elif part in ("gc.start_in", "gc.ready_in not ready"):
            self._gc.start()

    def confirms(self, part: str, question: str) -> bool:
        answer = self._looks_right(part)
        self._say(f"{question} {'yes' if answer else 'no'}")
        return answer

    def _looks_right(self, part: str) -> bool:
        gc = self._gc
        match part.replace(" ", ".").split("."):
            case ["lights", _]:
                return [use.key for use in gc.wiring.pins() if use.kind == "light" and gc.lit(use.pin)] == [part]
            case ["valves", name, position]:
                return [valve for valve, on in gc.valves.items() if on] == ([name] if position == "on" else [])
            case ["zones", name, "fan_pin"]:
                return gc.blocks[name].fan_pin and not gc.blocks[name].fan_stuck
            case ["gc", "start_out"]:
                started = not gc.chromatograph.ready
                gc.chromatograph.stop(gc.clock.now())
                return started
        return part == "heaters"
