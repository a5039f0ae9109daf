"""The mounting plate, to scale: the Pi, the board, the rail and the barrier. Lengths are millimetres from top left."""

import math

from schematics import parts
from schematics.circuit import Component
from schematics.sheet import MAINS_COLOUR, Sheet

_PLATE_MM = (450, 400)  # at least: more zones make it wider
_PI_MM, _SSR_MM = (85, 56), (45, 58)
_RAIL_Y, _RAIL_HEIGHT = 305, 35
_DEVICE_HEIGHT, _TERMINAL_HEIGHT, _GAP = 90, 70, 10


class _Plate:
    def __init__(self, sheet: Sheet, width: float) -> None:
        self.sheet, self._scale = sheet, 30 / width

    def at(self, x: float, y: float) -> tuple[float, float]:
        return 1 + x * self._scale, -1 - y * self._scale

    def line(self, *points: tuple[float, float], dashed: bool = False) -> None:
        self.sheet.line(*(self.at(*point) for point in points), dashed=dashed)

    def text(self, x: float, y: float, words: str, angle: float = 0) -> None:
        self.sheet.text(self.at(x, y), words, "center", round(150 * self._scale), angle)

    def block(self, x: float, y: float, width: float, height: float, words: str = "") -> None:
        self.line((x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y))
        if width < 30:  # upright, with its baseline right of the middle
            self.text(x + width / 2 + 1.5, y + height / 2, words, 90)
        elif words:
            self.text(x + width / 2, y + height / 4, words)


def draw(components: dict[str, Component]) -> Sheet:
    sheet = Sheet(10, "box", "the box and its rail")
    on_rail = {ref: component for ref, component in components.items() if component.part.rail_mm}
    relays = [ref for ref, component in components.items() if component.part == parts.SSR]
    gaps = 3 + sum(component.part.prefix in "GK" for component in on_rail.values())
    rail_mm = sum(component.part.rail_mm for component in on_rail.values()) + gaps * _GAP
    width = max(_PLATE_MM[0], 50 * math.ceil((rail_mm + len(relays) * (_SSR_MM[0] + _GAP) + 30) / 50))
    plate = _Plate(sheet, width)
    plate.block(0, 0, width, _PLATE_MM[1])
    _low_voltage(plate)
    _mains(plate, on_rail, relays, width)
    sheet.notes += [
        f"The mounting plate is {width} × {_PLATE_MM[1]} mm, in a box at least 150 mm deep. The rail is "
        f"{math.ceil(rail_mm / 10) * 10} mm long. Sizes are nominal: lay the real parts out before you drill.",
        "Below the dashed line is mains. Cut the barrier to fit round the supplies and relays, with their low-voltage "
        "ends above it and their mains ends below. Only the board's earth wire passes through it.",
        "Stand the Pi and the board on 10 mm spacers. Keep the ribbon and the two pairs to the HAT short.",
        "Bring the signal cables in on the left and the 24 V cables on the right, each through a gland.",
    ]
    return sheet


def _low_voltage(plate: _Plate) -> None:
    plate.block(115, 15, *_PI_MM, "A101 Raspberry Pi,\nwith any HAT on top")
    plate.block(60, 90, *parts.BOARD_MM)
    plate.text(149, 150, "The board")
    plate.text(165, 80, "ribbon")
    plate.text(215, 97, "button, lights")
    plate.text(68, 125, "detectors", 90)
    plate.text(68, 190, "thermocouples", 90)
    plate.text(232, 150, "GC remote", 90)
    plate.text(165, 215, "SSRs, relays, 24 V in, valves, fan")
    plate.text(28, 150, "Glands:\ndetectors,\nthermocouples")
    plate.text(330, 40, "In the top wall: the Ethernet feed-through")
    plate.text(350, 150, "Glands on the right: button and lights,\nGC remote, valves, fan")


def _mains(plate: _Plate, on_rail: dict[str, Component], relays: list[str], width: float) -> None:
    x = 20.0

    def mount(width_mm: float, height_mm: float, words: str, mains: bool = False) -> None:
        nonlocal x
        plate.sheet.colour = MAINS_COLOUR if mains else "black"
        plate.block(x, _RAIL_Y - height_mm / 2, width_mm, height_mm, words)
        plate.sheet.colour = "black"
        x += width_mm

    mount(_GAP, _RAIL_HEIGHT, "end stop")
    for ref, component in on_rail.items():
        if (part := component.part).prefix not in "GK":
            height = _DEVICE_HEIGHT if part == parts.RCD else _TERMINAL_HEIGHT
            words = f"{ref}\n{part.label}" if part == parts.RCD else f"{ref} {component.purpose or 'fuse'}"
            mount(part.rail_mm, height, words, part != parts.EARTH_TERMINAL)
    mount(_GAP, _RAIL_HEIGHT, "end stop")

    # Supplies and relays have a low-voltage end, so the barrier runs across them.
    step, across = x + _GAP / 2, _RAIL_Y + 25
    for ref, component in on_rail.items():
        if (part := component.part).prefix in "GK":
            mount(_GAP, _RAIL_HEIGHT, "")
            mount(part.rail_mm, _DEVICE_HEIGHT, f"{ref}\n{part.label}" if part.prefix == "G" else ref, mains=True)
    mount(_GAP, _RAIL_HEIGHT, "end stop")
    plate.sheet.colour = MAINS_COLOUR
    for index, ref in enumerate(relays):
        plate.block(x + _GAP + index * (_SSR_MM[0] + _GAP), across - _SSR_MM[1] / 2, *_SSR_MM, f"{ref}\ninput end")
    plate.sheet.colour = "black"
    plate.line((0, 240), (step, 240), (step, across), (width, across), dashed=True)
    plate.text(60, 247, "Barrier")
    plate.text(width / 2, 385, "In the bottom wall: the inlet J101, the earth stud, and a gland for each heater's flex")
