"""A working day in Chromium on a phone's screen, against real processes on the virtual GC."""

import os
import re
import shutil
import subprocess
import sys
import urllib.request
from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from controller.store import accounts
from controller.store.database import Store
from retrogc.simulator.chemistry import VIALS
from tests.kit import BY, eventually

WIDTH_PX = 360
PATIENCE_MS = 60_000  # only bounds a failure
NAME = '=Tank <b>3</b> "north" ' + "W" * 40
# Notes each vibration and each tone that the page asks for.
SPY = """
navigator.vibrate = () => noted("vibration");
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { noted(this.frequency.value); start.call(this, at); };
"""


@pytest.fixture
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=chromium)) as launched:
        yield launched


@pytest.fixture
def address(tmp_path):
    log = tmp_path / "serve.log"
    command = [sys.executable, "-m", "retrogc", "serve", "--simulate", "--speed", "0", "--port", "0"]
    with log.open("w") as file, subprocess.Popen([*command, "--data", tmp_path / "data"], stderr=file) as process:
        try:
            yield eventually(lambda: re.search(r"(http://127\.0\.0\.1:\d+)/", log.read_text()))[1]
        finally:
            process.terminate()
    assert "Traceback" not in log.read_text()


class Phone:
    def __init__(self, browser, address):
        size = {"width": WIDTH_PX, "height": 740}
        self.context = browser.new_context(base_url=address, viewport=size, has_touch=True, locale="en-GB")
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.errors, self.signals = [], []
        self.page.expose_function("noted", self.signals.append)
        self.page.add_init_script(SPY)
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("dialog", lambda dialog: dialog.accept())

    def check(self):
        assert self.page.evaluate("document.documentElement.scrollWidth") <= WIDTH_PX, self.page.url
        assert self.errors == []

    def go(self, words, within="main"):
        """Taps a link or a button that leads to a page."""
        self.check()
        with self.page.expect_navigation():
            self.page.locator(within).locator("a:visible, button:visible").filter(has_text=words).first.tap()
        self.check()

    def open(self, words):
        self.page.locator("summary").filter(has_text=words).first.tap()

    def choose(self, name, value):
        with self.page.expect_navigation():
            self.page.select_option(f"[name={name}]", value)

    def sees(self, words, within="main"):
        expect(self.page.locator(within)).to_contain_text(words)
        self.check()

    def run(self, vial, name):
        self.page.select_option("[name=vial]", vial)
        last = self.page.evaluate("document.querySelector('#headline .rows a')?.getAttribute('href')")
        self.go("Run this vial")
        self.sees(f"Latest result{name}", f"#headline .rows a:not([href='{last}'])")

    def span_min(self):
        return [float(end) for end in self.page.locator(".zoom .plot > svg").get_attribute("data-x").split()]

    @contextmanager
    def redrawing(self):
        old = self.page.locator(".zoom .plot > svg").element_handle()
        yield
        eventually(lambda: not old.evaluate("svg => svg.isConnected"))

    def point(self, at_min):
        self.page.locator(".zoom .plot").evaluate("plot => plot.scrollIntoView({block: 'center'})")
        axis, (low, high) = self.page.locator(".zoom .axis").bounding_box(), self.span_min()
        return {"x": axis["x"] + axis["width"] * (at_min - low) / (high - low), "y": axis["y"] - 60}

    def slide(self, *fingers):
        """Each finger goes from one time to where another now stands."""
        ways = [(self.point(start), self.point(end)) for start, end in fingers]
        touch = self.context.new_cdp_session(self.page)
        with self.redrawing():
            for step in range(6):
                points = [a | {"id": n, "x": a["x"] + (b["x"] - a["x"]) * step / 5} for n, (a, b) in enumerate(ways)]
                touch.send(
                    "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points}
                )
            touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_day(browser, address, tmp_path):
    phone = Phone(browser, address)
    log_in(phone)
    calibrate(phone)
    watch_a_run(phone)
    correct_a_baseline(phone)
    print_the_report(phone)
    method = accept_valve_times(phone)
    meet_a_fault(phone)
    abort_from_a_lims(phone, address, tmp_path / "data")
    look_at_every_page_in_russian(phone, method)
    lose_the_connection(phone)


def log_in(phone):
    page = phone.page
    page.goto("/")
    phone.go("Try it as a guest")
    phone.go("More", ".tabs")
    phone.go("Settings")
    phone.open("Add a user")
    page.fill("[name=user_name]", "sue")
    page.fill("[name=password]", "correct horse")
    phone.go("Add a user")
    phone.go("More", ".tabs")
    phone.go("Log out")
    phone.go("Log in")
    page.get_by_label("User name").fill("sue")
    page.get_by_label("Password").fill("correct horse")
    phone.go("Log in")


def calibrate(phone):
    phone.run("sht0741/blank", "Empty run")
    blend = next(vial for vial in VIALS if vial.id == "sht0741/calibration")
    phone.go("Add to the queue")
    phone.choose("role", "blank")
    phone.choose("role", "qc")
    assert phone.page.input_value("[name=name]") == ""  # "Blank" was only suggested
    phone.page.fill("[name=name]", blend.label)
    phone.choose("role", "calibration")
    assert phone.page.input_value("[name=name]") == blend.label
    for key, value in blend.entries.items():
        phone.page.fill(f'[name="entry.{key}"]', str(value).replace(".", ","))
    phone.go("Add to the queue")
    phone.sees(blend.label, "#queue")
    phone.go("Now", ".tabs")
    phone.run(blend.id, blend.label)
    for _ in range(2):
        phone.run("sht0741/control", "Control gasoline")
    phone.go("More", ".tabs")
    phone.go("Calibrations")
    phone.sees("In force")


def watch_a_run(phone):
    phone.go("Queue", ".tabs")
    phone.go("Add to the queue")
    phone.page.fill("[name=name]", NAME)
    phone.go("Add to the queue")
    phone.go("Now", ".tabs")
    phone.sees(NAME, "#next")
    phone.sees("Ready", "#headline h1")
    phone.open("Speed, button and faults")
    phone.go("×20")
    phone.page.select_option("[name=vial]", "sht0741/gasoline")
    phone.go("Inject it now")
    phone.sees("time left", "#headline")
    drawn = phone.page.locator("#trace .trace")
    expect(drawn).not_to_have_attribute("d", drawn.get_attribute("d"))  # it grows, with no reload
    phone.go("Max")
    phone.sees(f"Latest result{NAME}", "#headline")
    phone.sees("Signal of FID1", "#idle")
    phone.go("Latest result")
    phone.sees("Every check was passed", "#values")
    phone.sees("Simulated")


def correct_a_baseline(phone):
    page = phone.page
    phone.open("Peak table")
    with phone.redrawing():
        page.locator(".peaks tr").filter(has_text="Benzene").first.tap()
    assert 2 < phone.span_min()[0] < 3.1 < phone.span_min()[1] < 4.2
    phone.go("Reprocess")
    assert 0 < phone.span_min()[0] < 1 < 10 < phone.span_min()[1] < 12  # on the peaks
    with phone.redrawing():
        page.get_by_label("Whole run").tap()
    phone.slide((3, 3), (5, 11))  # four times as wide, about 3 min
    assert phone.span_min() == pytest.approx([2.25, 5.25], abs=0.05)
    phone.slide((4.5, 4.0))
    assert phone.span_min() == pytest.approx([2.75, 5.75], abs=0.1)
    for at_min in (3.0, 3.25):
        page.touchscreen.tap(**phone.point(at_min))
    assert [float(page.input_value(f"[name={end}_s]")) for end in ("start", "end")] == pytest.approx(
        [3, 3.25], abs=0.02
    )
    phone.go("Show the effect")
    old, new = re.search(r"Benzene: ([\d.]+) → ([\d.]+)", page.inner_text("#editor .note")).groups()
    assert float(new) < float(old)
    page.fill("[name=reason]", "Valve pulse under benzene")
    phone.go("Save as a new revision")
    phone.sees(f"Benzene{new}", "#values")


def print_the_report(phone):
    page = phone.page
    phone.go("Report")
    phone.sees("Valve pulse under benzene")
    page.evaluate("() => { window.print = () => document.title = 'printed' }")
    page.get_by_role("button", name="Print").tap()
    expect(page).to_have_title("printed")
    sheets = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True))
    assert [(float(width), float(height)) for width, height in sheets] == [pytest.approx((595, 842), abs=1)]


def accept_valve_times(phone):
    phone.go("Now", ".tabs")
    phone.run("sht0741/scouting-valves", "Scouting")
    phone.go("Latest result")
    phone.page.fill("[name=copy_name]", "Our gasoline")
    phone.go("Accept these times")
    phone.sees("Our gasoline", "hgroup")
    return phone.page.url


def meet_a_fault(phone):
    phone.go("Now", ".tabs")
    phone.page.select_option("[name=fault]", "trap.thermocouple_open")
    phone.signals.clear()
    # Not through the form, because a page that is loaded afresh has nothing to compare the state with.
    phone.page.evaluate("""() => fetch("/bench/fault", {method: "POST", body: new FormData(document.forms.act)})""")
    expect(phone.page).to_have_title("⚠ Fault · Now · RetroGC")
    assert phone.signals == ["vibration", *[880, 440] * 3]
    phone.sees("the thermocouple is open", "#headline")
    phone.go("Mend")

    def cleared():  # the firmware wants the cause gone for a moment first
        phone.go("Clear the fault")
        return "Standby" in phone.page.inner_text("#headline h1")

    eventually(cleared, every_s=0.3)
    phone.go("Switch the heaters on")
    phone.sees("Ready", "#headline h1")


def abort_from_a_lims(phone, address, folder):
    with closing(Store(folder)) as store:
        headers = {"Authorization": f"Bearer {accounts.issue_token(store, 'LIMS', 'operator', BY)}"}
    phone.go(re.compile("^×1$"))
    phone.go("Press the button")
    phone.sees("Abort the run", "#controls")
    phone.page.locator("#headline h1").tap()
    phone.signals.clear()
    phone.page.evaluate("Object.defineProperty(document, 'hidden', {value: true})")  # as behind another tab
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.open(urllib.request.Request(f"{address}/api/abort", method="POST", headers=headers)).close()
    expect(phone.page).to_have_title("● The run has ended · Now · RetroGC")
    assert phone.signals == ["vibration", 660, 880]
    phone.page.reload()
    phone.sees("Stopped", "#headline")
    phone.go("Heaters to standby")
    phone.sees("Standby", "#headline h1")


def look_at_every_page_in_russian(phone, method):
    """Its words are the longest."""
    phone.go("More", ".tabs")
    phone.go("Русский")
    for path in (
        "/", "/queue", "/queue/add?role=qc", "/history", "/samples/5", "/samples/5/report", "/samples/5/reprocess",
        "/samples/5/details", "/samples/6", "/calibrations/1", "/qc", "/qc/3", "/methods", method,
        f"{method}/edit", f"{method}/specification", "/import", "/audit", "/settings", "/password",
        "/history/trend?sample=5", "/consumables", "/queue/paste",
    ):  # fmt: skip
        assert phone.page.goto(path).ok
        phone.page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        phone.check()


def lose_the_connection(phone):
    phone.page.goto("/")
    phone.context.set_offline(True)
    expect(phone.page.locator("#lost")).to_be_visible()
    phone.context.set_offline(False)
    expect(phone.page.locator("#lost")).to_be_hidden()
