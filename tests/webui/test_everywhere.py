"""What holds on every page."""

import csv
import io
import re

import pytest

from controller import queue
from controller.formats import read_traces
from controller.store import accounts, methods, settings, specifications
from controller.store.audit import Actor
from controller.store.specifications import Limit
from tests.webui.site import Page

AWKWARD = """=1+1"'><blink x='y'>{0}{{7*7}}%s;</blink>"""


def crawl(visitor):
    """One page of each kind that the links lead to."""
    waiting, kinds = ["/"], set()
    while waiting:
        address = waiting.pop()
        kind = re.sub(r"=[^&]*|#.*", "", address)
        if kind not in kinds and not address.startswith(("/api/", "/language/", "/history.csv", "#")):
            kinds.add(kind)
            page = visitor.page(address)
            waiting += page.links
            yield address, page


@pytest.mark.parametrize("language", ["en", "zh", "ru"])
def test_what_people_type_stays_text(site, language):
    by = Actor(AWKWARD, AWKWARD)
    site.set_status()
    site.method = methods.copy(site.store, "sht0741", AWKWARD, by).name
    settings.change(site.store, "laboratory", AWKWARD, by)
    specifications.save(site.store, site.method, AWKWARD, [Limit("mass_percent", "benzene", high=1.5)], by)
    accounts.save_user(site.store, AWKWARD, "operator", "long enough", by)
    accounts.issue_token(site.store, AWKWARD, "reader", by)
    site.calibrate(name=AWKWARD)
    site.control(name=AWKWARD)
    sample = site.run(AWKWARD)
    queue.repeat(site.store, sample.id, by)
    sue = site.visitor("sue", language)
    pages = dict(crawl(sue))
    assert len(pages) > 30
    for address, page in pages.items():
        assert AWKWARD in page.words, address
        for name, attributes in page.tags:
            assert name != "blink", address
            assert not any(key in ("style", "x='y'") or key.startswith("on") for key in attributes), address
            assert name != "script" or attributes["src"].startswith("/static/"), address
        assert all(link.startswith(("/", "#")) for link in page.links), address
    assert Page(sue.get("/history", query_string={"q": AWKWARD})).fields["q"] == AWKWARD
    assert sue.get(f"/api/samples/{sample.id}").json["name"] == AWKWARD
    download = sue.get(f"/api/samples/{sample.id}.csv")
    assert download.headers["Content-Disposition"] == "attachment; filename=sample-000003-r1.csv"
    rows = list(csv.reader(io.StringIO(download.data.decode("utf-8-sig")), delimiter=";" if language == "ru" else ","))
    assert rows[0][1] == f"'{AWKWARD}"
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert read_traces(sue.get("/api/runs/3/1.cdf").data, "a.cdf").sample_name == AWKWARD


def test_a_simulated_result_is_marked_wherever_it_appears(site):
    site.simulate()
    site.set_status(simulated=True)
    site.calibrate(name="Virtual blend", simulated=True)
    site.run("Virtual fuel", role="qc", simulated=True)
    sue = site.visitor("sue")
    showing = {address: page for address, page in crawl(sue) if "Virtual" in page.words or "No. 1" in page.words}
    assert len(showing) > 10
    # Forms offer an earlier sample's name, and the trail records its queueing; neither is a result.
    unmarked = [address for address, page in showing.items() if "Simulated" not in page.words]
    assert all(address.startswith(("/queue/add", "/import", "/audit")) for address in unmarked)
    table, document, andi = (sue.get(f"/api/{path}") for path in ("samples/2.csv", "samples/2.json", "runs/2/1.cdf"))
    assert all("filename=simulated-" in each.headers["Content-Disposition"] for each in (table, document, andi))
    assert "Simulated on the virtual GC" in table.text
    assert document.json["simulated"] is True
    assert "Simulated on the virtual GC" in read_traces(andi.data, "a.cdf").comment
    assert all(each["simulated"] for kind in ("runs", "samples") for each in sue.get(f"/api/{kind}").json[kind])


@pytest.mark.parametrize("path", ["/", "/samples/5", "/samples/5/report"])
def test_a_first_load_is_small_and_all_from_here(day, path):
    visitor = day.visitor("sue")
    response = visitor.get(path)
    assets = [tag.get("src") or tag["href"] for name, tag in Page(response).tags if name in ("script", "link")]
    sent = len(response.data)
    for asset in assets:
        with visitor.get(asset) as each:
            assert each.status_code == 200
            sent += len(each.data)
    assert sent < 100_000
    assert response.headers["Content-Security-Policy"].startswith("default-src 'self';")
