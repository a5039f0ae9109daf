import sqlite3

from msgspec.structs import replace

from controller import queue
from controller.live.recorder import Recorder
from firmware.messages import Notice
from retrogc.common.text import Text
from tests.controller.lab import GASOLINE, groups, records
from tests.webui.site import READY


def test_without_the_firmware_the_page_says_so_and_offers_no_control(site):
    words = site.visitor("otto").page("/").words
    assert "Offline The firmware does not answer" in words
    assert "heaters" not in words


def test_it_says_why_it_is_not_ready_what_is_next_and_what_is_due(site):
    site.set_status(state="not_ready", waiting_for=(Text("The GC is not ready."),))
    site.queue("Tank 3")
    words = site.visitor().page("/").words
    assert "Not ready The GC is not ready." in words
    assert "Inject next Tank 3" in words
    assert "Due Empty run after start-up" in words
    assert "Trap 104.9 °C Set to 105 °C" in words


def test_a_fault_is_shown_with_the_button_that_clears_it(site):
    site.set_status(state="fault", faults=(Notice("open", Text("Check the plug.")),), heat_allowed=False)
    assert "Fault Check the plug. Clear the fault" in site.visitor("otto").page("/").words
    assert "Fault Check the plug. Log in to operate" in site.visitor().page("/").words


def test_a_run_shows_its_trace_its_timetable_and_the_time_left(site):
    site.queue("Tank 3")
    made, recorder = records(site.program(), groups(GASOLINE)), Recorder(site.store)
    recorder.save(made[:3])
    site.controller.instrument._recorder = recorder
    site.set_status(state="running", run=made[0].run, elapsed_s=245.0)
    page = site.visitor("otto").page("/live/now")
    assert "Running 7:55 time left Tank 3" in page.words
    assert "Abort the run" in page.words
    assert sum(tag.get("class") == "past" for _, tag in page.tags) == 2  # at 2.75 and 3.6 min
    assert any(tag.get("class") == "trace" for _, tag in page.tags)
    assert site.visitor().get("/api/status").json["run"] == {
        "id": 1,
        "sample_id": 1,
        "elapsed_s": 245,
        "duration_s": 720,
    }


def test_between_runs_the_signal_is_plotted_with_its_noise_and_drift(site):
    site.set_status()
    for step in range(241):  # ±4 µV about a line that rises 0.36 mV in an hour
        signal_mv = 5 + step / 2 * 1e-4 + (0.004 if step % 2 else -0.004)
        site.controller.instrument.monitor.hear(replace(READY, signals_mv={"FID1": signal_mv}), step / 2)
    page = site.visitor().page("/")
    assert "Noise, rms 4.1 µV Drift +0.36 mV/h" in page.words  # 4 × √(60/58), for the line through each 60
    assert any(tag.get("class") == "trace" for _, tag in page.tags)


def test_injections_are_counted_since_each_part_was_changed(site):
    otto = site.visitor("otto")

    def change(part, button=None):
        buttons = [tag for _, tag in otto.page("/consumables").tags if tag.get("value") == part]
        otto.post(button or buttons[0]["formaction"], part=part)
        return buttons[0]["formaction"]

    site.run("Before", {}, outcome="aborted")
    stale = change("septum")
    for outcome in ("completed", "aborted", "cancelled"):  # the last injected nothing
        site.press(outcome=outcome)
    change("liner")
    site.press(outcome="aborted")
    site.press(outcome="aborted", simulated=True)
    change("septum", stale)
    assert "Septum 3 · Liner 1 · Trap —" in otto.page("/").words
    change("septum")
    assert "Injections since the last change: 3 → 0" in otto.page("/audit").words


def test_polls_share_a_rendering_briefly_but_not_across_languages_or_rights(site):
    site.set_status()
    visitors = site.visitor(), site.visitor("otto"), site.visitor(language="ru")
    first = [each.get("/live/now").text for each in visitors]
    assert len(set(first)) == 3
    assert "csrf" not in first[1]
    site.set_status(state="standby")
    assert site.visitor().get("/live/now").text == first[0]
    site.clock_s += 1
    assert "Standby" in site.visitor().page("/live/now").words


def test_a_button_that_is_refused_says_why_on_its_own_page(site):
    site.set_status()
    visitor = site.visitor("otto")
    assert "No run is under way." in visitor.page(visitor.post("/abort").location).words


def test_a_store_that_cannot_be_read_leaves_the_state_and_the_heaters(site, monkeypatch):
    def fail(_):
        raise sqlite3.OperationalError("disk I/O error")

    site.set_status()
    monkeypatch.setattr(queue, "next_run", fail)
    visitor = site.visitor("otto")
    words = visitor.page("/").words
    assert "disk I/O error" in words
    assert "Heaters to standby" in words
    assert visitor.get("/queue").status_code == 503
