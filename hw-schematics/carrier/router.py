"""A maze router for two layers. It keeps to the top where it can, so that the ground plane below stays whole."""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

STEP_MM = 2.54 / 4
VIA_MM, VIA_DRILL_MM = 0.9, 0.5
TOP, BOTTOM = 0, 1

_CLEARANCE_MM = 0.25  # a little over the board's rule, because it is measured only at the grid's points
_SPOKES_MM = 1.2  # kept free round a pad on the plane, so that no track cuts it off
_BOTTOM_COST, _VIA_COST, _BEND_COST = 4, 12, 1.5
_MOVES = [move for move in product((-1, 0, 1), repeat=2) if any(move)]

Cell = tuple[int, int, int]  # x and y in steps, and the layer
Path = list[Cell]


class Pad(NamedTuple):
    net: str  # empty for a hole or a spare pin
    x_mm: float
    y_mm: float
    width_mm: float
    height_mm: float
    radius_mm: float  # of its corners
    layers: tuple[int, ...]

    def cells(self) -> set[Cell]:
        return {(round(self.x_mm / STEP_MM), round(self.y_mm / STEP_MM), layer) for layer in self.layers}

    def near(self, distance_mm: float) -> Iterator[Cell]:
        half_x, half_y = self.width_mm / 2 - self.radius_mm, self.height_mm / 2 - self.radius_mm
        x0, y0, _ = min(self.cells())
        steps = math.ceil((max(self.width_mm, self.height_mm) / 2 + distance_mm) / STEP_MM) + 1
        for x, y in product(range(x0 - steps, x0 + steps + 1), range(y0 - steps, y0 + steps + 1)):
            out_x, out_y = abs(x * STEP_MM - self.x_mm) - half_x, abs(y * STEP_MM - self.y_mm) - half_y
            if math.hypot(max(out_x, 0), max(out_y, 0)) - self.radius_mm < distance_mm:
                yield from ((x, y, layer) for layer in self.layers)


class Net(NamedTuple):
    name: str
    width_mm: float
    margin_mm: float  # on each side of its tracks and pads, besides the usual clearance
    may_use: Callable[[float, float], bool]  # a point, in millimetres
    rank: int  # nets of a lower rank are always routed first
    plane: bool = False  # the plane joins its through-hole pads, and each other pad needs only a via

    def room_mm(self, via: bool = False) -> float:
        return (VIA_MM if via else self.width_mm) + 2 * self.margin_mm


class _Grid:
    def __init__(self, nets: list[Net], pads: list[Pad]) -> None:
        # For each width of copper: the one net that may have it on a cell, or None if no net may.
        widths_mm = {net.room_mm(via) for net in nets for via in (False, True)}
        self._owners: dict[float, dict[Cell, str | None]] = {width_mm: {} for width_mm in widths_mm}
        self._margins_mm = {net.name: net.margin_mm for net in nets}
        self._no_via = {cell for pad in pads for cell in pad.near(VIA_MM)}
        for pad in pads:
            self._claim(pad)
        planes = {net.name for net in nets if net.plane}
        for pad in (pad for pad in pads if pad.net in planes and BOTTOM in pad.layers):
            size_mm = pad.width_mm + _SPOKES_MM
            self._claim(Pad(pad.net, pad.x_mm, pad.y_mm, size_mm, size_mm, size_mm / 2, (BOTTOM,)))

    def _claim(self, copper: Pad) -> None:
        for width_mm, owners in self._owners.items():
            for cell in copper.near(width_mm / 2 + _CLEARANCE_MM + self._margins_mm.get(copper.net, 0)):
                owners[cell] = copper.net if owners.get(cell, copper.net) == copper.net else None

    def lay(self, net: Net, path: Path) -> None:
        for (x0, y0, layer), (x1, y1, next_layer) in pairwise(path):
            size_mm, layers = (net.width_mm, (layer,)) if layer == next_layer else (VIA_MM, (TOP, BOTTOM))
            for x, y in (x0, y0), ((x0 + x1) / 2, (y0 + y1) / 2), (x1, y1):
                self._claim(Pad(net.name, x * STEP_MM, y * STEP_MM, size_mm, size_mm, size_mm / 2, layers))

    def _steps(self, net: Net, cell: Cell, before: Cell) -> Iterator[tuple[Cell, float]]:
        tracks, vias = self._owners[net.room_mm()], self._owners[net.room_mm(via=True)]

        def free(at: Cell, owners: dict[Cell, str | None] = tracks) -> bool:
            return owners.get(at, net.name) == net.name

        x, y, layer = cell
        heading = x - before[0], y - before[1]
        for dx, dy in _MOVES:
            if any(heading) and dx * heading[0] + dy * heading[1] <= 0:
                continue  # no bend is sharper than 45°
            passed = (x + dx, y + dy, layer), (x + dx, y, layer), (x, y + dy, layer)
            if all(map(free, passed)) and net.may_use((x + dx) * STEP_MM, (y + dy) * STEP_MM):
                cost = math.hypot(dx, dy) * (_BOTTOM_COST if layer == BOTTOM else 1)
                yield passed[0], cost + _BEND_COST * ((dx, dy) != heading)
        if (x, y, TOP) not in self._no_via and free((x, y, TOP), vias) and free((x, y, BOTTOM), vias):
            yield (x, y, 1 - layer), _VIA_COST

    def search(self, net: Net, starts: set[Cell], goals: set[Cell]) -> Path | None:
        """A*, to one of `goals`, which lie at one point; or, with none, to the bottom layer."""
        aim = min(goals, default=None)
        costs = dict.fromkeys(starts, 0.0)
        came_from = {cell: cell for cell in starts}
        waiting = [(0.0, cell) for cell in sorted(starts)]
        done = set()
        while waiting:
            _, cell = heapq.heappop(waiting)
            if cell in goals or (not goals and cell[2] == BOTTOM):
                path = [cell]
                while path[-1] not in starts:
                    path.append(came_from[path[-1]])
                return path
            if cell not in done:
                done.add(cell)
                for onward, cost in self._steps(net, cell, came_from[cell]):
                    if onward not in done and costs[cell] + cost < costs.get(onward, math.inf):
                        costs[onward], came_from[onward] = costs[cell] + cost, cell
                        remaining = math.dist(onward[:2], aim[:2]) if aim else 0
                        heapq.heappush(waiting, (costs[onward] + remaining, onward))
        return None


def _connect(grid: _Grid, net: Net, pads: list[Pad]) -> Iterator[Path | None]:
    if net.plane:
        yield from (grid.search(net, pad.cells(), set()) for pad in pads if BOTTOM not in pad.layers)
        return
    tree, waiting = pads[0].cells(), pads[1:]
    while waiting:
        pad = min(waiting, key=lambda pad: min(math.dist(min(pad.cells())[:2], cell[:2]) for cell in tree))
        waiting.remove(pad)
        path = grid.search(net, tree, pad.cells())
        yield path
        tree |= {*(path or ()), *pad.cells()}


def _attempt(nets: list[Net], pads: list[Pad]) -> list[tuple[Net, Path]] | Net:
    """The paths, or the first net that found no way."""
    grid = _Grid(nets, pads)
    paths = []
    for net in nets:
        for path in _connect(grid, net, [pad for pad in pads if pad.net == net.name]):
            if path is None:
                return net
            grid.lay(net, path)
            paths.append((net, path))
    return paths


def route(nets: list[Net], pads: list[Pad]) -> list[tuple[Net, Path]]:
    """Takes the nets in order. One that is shut in goes first of its rank in the next attempt."""
    tried = []
    while isinstance(result := _attempt(nets, pads), Net):
        if result in tried:
            raise SystemExit(f"There is no way for the net {result.name}. Give its parts more room.")
        tried.append(result)
        nets = sorted(nets, key=lambda net: (net.rank, net != result))
    return result


def corners(path: Path) -> Path:
    """Without the cells that lie on a straight run."""
    steps = [tuple(b - a for a, b in zip(*pair, strict=True)) for pair in pairwise(path)]
    turns = (cell for cell, (before, after) in zip(path[1:], pairwise(steps), strict=False) if before != after)
    return [path[0], *turns, path[-1]]
