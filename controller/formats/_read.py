"""From a file's bytes to its traces."""

from pathlib import Path

import numpy as np

from controller.formats._imported import Imported
from controller.trace import Trace


def read_file(
    path: Path, *, time_unit: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Imported:
    return read_traces(path.read_bytes(), str(path), time_unit=time_unit, decimal=decimal, encoding=encoding)


def read_traces(
    content: bytes, name: str, *, time_unit: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> Imported:
    header, *lines = content.decode().splitlines()
    time_s, *signals = np.loadtxt(lines, delimiter=",").T.copy()
    titles = [title.partition("_") for title in header.split(",")[1:]]
    return Imported([Trace(time_s, s, t[0], t[2]) for t, s in zip(titles, signals, strict=True)])
