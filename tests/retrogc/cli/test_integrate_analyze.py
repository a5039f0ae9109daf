import json
import re
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from controller.formats import read_file
from retrogc.cli import main
from retrogc.cli._options import progress
from tests.controller.jobs.job_files import (
    CALIBRATION,
    GASOLINE,
    HEAD,
    STANDARD,
    TIME_S,
    sample,
    signal_mv,
    write_trace,
    write_traces,
)


@pytest.fixture
def retrogc(tmp_path, monkeypatch):
    write_traces(tmp_path)
    (tmp_path / "job.toml").write_text(HEAD + CALIBRATION + sample("=汽油"), "utf-8")
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def areas(done):
    return [peak["area"] for peak in json.loads(done.stdout)["peaks"]]


def test_integrate_prints_a_table_or_json(retrogc):
    assert areas(retrogc("integrate gasoline.csv --json")) == pytest.approx([5000, 200, 2800, 2000], rel=0.005)
    lines = retrogc("integrate gasoline.csv").stdout.splitlines()
    assert "mV·s" in lines[3]
    assert [line.split()[1] for line in lines[4:]] == ["1.667", "3.167", "6.667", "9.667"]


def test_integrate_prefers_an_fid_to_an_earlier_column(retrogc, tmp_path):
    write_trace(tmp_path / "two.csv", signal_mv(STANDARD), signal_mv(GASOLINE), titles="time_s,Oven,Front FID")
    assert areas(retrogc("integrate two.csv --json"))[0] == pytest.approx(5000, rel=0.005)


def test_integrate_takes_a_channel_events_and_a_time_unit(retrogc, tmp_path):
    write_trace(tmp_path / "two.csv", signal_mv(GASOLINE), signal_mv(STANDARD), titles="", time=TIME_S / 60)
    (tmp_path / "events.toml").write_text('[[events]]\nkind = "off"\nstart_s = 300\n')
    done = retrogc("integrate two.csv --json --time-unit min --channel 2 --events events.toml")
    assert (areas(done), done.stderr) == (pytest.approx([4000, 100], rel=0.005), "")
    assert "--channel" in retrogc("integrate two.csv --time-unit min").stderr


def test_outputs(retrogc, tmp_path):
    printed = retrogc("integrate gasoline.csv --json --output peaks.json").stdout
    assert (tmp_path / "peaks.json").read_text() == printed
    retrogc("integrate gasoline.csv --output run.CDF")
    assert read_file(tmp_path / "run.CDF").traces[0].signal == pytest.approx(signal_mv(GASOLINE), rel=1e-6)
    retrogc("integrate gasoline.csv --output peaks.csv")
    assert len((tmp_path / "peaks.csv").read_bytes().splitlines()) == 5
    assert "=汽油" in retrogc("analyze job.toml --output results.csv").stdout
    assert "Sample,'=汽油\n" in (tmp_path / "results.csv").read_text("utf-8-sig")


def test_analyze_prints_one_json_document(retrogc):
    (entry,) = json.loads(retrogc("analyze job.toml --json").stdout)["samples"]
    assert entry["results"]["mass_percent"]["olefins"] == pytest.approx(20, abs=0.02)


def test_the_manual_s_examples_run(retrogc, tmp_path):
    manual = (Path(__file__).parents[3] / "docs/files.md").read_text("utf-8")
    for name, example in zip(("events", "job"), re.findall(r"```toml\n(.*?)```", manual, re.DOTALL), strict=True):
        (tmp_path / f"{name}.toml").write_text(example)
    peaks = json.loads(retrogc("integrate gasoline.csv --events events.toml --json").stdout)
    results = json.loads(retrogc("analyze job.toml --json").stdout)
    keys = {*peaks, *peaks["peaks"][0], *results, *results["samples"][0], *results["calibration"]}
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("integrate absent.csv", "absent.csv: No such file"),
        ("integrate job.toml", "job.toml: No table"),
        ("integrate gasoline.csv --channel 0", "1 (FID1)"),
        ("integrate gasoline.csv --events job.toml", "Unknown key method"),
        ("integrate gasoline.csv --output peaks.xlsx", ".cdf, .csv, .json"),
        ("integrate gasoline.csv --output absent/peaks.csv", "absent/peaks.csv: No such file"),
        ("integrate gasoline.csv --output ./gasoline.csv", "one of the files that were read"),
        ("analyze job.toml --output gasoline.csv", "one of the files that were read"),
        ("analyze gasoline.csv", "line 1"),
    ],
)
def test_bad_input_gives_one_message_and_loses_nothing(retrogc, tmp_path, line, message):
    before = (tmp_path / "gasoline.csv").read_bytes()
    done = retrogc(f"{line} --json")
    assert (done.exit_code != 0, done.stdout) == (True, "")
    assert message in done.stderr
    assert (tmp_path / "gasoline.csv").read_bytes() == before


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress() as show:
        show("Calibrating")
    assert capsys.readouterr() == ("", "\r\x1b[KCalibrating\r\x1b[K" if terminal else "")
