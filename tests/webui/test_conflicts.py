"""Two phones have one form open. The second to save must not undo what the first did."""

from controller.store import accounts, settings, specifications
from tests.webui.site import Page

BENZENE, OLEFINS = "high.mass_percent.benzene", "high.mass_percent.olefins"


def limits(site):
    return {each.component: each.high for each in specifications.find(site.store, "sht0741", "Euro").limits}


def test_product_limits_show_the_others_change_and_what_was_typed(site):
    sue, address = site.visitor("sue"), f"/methods/{site.method_id()}/specification"
    sue.post(address, name="Euro", **{BENZENE: "1", OLEFINS: "18"})
    address += "?name=Euro"
    form = sue.page(address).fields | {"reason": "New grade"}
    assert sue.post(address, **form | {BENZENE: "0.8"}).status_code == 303
    refused = sue.post(address, **form | {OLEFINS: "15"})
    assert (refused.status_code, limits(site)) == (409, {"benzene": 0.8, "olefins": 18})
    page = Page(refused)
    assert "Someone changed this" in page.words
    assert "Olefins You had: 15" in page.words
    assert [page.fields[key] for key in (BENZENE, OLEFINS, "reason")] == ["0.8", "18", "New grade"]
    assert sue.post(address, **page.fields | {OLEFINS: "15"}).status_code == 303
    assert limits(site) == {"benzene": 0.8, "olefins": 15}


def test_a_slip_does_not_make_an_old_form_new(site):
    sue, address = site.visitor("sue"), f"/methods/{site.method_id()}/specification?name=Euro"
    sue.post(address, **{BENZENE: "1"})
    old = sue.page(address).fields["seen"]
    sue.post(address, reason="x", **{BENZENE: "0.8"})
    slipped = Page(sue.post(address, seen=old, reason="x", **{BENZENE: "2..5"}))
    assert sue.post(address, seen=slipped.fields["seen"], reason="x", **{BENZENE: "2.5"}).status_code == 409
    assert sue.post(address, seen=old, reason="x", remove="1").status_code == 409
    assert sue.post(address, seen="", reason="x", **{BENZENE: "2.5"}).status_code == 409
    assert limits(site) == {"benzene": 0.8}


def test_limits_that_another_has_removed_do_not_come_back_unnoticed(site):
    sue, address = site.visitor("sue"), f"/methods/{site.method_id()}/specification?name=Euro"
    sue.post(address, **{BENZENE: "1"})
    old = sue.page(address).fields["seen"]
    sue.post(address, reason="x", remove="1")
    assert sue.post(address, seen=old, reason="x", **{BENZENE: "2"}).status_code == 409
    assert specifications.of_method(site.store, "sht0741") == []


def test_renaming_the_laboratory_does_not_open_viewing_again(site):
    sue = site.visitor("sue")
    old = sue.page("/settings").fields["seen"]
    sue.post("/settings", laboratory="", viewing_closed="1")
    page = Page(sue.post("/settings", seen=old, laboratory="North Depot"))
    assert settings.laboratory(site.store) == ("", True)
    assert "You had: North Depot" in page.words
    assert ["checked" in tag for _, tag in page.tags if tag.get("name") == "viewing_closed"] == [True]


def test_a_new_password_does_not_undo_a_change_of_rights(site):
    sue = site.visitor("sue")
    form = next(action for action in sue.page("/settings").actions if "/users/change" in action)
    sue.post(form, name="otto", role="supervisor")
    for change in ({"role": "operator", "password": "battery staple"}, {"remove": "1"}):
        assert "Someone changed this" in sue.page(sue.post(form, name="otto", **change).location).words
        assert accounts.user(site.store, "otto").role == "supervisor"


def test_choosing_another_role_keeps_the_stamp_and_a_conflict_can_then_be_settled(site):
    otto = site.visitor("otto")
    site.queue("Tank 3")
    old = otto.page("/samples/1/details").fields["seen"]
    otto.post("/samples/1/details", name="Tank 3", batch="B7")
    address = f"/samples/1/details?role=qc&carried=1&name=Control&seen={old}"
    form = otto.page(address).fields
    assert (form["name"], form["seen"]) == ("Control", old)
    refused = Page(otto.post(address, name="Control", role="qc", seen=old))
    assert "You had: Control" in refused.words
    assert otto.post(address, name="Control", role="qc", seen=refused.fields["seen"]).status_code == 303
