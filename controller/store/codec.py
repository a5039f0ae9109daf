"""Packing an array of floats without loss.

Byte 0 is the number of decimal places that make every value a whole number, or 255 if none does. The rest is zlib:
for whole numbers, of their zigzag-coded differences; otherwise of the floats. Either way the values are 64 bits, little
endian, with all first bytes before all second bytes and so on, which puts the bytes that seldom change together.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

_FLOATS = 255
_MOST_PLACES = 9


def pack(values: NDArray[np.float64]) -> bytes:
    for places in range(_MOST_PLACES + 1):
        if np.abs(values).max(initial=0) >= 2.0**52 / 10**places:
            break
        whole = np.round(values * 10**places)
        if np.array_equal(whole / 10**places, values):
            steps = np.diff(whole.astype("<i8"), prepend=0)
            return bytes([places]) + _squeeze(((steps << 1) ^ (steps >> 63)).view(np.uint8))
    return bytes([_FLOATS]) + _squeeze(np.ascontiguousarray(values, "<f8").view(np.uint8))


def unpack(packed: bytes) -> NDArray[np.float64]:
    words = np.ascontiguousarray(np.frombuffer(zlib.decompress(packed[1:]), np.uint8).reshape(8, -1).T).ravel()
    if packed[0] == _FLOATS:
        return words.view("<f8")
    zigzag = words.view("<i8")
    return np.asarray(np.cumsum((zigzag >> 1) ^ -(zigzag & 1)) / 10 ** packed[0], np.float64)


def is_sound(packed: bytes) -> bool:
    try:
        return len(zlib.decompress(packed[1:])) % 8 == 0 and (packed[0] <= _MOST_PLACES or packed[0] == _FLOATS)
    except (zlib.error, TypeError):
        return False


def _squeeze(words: NDArray[np.uint8]) -> bytes:
    # Noise has no repeats to find, so runs and Huffman codes do as well as a full search, several times faster.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(words.reshape(-1, 8).T.tobytes()) + packer.flush()
