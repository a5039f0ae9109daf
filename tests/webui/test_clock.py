"""Setting the kit's time. The machine's own clock is never touched."""

import time

import pytest

from retrogc.common import clock
from retrogc.common.text import InputError, Text
from tests.webui.site import Page

NOON = time.mktime((2027, 5, 4, 12, 0, 0, 0, 0, -1))


@pytest.fixture
def kit(site, monkeypatch):
    monkeypatch.setattr(clock, "can_be_set", lambda: True)
    monkeypatch.setattr(clock, "is_synchronised", lambda: False)
    monkeypatch.setattr(clock, "set_time", lambda at: setattr(site, "now", at))
    site.set_status()
    return site


@pytest.mark.parametrize("form", [{"time": "2027-05-04T12:00"}, {"phone_s": f"{NOON:.3f}"}])
def test_a_supervisor_sets_the_time_and_the_trail_keeps_the_old_one(kit, form):
    sue = kit.visitor("sue")
    assert "2027-05-04 12:00" in sue.page(sue.post("/settings/clock", **form).location).words
    assert kit.now == NOON
    assert "sue Set the date and time Time: 2026-03-02 08:00 → 2027-05-04 12:00" in sue.page("/audit").words


def test_a_refusal_leaves_the_time_and_the_trail(kit, monkeypatch):
    def refuse(_):
        raise InputError(Text("The service said no."))

    sue, before = kit.visitor("sue"), (kit.now, kit.last_audit())
    kit.set_status(state="running", run="a run")
    assert "cannot be set during a run" in Page(sue.post("/settings/clock", time="2027-05-04T12:00")).words
    kit.set_status()
    assert sue.post("/settings/clock", phone_s="").status_code == 422
    monkeypatch.setattr(clock, "set_time", refuse)
    assert "The service said no." in Page(sue.post("/settings/clock", time="2027-05-04T12:00")).words
    assert (kit.now, kit.last_audit()) == before


@pytest.mark.parametrize(
    ("cause", "so", "words"), [("is_synchronised", True, "time server"), ("can_be_set", False, "not an installed kit")]
)
def test_the_form_is_offered_only_where_it_can_work(kit, monkeypatch, cause, so, words):
    sue = kit.visitor("sue")
    assert "time" in sue.page("/settings/clock").fields
    monkeypatch.setattr(clock, cause, lambda: so)
    page = sue.page("/settings/clock")
    assert words in page.words
    assert "time" not in page.fields
