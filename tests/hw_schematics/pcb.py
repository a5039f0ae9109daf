"""Reads the committed board file, without KiCad. Lengths are millimetres."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from make_board import BOARD_FILE


class Copper(NamedTuple):
    """A track, a via or a pad: all that is within `radius` of a line. A pad is taken by its longer side."""

    net: str
    start: complex
    end: complex
    radius: float
    layers: frozenset
    pad: tuple = ()  # its part's reference, and its number


def _parse(source):
    stack = [[]]
    for token in re.findall(r'"[^"]*"|[()]|[^\s()]+', source):
        if token == "(":
            stack.append([])
        elif token == ")":
            done = stack.pop()
            stack[-1].append(done)
        else:
            stack[-1].append(token.strip('"'))
    return stack[0][0]


def every(node, name):
    return [item[1:] for item in node if isinstance(item, list) and item[0] == name]


def one(node, name):
    return next(iter(every(node, name)), None)


def point(numbers):
    return complex(float(numbers[0]), float(numbers[1]))


@cache
def board():
    return _parse(BOARD_FILE.read_text())


def footprints():
    """By reference: the library's name, the value, and the node."""
    found = {}
    for node in every(board(), "footprint"):
        texts = {kind: words for kind, words, *_ in every(node, "fp_text")}
        assert texts["reference"] not in found
        found[texts["reference"]] = node[0], texts["value"], node
    return found


@cache
def copper():
    names, both = dict(every(board(), "net")), frozenset({"F.Cu", "B.Cu"})
    found = []
    for ref, (_, _, node) in footprints().items():
        place = one(node, "at")
        turn = (-1j) ** round(float(place[2]) / 90) if place[2:] else 1
        for pad in (pad for pad in every(node, "pad") if one(pad, "net")):
            at, radius = point(place) + point(one(pad, "at")) * turn, max(map(float, one(pad, "size"))) / 2
            layers = both if pad[1] == "thru_hole" else frozenset({"F.Cu"})
            found.append(Copper(names[one(pad, "net")[0]], at, at, radius, layers, (ref, pad[0])))
    for track in every(board(), "segment"):
        ends, radius = (point(one(track, end)) for end in ("start", "end")), float(one(track, "width")[0]) / 2
        found.append(Copper(names[one(track, "net")[0]], *ends, radius, frozenset(one(track, "layer"))))
    for via in every(board(), "via"):
        at = point(one(via, "at"))
        found.append(Copper(names[one(via, "net")[0]], at, at, float(one(via, "size")[0]) / 2, both))
    return found


def distances(points, items):
    """From each point, in rows, to the edge of each item."""
    start, end, radius = (np.array([getattr(item, name) for item in items]) for name in ("start", "end", "radius"))
    offset, along = np.array(points)[:, None] - start, end - start
    share = np.clip((offset * along.conj()).real / np.maximum(abs(along) ** 2, 1e-12), 0, 1)
    return abs(offset - share * along) - radius


def gaps(first, second):
    """Between the edges of each of `first`, in rows, and each of `second`; for lines that do not cross."""

    def from_ends(ours, theirs):
        starts, ends = (distances([getattr(item, end) for item in ours], theirs) for end in ("start", "end"))
        return np.minimum(starts, ends) - np.array([[item.radius] for item in ours])

    return np.minimum(from_ends(first, second), from_ends(second, first).T)
