"""Agilent ChemStation's binary .ch files, each of which holds one signal.

The layout is not published. It is that on which the open readers rainbow, entab and chromConverter agree.
"""

import struct
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from controller.formats._details import dated, decoded, signal_unit
from controller.formats._imported import MAX_POINTS, MAX_VALUE, Imported, check_counts, cleaned
from controller.formats._time import Array, to_seconds
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

_FIRST_BLOCK, _TIMES = 0x108, 0x11A  # offsets in every version
_BLOCK_BYTES = 512
_KNOWN = (b"2", b"8", b"30", b"31", b"81", b"130", b"131", b"179", b"181")  # of .ch, .ms and .uv files


@dataclass(frozen=True)
class _Header:
    """Offsets. A string is its length in one byte, then its characters."""

    sample: int
    date: int
    unit: int
    signal: int
    zero_and_scale: int
    data: int
    wide: bool  # its strings are UTF-16


_OLD = _Header(0x18, 0xB2, 0x244, 0x254, 0x27C, 0x400, wide=False)
_NEW = _Header(0x35A, 0x957, 0x104C, 0x1075, 0x1274, 0x1800, wide=True)


def chemstation_version(content: bytes) -> str | None:
    version = content[1 : 1 + content[0]]
    fits = version in _KNOWN or (len(version) == 3 and version.isdigit() and content[4:8] == bytes(4))
    return version.decode() if fits and len(version) == content[0] else None


def read_chemstation(content: bytes, version: str, encoding: str | None) -> Imported:
    if version not in _VERSIONS:
        cause = text("ChemStation files of version {version} cannot be read. Export the signal as ANDI/AIA or as CSV.")
        raise InputError(cause.format(version=version))
    header, time_format, decode = _VERSIONS[version]
    damaged = InputError(
        text("This ChemStation file of version {version} is truncated or damaged. Copy it again.", version=version)
    )

    def words(offset: int) -> str:
        if header.wide:
            return cleaned(content[offset + 1 : offset + 1 + 2 * content[offset]].decode("utf-16-le", "replace"))
        return decoded(content[offset + 1 : offset + 1 + content[offset]], encoding)

    try:
        zero, scale = struct.unpack_from(">dd", content, header.zero_and_scale)
        first_ms, last_ms = struct.unpack_from(time_format, content, _TIMES)
        start = 0 if header.wide else (struct.unpack_from(">i", content, _FIRST_BLOCK)[0] - 1) * _BLOCK_BYTES
        if not abs(first_ms) < last_ms < MAX_VALUE:
            raise damaged
        counts = decode(memoryview(content)[max(start, header.data) :], (last_ms - first_ms) / 1000)
    except (struct.error, StopIteration):
        raise damaged from None
    if counts is None or len(counts) < 3 or not scale:
        raise damaged
    with np.errstate(all="ignore"):
        signal = counts * scale + zero
        if not np.all(np.abs(signal) <= MAX_VALUE):
            raise damaged
    notes: list[Text] = []
    time_s = to_seconds(np.linspace(first_ms, last_ms, len(signal)), "ms", None, notes)
    name = words(header.signal).partition(",")[0] or "Signal1"
    trace = Trace(time_s, signal, name, signal_unit(words(header.unit)))
    return Imported([trace], words(header.sample) or None, dated(words(header.date), notes), notes=notes)


def _words16(data: memoryview) -> Iterator[int]:
    return (word for (word,) in struct.iter_unpack(">h", data))


def _fits(points: int, span_s: float, within_points: float) -> bool:
    """The header gives the first and last time but no count. Only the true count gives a round rate or step."""
    rates = [(points - 1) / span_s, span_s / (points - 1)] if points > 2 else []
    return any(abs(float(f"{rate:.1g}") / rate - 1) < within_points / points for rate in rates)


def _doubles(data: memoryview, span_s: float) -> Array | None:
    check_counts(points := len(data) // 8)
    return np.frombuffer(data, "<f8") if len(data) % 8 == 0 and _fits(points, span_s, 1.5) else None


def _second_differences(data: memoryview, span_s: float) -> Array | None:
    """Each word changes the slope, but 0x7FFF is followed by a whole value of 48 bits. A zero closes the file."""
    words, counts, level, slope, word = _words16(data), array("d"), 0, 0, None
    for word in words:
        if word == 0x7FFF:
            level, slope = (next(words) << 32) + ((next(words) & 0xFFFF) << 16) + (next(words) & 0xFFFF), 0
        else:
            slope += word
            level += slope
        counts.append(level)
        if len(counts) > MAX_POINTS + 1:
            check_counts(len(counts))
    # A last zero may also be a point that keeps the slope.
    if word == 0 and _fits(len(counts) - 1, span_s, 0.3):
        counts.pop()
    return np.array(counts) if _fits(len(counts), span_s, 1.5) else None


def _differences(data: memoryview, span_s: float) -> Array | None:
    """Blocks of changes, each after 0x10 and its length. -0x8000 is followed by a whole value. A zero closes them."""
    words, counts, level = _words16(data), array("d"), 0
    while (head := next(words)) >> 8 == 0x10 and head & 0xFF:
        for _ in range(head & 0xFF):
            word = next(words)
            level = (next(words) << 16) + (next(words) & 0xFFFF) if word == -0x8000 else level + word
            counts.append(level)
        check_counts(len(counts))
    return np.array(counts) if head == 0 else None


_VERSIONS: dict[str, tuple[_Header, str, Callable[[memoryview, float], Array | None]]] = {
    "30": (_OLD, ">ii", _differences),
    "81": (_OLD, ">ff", _second_differences),
    "130": (_NEW, ">ii", _differences),
    "179": (_NEW, ">ff", _doubles),
    "181": (_NEW, ">ff", _second_differences),
}
