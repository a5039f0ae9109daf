"""The kit as it is installed: a firmware process on the virtual GC, and a controller process beside it."""

import re
import subprocess
import sys
import time
from contextlib import ExitStack

from controller import queue
from controller.queue import Description
from controller.service import open_store
from controller.store import runs, samples
from controller.store.audit import Actor
from firmware import messages as m
from tests.firmware.rig import Client

BY = Actor("test", "a test")


def eventually(condition, within_s=120, every_s=0.02):
    """The time only bounds a failure."""
    give_up_s = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < give_up_s, "it never happened"
        time.sleep(every_s)
    return found


class Kit(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.data, self.socket_path = folder / "data", folder / "fw.sock"
        self.store = self.enter_context(open_store(self.data))

    def _start(self, *arguments, **more):
        command = [sys.executable, "-m", "retrogc", *map(str, arguments), "--socket", self.socket_path]
        process = self.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, **more))
        self.callback(process.kill)
        return process

    def start_firmware(self, speed=0, *options):
        self.firmware = self._start("firmware", "--simulate", "--speed", speed, *options)
        eventually(self._answers)

    def start_controller(self):
        log = self.data.with_name("controller.log")
        with log.open("w") as file:
            self.controller = self._start("serve", "--data", self.data, "--port", 0, stderr=file)
        self.url = eventually(lambda: re.search(r"(http://127\.0\.0\.1:\d+)/", log.read_text()))[1]

    def _answers(self):
        try:
            Client(self.socket_path).close()
        except OSError:
            return False
        return True

    def watch(self):
        """A second client of the firmware, which acknowledges nothing."""
        client = Client(self.socket_path)
        client.acknowledging = False
        return client

    def tell(self, *commands, until=m.Status, **fields):
        client = self.watch()
        try:
            client.send(*commands)
            return client.until(until, **fields)
        finally:
            client.close()

    def queue(self, method, name, role="sample", entries=None):
        """Returns once the firmware holds the program for the head of the queue."""
        sample = queue.add(self.store, method, Description(name, role, entries or {}), BY)
        head = queue.next_run(self.store).sample
        eventually(lambda: f'"sample_id":{head.id},' in (self.tell().program_tag or ""))
        return sample

    def finished(self, sample):
        return eventually(
            lambda: (now := samples.get(self.store, sample.id)).state not in ("queued", "pending") and now
        )

    def last_run(self):
        return next(iter(runs.page(self.store, count=1)), None)
