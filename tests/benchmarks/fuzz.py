"""Feeds damaged input to every parser: python -m tests.benchmarks.fuzz --seconds 60

A parser may accept an input or refuse it with its own error. Anything else, a warning included, is a finding.
"""

import argparse
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from controller.formats import read_traces, write_andi, write_csv, write_json
from controller.integration import Peak
from controller.jobs.analysis import analyze
from controller.methods import library
from controller.trace import Trace
from firmware import messages
from firmware.wiring import SHIPPED, parse_wiring
from retrogc.common.files import decode_text
from retrogc.common.text import InputError, text
from tests.controller.formats import vendor_files
from tests.controller.jobs import job_files

SLOW_S = 2.0
VALUES = [
    *("0", "-1", "1", "0.5", "2", "99", "1e-320", "1e14", "1e308", "-1e308", "1e999", "nan", "-inf", "9" * 30, "1,234"),
    *('""', '"x"', '"{0}"', '"\\u0000"', "true", "null", "[]", "[1]", "[2, 1]", "[[1, 2]]", "{}", "{ a = 1 }"),
    *("1979-05-27", "[" * 3000, '{"template":"","values":{"a":' * 3000, "汽油", "Время"),
]
SIGNS = [*" \t\n\r,;.:\"'#=-+e[]{}()\\\0\xa0\ufeff", "\n\n", "[[sample]]", "[Chromatogram (Ch1)]\n"]
VALUE = re.compile(rb'-?\d[\d.]*|"[^"\n]*"|\[[^\[\]\n]*\]|true|false')


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        at = rng.randrange(len(content) + 1)
        lines = content.split(b"\n")
        line = rng.randrange(len(lines))
        match rng.randrange(12):
            case 0:
                content = content[:at]
            case 1:
                content = content[:at] + content[at + rng.choice([1, 4, 50]) :]
            case 2:
                content = content[:at] + rng.randbytes(1) + content[at + 1 :]
            case 3:  # netCDF's counts, sizes and offsets
                word = rng.choice([0, 1, 2, 6, 2**31 - 1, 2**32 - 1]).to_bytes(4)
                content = content[: at & ~3] + word + content[(at & ~3) + 4 :]
            case 4:
                content = content[:at] + rng.choice(SIGNS).encode() * rng.choice([1, 1, 3, 5000]) + content[at:]
            case 5:
                content = b"\n".join(lines[:line] + lines[line + 1 :])
            case 6:
                content = b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]])
            case _:  # well-formed but wrong, which gets past the syntax
                if found := list(VALUE.finditer(content)):
                    old = rng.choice(found)
                    new = rng.choice([rng.choice(VALUES).encode(), rng.choice(found)[0]])
                    content = content[: old.start()] + new + content[old.end() :]
    return content


def traces(folder):
    time_s, signal = np.arange(12) * 0.6, 990.25 + 5 * (np.arange(12) % 5)

    def rows(layout):
        return "".join(layout.format(s=s, m=s / 60, y=y) + "\n" for s, y in zip(time_s, signal, strict=True))

    peak = Peak(3.0, 1.0, 1.0, 2.0, 4.0, 0.0, 0.0, "BB", 1.0, None, None, 9.0)
    seeds = [
        ("time_s,FID1_mV,FID2_mV\n" + rows('{s:.1f},{y},"{y:,}"')).encode(),
        ("Проба;Бензин\nВремя;Сигнал\nмин;мВ\n" + rows("{m:.2f};{y:_}").translate({46: ",", 95: " "})).encode("cp1251"),
        ("时间(分)\t信号\n" + rows("{m:.2f}\t{y}")).encode("gb18030"),
        ("t (s)  y\n" + rows("{s:e}  {y}")).encode("utf-16"),
        rows("{m:.6f} {y}").replace("0.0", "0.000").encode(),
        (
            "[Header]\nAcquired\t2024/3/25 14:05:09\n\n[Chromatogram (Ch1)]\n# of Points\t12\n"
            "Intensity Multiplier\t0.001\nR.Time (min)\tIntensity\n" + rows("{m:.5f}\t{y:.0f}")
        ).encode(),
        write_andi(Trace(time_s, signal, unit="mV"), [peak], sample_name="A", acquired_at=1e9),
        write_andi(Trace(time_s**2, signal), []),
    ]
    return seeds, parse_traces


def parse_traces(content):
    for trace in read_traces(content, "fuzz").traces:
        assert len(trace.time_s) == len(trace.signal) > 2
        assert np.all(np.diff(trace.time_s) > 0) and np.all(np.isfinite(trace.signal))
        write_andi(trace, [])


def vendors(folder):
    clocked = "Date,Time,FID\n" + "".join(f"3/25/2024,2:10:{i:02}.5 PM,{i % 3}.5\n" for i in range(12))
    texts = [vendor_files.PEAKSIMPLE, vendor_files.ezchrom(), vendor_files.stacked(), clocked.encode()]
    return [*texts, vendor_files.zipped(vendor_files.workbook_parts())], parse_traces


def chemstation(folder):
    """A header is mostly zeros, so the seeds have each run of them shortened, and damage falls on what is read."""
    gap = bytes(64)
    seeds = [vendor_files.chemstation(version).replace(gap, b"<0>") for version in ("30", "81", "130", "179", "181")]
    return seeds, lambda content: parse_traces(content.replace(b"<0>", gap))


def workbooks(folder):
    """The XML is damaged before it is packed, or the checksum would refuse it all."""
    paths = list(vendor_files.workbook_parts())
    seeds = ["\f".join(vendor_files.workbook_parts(clock).values()).encode() for clock in (False, True)]
    return seeds, lambda content: parse_traces(
        vendor_files.zipped(dict(zip(paths, content.split(b"\f"), strict=False)))
    )


def jobs(folder):
    job_files.write_traces(folder)
    sample, edits = job_files.sample, 'events."other.csv".FID1 = [{ kind = "split", at_s = 100 }]'
    seed = (
        f'{job_files.HEAD}decimal = "."\nencoding = "utf-8"\n[[injection]]\nretention_min = {{ saturates = [0.6, 2.8], '
        "benzene = [2.8, 3.5], non_benzene_aromatics = [5, 8.5], olefins = [9, 10.5] }\n"
        f'events.FID1 = [{{ kind = "threshold", signal_to_noise = 5, end_s = 700 }}]\n{job_files.CALIBRATION}'
        + sample("Control", role="qc", more="certified = { benzene = 1.7 }")
        + sample("A", more="signals = [1]")
        + sample("A", "other.csv", more=edits)
    )

    def parse(content):
        (folder / "job.toml").write_bytes(content)
        analysis = analyze(folder / "job.toml")
        write_json(analysis.document()), write_csv(analysis.rows()), analysis.text()

    return [seed.encode()], parse


def methods(folder):
    def parse(content):
        source = decode_text(content, "fuzz")
        method = library.parse(source, "fuzz")
        library.version(source)
        for role in method.roles():
            method.fields(role)

    return [without_comments(library.source(name)) for name in library.BUILT_IN], parse


def wiring(folder):
    seeds = [without_comments(path.read_text("utf-8")) for path in SHIPPED.values()]
    return seeds, lambda content: parse_wiring(decode_text(content, "fuzz"), "fuzz")


def socket_messages(folder):
    steps = messages.SwitchValve(165.0, "valve2", True), messages.SetZone(216.0, "trap", 180.0, 30.0)
    program = messages.Program("tag", 720.0, ("FID1",), {"trap": 105.0}, steps=steps)
    words = text("{zone} is at {reading_c:.0f} °C", zone=text("Trap"), reading_c=20.5)
    seeds = [
        messages.encode(message)
        for message in (
            messages.Load(program),
            messages.Acknowledge("run", 7),
            messages.Inhibit(words),
            messages.BenchSpeed(10.0),
            messages.Samples("run", 1, "FID1", [25, 75], [-3, 900]),
            messages.StepDone("run", 2, steps[0], 165.001),
            messages.RunNotice("run", 3, 1.5, messages.Notice("gap", words)),
        )
    ]

    def parse(content):
        accepted = []
        for decode in messages.decode_command, messages.decode_report:
            with suppress(ValueError):
                accepted.append(messages.encode(decode(content)))
        if not accepted:
            raise InputError(text("Not a message."))

    return seeds, parse


def without_comments(source):
    return re.sub(r"(?m)(^| +)#.*", "", source).encode()


TARGETS = {
    target.__name__: target
    for target in (traces, vendors, chemstation, workbooks, jobs, methods, wiring, socket_messages)
}


def outcomes(target, folder, seed):
    """Endless: each input, and "accepted", "refused" or the traceback of a finding."""
    seeds, parse = TARGETS[target](folder)
    for content in seeds:
        parse(content)  # a seed that is refused would leave the parser's depths untried
    rng = random.Random(seed)
    while True:
        content = mutated(rng.choice(seeds), rng)
        try:
            with warnings.catch_warnings(action="error"):
                try:
                    parse(content)
                    outcome = "accepted"
                except InputError as error:
                    outcome = "refused" if str(error) else "The refusal has no message."
        except Exception:
            outcome = traceback.format_exc(-3)
        yield content, outcome


def fuzz(target, seconds, seed):
    counts, findings = {"accepted": 0, "refused": 0}, {}
    with tempfile.TemporaryDirectory() as folder:
        end_s, before_s = time.monotonic() + seconds, None
        for content, outcome in outcomes(target, Path(folder), seed):
            if outcome in counts:
                counts[outcome] += 1
            else:
                findings.setdefault(tuple(re.findall(r"line \d+, in \w+", outcome)), (outcome, content))
            if before_s and time.process_time() - before_s > SLOW_S:
                findings.setdefault("slow", (f"An input took more than {SLOW_S} s.", content))
            before_s = time.process_time()
            if time.monotonic() > end_s:
                break
    print(f"{target:16} {counts['accepted']:7} accepted {counts['refused']:7} refused {len(findings):3} findings")
    for outcome, content in findings.values():
        with tempfile.NamedTemporaryFile(prefix=f"fuzz-{target}-", delete=False) as file:
            file.write(content)
        print(f"\n{file.name}\n{outcome}", file=sys.stderr)
    return len(findings)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="in all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=TARGETS, action="append")
    options = parser.parse_args()
    chosen = options.only or TARGETS
    sys.exit(any([fuzz(target, options.seconds / len(chosen), options.seed) for target in chosen]))  # noqa: C419
