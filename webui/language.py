"""The reader's language, and words and numbers put into it."""

import re
from functools import cache, lru_cache
from io import BytesIO
from pathlib import Path

from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.support import NullTranslations, Translations
from flask import g, request

from retrogc.common.text import Text, text

LANGUAGES = {"en": "English", "zh": "中文", "ru": "Русский"}
COOKIE = "retrogc_language"
# A message gives the key of a job file in brackets after a label. On a page only the label means anything.
_KEY = re.compile(r" ?[(（](?:\{key\}|[a-z]+(?:_[a-z]+)+)[)）]")
_OPTIONS = {
    "--time-unit": text("Choose the time unit under “If the file leaves something open”, on the Import page."),
    "--decimal": text("Choose the decimal sign under “If the file leaves something open”, on the Import page."),
    "--encoding": text("Enter the code page under “If the file leaves something open”, on the Import page."),
}


def _choose() -> str:
    """By hand, or else the browser's first preference among ours, in whichever region."""
    wishes = [request.cookies.get(COOKIE), *(tag[:2].lower() for tag, quality in request.accept_languages if quality)]
    return next((wish for wish in wishes if wish in LANGUAGES), "en")


def current() -> str:
    if "language" not in g:
        g.language = _choose()
    return str(g.language)


def catalogue_path(language: str) -> Path:
    return Path(__file__).parent / "translations" / language / "LC_MESSAGES" / "messages.po"


@cache
def _translations(language: str) -> NullTranslations:
    """Compiled in memory, so that there is no build step and nothing to write on the card."""
    if language == "en":
        return NullTranslations()
    compiled = BytesIO()
    with catalogue_path(language).open("rb") as source:
        write_mo(compiled, read_po(source))
    return Translations(BytesIO(compiled.getvalue()))


def say(words: Text | str | None) -> str:
    """A plain string is a label from a method file or a vial."""
    if not words:
        return ""
    language = current()
    words = Text(words) if isinstance(words, str) else words
    return words.render(lambda template: _on_a_page(template, language), _decimal_sign(language))


@lru_cache(maxsize=4096)
def _on_a_page(template: str, language: str) -> str:
    """Translated, and with the page's labels in place of a command's options and a job file's keys."""
    translate = _translations(language).gettext
    words = translate(template)
    for option, advice in _OPTIONS.items():
        if option in words:  # in the message's last sentence, which gives way to the advice
            before = re.match(r".*(?:\. |。)|", words.partition(option)[0])
            words = (before[0] if before else "") + translate(advice.template)
    return _KEY.sub("", words)


def in_every_language(words: Text) -> list[str]:
    return [words.render(_translations(language).gettext) for language in LANGUAGES]


def figures(shown: str) -> str:
    """Numbers that are already written out, with the reader's decimal sign."""
    return shown.replace(".", _decimal_sign(current()))


def _decimal_sign(language: str) -> str:
    return "," if language == "ru" else "."
