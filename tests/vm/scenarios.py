"""The installed kit under a real arm64 kernel and systemd. `make vm` runs these; `make vm ARGS='-k frozen'` runs one.

They judge order and state from the kernel's log of the pins. A time is used only as the guest's own clock gives it.
"""

import re
import signal
from contextlib import contextmanager, suppress

import pytest
import tomlkit

from tests.vm import build, cards
from tests.vm.machine import GuestError, Machine
from tests.vm.pages import Pages

# The pins of the shipped wiring files, written out so that a change to them shows.
READY_LIGHT, RUN_LIGHT, FAULT_LIGHT, BUTTON, GC_READY, GC_STARTED = 4, 5, 27, 6, 13, 19
HEARTBEAT, FAN, VALVE_1, VALVE_2, TRAP, VALVE_BOX, GC_START = 12, 16, 20, 21, 23, 24, 25
LIGHTS = READY_LIGHT, RUN_LIGHT, FAULT_LIGHT  # lit when low
HEAT = HEARTBEAT, TRAP, VALVE_BOX
OUTPUTS = *HEAT, FAN, VALVE_1, VALVE_2, GC_START
FIRMWARE, CONTROLLER = "retrogc-firmware", "retrogc-controller"

# Two peaks of one width, 100 and 200 mV high. Uncalibrated, NB/SH/T 0230 Table 2 weighs them 1.396 and 1.
PEAKS = {"peak_ms": "9000,15000", "peak_uv": "100000,200000"}
PROPANE_PERCENT = 100 * 139.6 / (139.6 + 200)


def timetable(duration_s, setpoint_c, *moves):
    def edit(source):
        method = tomlkit.parse(source)
        method["setpoints_c"] = {"trap": setpoint_c, "valve_box": setpoint_c}
        method["injection"][0].update(
            duration_min=duration_s / 60,
            valves=[{"at_min": at_s / 60, "valve": valve, "on": on, "label": valve} for at_s, valve, on in moves],
            retention_min={"propane": 9 / 60, "n_butane": 15 / 60},
        )
        return tomlkit.dumps(method)

    return edit


METHODS = {
    "Short": timetable(24, 30.0, (1, "valve1", True), (2, "valve2", True), (3, "valve1", False)),
    # Its zones are far from their setpoints, so both heaters are on throughout.
    "Long": timetable(600, 170.0, (0.5, "valve1", True), (500, "valve1", False)),
}


class Kit:
    def __init__(self, machine):
        self.machine, self.pages = machine, Pages(machine)
        self.after_boot()
        self.pages.log_in()
        for name, edit in METHODS.items():
            self.pages.copy_method("sht0230-1", name, edit)

    def after_boot(self):
        self.machine.set_kit(**PEAKS)
        self.machine.close_contact(GC_READY)
        self.await_state("standby")

    @property
    def status(self):
        return self.pages.api("/status")

    @property
    def runs(self):
        """The newest first."""
        return self.pages.api("/runs")["runs"]

    def await_state(self, *states):
        self.machine.wait_for(lambda: self.status["state"] in states)

    def await_run_end(self):
        return self.machine.wait_for(lambda: (run := self.runs[0])["outcome"] != "recording" and run)

    def unit(self, name, key):
        return self.machine.run(f"systemctl show --value --property={key} {name}")

    def firmware_pid(self):
        return int(self.unit(FIRMWARE, "MainPID"))

    def queue_only(self, method):
        for sample in self.pages.api("/queue")["samples"]:
            self.pages.submit(f"/queue/{sample['sample_id']}/remove")
        sample_id = self.pages.queue(method, f"{method} at {self.machine.now():.0f} s")
        self.machine.ask("sleep", 1)  # the controller looks at the queue five times a second
        return sample_id

    def run_short_method(self):
        """Returns the time just before the press, and the stored result."""
        sample_id = self.queue_only("Short")
        self.pages.submit("/heaters", heat="on")
        self.machine.wait_for(lambda: [edge.level for edge in self.machine.edges(READY_LIGHT)[-1:]] == [0], 900)
        before_s = self.machine.now()
        self.machine.close_contact(BUTTON, 0.15)
        self.machine.ask("sleep", 24)
        self.machine.wait_for(lambda: self.pages.api(f"/samples/{sample_id}")["state"] not in ("queued", "pending"))
        return before_s, self.pages.api(f"/samples/{sample_id}")

    def start_long_run(self, contact=BUTTON, closed_s=0.15):
        self.queue_only("Long")
        self.pages.submit("/heaters", heat="on")
        self.machine.close_contact(contact, closed_s)
        self.machine.wait_for(lambda: self.machine.high(VALVE_1, TRAP, VALVE_BOX) == {VALVE_1, TRAP, VALVE_BOX})
        self.machine.wait_for(lambda: (run := self.status["run"]) and run["elapsed_s"] > 4)

    def assert_at_rest(self, since_s):
        """Everything is off, and nothing has heated since that time."""
        assert self.machine.high(*OUTPUTS) == set()
        assert [edge for edge in self.machine.edges(*HEAT, since_s=since_s) if edge.level] == []
        assert self.status["heat_allowed"] is False

    def log(self):
        return self.machine.run("journalctl --unit='retrogc*' --output=short-monotonic | grep -v '█\\|▀▀' | tail -n 40")


@contextmanager
def switched_on(card, **options):
    build.install_tools()
    with Machine(card(), build.sources(), **options) as machine:
        yield machine


@pytest.fixture(autouse=True)
def log_on_failure(request, kit):
    failures = request.session.testsfailed
    yield
    if request.session.testsfailed > failures:
        with suppress(GuestError, OSError, ValueError):
            print(kit.log())


class TestUpgrade:
    @pytest.fixture
    def kit(self):
        with switched_on(cards.released, as_pi_3=True) as machine:
            yield Kit(machine)

    def test_an_upgrade_with_https_keeps_results_and_settings(self, kit):
        machine, install = kit.machine, f"{cards.COPY_SOURCES} && sudo systemd/install.sh --https"
        _, old = kit.run_short_method()
        assert old["state"] == "done"
        kit.start_long_run()
        assert "A run is under way" in machine.as_pi(install, check=False)
        assert kit.status["state"] == "running"
        kit.pages.submit("/abort")
        kit.pages.submit("/heaters", heat="off")
        wiring, before_s = machine.ask("read", "/etc/retrogc/wiring.toml"), machine.now()

        assert "sudo reboot" in machine.as_pi(install)  # for the clock's overlay
        assert machine.run("ls /var/backups/retrogc").endswith(".db")
        assert machine.high(*OUTPUTS) == set()
        assert [edge for edge in machine.edges(*OUTPUTS, since_s=before_s) if edge.level] == []
        machine.shut_down()
        machine.switch_on()
        kit.after_boot()

        assert machine.ask("read", "/etc/retrogc/wiring.toml") == wiring
        kept = kit.pages.api(f"/samples/{old['sample_id']}")
        assert [kept[key] for key in ("state", "results", "reported")] == [
            old[key] for key in ("state", "results", "reported")
        ]
        kit.pages.log_in()
        _, new = kit.run_short_method()
        assert new["results"]["volume_percent"]["propane"] == pytest.approx(PROPANE_PERCENT, abs=0.2)

        curl = "curl --silent --show-error --fail"
        machine.run(f"{curl} --output /tmp/root.crt http://gc1.local/root.crt")
        assert '"state"' in machine.run(f"{curl} --cacert /tmp/root.crt https://gc1.local/api/status")
        # The listening sockets' addresses: the controller's port 8080 is on loopback, and Caddy's admin port is shut.
        listening = re.findall(r"(\w+):(\w{4}) \w+:0000 0A", machine.run("cat /proc/net/tcp /proc/net/tcp6"))
        assert {int(port, 16) for _, port in listening} == {80, 443, 8080}
        assert ("0100007F", f"{8080:X}") in listening


class TestInstalled:
    """One machine goes through these in turn. Each begins in standby."""

    @pytest.fixture(scope="class")
    @classmethod
    def kit(cls):
        with switched_on(cards.current) as machine:
            yield Kit(machine)

    @pytest.fixture(autouse=True)
    def standby(self, kit):
        kit.machine.set_kit(strict_gpiod="Y")
        kit.machine.run(f"systemctl start {CONTROLLER} {FIRMWARE}")
        kit.machine.wait_for(lambda: kit.status["state"] != "offline")
        if kit.status["run"]:
            kit.pages.submit("/abort")
        if kit.status["faults"]:
            kit.pages.submit("/clear-fault")
        kit.pages.submit("/heaters", heat="off")
        kit.await_state("standby")

    def test_the_first_boot_moves_no_output_and_the_firmware_is_locked_in_and_still(self, kit):
        machine, pid = kit.machine, kit.firmware_pid()
        assert machine.edges(*OUTPUTS, *LIGHTS) == []
        assert kit.status["simulated"] is False
        assert machine.run("systemctl list-units --failed --no-legend 'retrogc*'") == ""
        # As on a Pi 5, the header's chip is not the first.
        assert machine.run(f"ls -l /proc/{pid}/fd | grep -o '/dev/gpiochip.*'") == "/dev/gpiochip1"
        assert machine.run(f"ps -L --no-headers -o class,rtprio -p {pid}").split() == ["FF", "40"]

        def counted(key):
            return int(re.search(rf"^{key}:\s+(\d+)", machine.ask("read", f"/proc/{pid}/status"), re.MULTILINE)[1])

        assert counted("VmLck") >= 0.95 * counted("VmRSS")
        before = counted("voluntary_ctxt_switches")
        machine.ask("sleep", 5)
        assert counted("voluntary_ctxt_switches") - before < 5 * 100  # a thread that polled woke 2000 times a second

    def test_a_press_leads_to_the_valves_in_order_and_a_stored_result(self, kit):
        before_s, result = kit.run_short_method()
        edges = kit.machine.edges(BUTTON, GC_START, VALVE_1, VALVE_2, RUN_LIGHT, since_s=before_s)
        assert [(pin, level) for _, pin, level in edges if (pin, level) not in ((BUTTON, 1), (GC_START, 0))] == [
            *((BUTTON, 0), (GC_START, 1), (RUN_LIGHT, 0)),
            *((VALVE_1, 1), (VALVE_2, 1), (VALVE_1, 0)),
            *((VALVE_2, 0), (RUN_LIGHT, 1)),
        ]
        assert (result["state"], result["simulated"]) == ("done", False)
        assert result["results"]["volume_percent"]["propane"] == pytest.approx(PROPANE_PERCENT, abs=0.2)
        [run] = result["runs"]
        assert (run["outcome"], run["source"], run["notices"]) == ("completed", "button", [])
        # What the run says of its valves is what the kernel saw.
        seen_s = [edge.at_s - edges[0].at_s for edge in edges if edge.pin in (VALVE_1, VALVE_2)][:3]
        assert [step["actual_s"] for step in run["steps"]] == pytest.approx(seen_s, abs=0.1)

    @pytest.mark.parametrize("strict_gpiod", ["Y", "N"])
    def test_a_killed_firmware_leaves_nothing_on(self, kit, strict_gpiod):
        """Without strict_gpiod the pins keep their levels, so it is outputs-off that lowers them."""
        machine = kit.machine
        machine.set_kit(strict_gpiod=strict_gpiod)
        kit.start_long_run()
        pid = kit.firmware_pid()
        machine.ask("kill", pid, signal.SIGKILL)
        killed_s = machine.now()
        machine.wait_for(lambda: kit.firmware_pid() not in (0, pid))
        kit.await_state("standby")
        kit.assert_at_rest(killed_s)
        restarted_s = int(kit.unit(FIRMWARE, "ExecMainStartTimestampMonotonic")) / 1e6
        assert machine.edges(*OUTPUTS)[-1].at_s < restarted_s
        run = kit.await_run_end()
        assert run["outcome"] == "interrupted" and run["duration_s"] > 2

    def test_a_frozen_firmware_loses_its_heartbeat_and_is_replaced(self, kit):
        machine = kit.machine
        kit.start_long_run()
        pid = kit.firmware_pid()
        machine.ask("kill", pid, signal.SIGSTOP)
        frozen_s = machine.now()
        machine.wait_for(lambda: kit.firmware_pid() not in (0, pid))
        kit.await_state("standby")
        kit.assert_at_rest(frozen_s)
        assert "Watchdog timeout" in kit.log()
        assert kit.await_run_end()["outcome"] == "interrupted"

    def test_heat_that_the_page_reported_as_failed_never_comes(self, kit):
        machine = kit.machine
        kit.queue_only("Long")
        pid, before_s = kit.firmware_pid(), machine.now()
        machine.ask("kill", pid, signal.SIGSTOP)
        answer = kit.pages.submit("/heaters", heat="on")
        machine.ask("kill", pid, signal.SIGCONT)
        machine.ask("sleep", 2)
        kit.await_state("standby")
        assert "The firmware does not answer" in kit.pages.get(answer)
        assert kit.firmware_pid() == pid and "Ignored AllowHeat" in kit.log()
        kit.assert_at_rest(before_s)

    def test_a_run_from_the_gcs_start_line_outlives_the_controller_and_a_stop_cuts_the_heat_first(self, kit):
        machine = kit.machine
        kit.start_long_run(GC_STARTED, 0.001)
        run_id, before_s = kit.status["run"]["id"], machine.now()
        machine.run(f"systemctl restart {CONTROLLER}")
        assert machine.wait_for(lambda: kit.status["run"])["id"] == run_id
        assert machine.edges(VALVE_1, RUN_LIGHT, since_s=before_s) == []
        machine.run(f"systemctl stop {FIRMWARE}")
        assert machine.high(*OUTPUTS) == set()
        assert machine.edges(*HEAT, VALVE_1)[-1].pin == VALVE_1
        run = kit.await_run_end()
        assert (run["outcome"], run["source"]) == ("interrupted", "gc")

    def test_outputs_off_works_from_a_folder_that_cannot_be_written(self, kit):
        machine = kit.machine
        machine.set_kit(strict_gpiod="N")
        machine.run(f"systemctl stop {FIRMWARE}")
        switch_on = (
            "from gpiod import request_lines, LineSettings; from gpiod.line import Direction, Value; "
            f"request_lines('/dev/gpiochip1', {{{OUTPUTS}: LineSettings(Direction.OUTPUT, output_value=Value.ACTIVE)}})"
        )
        machine.run(f'/opt/retrogc/current/bin/python -c "{switch_on}"')
        assert machine.high(*OUTPUTS) == set(OUTPUTS)
        before_s = machine.now()
        machine.as_pi("cd /etc/retrogc && retrogc outputs-off --wiring wiring.toml")
        assert machine.high(*OUTPUTS) == set()
        assert {edge.pin for edge in machine.edges(*OUTPUTS, *LIGHTS, since_s=before_s)[:4]} == {*HEAT, FAN}
        assert machine.edges(*LIGHTS, since_s=before_s) == []

    def test_the_selftest_moves_each_output_in_turn_and_hears_each_contact(self, kit):
        """The heaters' trials, which take minutes, are declined."""
        machine, answers = kit.machine, "y " * 9 + "n"
        machine.run(f"systemctl stop {FIRMWARE}")
        before_s = machine.now()
        selftest = "sudo retrogc selftest --wiring /etc/retrogc/wiring.toml --baseline-s 5"
        machine.as_pi(f"printf '%s\\n' {answers} | {selftest} >selftest.log 2>&1 &")

        def said(words):
            return machine.wait_for(lambda: words in (log := machine.ask("read", "/home/pi/selftest.log")) and log)

        for words, pin in ("Press the button", BUTTON), ("Press Start", GC_STARTED), ("Leave the GC", GC_READY):
            said(words)
            machine.close_contact(pin, 0.15)
        log = said("not tested")
        machine.close_contact(GC_READY)
        assert "0 failed and 1 not tested" in log, log
        moved = [(pin, level) for _, pin, level in machine.edges(*OUTPUTS, since_s=before_s)]
        assert moved == [(pin, level) for pin in (VALVE_1, VALVE_2, FAN, GC_START) for level in (1, 0)]

    def test_backup_and_restore_in_a_private_home_folder(self, kit):
        machine = kit.machine
        kit.start_long_run()
        machine.run("systemctl start retrogc-backup && test -s /var/backups/retrogc/*.db")  # during the run
        kit.pages.submit("/abort")
        kit.await_run_end()
        kept = [(run["id"], run["outcome"], run["duration_s"]) for run in kit.runs]
        backup = machine.as_pi("sudo retrogc backup backups")
        assert machine.as_pi(f"stat --format=%a . && stat --format=%U {backup}").split() == ["700", "pi"]
        lost_id = kit.pages.queue("Short", "After the backup")

        machine.as_pi(f"sudo systemctl stop {CONTROLLER} && sudo retrogc restore {backup}")
        assert machine.run("find /var/lib/retrogc ! -user retrogc") == ""
        machine.as_pi(f"sudo systemctl start {CONTROLLER}")
        kit.await_state("standby", "not_ready", "ready")
        kit.pages.log_in()
        assert [(run["id"], run["outcome"], run["duration_s"]) for run in kit.runs] == kept
        assert lost_id not in [sample["sample_id"] for sample in kit.pages.api("/queue")["samples"]]

    def test_a_supervisor_sets_both_clocks_forwards_and_back(self, kit):
        machine = kit.machine
        for year in 2061, 2060:
            kit.pages.submit("/settings/clock", time=f"{year}-03-01T08:15")
            saved = "stat --format=%y /var/lib/systemd/timesync/clock"
            clocks = machine.run(f"date +%F; cat /sys/class/rtc/rtc0/date; {saved} | cut -c 1-10")
            assert clocks.split() == [f"{year}-03-01"] * 3
        assert machine.run("stat --format='%U %a' /run/retrogc-clock.sock") == "retrogc 600"

    def test_a_power_cut_keeps_the_run_and_heats_nothing_afterwards(self, kit):
        machine = kit.machine
        kit.start_long_run()
        machine.ask("sleep", 4)
        earlier, under_way = kit.runs[1:], kit.status["run"]
        machine.cut_power()
        machine.switch_on()
        kit.after_boot()
        assert machine.edges(*OUTPUTS) == []
        run = kit.await_run_end()
        assert (run["id"], run["outcome"]) == (under_way["id"], "interrupted")
        assert run["duration_s"] > under_way["elapsed_s"] - 2
        assert kit.runs[1:] == earlier
        check = "import sqlite3; print(*sqlite3.connect('retrogc.db').execute('PRAGMA integrity_check').fetchone())"
        assert machine.run(f'cd /var/lib/retrogc && runuser -u retrogc -- python3 -c "{check}"') == "ok"

    def test_the_entry_level_kit_reads_over_i2c_and_homes_its_pulsed_valve(self, kit):
        machine, before_s = kit.machine, kit.machine.now()
        shipped = "cp /home/pi/retrogc/firmware/wirings/{}.toml /etc/retrogc/wiring.toml"
        machine.run(f"systemctl stop {FIRMWARE} && {shipped.format('ads1115')} && systemctl start {FIRMWARE}")
        try:
            machine.wait_for(lambda: (kit.status["signals_mv"] or {}).get("FID1") == pytest.approx(5, abs=0.1))
            assert [(pin, level) for _, pin, level in machine.edges(21, 26, since_s=before_s)] == [(21, 1), (21, 0)]
        finally:
            machine.run(f"systemctl stop {FIRMWARE} && {shipped.format('ads1263')}")
