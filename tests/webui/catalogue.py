"""`python -m tests.webui.catalogue` brings the translations' files into step with the words in the source.

It adds each new message with an empty msgstr, drops those no longer used, and lists what is left to translate.
Stored flags and audit entries hold the templates of their day, so retired.txt lists those that the source has dropped.
"""

import ast
import json
import tomllib
from pathlib import Path

from babel.messages.pofile import read_po
from jinja2 import Environment, nodes

from retrogc.simulator.chemistry import VIALS
from webui.language import LANGUAGES, catalogue_path

TRANSLATED = [language for language in LANGUAGES if language != "en"]

_ROOT = Path(__file__).parents[2]
_RETIRED = Path(__file__).with_name("retired.txt")
_TRACE_UNITS = ("V", "mV", "µV", "pA")
_HEAD = """\
# RetroGC's words, model-translated, in the terms of the standards. A {{placeholder}} stays as it is.
msgid ""
msgstr ""
"Language: {language}\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"""


def messages():
    """Every template and label that can reach a page."""
    found = {*_TRACE_UNITS, *(vial.label for vial in VIALS), *_RETIRED.read_text(encoding="utf-8").splitlines()}
    for package in ("retrogc", "firmware", "controller", "webui"):
        for path in (_ROOT / package).rglob("*.py"):
            found.update(in_python(path.read_text(encoding="utf-8")))
    for path in (_ROOT / "webui" / "templates").iterdir():
        found.update(in_template(path.read_text(encoding="utf-8")))
    for path in (_ROOT / "controller" / "methods").glob("*/*.toml"):
        found.update(in_method(tomllib.loads(path.read_text(encoding="utf-8"))))
    return sorted(found - {""}, key=lambda message: (message.casefold(), message))


def in_python(source):
    for call in ast.walk(ast.parse(source)):
        name = isinstance(call, ast.Call) and getattr(call.func, "id", None)
        if name in ("text", "Text"):
            candidates = call.args[:1]
        else:
            candidates = [given.value for given in call.keywords if given.arg == "unit"] if name == "Field" else []
        yield from (each.value for each in candidates if isinstance(each, ast.Constant))


def in_template(source):
    for call in Environment().parse(source).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name) and call.node.name == "_":
            yield call.args[0].value


def in_method(value, key=""):
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from in_method(item, inner)
    elif isinstance(value, list):
        for item in value:
            yield from in_method(item, key)
    elif key in ("title", "label", "checklist"):
        yield value


def read(language):
    with catalogue_path(language).open("rb") as file:
        return {message.id: "" if message.fuzzy else message.string for message in read_po(file) if message.id}


def write(language, translations):
    """One line a message, so that a search finds it and a change is one line of a diff."""
    entries = [
        f"\nmsgid {json.dumps(message, ensure_ascii=False)}\nmsgstr {json.dumps(words, ensure_ascii=False)}\n"
        for message, words in translations.items()
    ]
    catalogue_path(language).write_text(_HEAD.format(language=language) + "".join(entries), encoding="utf-8")


if __name__ == "__main__":
    wanted = messages()
    for language in TRANSLATED:
        known = read(language)
        write(language, {message: known.get(message, "") for message in wanted})
        if dropped := sorted(known.keys() - set(wanted)):
            print(
                "Dropped. If a release could have stored one, restore it and list it as retired:", *dropped, sep="\n  "
            )
        missing = [message for message in wanted if not known.get(message)]
        print(f"{catalogue_path(language)}: {len(missing)} to translate", *missing, sep="\n  ")
