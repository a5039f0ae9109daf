import json
import random

import pytest

from controller.broker.address import Address
from controller.broker.laboratory import MOST_KITS
from controller.broker.link import Link

MARKUP = "<script>{x.__class__}</script>"
STATUS = {"state": "fault", "faults": [{"message": MARKUP}], "run": {"elapsed_s": 5, "duration_s": 60}}
LATEST = {
    "sample_id": 7,
    "name": MARKUP,
    "method": MARKUP,
    "at": "2026-03-02T08:00:00+03:00",
    "state": "done",
    "simulated": False,
    "flagged": False,
    "approved": True,
    "verdict": "outside",
    "values": [{"label": "Benzene", "shown": "1.25", "unit": MARKUP}],
}


@pytest.fixture
def hear(site):
    link = site.controller.broker = Link(site.store, Address("gc1", "broker", 1883), dict, lambda: site.clock_s)
    link.connected = True
    return lambda kit, subject, told: link.laboratory.hear(
        kit, subject, told if isinstance(told, bytes) else json.dumps(told).encode()
    )


def words(site):
    return site.visitor().page("/laboratory").words


def test_without_a_broker_the_page_says_how_to_get_one(site):
    assert "RETROGC_MQTT" in words(site)


def test_what_a_kit_says_is_shown_as_text(site, hear):
    hear("gc2", "status", STATUS)
    hear("gc2", "latest", LATEST)
    page = site.visitor().page("/laboratory")
    assert page.words.count(MARKUP) == 4
    assert [tag for name, tag in page.tags if name == "script" and "src" not in tag] == []
    assert all(each in page.words for each in ("gc2 Fault", "#7", "Benzene 1.25", "Outside", "Approved"))
    assert "Бензол 1,25" in site.visitor(language="ru").page("/laboratory").words


def test_a_state_is_not_believed_once_it_is_old_or_garbled_or_the_broker_is_gone(site, hear):
    hear("gc2", "status", {"state": "ready"})
    site.clock_s += 44
    assert "gc2 Ready" in words(site)
    site.clock_s += 2
    assert "gc2 No news" in words(site)
    hear("gc2", "status", {"state": "ready"})
    hear("gc2", "status", b"\xff{")
    assert "gc2 No news" in words(site)
    hear("gc2", "status", {"state": "ready"})
    site.controller.broker.connected = False
    assert "gc2 No news" in words(site)


def test_a_cleared_status_removes_the_kit(site, hear):
    hear("gc2", "status", STATUS)
    hear("gc2", "status", b"")
    hear("gc2", "latest", b"")
    assert "gc2" not in words(site)


def test_no_message_breaks_the_page_or_grows_it_without_bound(site, hear):
    chance = random.Random(1)
    odd = [None, -1, 1e308, 10**40, "", "x" * 70_000, "\ud800", [], [[]] * 50, {}, "0001-01-01T00:00:00+23:00", True]
    for number in range(2 * MOST_KITS):
        site.clock_s += 0.01
        for subject, sound in (("status", STATUS), ("latest", LATEST)):
            hear(f"gc{number}", subject, sound | {chance.choice([*sound]): chance.choice(odd)})
        if number == MOST_KITS:
            assert "gc1 " in words(site)
    hear("deep", "status", b'{"state": "ready", "x": ' + b"[" * 30_000)
    hear("<b>", "status", STATUS)
    assert "<b>" not in words(site)
    assert len(site.controller.broker.laboratory.kits()) == MOST_KITS
