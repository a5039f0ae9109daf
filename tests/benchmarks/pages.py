"""Each page with 5,000 runs stored and with 50,000, asked for in turn. About six minutes, and 3 GB of disk."""

import random
import re
import time
import urllib.parse
from contextlib import ExitStack

import numpy as np

from controller.store import backup, consumables, methods, samples, specifications
from controller.store.restore import restore
from controller.store.specifications import Limit
from firmware import messages as m
from tests.benchmarks.common import Browser, Figure, run_vial, vials
from tests.kit import BY, Kit, eventually

SIZES = (5_000, 50_000)
ROUNDS = 100
PAGES = [
    "/", "/live/now", "/queue", "/queue/add", "/history", "/history?q=Tank", "/history?q=Tank+01234", "/history?q=苯",
    "/history?method=sht0693", "/history?flagged=1", "/history?role=qc", "/history?until=2020-01-05",
    "/history?since=2020-01-05", "/history?since=2020-01-05&until=2020-01-05", "/history?since=2030-01-01",
    "/history?until=2020-02-15", "/history?until=2020-01-05&method=sht0741", "/history?until=2020-01-05&q=Tank",
    "/history?verdict=inside", "/history?verdict=outside", "/history?approval=awaiting", "/history?approval=approved",
    "/history?verdict=inside&approval=superseded", "/history?verdict=inside&method=sht0741&q=Tank",
    "/history?verdict=inside&method=sht0693", "/history?approval=awaiting&method=sht0693",
    "/history?verdict=inside&until=2020-01-05", "/history.csv?since=2020-01-05&until=2020-01-05",
    "/history/trend?sample={control}", "/consumables", "/queue/paste", "/review", "/review?skip=2000", "/reports",
    "/history?before=2000", "/samples/{sample}", "/samples/{sample}/report",
    "/samples/{sample}/reprocess", "/calibrations", "/calibrations/1", "/qc", "/qc/{control}", "/methods",
    "/methods/{method}", "/import", "/audit", "/settings", "/api/status", "/api/runs", "/api/runs/{sample}",
]  # fmt: skip


def fill(store, size, sample, control):
    """Copies of two real runs, whole, a quarter of an hour apart from 2020 on. Every twentieth is the control."""

    def copy(table, key, /, **changed):
        columns = [column.name for column in store.db.table(table).columns if column.name != "id" or "id" in changed]
        values = ", ".join(changed.get(column, f"t.{column}") for column in columns)
        rows = f"SELECT {values} FROM copies JOIN {table} t ON t.{key} = source_id"
        store.db.execute(f"INSERT INTO {table} ({', '.join(columns)}) {rows}")

    first = store.value("SELECT max(id) + 1 FROM samples")
    with store.transaction():
        store.db.execute("CREATE TEMP TABLE copies (n INTEGER PRIMARY KEY, source_id INTEGER)")
        store.db.conn.executemany(
            "INSERT INTO copies VALUES (?, ?)",
            [(n, control if n % 20 == 0 else sample) for n in range(first, size + 1)],
        )
        name, at = "iif(t.role = 'qc', t.name, printf('Tank %05d', n))", "1577836800 + 900 * n"
        copy("samples", "id", id="n", sequence="n", series="n", name=name, at=at)
        for sequence, named in store.db.execute("SELECT sequence, name FROM samples").fetchall():
            samples.index_name(store, sequence, named)
        copy("runs", "sample_id", id="n", sample_id="n", key="'copy ' || n", at=at)
        copy("traces", "run_id", run_id="n")
        copy("revisions", "sample_id", sample_id="n", name=name)
        store.db.execute(
            "INSERT INTO summaries "
            "SELECT r.id, json_set(s.summary, '$.determinations', json_object(CAST(n AS TEXT), r.number)) "
            "FROM copies JOIN revisions r ON r.sample_id = n "
            "JOIN revisions o ON o.sample_id = source_id AND o.number = r.number "
            "JOIN summaries s ON s.revision_id = o.id"
        )
        copy("audit", "sample_id", sample_id="n")
    store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def measure(folder):
    with Kit(folder) as day:
        day.start_firmware()
        day.start_controller()
        specifications.save(day.store, "sht0741", "Product", [Limit("volume_percent", "benzene", high=5)], BY)
        consumables.record_change(day.store, "trap", True, BY)  # so its count takes in every run
        by_role = {vial.role: run_vial(day, vial).id for vial in vials(day, "sht0741")}
        file = backup.back_up(day.data, folder / "backup")
    with ExitStack() as stack:
        browsers = {}
        for size in SIZES:
            restore(file, folder / str(size) / "data")
            kit = stack.enter_context(Kit(folder / str(size)))
            fill(kit.store, size, by_role["sample"], by_role["qc"])
            kit.start_firmware()
            kit.start_controller()
            eventually(lambda kit=kit: kit.tell().program_tag)
            kit.tell(m.AllowHeat(True), state="ready")  # so the store has been checked
            browsers[size] = Browser(kit.url).log_in(kit.store)
        method = methods.current(kit.store, "sht0741").id
        chance = random.Random(1)
        for page in PAGES:
            taken_ms = {size: [] for size in SIZES}
            for _ in range(ROUNDS):
                for size, browser in browsers.items():
                    path = page.format(sample=20 * chance.randrange(1, size // 20) + 1, control=size, method=method)
                    began_s = time.perf_counter()
                    browser.get(urllib.parse.quote(path, safe="/?=+&"))
                    taken_ms[size].append(1000 * (time.perf_counter() - began_s))
            small, large = (np.percentile(taken_ms[size], 95) for size in SIZES)
            yield Figure(f"{page}: 95th percentile", large, "ms", 100)
            yield Figure("  over that with 5,000", large / small, "", 1.5)
        for page in ("/", "/samples/21"):
            html = browser.get(page)
            assets = re.findall(r'(?:src|href)="(/static/[^"]+)"', html.decode())
            yield Figure(
                f"First load of {page}, with {len(assets)} assets",
                (len(html) + sum(len(browser.get(a)) for a in assets)) / 1000,
                "kB",
                100,
            )
