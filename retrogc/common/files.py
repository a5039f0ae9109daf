"""Reading the text files that people edit, and writing files whole."""

import os
import tomllib
from pathlib import Path
from typing import TypeVar

import msgspec

from retrogc.common.text import InputError, text

T = TypeVar("T")


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(text("Cannot read {file}: {cause}.", file=path, cause=error.strerror)) from None


def parse_toml(source: str, shape: type[T], name: str) -> T:
    """Check TOML against a msgspec shape. `name` says in errors which file is meant."""
    try:
        return msgspec.convert(tomllib.loads(source), shape)
    except (tomllib.TOMLDecodeError, msgspec.ValidationError) as error:
        raise InputError(text("{file}: {cause}", file=name, cause=error)) from None


def write_whole(path: Path, content: bytes) -> None:
    """A reader, or a power cut, sees the whole file or none of it."""
    partial = path.with_name(f".{path.name}.part")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
