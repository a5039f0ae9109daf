"""Against a real Mosquitto."""

import json
import signal
import subprocess
import threading
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from controller.broker import address, link
from controller.store import feed
from firmware import messages as m
from tests.controller.lab import GASOLINE
from tests.kit import Kit, eventually

READY = {"state": "ready", "faults": [], "warnings": [], "heat_allowed": True}


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(link, "_RETRY_S", 0.05)
    monkeypatch.setattr(link, "_LOOK_S", 0.02)


@contextmanager
def attending(made):
    stop = threading.Event()
    thread = threading.Thread(target=made.attend, args=[stop])
    thread.start()
    try:
        yield made
    finally:
        stop.set()
        thread.join()


def linked(lab, url, kit="gc1", status=READY, **login):
    return link.Link(lab.store, address.parse(url, kit, **login), lambda: status)


class Lims(list):
    """Hears every message, as (topic, document, retained)."""

    def __init__(self, broker):
        subscribed = threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.client.on_message = lambda _, __, got: self.append((got.topic, json.loads(got.payload), got.retain))
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.connect("127.0.0.1", broker.port)
        self.client.subscribe("retrogc/#", 1)
        self.client.loop_start()
        broker.callback(self.client.loop_stop)
        eventually(subscribed.is_set)

    def on(self, topic):
        return [document for heard, document, _ in self if heard == f"retrogc/{topic}"]


def test_results_wait_while_the_broker_is_down_and_then_follow_in_order(lab, broker):
    lab.calibrate()
    lab.run("Before the broker was set")
    kit = linked(lab, broker.url)
    with attending(kit):
        first, second = lab.run("Tank 1"), lab.run("Tank 2")
        assert f"127.0.0.1:{broker.port}: Connection refused" in str(eventually(lambda: kit.trouble))
    broker.start()
    lims = Lims(broker)
    with attending(linked(lab, broker.url)) as restarted:
        eventually(lambda: len(lims.on("gc1/result")) == 2 and not feed.unread(lab.store, "mqtt"))
        assert restarted.trouble is None
    results = lims.on("gc1/result")
    assert [(each["kit"], each["sample_id"]) for each in results] == [("gc1", first.id), ("gc1", second.id)]
    assert results[0]["results"]["mass_percent"]["olefins"] == pytest.approx(GASOLINE["olefins"], abs=0.05)
    assert results[0]["id"] != results[1]["id"]


def test_a_kit_that_comes_later_sees_the_others_state_and_latest_result_and_then_its_end(lab, broker):
    broker.start()
    lab.calibrate()
    lab.run("Tank 1")
    status, lims = dict(READY), Lims(broker)
    watcher = linked(lab, broker.url, "gc2")

    def other():
        return next((kit for kit in watcher.laboratory.kits() if kit.name == "gc1" and kit.latest and kit.status), None)

    with attending(linked(lab, broker.url, status=status)):
        eventually(lambda: lims.on("gc1/latest"))
        with attending(watcher):
            assert (eventually(other).status.state, other().latest.name) == ("ready", "Tank 1")
            assert [value.label for value in other().latest.values][:2] == ["Saturates", "Olefins"]
            status["state"] = "fault"
            eventually(lambda: other().status.state == "fault")
    eventually(lambda: lims.on("gc1/status")[-1] == {"kit": "gc1", "state": "offline"})


def test_two_kits_of_one_name_are_told_so(lab, broker):
    broker.start()
    with attending(linked(lab, broker.url)) as first:
        eventually(lambda: first.laboratory.kits())
        assert first.trouble is None
        with attending(linked(lab, broker.url)):
            assert "also called gc1" in str(eventually(lambda: first.trouble))


def test_a_result_that_the_broker_may_not_take_is_kept(lab, broker, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite retrogc/+/status\n")
    broker.start("allow_anonymous true", f"acl_file {tmp_path / 'acl'}")
    lab.calibrate()
    kit = linked(lab, broker.url)
    sample = lab.run("Tank 1")
    with attending(kit):
        assert "Not authorized" in str(eventually(lambda: kit.trouble))
    assert [event.sample_id for event in feed.unread(lab.store, "mqtt")] == [sample.id]


def test_a_login_and_a_certificate_are_both_checked(lab, broker, tmp_path):
    key, certificate, passwords = (tmp_path / name for name in ("key", "certificate", "passwords"))
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "gc1", "p@ss:word"], check=True)
    broker.start(f"certfile {certificate}", f"keyfile {key}", f"password_file {passwords}")
    url = f"mqtts://gc1@127.0.0.1:{broker.port}"
    for login, cause in [
        ({"password": "p@ss:word"}, "certificate verify failed"),
        ({"password": "guess", "authority": certificate}, "Not authorized"),
    ]:
        with attending(linked(lab, url, **login)) as kit:
            assert cause in str(eventually(lambda: kit.trouble))
            assert login["password"] not in str(kit.trouble)
    with attending(linked(lab, url.replace("@", ":p%40ss%3Aword@"), authority=certificate)) as kit:
        assert eventually(kit.laboratory.kits)[0].status.state == "ready"


def test_a_run_outlasts_a_restart_of_the_broker_and_a_killed_kit_leaves_its_will(broker, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("RETROGC_MQTT", broker.url)
    monkeypatch.setenv("RETROGC_KIT", "gc1")
    broker.start()
    lims = Lims(broker)
    with Kit(tmp_path_factory.mktemp("kit")) as kit:
        kit.start_firmware(1)
        kit.start_controller()
        sample = kit.queue("general", "Tank 1")
        kit.tell(m.BenchPress(), state="running")
        eventually(lambda: "running" in [status["state"] for status in lims.on("gc1/status")])
        broker.close()
        kit.controller.send_signal(signal.SIGSTOP)  # so that the next listener is there before the kit is
        broker.start()
        lims = Lims(broker)
        kit.controller.send_signal(signal.SIGCONT)
        assert eventually(lambda: lims.on("gc1/status"))[0]["state"] == "running"
        kit.tell(m.BenchSpeed(0))
        [result] = eventually(lambda: lims.on("gc1/result"))
        assert (result["sample_id"], result["runs"][0]["outcome"]) == (sample.id, "completed")
        kit.controller.kill()
        eventually(lambda: lims.on("gc1/status")[-1]["state"] == "offline")
    later = Lims(broker)
    assert eventually(lambda: later.on("gc1/status")) == [{"kit": "gc1", "state": "offline"}]
