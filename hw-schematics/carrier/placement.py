"""Where each part goes. Lengths are in pitches of 2.54 mm, from the board's top left corner, with y downwards.

    detectors      │ ribbon, clock  │ button, lights
                   │ timer          │ GC remote, isolated
    thermocouples  │ SSRs, relays, 24 V in, valves

The left edge is the quiet one. The valves are beside the 24 V terminal, so that their current crosses only a corner of
the ground plane.
"""

from typing import NamedTuple, TypedDict

PITCH_MM = 2.54
WIDTH, HEIGHT = 70, 52
HOLES = ((2, 2), (68, 2), (2, 50), (68, 50))
GAP_MM = 3.0  # between the GC's remote lines and all else; the isolated supply's own pins allow little more

# A part's own x axis points this way. Its place is that of pin 1, or the middle of a surface-mount part.
RIGHT, UP, LEFT, DOWN = 0, 90, 180, 270
Place = tuple[float, float, int]


class BoardPart(TypedDict):
    footprint: str
    value: str
    nets: dict[str, str]  # by pad
    purpose: str  # of a terminal
    poles: dict[str, str]  # a terminal's names for its pads


class Area(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def holds(self, x: float, y: float, margin: float = 0) -> bool:
        return self.left - margin <= x <= self.right + margin and self.top - margin <= y <= self.bottom + margin


# A net with all its pads in one of these areas stays inside it. Other nets stay outside, but for the clamps' 3.3 V.
ANALOG = Area(0, 4, 29, 27.5)
ISOLATED = Area(55.2, 13.9, WIDTH, 31.5)
SWITCHING = Area(20, 35, WIDTH, HEIGHT)  # only for nets that have a pad in it


class Module(NamedTuple):
    """A small board that plugs into a socket, in millimetres from its pin 1. From Adafruit's board files."""

    outline: Area
    holes: tuple[tuple[float, float], ...] = ()


_THERMOCOUPLE_BOARD = Module(Area(-2.54, -1.905, 19.05, 22.225), ((16.637, 0.635), (16.637, 19.685)))
MODULES = {"A302": Module(Area(-2.54, -2.54, 15.24, 20.32)), "A701": _THERMOCOUPLE_BOARD, "A702": _THERMOCOUPLE_BOARD}


def _group(x: float, y: float, refs: str, *places: Place) -> dict[str, Place]:
    return {ref: (x + dx, y + dy, way) for ref, (dx, dy, way) in zip(refs.split(), places, strict=True)}


def _detector(y: float, refs: str) -> dict[str, Place]:
    terminals = (2.5, 0.5, DOWN), (2.5, 7, DOWN)
    divider = (9, 0.5, RIGHT), (13, 2.5, LEFT), (9, 4.5, RIGHT)
    plus = (14, 0.5, RIGHT), (16.5, 2.5, RIGHT), (19, 0.5, RIGHT), (23, 2.5, LEFT)
    minus = (14, 7.5, RIGHT), (16.5, 5.5, RIGHT), (19, 7.5, RIGHT), (23, 5.5, LEFT)
    return _group(0, y, refs, *terminals, *divider, *plus, *minus, (26.25, 0.5, DOWN))


def _valve(x: float, refs: str) -> dict[str, Place]:
    return _group(x, 0, refs, (0, 49.5, RIGHT), (-1, 44, RIGHT), (2, 41, DOWN), (1, 34, DOWN), (3, 34, DOWN))


def _relay(x: float, refs: str) -> dict[str, Place]:
    return _group(x, 0, refs, (0, 49.5, RIGHT), (-1, 44, RIGHT), (0, 33, DOWN), (1, 28.5, DOWN), (1, 23, DOWN))


def _solid_state_relay(x: float, refs: str) -> dict[str, Place]:
    return _group(x, 0, refs, (0, 49.5, RIGHT), (0, 40.5, DOWN), (1, 36, DOWN), (1, 30.5, DOWN), (2.5, 30.5, DOWN))


def _remote_input(y: float, refs: str) -> dict[str, Place]:
    far_side = (67.5, 1, UP), (61.5, 1.5, LEFT), (57.5, 0, RIGHT), (57.5, -1.5, RIGHT)
    return _group(0, y, refs, *far_side, (56, 1.5, LEFT), (50, -1.5, DOWN), (51.5, 1.5, UP))


PLACES: dict[str, Place] = {
    "J102": (31, 3.5, UP),
    "A302": (32, 9, RIGHT),
    "R301": (39, 6.5, RIGHT),
    **_detector(5, "X201 X202 R201 R202 R203 R204 D201 R205 C201 R206 D202 R207 C202 C203"),
    **_detector(16.5, "X203 X204 R208 R209 R210 R211 D203 R212 C204 R213 D204 R214 C205 C206"),
    **_group(8, 37, "A701 R701 R702", (0, 0, LEFT), (2, -6, RIGHT), (2, -7.5, RIGHT)),
    **_group(8, 47, "A702 R703 R704", (0, 0, LEFT), (2, -6, RIGHT), (2, -7.5, RIGHT)),
    # The gate and the timer
    "U503": (16, 32, RIGHT),
    "C503": (19, 30, LEFT),
    "U501": (45, 20, RIGHT),
    "C502": (48, 18, LEFT),
    "C501": (42, 21, UP),
    "R501": (43.5, 27, UP),
    "D501": (41.5, 23.5, RIGHT),
    "R502": (44, 29, RIGHT),
    # The bottom edge
    **_solid_state_relay(21, "X601 R603 U601 R602 R601"),
    **_solid_state_relay(26, "X605 R606 U602 R605 R604"),
    **_relay(32, "X502 D503 R506 U504 R505"),
    **_relay(38, "X501 D502 R504 U502 R503"),
    "X106": (44, 49.5, RIGHT),
    "F103": (46, 44, UP),
    **_valve(52, "X401 D401 Q401 R401 R402"),
    **_valve(57.5, "X402 D402 Q402 R403 R404"),
    **_valve(63, "X403 D403 Q403 R405 R406"),
    # The right edge
    **_group(0, 15, "X801 U801 R802 R801", (67.5, 1.5, UP), (53, 0, RIGHT), (47.5, 0, RIGHT), (47.5, 1.5, RIGHT)),
    **_remote_input(20, "X802 R803 R804 D801 U802 R805 C801"),
    **_remote_input(25, "X803 R806 R807 D802 U803 R808 C802"),
    "X804": (67.5, 30.5, UP),
    "U804": (52.5, 29.5, RIGHT),
    # The top edge
    "X901": (56, 2.5, LEFT),
    **_group(51, 8, "C901 R901 R902", (0, 4, UP), (1.5, 4, UP), (3.5, 0, DOWN)),
    "X902": (64.5, 2.5, LEFT),
    **_group(56.5, 8, "R903", (0, 0, DOWN)),
    **_group(58, 12, "R909 R908 R907 R906 R905 R904", *((1.5 * index, 0, UP) for index in range(6))),
}

# Where the library's own place for a reference is taken.
REFERENCES = {
    "A302": (35.5, 11),
    "A701": (4, 32),
    "A702": (4, 42),
    "C801": (51.7, 18.4),
    "C802": (51.7, 23.4),
}

LEGENDS = (
    ("RetroGC carrier, ADS1263 kit", 16.5, 1.5, 2),
    ("24 V at most. No mains.", 16.5, 3, 1.5),
    ("ISOLATED", 60, 15.5, 1.5),
    ("DS3231", 35.5, 12, 1.2),
    ("VIN", 33.5, 9, 0.9),
    ("trap", 4, 33, 1.2),
    ("VIN", 6.5, 37, 0.9),
    ("valve_box", 4, 43, 1.2),
    ("VIN", 6.5, 47, 0.9),
)
