"""What a sheet connects, worked out from where its lines and pins lie. The board and the tests rest on this."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from schematics.parts import Part
from schematics.wires import Wire

Point = tuple[float, float]


def _snap(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)


@dataclass
class Component:
    part: Part
    pins: dict[str, Point] = field(default_factory=dict)
    fitted: bool = True  # False for a place on the board that this wiring leaves empty
    purpose: str = ""  # of a terminal: what is wired to it


class End(NamedTuple):
    """A pin of a component; or, with no `ref`, a place that is not on the sheets."""

    ref: str
    pin: str


class Lead(NamedTuple):
    """A wire that the builder has to cut and connect."""

    start: End
    end: End
    wire: Wire


@dataclass
class Circuit:
    components: dict[str, Component] = field(default_factory=dict)  # by reference
    wires: list[tuple[Point, Point]] = field(default_factory=list)
    labels: list[tuple[Point, str]] = field(default_factory=list)  # equal labels are joined, also between sheets
    leads: list[Lead] = field(default_factory=list)

    def pin_at(self, point: Point) -> End:
        pins = ((End(ref, pin), at) for ref, c in self.components.items() for pin, at in c.pins.items())
        (found,) = (end for end, at in pins if _snap(at) == _snap(point))
        return found

    def junctions(self) -> list[Point]:
        return [point for point, count in self._meetings().items() if count > 2]

    def nets(self) -> dict[str, dict[str, str]]:
        """The net on each pin of each component. A net is named by its label, or else by a pin on it."""
        groups: dict[Point | str, set[Point | str]] = {}

        def join(first: Point | str, second: Point | str) -> None:
            merged = groups.get(first, {first}) | groups.get(second, {second})
            groups.update(dict.fromkeys(merged, merged))

        points = self._meetings()
        for start, end in self.wires:
            for point in points:
                if _on(point, start, end):
                    join(_snap(start), point)
        for point, label in self.labels:
            join(_snap(point), label)

        names: dict[Point | str, str] = {}
        nets: dict[str, dict[str, str]] = {ref: {} for ref in self.components}
        for ref, component in self.components.items():
            for pin, point in component.pins.items():
                group = groups.get(_snap(point), {_snap(point)})
                labels = sorted(member for member in group if isinstance(member, str))
                if _snap(point) not in names:
                    names.update(dict.fromkeys(group, " = ".join(labels) or f"{ref}.{pin}"))
                nets[ref][pin] = names[_snap(point)]
        return nets

    def _meetings(self) -> Counter[Point]:
        """How many lines leave each point. Lines that merely cross do not meet."""
        ends = [end for wire in self.wires for end in wire]
        pins = [point for c in self.components.values() if c.part.prefix != "X" for point in c.pins.values()]
        counts = Counter(_snap(point) for point in (*ends, *pins, *(point for point, _ in self.labels)))
        terminals = [c for c in self.components.values() if c.part.prefix == "X"]
        counts.update({_snap(point): 0 for terminal in terminals for point in terminal.pins.values()})
        for start, end in self.wires:
            for point in counts:
                if _on(point, start, end) and point not in (_snap(start), _snap(end)):
                    counts[point] += 2
        return counts


def all_components(circuits: Iterable[Circuit]) -> dict[str, Component]:
    """Of several sheets. A relay has its coil on one and its contacts on another."""
    found: dict[str, Component] = {}
    for circuit in circuits:
        for ref, component in circuit.components.items():
            found.setdefault(ref, replace(component, pins={})).pins.update(component.pins)
    return found


def all_nets(circuits: Iterable[Circuit]) -> dict[str, dict[str, str]]:
    """Of several sheets. Where one of them joins two labels, the first names the net on all."""
    found: dict[str, dict[str, str]] = {}
    for circuit in circuits:
        for ref, nets in circuit.nets().items():
            found.setdefault(ref, {}).update(nets)
    joined = [net.split(" = ") for nets in found.values() for net in nets.values() if " = " in net]
    first = {name: labels[0] for labels in joined for name in (*labels, " = ".join(labels))}
    return {ref: {pin: first.get(net, net) for pin, net in nets.items()} for ref, nets in found.items()}


def _on(point: Point, start: Point, end: Point) -> bool:
    """Wires run level or upright."""
    return all(min(a, b) <= at <= max(a, b) for at, a, b in zip(point, _snap(start), _snap(end), strict=True))
