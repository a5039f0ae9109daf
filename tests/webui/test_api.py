from pathlib import Path

import netCDF4
import pytest

from controller import formats, integration
from controller.store import samples
from retrogc.cli import main
from tests.controller.lab import GASOLINE


def test_the_status_is_offline_until_the_firmware_reports(site):
    assert site.visitor().get("/api/status").json["state"] == "offline"
    site.set_status()
    status = site.visitor().get("/api/status").json
    assert (status["state"], status["run"], status["warnings"]) == ("ready", None, [])
    assert status["zones"] == {"trap": {"reading_c": 104.9, "setpoint_c": 105.0, "duty": 0.2}}


def test_a_run_comes_with_its_samples_results(day):
    lims = day.visitor()
    newest = lims.get("/api/runs").json["runs"][0]
    assert (newest["id"], newest["name"], newest["outcome"], newest["state"]) == (5, "Tank 3", "completed", "done")
    run = lims.get("/api/runs/5").json
    assert {key: run["results"]["mass_percent"][key] for key in GASOLINE} == pytest.approx(GASOLINE, abs=0.02)
    assert (run["id"], run["flags"], run["revision"]["number"]) == (5, [], 1)
    assert lims.get("/api/samples/5").json == lims.get("/api/samples/5.json").json
    assert [each["name"] for each in lims.get("/api/samples?role=qc").json["samples"]] == ["Control"] * 2


@pytest.mark.parametrize("kind", ["runs", "samples"])
def test_following_next_gives_each_once(site, kind, monkeypatch):
    monkeypatch.setattr("webui.views.api._PAGE", 2)
    for number in range(5):
        site.run(f"Tank {number}", {})
    address, names = f"/api/{kind}", []
    while address:
        page = site.visitor().get(address).json
        address, names = page["next"], names + [each["name"] for each in page[kind]]
    assert names == [f"Tank {number}" for number in (4, 3, 2, 1, 0)]


def test_a_lims_queues_with_an_operators_token_only(site):
    lims, order = (
        site.app.test_client(),
        {"method": "sht0693", "name": "A", "entries": {"sample_g": 7.4, "standard_g": 0.5}},
    )
    assert lims.post("/api/queue", json=order, headers=site.token("reader")).status_code == 403
    response = lims.post("/api/queue", json=order, headers=site.token("operator"))
    assert response.status_code == 201
    assert lims.get(response.location).json["entries"] == order["entries"]
    assert [(each["name"], each["operator"]) for each in lims.get("/api/queue").json["samples"]] == [
        ("A", "a operator (token)")
    ]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "must be JSON"),
        (b"\xff", "must be JSON"),
        (b"[" * 100_000, "must be JSON"),
        (b'{"method": "sht0741", "nmae": "A"}', "nmae"),
        (b'{"method": "sht0741", "name": 7}', "name"),
        (b'{"method": "sht741", "name": "A"}', "There is no method"),
        (b'{"method": "sht0693", "name": "A"}', "has not been entered"),
    ],
    ids=range(7),
)
def test_a_bad_order_is_refused_with_its_cause(site, body, cause):
    response = site.app.test_client().post("/api/queue", data=body, headers=site.token("operator"))
    assert response.status_code == 422
    assert cause in response.json["error"]
    assert not samples.in_state(site.store, "queued")


def test_abort_says_when_there_is_nothing_to_abort(site):
    site.set_status()
    response = site.app.test_client().post("/api/abort", headers=site.token("operator"))
    assert (response.status_code, response.json) == (422, {"error": "No run is under way."})


def test_the_andi_download_opens_in_another_reader_with_its_peaks(day):
    with netCDF4.Dataset("memory", memory=day.visitor().get("/api/runs/5/1.cdf").data) as file:
        assert len(file["ordinate_values"]) == 3600
        assert file["peak_area"][:].tolist() == pytest.approx([5000, 100, 3500, 1400], rel=0.005)


def test_the_manual_names_every_key_and_every_public_name(day):
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    day.set_status()
    lims = day.visitor()
    keys = [*lims.get("/api/status").json, *lims.get("/api/runs/5").json, *lims.get("/api/runs").json["runs"][0]]
    names = [*keys, *integration.__all__, *formats.__all__, *main.list_commands(None)]
    assert [name for name in names if f"`{name}`" not in manual] == []
