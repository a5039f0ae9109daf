"""The one rule for what people may call things."""

import unicodedata

from retrogc.common.text import InputError, text

LONGEST = 120


def checked(name: str) -> str:
    """Any printable text will do. Spacing and Unicode form are evened out, so that names which look alike are."""
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not name:
        raise InputError(text("Give a name."))
    if len(name) > LONGEST or any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise InputError(text("A name may have at most {most} characters, all printable.", most=LONGEST))
    return name
