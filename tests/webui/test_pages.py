"""The queue, results, and what a supervisor does, through their forms."""

import io
import re

import numpy as np
import pytest

from controller.methods.library import BUILT_IN
from controller.store import calibrations, methods, revisions, samples
from tests.controller.lab import BLEND, DAY_S, GASOLINE, gaussians, groups
from tests.webui.site import Page


def queued(site):
    return [sample.name for sample in samples.in_state(site.store, "queued")]


def test_samples_are_added_reordered_repeated_and_removed(site):
    otto = site.visitor("otto")
    otto.post("/queue/add", name="A")
    otto.post("/queue/add", name="B", count="2")
    otto.post("/queue/add", name="C", first="1")
    assert queued(site) == ["C", "A", "B", "B"]
    moves = [action for action in otto.page("/queue").actions if "/move" in action]
    otto.post(moves[3], place="0")
    assert "Someone changed this" in otto.page(otto.post(moves[-1], place="0").location).words
    otto.post("/queue/4/repeat")
    otto.post("/queue/2/remove")
    assert queued(site) == ["A", "C", "B", "C"]


def test_decimal_commas_are_taken_and_a_refused_form_keeps_what_was_typed(site):
    otto, typed = site.visitor("otto"), {f"entry.amounts.{k}": str(v).replace(".", ",") for k, v in BLEND.items()}
    slip = typed | {"entry.amounts.benzene": "1,2,", "name": 'Blend "7"'}
    refused = otto.post("/queue/add", method="sht0741", role="calibration", **slip)
    page = Page(refused)
    assert refused.status_code == 422
    assert "Benzene: “1,2,” is not a number." in page.words
    assert slip.items() <= page.fields.items()
    assert [tag["name"] for _, tag in page.tags if "aria-invalid" in tag] == ["entry.amounts.benzene"]
    otto.post("/queue/add", method="sht0741", role="calibration", name="Blend", **typed)
    assert samples.get(site.store, 1).entries == {f"amounts.{name}": value for name, value in BLEND.items()}
    assert otto.page("/queue/add", role="calibration", like=1).fields["entry.amounts.olefins"] == "38.2"


def test_a_batch_a_sampling_time_and_a_comment_are_kept_and_read_back(site):
    otto, typed = site.visitor("otto"), {"batch": "007", "sampled_at": "2026-03-01T22:15", "comment": "From the top"}
    otto.post("/queue/add", name="Tank 3", **typed)
    assert samples.get(site.store, 1).sampled_at == site.now - 9.75 * 3600
    assert typed.items() <= otto.page("/samples/1/details").fields.items()
    assert "Batch: 007 From the top" in otto.page("/").words
    assert "Sampling time: 2026-03-01 22:15" in otto.page("/audit").words


def test_a_message_names_the_field_by_its_label_and_not_by_its_key(site):
    for language, words in (("en", "Benzene is 200, but"), ("ru", "Бензол: введено 200"), ("zh", "苯为 200")):
        form = {"name": "Blend", "role": "calibration", "entry.amounts.benzene": "200"}
        assert words in Page(site.visitor("otto", language).post("/queue/add", **form)).words


@pytest.mark.parametrize(
    ("language", "label"), [("en", "decimal sign"), ("ru", "десятичный знак"), ("zh", "小数点符号")]
)
def test_a_files_message_points_to_the_form_and_not_to_a_commands_option(site, language, label):
    content = io.BytesIO(("Time (s);Signal (mV)\n" + "".join(f"{n};1,{234 + n}\n" for n in range(50))).encode())
    response = site.visitor("otto", language).post("/import", name="Old", file=(content, "a.csv"))
    message = re.search(r'role="alert">([^<]+)', response.text)[1]
    assert re.search(f"1,234.*{label}", message)
    assert "--" not in message


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_method_has_its_pages_and_a_field_for_all_that_it_asks(site, name):
    sue, version = site.visitor("sue"), methods.current(site.store, name)
    for role in version.method.roles():
        named = {tag.get("name") for _, tag in sue.page("/queue/add", method=name, role=role).tags}
        assert {f"entry.{field.key}" for field in version.method.fields(role)} <= named
    for path in ("", "/specification", "/edit"):
        assert name in sue.page(f"/methods/{version.id}{path}").words


def test_a_result_has_its_flags_and_values_first(day):
    sample = day.run("Rich", GASOLINE | {"benzene": 8.0, "saturates": 43.0})
    words = day.visitor().page(f"/samples/{sample.id}").words
    places = [
        words.index(part) for part in ("Flags Benzene is", "Result % (V/V) % (m/m) Saturates", "FID1", "Peak table")
    ]
    assert places == sorted(places)
    assert re.search(r"Benzene \d\.\d\d 8\.00", words)
    assert re.search(r"Бензол \d,\d\d 8,00", day.visitor(language="ru").page(f"/samples/{sample.id}").words)


def test_a_sample_without_a_result_says_why_and_keeps_its_trace(site):
    for sample in site.run("Early"), site.run("Cut short", outcome="aborted"):
        for path in ("", "/report"):
            page = site.visitor().page(f"/samples/{sample.id}{path}")
            assert str(sample.note) in page.words
            assert any(tag.get("class") == "trace" for _, tag in page.tags)


def test_the_report_names_what_made_the_result(day):
    day.visitor("sue").post("/settings", laboratory="North Depot")
    words = day.visitor().page("/samples/5/report").words
    for part in ("North Depot", "Tank 3", "SH/T 0741-2004", "Operator operator", "Calibration No. 1", "#5 rev. 1"):
        assert part in words
    assert "Checks passed" in day.visitor().page("/samples/5/report", full=1).words


def test_a_zoom_is_drawn_afresh_with_the_overlay(day):
    page = day.visitor().page("/samples/5/plot", revision=1, overlay=2, **{"from": 174, "to": 204})
    assert page.tags[0][1]["data-x"] == "2.9 3.4"
    assert "Benzene" in page.words
    assert "Olefins" not in page.words
    assert {"overlay", "baseline", "trace"} <= {tag.get("class") for _, tag in page.tags}


# Benzene is a Gaussian at 188 s (3.133 min) with σ = 3 s, and 1 % of the area. Its window is 2.8 to 3.5 min.
@pytest.mark.parametrize(
    ("steps", "benzene_area"),
    [
        ([{"tool": "delete", "at_s": "3,13"}], 0),
        ([{"tool": "split", "at_s": "3.13333"}, {"tool": "delete", "at_s": "3.2"}], 50),
        (
            [
                {"tool": "split", "at_s": "3.1"},
                {"tool": "merge", "start_s": "2.9", "end_s": "3.4"},
                {"tool": "delete", "at_s": "3.05"},
            ],
            0,
        ),
        ([{"tool": "delete", "at_s": "3.13"}, {"tool": "add", "start_s": "2.85", "end_s": "3.4"}], 100),
        # ±2σ hold 95.45 %, less the 4σ × φ(2)/σ = 21.6 % under a line that joins the signal there.
        ([{"tool": "move_limits", "at_s": "3.13", "start_s": "3.03333", "end_s": "3.23333"}], 73.85),
        # 30 s of a baseline 1 mV too low.
        (
            [
                {
                    "tool": "draw_baseline",
                    "start_s": "2.9",
                    "end_s": "3.4",
                    "free": "1",
                    "start_level": "4",
                    "end_level": "4",
                }
            ],
            130,
        ),
        ([{"tool": "off", "start_s": "2.8", "end_s": "3.5"}], 0),
    ],
)
def test_an_edit_is_shown_before_it_is_saved_with_a_reason(day, steps, benzene_area):
    otto, kept = day.visitor("otto"), {}
    for step in steps:
        page = otto.page("/samples/5/reprocess", add=1, **kept, **step)
        kept = {key: page.fields[key] for key in ("draft", "based_on")}
    expected = 100 * benzene_area / (9900 + benzene_area)
    assert float(re.findall(r"Benzene 1\.00 (\d\.\d\d)", page.words)[-1]) == pytest.approx(expected, abs=0.011)
    assert otto.get("/samples/5/reprocess/plot", query_string=kept).status_code == 200
    assert "Give a reason" in Page(otto.post("/samples/5/reprocess", **kept)).words
    assert revisions.numbers(day.store, 5) == [1]
    otto.post("/samples/5/reprocess", reason="Valve pulse", **kept)
    assert day.mass(samples.get(day.store, 5)) == pytest.approx(expected, abs=0.011)
    assert "otto Valve pulse" in otto.page("/samples/5").words
    assert "no longer the sample's result" in otto.page("/samples/5", revision=1).words


def test_an_edit_that_finds_no_peak_is_left_out_of_the_draft(day):
    response = day.visitor("otto").get("/samples/5/reprocess?add=1&tool=delete&at_s=11,5")
    page = Page(response)
    assert "finds no peak" in page.words
    assert (page.fields["at_s"], "delete" in page.fields["draft"]) == ("11,5", False)


def test_a_draft_does_not_silently_replace_anothers_revision(day):
    otto = day.visitor("otto")
    drafts = [otto.page("/samples/5/reprocess", add=1, tool="delete", at_s=at).fields for at in ("3.13", "9.67")]
    saved = [otto.post("/samples/5/reprocess", draft=d["draft"], based_on=d["based_on"], reason="x") for d in drafts]
    assert [each.status_code for each in saved] == [303, 409]
    assert revisions.numbers(day.store, 5) == [1, 2]


def test_reprocessing_with_another_calibration(day):
    day.now += 7 * DAY_S  # or the two blends would make one calibration
    day.calibrate(BLEND | {"benzene": 1.5}, name="Second blend")  # 25 % more area, so 0.8 of the factor
    otto = day.visitor("otto")
    page = otto.page("/samples/5/reprocess", calibration=2)
    assert "Benzene 1.00 0.80" in page.words
    otto.post("/samples/5/reprocess", draft=page.fields["draft"], based_on=1, reason="Fresh standard")
    assert revisions.latest(day.store, 5).recipe.calibration_id == 2


def test_details_are_changed_with_a_reason_and_the_trail_keeps_the_old_value(day):
    otto = day.visitor("otto")
    assert otto.post("/samples/5/details", name="Tank 4", role="sample").status_code == 422
    otto.post("/samples/5/details", name="Tank 4", role="sample", reason="Wrong label")
    assert "otto · #5 Changed the details of Tank 3 Wrong label Name: Tank 3 → Tank 4" in otto.page("/audit").words


def test_history_is_searched_filtered_and_paged(site):
    for number in range(27):
        site.run(f"Tank {number:02}", {}, outcome="aborted")
        site.store.db.execute("DELETE FROM samples WHERE state = 'queued'")
    visitor = site.visitor()

    def names(page):
        return re.findall(r"Tank \d\d", page.words)

    first = visitor.page("/history", q="tank")
    assert names(first) == [f"Tank {number:02}" for number in range(26, 1, -1)]
    assert names(visitor.page(next(link for link in first.links if "before=" in link))) == ["Tank 01", "Tank 00"]
    assert names(visitor.page("/history", q="k 07", since="2026-03-02", until="2026-03-02")) == ["Tank 07"]
    for nothing in ({"role": "qc"}, {"method": "sht0693"}, {"until": "2026-03-01"}, {"since": "2026-03-03"}):
        assert "Nothing was found" in visitor.page("/history", **nothing).words


def test_a_file_is_imported_and_calculated(day):
    time_s, otto = np.arange(0, 720, 0.2), day.visitor("otto")
    rows = [
        f"{at / 60:.5f};{level:.5f}".replace(".", ",")
        for at, level in zip(time_s, gaussians(time_s, groups(GASOLINE)), strict=True)
    ]
    assert "a.cdf" in Page(otto.post("/import", name="Old", file=(io.BytesIO(b"CDF\x01"), "a.cdf"))).words
    content = io.BytesIO("\n".join(rows).encode())
    response = otto.post("/import", name="Old", time_unit="min", file=(content, "runs/old.csv"))
    words = otto.page(response.location).words
    assert re.search(r"Benzene \d\.\d\d 1\.00", words)
    assert "Imported: old.csv" in words


def test_a_method_is_copied_and_edited_and_the_built_in_one_is_not(site):
    sue, built_in = site.visitor("sue"), site.method_id()
    address = sue.post(f"/methods/{built_in}/copy", name="Ours/2").location
    fields = {key: value for key, value in sue.page(f"{address}/edit").fields.items() if key.startswith("value.")}
    fields[next(key for key, value in fields.items() if value == "2.75")] = "2,7"
    assert "A built-in method stays" in Page(sue.post(f"/methods/{built_in}/edit", reason="x", **fields)).words
    newer = sue.post(f"{address}/edit", reason="New column", **fields).location
    assert methods.current(site.store, "Ours/2").method.injection[0].valves[0].at_min == 2.7
    assert "Someone changed this" in Page(sue.post(f"{address}/edit", reason="x", **fields)).words
    mistyped = methods.current(site.store, "Ours/2").source.replace("ready_band_c", "ready_band")
    words = Page(sue.post(f"{newer}/edit?whole=1", source=mistyped, reason="x")).words
    assert "Did you mean" in words
    assert "ready_band = 2.0" in words


def test_a_specification_judges_each_result(day):
    sue, address = day.visitor("sue"), f"/methods/{day.method_id()}/specification"
    sue.post(address, name="Euro", **{"high.mass_percent.benzene": "0,9", "low.mass_percent.olefins": "10"})
    words = sue.page("/samples/5").words
    assert re.search(r"Benzene ≤ 0\.9 % \(m/m\) [\d.]+ Outside", words)
    assert re.search(r"Olefins ≥ 10 % \(m/m\) [\d.]+ Inside", words)
    assert "Outside" in sue.get("/api/samples/5.csv").text
    assert "Specification: Olefins ≥ 10 % (m/m) Benzene ≤ 0.9 % (m/m)" in sue.page("/audit").words
    assert "is taken" in Page(sue.post(address, name="Euro", **{"high.mass_percent.benzene": "5"})).words
    sue.post(f"{address}?name=Euro", remove="1", reason="Withdrawn")
    assert "Specification: Euro" not in sue.page("/samples/5").words


def test_a_calibration_in_doubt_is_confirmed_and_later_withdrawn(site):
    site.calibrate(notice="not_ready")
    sue = site.visitor("sue")
    assert "In doubt" in sue.page("/calibrations").words
    in_doubt = sue.page("/calibrations/1").fields["seen"]
    sue.post("/calibrations/1/confirm")
    page = sue.page("/calibrations/1")
    assert "In force" in page.words
    assert re.search(r"Factor Benzene 1\.000 .* Olefins 1\.000", page.words)  # this FID answers equally to all
    assert sum(name == "circle" for name, _ in page.tags) == len(BLEND)
    sample = site.run("Tank 3")
    assert sue.post("/calibrations/1/withdraw", seen=in_doubt, reason="Doubtful").status_code == 409
    assert sue.post("/calibrations/1/withdraw", seen=page.fields["seen"]).status_code == 422
    sue.post("/calibrations/1/withdraw", seen=page.fields["seen"], reason="Old blend")
    assert calibrations.get(site.store, 1).status == "withdrawn"
    assert "has been withdrawn" in sue.page(f"/samples/{sample.id}/report").words


def test_a_failed_control_stands_out_on_its_chart_and_can_be_rejected(day):
    failed, sue = day.control(GASOLINE | {"olefins": 8.0, "saturates": 56.0}), day.visitor("sue")
    assert f"/qc/{failed.id}" in sue.page("/qc").links
    page = sue.page(f"/qc/{failed.id}")
    assert "beyond an action limit" in page.words
    assert "03-02" in page.words.replace("2026-03-02", "")  # under the chart
    assert any(tag.get("class") == "dot bad" for _, tag in page.tags)
    seen = sue.page(f"/samples/{failed.id}").fields["seen"]
    sue.post(f"/samples/{failed.id}/reject", seen=seen, reason="Air bubble")
    assert sue.page(f"/samples/{failed.id}").words.count("Rejected by sue: Air bubble") == 1


def test_a_bad_address_is_answered_with_a_sentence(day):
    sue = day.visitor("sue")
    for path in (
        "/nowhere", "/samples/99", f"/samples/{10**30}/plot", f"/methods/{10**30}", "/qc/5", "/samples/5?revision=9",
        "/samples/5?overlay=x", "/samples/5?overlay=99", "/samples/5/plot?trace=3.1", "/samples/5/plot?from=nan",
        "/history?since=0000-00-00", "/history?until=9999-12-31", "/history?role=x", f"/history?before={10**30}",
        "/queue/add?method=x", "/samples/5/reprocess?draft={", "/samples/5/reprocess?calibration=99",
        "/samples/5/reprocess?add=1&tool=x", "/samples/5/reprocess?add=1&tool=split&at_s=3&trace=0.0", "/abort",
        "/language/de", "/api/runs/5/2.cdf", "/api/runs?before=-1",
    ):  # fmt: skip
        response = sue.get(path)
        assert response.status_code in (404, 405, 422), path
        assert response.json["error"] if response.is_json else 'class="note bad"' in response.text


def test_a_stopped_run_says_what_stopped_it(day):
    stopped = day.run("Tank 5", outcome="fault", notice="over_temperature")
    assert "Something to check." in day.visitor().page(f"/samples/{stopped.id}").words
