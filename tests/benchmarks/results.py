"""Each method's demo day: from the end of the sample's last run to its stored result. About five minutes."""

import time

from controller import queue
from controller.methods.library import BUILT_IN
from controller.store import runs, samples
from firmware import messages as m
from tests.benchmarks.common import Figure, megabytes, run_vial, vials
from tests.kit import Kit, eventually


def measure(folder):
    for wiring, method_ids in (("ads1263", BUILT_IN), ("ads1115", [queue.FIRST_METHOD])):
        (folder / wiring).mkdir()
        with Kit(folder / wiring) as kit:
            kit.start_firmware(0, "--wiring", wiring)
            kit.start_controller()
            for method in method_ids:
                *earlier, last = vials(kit, method)
                for vial in earlier:
                    run_vial(kit, vial)
                yield Figure(f"End of run to stored result: {method}, {wiring}", time_the_end(kit, last), "s", 0.3)
            packed = kit.store.value("SELECT sum(length(time_s) + length(signal)) FROM traces")
            count = sum(
                len(t.signal) for run in runs.page(kit.store, count=999) for t in runs.traces(kit.store, run.id)
            )
            yield Figure(f"Storage for a sample and its time, {wiring}", packed / count, "bytes", 4)
            if wiring == "ads1263":
                yield Figure("  with the whole database counted in", file_bytes(kit.store) / count, "bytes")
                yield Figure(
                    "Peak resident memory, controller, all methods", megabytes(kit.controller, "VmHWM"), "MB", 120
                )


def file_bytes(store):
    return (store.value("PRAGMA page_count") - store.value("PRAGMA freelist_count")) * store.value("PRAGMA page_size")


def time_the_end(kit, vial):
    taken_s = []

    def watch(sample):
        """The run's last seconds go by in real time, as they would on a GC."""
        run, client = runs.of_sample(kit.store, sample.id)[-1], kit.watch()
        for speed, left_s in ((1000, 600), (100, 60), (10, 6)):
            client.send(m.BenchSpeed(speed))
            while (client.until(m.Status).elapsed_s or 0) < run.duration_s - left_s:
                pass
        client.send(m.BenchSpeed(1))
        client.until(m.RunEnded, run=run.key)
        ended_s = time.monotonic()
        eventually(lambda: samples.get(kit.store, sample.id).state == "done", every_s=0.005)
        taken_s.append(time.monotonic() - ended_s)
        client.send(m.BenchSpeed(0))
        client.close()

    kit.tell(m.BenchSpeed(1000))
    run_vial(kit, vial, watch)
    return taken_s[0]
