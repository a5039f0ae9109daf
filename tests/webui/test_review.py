"""Review, approval and supersession: the routes, and a supervisor's walk through them in Chromium."""

import re
import threading

import pytest
from playwright.sync_api import expect
from werkzeug.serving import make_server

from controller.store import samples
from tests.controller.lab import GASOLINE, groups
from tests.controller.results.test_review import benzene, limit
from tests.webui.site import PASSWORD, Page
from tests.webui.test_day import Phone
from tests.webui.test_day import browser as browser


@pytest.fixture
def address(day):
    server = make_server("127.0.0.1", 0, day.app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.port}"
    server.shutdown()
    server.server_close()


def printed_pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def test_a_supervisor_reviews_approves_and_sees_the_report_superseded(day, address, browser):
    day.run("Tank 3", benzene(1.04))  # with sample 5, the mean is 1.02
    day.run("Tank 4")
    limit(day, 1.01)
    phone = Phone(browser, address)
    page, main = phone.page, phone.page.locator("main")
    page.goto("/login?next=/review")
    page.fill("[name=name]", "sue")
    page.fill("[name=password]", PASSWORD)
    phone.go("Log in")
    expect(main.locator(".rows b")).to_have_text(["Tank 3", "Tank 4"])

    phone.go("Tank 3")
    expect(page.locator("#number")).to_have_text("Not approved")
    expect(page.locator(".sides tr", has_text="Benzene").first).to_contain_text(re.compile(r"0\.85\s*0\.88\s*0\.86"))
    page.fill("[name=reason]", "Off specification")
    phone.go("Approve as sue")
    expect(page.locator("#number")).to_have_text("Report No. 1")
    expect(page.locator("#approval")).to_contain_text("Approved by sue")
    frozen = page.locator(".tables").inner_text()
    assert printed_pages(page) == 1

    page.goto("/samples/6/reprocess")
    page.check("[value=delete]")
    page.fill("[name=at_s]", "3.13")
    phone.go("Show the effect")
    expect(main).to_contain_text("A change will mark that report as superseded")
    page.fill("[name=reason]", "Not benzene")
    phone.go("Save as a new revision")
    phone.go("Report No. 1 was superseded")
    expect(page.locator(".report > thead")).to_contain_text("Do not use this report")
    expect(page.locator("#cause")).to_contain_text("determination #6 was edited. Reason: Not benzene")
    expect(page.locator("#conformity")).to_have_text("Outside the specification")
    assert page.locator(".tables").inner_text() == frozen

    phone.go("Awaiting review")
    expect(main.locator(".rows li").first).to_contain_text(re.compile("Edited by hand.*Superseded", re.DOTALL))
    phone.go("Tank 3")
    page.fill("[name=reason]", "Checked")
    phone.go("Approve as sue")
    expect(page.locator("#number")).to_have_text("Report No. 2")
    phone.go("No. 1")
    expect(main).to_contain_text(re.compile(r"Later report\s*No\. 2"))


def test_only_a_supervisor_approves_and_only_what_was_on_the_screen(day):
    sue, otto = day.visitor("sue"), day.visitor("otto")
    seen = sue.page("/samples/5/report").fields["seen"]
    assert "seen" not in otto.page("/samples/5/report").fields
    assert otto.post("/samples/5/approve", seen=seen).status_code == 403
    day.run("Tank 3")
    refused = sue.post("/samples/5/approve", seen=seen)
    assert (refused.status_code, samples.get(day.store, 5).approval) == (409, "awaiting")
    assert sue.post("/samples/5/approve", seen=Page(refused).fields["seen"]).location == "/reports/1"
    for path in ("/api/samples/5", "/api/samples/6", "/api/reports/1"):
        approval = otto.get(path).json["approval"]
        assert (approval["report"], approval["status"], approval["by"]) == (1, "approved", "sue")
    assert "Report No. 1, approved by sue" in otto.get("/api/samples/5.csv").text
    assert [each["sample_id"] for each in otto.get("/api/samples?approval=approved").json["samples"]] == [6, 5]
    assert "Tank 3" in otto.page("/reports").words
    assert "no longer the sample's result" in otto.page("/samples/5/report", revision=1).words


def test_two_phones_cannot_overwrite_each_others_details(day):
    sue, otto = day.visitor("sue"), day.visitor("otto")
    form = {
        "name": "Tank 3",
        "role": "sample",
        "reason": "A slip",
        "seen": otto.page("/samples/5/details").fields["seen"],
    }
    assert sue.post("/samples/5/details", **form, batch="17").status_code == 303
    refused = otto.post("/samples/5/details", **form, comment="Cloudy")
    assert (refused.status_code, Page(refused).fields["batch"]) == (409, "17")
    assert (samples.get(day.store, 5).batch, samples.get(day.store, 5).comment) == ("17", "")


def test_a_lims_gives_a_batch_sampling_time_and_comment_and_finds_them_on_the_report(day):
    details = {"batch": "<17>", "sampled_at": "2026-03-02T06:30:45+00:00", "comment": "Top of the tank"}
    order, token = {"method": "sht0741", "name": "Tank 4"}, day.token("operator")
    lims = day.app.test_client()
    for bad in ({"sampled_at": "0001-01-01T00:00:00"}, {"sampled_at": "yesterday"}, {"comment": "\x00"}):
        assert lims.post("/api/queue", json=order | bad, headers=token).status_code == 422
    location = lims.post("/api/queue", json=order | details, headers=token).location
    sample = day.press(groups(GASOLINE))
    assert sample.sampled_at == 1772433000  # to the minute
    document = lims.get(location).json
    assert (document["batch"], document["comment"], document["approval"]) == ("<17>", "Top of the tank", None)
    words = day.visitor().page(f"/samples/{sample.id}/report").words
    assert all(each in words for each in ("<17>", "Top of the tank", "Sampling time", "has not been approved"))


def test_a_run_that_waits_for_a_calibration_shows_its_peak_table(site):
    site.run("Tank 1")
    assert re.search(r"Saturates [\d.]+ [\d.]+ (49\.9|50\.0)\d", site.visitor().page("/samples/1").words)
    assert len(site.visitor().get("/api/samples/1").json["peaks"]) == 4
