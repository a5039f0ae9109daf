"""What the benchmarks share: figures, a look at a process, a browser, and a day's runs."""

import os
import re
import urllib.parse
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from controller import queue
from controller.live import bench
from controller.store import accounts, methods, runs
from firmware import messages as m
from tests.kit import BY, eventually


@dataclass
class Figure:
    label: str
    value: float
    unit: str
    most: float | None = None

    @property
    def met(self):
        return self.most is None or self.value <= self.most

    def __str__(self):
        target = "" if self.most is None else f"target {self.most:.3g}: {'met' if self.met else 'MISSED'}"
        places = 0 if abs(self.value) >= 100 or self.value % 1 == 0 else 2
        return f"  {self.label:66} {self.value:9.{places}f} {self.unit:6} {target}"


def status(process, key):
    return int(re.search(rf"^{key}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text(), re.MULTILINE)[1])


def megabytes(process, key="VmRSS"):
    return status(process, key) * 1024 / 1e6


def processor_s(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class Browser:
    def __init__(self, url):
        self.url = url
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )

    def get(self, path, data=None):
        with self._opener.open(self.url + path, data) as reply:
            return reply.read()

    def submit(self, path, **fields):
        """Fetches a form's page, and posts it."""
        token = re.search(rb'name="csrf_token"[^>]*value="([^"]+)"', self.get(path))[1].decode()
        return self.get(path, urllib.parse.urlencode(fields | {"csrf_token": token}).encode())

    def log_in(self, store):
        accounts.save_user(store, "bench", "supervisor", "a benchmark", BY)
        self.submit("/login", name="bench", password="a benchmark")
        return self


def vials(kit, method):
    return bench.day(kit.tell(until=m.Bench), method)


def run_vial(kit, vial, before_the_end=lambda sample: None):
    """At the firmware's present speed. Returns the finished sample."""
    sample = kit.queue(vial.method, vial.label, vial.role, vial.entries)
    count = len(queue.next_run(kit.store).injections)
    for index in range(count):
        eventually(lambda index=index: f'{sample.id},"injection":{index}' in kit.tell().program_tag)
        kit.tell(m.AllowHeat(True), m.BenchInject(vial.id, index, when_ready=True))
        if index == count - 1:
            eventually(lambda: len(runs.of_sample(kit.store, sample.id)) == count, every_s=0.005)
            before_the_end(sample)
        eventually(lambda index=index: bench.has_run(kit.store, sample.id, index))
    return kit.finished(sample)


def own_method(store, name, like, **tables):
    """A laboratory's copy, with some keys of its first injection replaced."""
    document = tomlkit.parse(methods.copy(store, like, name, BY).source)
    document["injection"][0].update(tables)
    methods.edit(store, name, tomlkit.dumps(document), BY)
