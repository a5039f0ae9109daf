"""What the firmware and the controller say to each other: one JSON object a line, over a Unix socket."""

from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from retrogc.common.text import Text, text

MAX_LINE_BYTES = 1 << 20
DEFAULT_SOCKET = "/run/retrogc/firmware.sock"

_T = TypeVar("_T")

Seconds = Annotated[float, Meta(ge=0, le=24 * 3600)]
Source = Literal["button", "gc"]
# cancelled: the press that began it turned out to be a long hold, so nothing was injected.
Outcome = Literal["completed", "aborted", "fault", "cancelled", "interrupted"]
State = Literal["standby", "not_ready", "ready", "running", "fault"]

_ZONE_LABELS = {"trap": text("Trap"), "valve_box": text("Valve box")}


class _Message(Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    pass


# The program: everything that the firmware needs to carry out a run alone.


class SwitchValve(_Message, frozen=True):
    at_s: Seconds
    valve: str
    on: bool
    label: str = ""


class SetZone(_Message, frozen=True):
    at_s: Seconds
    zone: str
    target_c: float
    ramp_c_per_min: Annotated[float, Meta(gt=0)] | None = None  # None: as fast as the zone goes
    label: str = ""


class Program(Struct, frozen=True, forbid_unknown_fields=True):
    """Between runs every valve is off and the zones hold `setpoints_c`. A zone not named there is not heated."""

    tag: str  # the controller's own; comes back in Status and RunStarted
    duration_s: Seconds
    channels: tuple[str, ...]
    setpoints_c: dict[str, float] = {}
    ready_band_c: float = 2.0
    steps: tuple[SwitchValve | SetZone, ...] = ()


# Controller to firmware.


class Load(_Message, frozen=True):
    """The program for every later start, until another is loaded. A run under way keeps its own."""

    program: Program


class Acknowledge(_Message, frozen=True):
    """The run's records up to and including `number` are on disk."""

    run: str
    number: int


class Order(_Message, frozen=True, kw_only=True):
    """A person's command. One that waited in the socket until its sender gave up must not be carried out later."""

    expires_s: float | None = None  # a moment of time.monotonic(), which both processes share

    def expired(self, now_s: float) -> bool:
        return self.expires_s is not None and now_s > self.expires_s


class Abort(Order, frozen=True):
    pass


class ClearFault(Order, frozen=True):
    pass


class AllowHeat(Order, frozen=True):
    """Sent only on a person's word, never on connecting. False is standby, for which it is never too late."""

    allowed: bool

    def expired(self, now_s: float) -> bool:
        return self.allowed and super().expired(now_s)


class Inhibit(_Message, frozen=True):
    """The controller's reason to keep READY dark, such as a full disk; None lifts it. A press still records."""

    reason: Text | None


class BenchInject(_Message, frozen=True):
    """Virtual GC only: inject from a vial and press the button, at once or when READY next lights.

    It replaces an injection that is still waiting.
    """

    vial: str
    injection: int = 0
    when_ready: bool = False
    recording: str = ""  # a file that the electrometer plays instead of a vial


class BenchPress(_Message, frozen=True):
    """Virtual GC only: press the button without injecting."""

    held_s: Seconds = 0.2


class BenchFault(_Message, frozen=True):
    """Virtual GC only: cause or mend one of `Bench.faults`."""

    name: str
    present: bool


class BenchSpeed(_Message, frozen=True):
    """Virtual GC only: virtual seconds per real second. 0 is flat out while there is anything to wait for."""

    speed: Annotated[float, Meta(ge=0)]


BenchCommand = BenchInject | BenchPress | BenchFault | BenchSpeed
Command = Load | Acknowledge | Abort | ClearFault | AllowHeat | Inhibit | BenchCommand


# Firmware to controller: a run's records. They are numbered from 0, kept until acknowledged, and sent again, oldest
# first, on each new connection. All of them go out before that connection's first Status.


class Notice(Struct, frozen=True):
    """A fault, or a doubt about a run. The text says what to check."""

    code: str
    text: Text


class _Record(_Message, frozen=True):
    run: str  # unique for all time
    number: int


class RunStarted(_Record, frozen=True):
    program: Program
    wall_time: float  # seconds since 1970; a label only, and it may be wrong
    clock_synchronised: bool
    source: Source
    simulated: bool
    mv_per_code: dict[str, float]  # by channel, at the GC's output
    detector_ranges: dict[str, str] = {}  # by channel: the GC's RANGE setting, from the wiring file


class Samples(_Record, frozen=True):
    """About half a second of one channel."""

    channel: str
    time_ms: list[int]  # mid-conversion, from the start edge, on the monotonic clock
    codes: list[int]


class StepDone(_Record, frozen=True):
    step: SwitchValve | SetZone
    actual_s: float


class RunNotice(_Record, frozen=True):
    """Pressed before READY, clipping, a gap, a flame out, a zone off its course, a fault: once a code and channel."""

    at_s: float
    notice: Notice


class RunEnded(_Record, frozen=True):
    outcome: Outcome
    elapsed_s: float


Record = RunStarted | Samples | StepDone | RunNotice | RunEnded


# Firmware to controller: the present state, on every change and at least twice a real second.


class ZoneStatus(Struct, frozen=True):
    reading_c: float | None
    setpoint_c: float | None
    duty: float


def zone_label(name: str) -> Text | str:
    """For people. A laboratory's own zone keeps its name from the wiring file."""
    return _ZONE_LABELS.get(name, name)


class Status(_Message, frozen=True):
    state: State
    waiting_for: tuple[Text, ...]  # why it is not ready
    faults: tuple[Notice, ...]
    heat_allowed: bool
    zones: dict[str, ZoneStatus]
    valves: dict[str, bool]
    signals_mv: dict[str, float | None]
    program_tag: str | None  # of the program that the next start will run
    run: str | None
    elapsed_s: float | None
    simulated: bool


class Refused(_Message, frozen=True):
    """A command was not carried out. After a refused Load the earlier program stays, and READY stays dark."""

    command: str  # its type's name; empty for a line that was not understood
    reason: Text


class Vial(Struct, frozen=True):
    """Something to inject into the virtual GC, which is then plumbed for `method`."""

    id: str
    method: str
    label: str
    role: str
    entries: dict[str, Any] = {}  # what its label says, keyed as the method's fields: "amounts.benzene", "sample_g"
    truth: dict[str, dict[str, float | None]] = {}  # what is really in it, shaped as a result
    demo: bool = False  # the demo runs a method's marked vials, in order


class Bench(_Message, frozen=True):
    """Virtual GC only: sent on connecting and after each BenchFault or BenchSpeed."""

    vials: tuple[Vial, ...]
    faults: dict[str, Text]
    present_faults: tuple[str, ...]
    speed: float
    virtual_cpu_s: float = 0.0  # processor time that the virtual GC itself has used, counted only at speed 1


Report = Record | Status | Refused | Bench

_commands: msgspec.json.Decoder[Command] = msgspec.json.Decoder(Command)
_reports: msgspec.json.Decoder[Report] = msgspec.json.Decoder(Report)


def encode(message: Command | Report) -> bytes:
    return msgspec.json.encode(message) + b"\n"


def decode_command(line: bytes) -> Command:
    """Raises ValueError for anything that is not a command."""
    return _decode(_commands, line)


def decode_report(line: bytes) -> Report:
    """Raises ValueError for anything that is not a report."""
    return _decode(_reports, line)


def _decode(decoder: msgspec.json.Decoder[_T], line: bytes) -> _T:
    try:
        return decoder.decode(line)
    except RecursionError:
        raise ValueError("nested too deeply") from None
