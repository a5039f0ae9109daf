import lzma
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from string import Formatter

import pytest

from tests.webui import catalogue

RELEASED = Path(__file__).parents[1] / "controller" / "store" / "released"


@pytest.fixture(scope="module")
def messages():
    return catalogue.messages()


def placeholders(template):
    return sorted({(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None})


@pytest.mark.parametrize("language", catalogue.TRANSLATED)
def test_every_message_is_translated_with_its_placeholders_and_none_is_obsolete(messages, language):
    known, advice = catalogue.read(language), "run python -m tests.webui.catalogue, and fill in each empty msgstr"
    assert [message for message in messages if not known.get(message)] == [], advice
    assert sorted(known.keys() - set(messages)) == [], advice
    assert [message for message in messages if placeholders(message) != placeholders(known[message])] == []


def test_messages_are_found_in_code_templates_and_method_files():
    code = 'text("A {x}", x=Text("B")); Text(label); Field("key", label, unit="g"); other("C", unit="D")'
    assert sorted(catalogue.in_python(code)) == ["A {x}", "B", "g"]
    assert list(catalogue.in_template("""{{ f(_("A {x}", x=1)) }} <a title="{{ _('B') }}">""")) == ["A {x}", "B"]
    method = {"title": "A", "standard": "B", "checklist": ["C"], "injection": [{"valves": [{"label": "D"}]}]}
    assert list(catalogue.in_method(method)) == ["A", "C", "D"]


@pytest.mark.parametrize(
    ("accepted", "language"),
    [
        ("zh-CN,zh;q=0.9,en;q=0.8", "zh-CN"),
        ("de,ru-RU;q=0.8,en;q=0.5", "ru"),
        ("en;q=0.2,ru", "ru"),
        ("de", "en"),
        ("", "en"),
    ],
)
def test_the_browser_chooses_the_language(site, accepted, language):
    assert site.visitor(language=accepted).page("/").tags[0] == ("html", {"lang": language})


def test_a_choice_by_hand_overrides_the_browser_and_reaches_flags_and_downloads(day):
    sample, visitor = (
        day.run("7", {"saturates": 43, "olefins": 14, "non_benzene_aromatics": 35, "benzene": 8}),
        day.visitor(),
    )
    visitor.get("/language/zh")
    words = visitor.page(f"/samples/{sample.id}/report").words
    assert "饱和烃" in words
    assert set(re.findall(r"[A-Za-z]{4,}", words)) <= {"RetroGC", "English", "operator"}
    assert "饱和烃" in visitor.get(f"/api/samples/{sample.id}.csv").text
    assert visitor.get(f"/api/samples/{sample.id}").json["flags"][0].startswith("Benzene")


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASED.iterdir()))
def test_what_a_release_stored_is_still_translated(messages, name):
    with closing(sqlite3.connect(":memory:")) as db:
        # Bytes 18 and 19 say that the file has a write-ahead log, which one in memory cannot have.
        content = lzma.decompress((RELEASED / name).read_bytes())
        db.deserialize(content[:18] + b"\1\1" + content[20:])
        stored = set()
        for table, column in [("revisions", "result"), ("calibrations", "calibration"), ("audit", "action")]:
            query = f"SELECT atom FROM {table}, json_tree({table}.{column}) WHERE key = 'template'"
            stored |= {template for (template,) in db.execute(query)}
    assert "Benzene" in stored
    assert sorted(each for each in stored - set(messages) if re.search("[a-z]{3}", each)) == []
