"""One sheet: draws with schemdraw, and records each part and wire as it goes. y falls down the page from 0."""

import textwrap
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import schemdraw
from schemdraw import elements as elm
from schemdraw.segments import Segment, SegmentText

from schematics import parts
from schematics.circuit import Circuit, Component, End, Lead, Point
from schematics.parts import Part
from schematics.wires import Wire

Side = Literal["left", "right", "above", "below"]
Align = Literal["left", "center", "right"]
Pins = dict[str, float]  # a box's pins on one side: name, and y

GROUND, V3, V5, V24, EARTH = "0 V", "3.3 V", "5 V", "24 V", "PE"
MAINS_COLOUR = "#b00020"

_WIDTH = 32.0
_LINE = 0.42  # from one line of text to the next
_STUB = 0.75  # the length of a box's pins
_NOTE_CHARACTERS = 170
_WARNING = "This design has not been built. Mains can kill, and hydrogen explodes: read docs/build.md first."


class Sheet:
    def __init__(self, number: int, name: str, title: str) -> None:
        self.number, self.title = number, title
        self.file_name = f"{number}-{name}.svg"
        self.circuit = Circuit()
        self.notes: list[str] = []
        self.colour = "black"  # of what is drawn next
        self.fitted = True
        self._elements: list[elm.Element] = []
        self._lines: list[Segment] = []
        self._texts: list[SegmentText] = []
        self._used: Counter[str] = Counter()
        self._bottom = 0.0

    def add(self, part: Part, pins: dict[str, Point], ref: str = "") -> str:
        """Record a part and return its reference. `ref` adds a further symbol to a part that has one."""
        if not ref:
            self._used[part.prefix] += 1
            ref = f"{part.prefix}{self.number}{self._used[part.prefix]:02}"
        self.circuit.components.setdefault(ref, Component(part, fitted=self.fitted)).pins.update(pins)
        return ref

    def symbol(self, element: elm.Element) -> None:
        self._elements.append(element.color(self.colour))

    def text(self, at: Point, words: str, align: Align = "left", size: float = 11, angle: float = 0) -> None:
        """`at` is level with the middle of the first line."""
        for index, line in enumerate(words.split("\n")):
            y = at[1] - index * _LINE - size / 100
            self._texts.append(
                SegmentText((at[0], y), line, align=(align, "base"), rotation=angle, fontsize=size, color="black")
            )
            self._bottom = min(self._bottom, y)

    def heading(self, y: float, words: str) -> None:
        self.text((0.5, y), words, size=14)

    def line(self, *points: Point, dashed: bool = False) -> None:
        """A line that is no wire."""
        self._lines.append(Segment(points, color=self.colour, ls="--" if dashed else None))
        self._bottom = min(self._bottom, *(y for _, y in points))

    def wire(self, *points: Point) -> None:
        self.line(*points)
        self.circuit.wires += pairwise(points)

    def lead(self, wire: Wire, *points: Point) -> None:
        """A wire between two pins that are drawn already, which also goes into the wire list."""
        self.wire(*points)
        self.list_lead(wire, self.circuit.pin_at(points[0]), self.circuit.pin_at(points[-1]))

    def list_lead(self, wire: Wire, start: End, end: End | str) -> None:
        """For the wire list only: a wire that flags stand for, or one to a place that is not drawn."""
        self.circuit.leads.append(Lead(start, End("", end) if isinstance(end, str) else end, wire))

    def part(
        self,
        part: Part,
        symbol: Callable[[], elm.Element2Term],
        start: Point,
        end: Point,
        side: Side = "above",
        pins: tuple[str, str] = ("1", "2"),
        ref: str = "",
        label: str = "",
    ) -> str:
        """A part with two ends. A diode conducts from `start` to `end`."""
        ref = self.add(part, {pins[0]: start, pins[1]: end}, ref)
        self.symbol(symbol().endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        places: dict[Side, tuple[Point, Align]] = {
            "above": ((x, y + 1.05), "center"),
            "below": ((x, y - 0.6), "center"),
            "left": ((x - 0.45, y + _LINE / 2), "right"),
            "right": ((x + 0.45, y + _LINE / 2), "left"),
        }
        at, align = places[side]
        self.text(at, f"{ref}\n{label or part.label}", align)
        return ref

    def resistor(self, ohms: float, start: Point, end: Point, side: Side = "above") -> None:
        self.part(parts.resistor(ohms), elm.ResistorIEC, start, end, side)

    def box(
        self, part: Part, left_x: float, right_x: float, left: Pins, right: Pins, mains: tuple[str, ...] = ()
    ) -> dict[str, Point]:
        """A part with many pins, which end at `left_x` and `right_x`. Returns where each pin ends."""
        pins = {name: (left_x, y) for name, y in left.items()} | {name: (right_x, y) for name, y in right.items()}
        ref = self.add(part, pins)
        levels = [y for _, y in pins.values()]
        x0, x1, top, bottom = left_x + _STUB, right_x - _STUB, max(levels) + 0.5, min(levels) - 0.5
        self.line((x0, top), (x1, top), (x1, bottom), (x0, bottom), (x0, top))
        self.text(((x0 + x1) / 2, top + 0.35), f"{ref}  {part.label}", "center")
        for name, (x, y) in pins.items():
            edge, inward = (x0, 0.15) if name in left else (x1, -0.15)
            self._lines.append(Segment([(x, y), (edge, y)], color=MAINS_COLOUR if name in mains else self.colour))
            self.text((edge + inward, y), name, "left" if name in left else "right", size=10)
        return pins

    def rail(self, at: Point, name: str) -> None:
        """A supply above `at`, or 0 V or earth below it."""
        self.circuit.labels.append((at, name))
        x, y = at
        if name in (GROUND, EARTH):
            self.symbol((elm.GroundSignal() if name == GROUND else elm.Ground()).at(at).theta(0))
            self._bottom = min(self._bottom, y - 0.8)
            if name == EARTH:
                self.text((x + 0.4, y - 0.45), name)
        else:
            self.line(at, (x, y + 0.4))
            self.line((x - 0.25, y + 0.4), (x + 0.25, y + 0.4))
            self.text((x, y + 0.7), name, "center")

    def port(self, at: Point, name: str, side: Literal["left", "right"]) -> None:
        """A named net, which goes on elsewhere."""
        self.circuit.labels.append((at, name))
        x, y = at
        out = 1 if side == "right" else -1
        far = x + out * (0.6 + 0.18 * len(name))
        self.line(at, (x + out * 0.25, y + 0.27), (far, y + 0.27), (far, y - 0.27), (x + out * 0.25, y - 0.27), at)
        self.text(((x + out * 0.2 + far) / 2, y), name, "center", size=10)

    def terminals(self, purpose: str, poles: dict[str, Point], side: Side = "above") -> list[End]:
        """A terminal on the board. `purpose` and the poles' names are printed beside it, so keep them short."""
        pins = {f"{number} {name}": at for number, (name, at) in enumerate(poles.items(), 1)}
        ref = self.add(parts.board_terminal(len(pins)), pins)
        self.circuit.components[ref].purpose = purpose
        for pin, at in pins.items():
            self._screw(at, f"{ref}.{pin.replace(' ', ': ', 1)}", side)
        return [End(ref, pin) for pin in pins]

    def terminal(self, part: Part, at: Point, purpose: str, side: Side = "above") -> End:
        """A terminal that is not on the board."""
        ref = self.add(part, {"": at})
        self.circuit.components[ref].purpose = purpose
        self._screw(at, ref if side == "above" else f"{ref}  {purpose}", side)
        return End(ref, "")

    def _screw(self, at: Point, words: str, side: Side) -> None:
        self.symbol(elm.Dot(open=True, radius=0.13).at(at))
        x, y = at
        if side == "left":
            self.text((x - 0.3, y), words, "right")
        elif side == "right":
            self.text((x + 0.3, y), words)
        else:
            self.text((x, y + 0.45), words, "center")

    def finish(self) -> str:
        """Add the junction dots, notes and frame, and return the SVG."""
        self.colour = "black"
        for point in self.circuit.junctions():
            self.symbol(elm.Dot(radius=0.09).at(point))
        y = self._bottom - 1
        self.line((0, y), (_WIDTH, y))
        y -= 0.55
        for number, note in enumerate(self.notes, 1):
            lines = textwrap.wrap(note, _NOTE_CHARACTERS)
            self.text((0.5, y), f"{number}.")
            self.text((1.1, y), "\n".join(lines))
            y -= _LINE * len(lines) + 0.1
        self.line((0, 0), (_WIDTH, 0))
        self._lines.append(Segment([(0, 1.8), (_WIDTH, 1.8), (_WIDTH, y), (0, y), (0, 1.8)], fill="white", zorder=0))
        self.text((0.5, 1.2), f"RetroGC, sheet {self.number}: {self.title}", size=18)
        self.text((0.5, 0.45), _WARNING)

        page = elm.Element().at((0, 0)).theta(0)
        page.segments += [*self._lines, *self._texts]
        schemdraw.svgconfig.text = "text"  # else the output would depend on which font packages are installed
        drawing = schemdraw.Drawing(canvas="svg", show=False)
        drawing.config(lw=1.3, bgcolor="white", font="sans-serif")
        for element in page, *self._elements:
            drawing.add(element)
        return drawing.get_imagedata("svg").decode().replace("><path", ">\n<path").replace("><text", ">\n<text") + "\n"
