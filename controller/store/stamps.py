"""Catching an edit of something that another person has changed since it was shown.

A form carries the stamp of what it showed. The change compares that with what is stored, in its own transaction.
"""

import hashlib

import msgspec

from retrogc.common.text import InputError, text


class ConflictError(InputError):
    def __init__(self) -> None:
        super().__init__(
            text("Someone changed this while you had it open, so nothing was saved. This is how it stands now.")
        )


def of(shown: object) -> str:
    return hashlib.sha256(msgspec.json.encode(shown, order="sorted")).hexdigest()[:16]


def require_unchanged(seen: str | None, current: object) -> None:
    """`seen` is None for a caller that showed nothing first, such as a command."""
    if seen is not None and seen != of(current):
        raise ConflictError
