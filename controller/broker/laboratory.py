"""What the kits say of themselves. Anyone may write to a broker, so all of it is bounded, and is only ever shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from controller.broker.address import KIT_NAME
from controller.store import samples
from firmware.messages import State

MOST_KITS = 100
MOST_BYTES = 65_536
MOST_VALUES = 30
SILENT_S = 45.0  # a kit repeats its status every 10 s

_Word = Annotated[str, Meta(max_length=200)]
_Sentence = Annotated[str, Meta(max_length=2000)]
_Seconds = Annotated[float, Meta(ge=0, le=1e6)]
_Heard = TypeVar("_Heard")


class Fault(Struct, frozen=True):
    message: _Sentence


class Progress(Struct, frozen=True):
    elapsed_s: _Seconds | None
    duration_s: _Seconds


class KitStatus(Struct, frozen=True):
    """The keys of a status that the page shows."""

    state: State | Literal["offline"]
    simulated: bool | None = None
    faults: Annotated[tuple[Fault, ...], Meta(max_length=20)] = ()
    warnings: Annotated[tuple[_Sentence, ...], Meta(max_length=20)] = ()
    run: Progress | None = None
    instance: _Word = ""


class Value(Struct, frozen=True):
    label: _Word
    shown: _Word
    unit: _Word


class Latest(Struct, frozen=True):
    """A kit's newest result, in brief."""

    sample_id: Annotated[int, Meta(ge=0, le=2**63 - 1)]
    name: _Word
    method: _Word
    at: Annotated[datetime, Meta(tz=True)]
    state: samples.State
    simulated: bool
    flagged: bool
    approved: bool
    verdict: samples.Conformity | None
    values: Annotated[tuple[Value, ...], Meta(max_length=MOST_VALUES)]

    def __post_init__(self) -> None:
        if not 1900 <= self.at.year < 9000:  # beyond these, the system cannot give it in local time
            raise ValueError("not a date")


@dataclass(frozen=True)
class Kit:
    name: str
    heard_s: float
    status: KitStatus | None = None  # None until one is understood
    latest: Latest | None = None
    silent: bool = False  # its status is too old to be believed


class Laboratory:
    """`hear` is called from one thread; `kits` from any."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._kits: dict[str, Kit] = {}

    def hear(self, name: str, subject: str, payload: bytes) -> Kit | None:
        """What cannot be understood replaces what was known, so that an old state is never shown as the present one."""
        if not KIT_NAME.fullmatch(name):
            return None
        if not payload and subject == "status":  # how a retained message is cleared
            self._kits.pop(name, None)
            return None
        if name not in self._kits and len(self._kits) >= MOST_KITS:
            # The longest silent makes room, so that a flood of names cannot hide a live kit for good.
            del self._kits[min(self._kits.values(), key=lambda kit: kit.heard_s).name]
        kit = self._kits.get(name) or Kit(name, self._clock())
        if subject == "status":
            kit = replace(kit, heard_s=self._clock(), status=_decoded(payload, KitStatus))
        else:
            kit = replace(kit, latest=_decoded(payload, Latest))
        if payload or name in self._kits:
            self._kits[name] = kit
        return kit

    def kits(self) -> list[Kit]:
        now_s = self._clock()
        return [replace(kit, silent=now_s - kit.heard_s > SILENT_S) for _, kit in sorted(self._kits.copy().items())]


def _decoded(payload: bytes, shape: type[_Heard]) -> _Heard | None:
    try:
        return msgspec.json.decode(payload, type=shape) if len(payload) <= MOST_BYTES else None
    except (ValueError, RecursionError):
        return None
