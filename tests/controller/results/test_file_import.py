"""Imported files, on a method that subtracts a blank."""

import itertools
import json

import numpy as np
import pytest
from click.testing import CliRunner

from controller.formats import Imported
from controller.queue import Description
from controller.results import corrections, export, file_import
from controller.results.reports import SIMULATED
from controller.store import samples
from controller.trace import Trace
from retrogc.cli import main
from retrogc.common.text import InputError
from tests.controller.lab import BLEND, DAY_S, GASOLINE, HOUR_S, OPERATOR, WITH_REASON, Lab, entries, gaussians, groups

TIME_S = np.arange(0, 1680, 0.5)
SCALE = Description("Scale", "calibration", {"boiling_points": [[2.0, 50.0], [27.0, 550.0]]})  # 20 °C a minute
OIL = [(840, 90, 50_000)]  # half of it is out at 14 min, which is 290 °C


def bring(lab, given, peaks=None, at=None, seed=0):
    files = (
        [] if peaks is None else [("x.cdf", Imported([Trace(TIME_S, gaussians(TIME_S, peaks, seed))], acquired_at=at))]
    )
    return file_import.add(lab.store, "sht0558", given, files, OPERATOR)


@pytest.mark.parametrize("order", list(itertools.permutations(range(4)))[::3])
def test_the_choice_of_blank_does_not_depend_on_the_order_of_import(lab, order):
    noon = lab.now + 4 * HOUR_S
    files = [
        (Description("Early", "blank"), [], noon - 3 * HOUR_S, 1),
        (Description("Oil-free", "blank"), [], noon - 2 * HOUR_S, 2),
        (
            Description("Blank", "blank"),
            [(600, 20, 2000)],
            noon - HOUR_S,
            3,
        ),  # the latest, but it holds 4 % of a sample
        (Description("Oil"), OIL, noon, 4),
    ]
    stored = {index: bring(lab, *files[index]) for index in order}
    bring(lab, SCALE)
    found = lab.report(stored[3])
    assert found.blank.name == "Oil-free"
    assert found.result.values["boiling_point_c"]["50"] == pytest.approx(290, abs=0.1)


def test_a_better_blank_that_comes_later_makes_a_new_revision(lab):
    bring(lab, SCALE)
    sample = bring(lab, Description("Oil"), OIL, lab.now)
    assert sample.state == "waiting"
    bring(lab, Description("After", "blank"), [], lab.now + HOUR_S, 1)
    bring(lab, Description("Before", "blank"), [], lab.now - HOUR_S, 2)
    bring(lab, Description("Long before", "blank"), [], lab.now - 2 * HOUR_S, 3)
    assert [lab.report(sample, number).blank.name for number in lab.report(sample).revision_numbers] == [
        "After",
        "Before",
    ]


def test_the_days_own_calibration_replaces_yesterdays_but_leaves_yesterdays_results(lab):
    def day():
        bring(lab, Description("Blank", "blank"), [], lab.now, 1)
        return bring(lab, Description("Oil"), OIL, lab.now + 60)

    bring(lab, SCALE)
    old = day()
    lab.now += DAY_S - HOUR_S
    new = day()
    bring(lab, Description("Scale", "calibration", {"boiling_points": [[2.0, 52.0], [27.0, 552.0]]}))
    halves = [lab.report(each).result.values["boiling_point_c"]["50"] for each in (old, new)]
    assert halves == pytest.approx([290, 292], abs=0.1)


def test_the_wrong_number_of_files_stores_nothing(lab):
    with pytest.raises(InputError, match="1 file"):
        bring(lab, Description("Oil"))
    assert samples.history(lab.store, samples.Search()) == []


def test_the_import_command(tmp_path):
    def run(name, percent, *options):
        path = tmp_path / f"{name}.csv"
        rows = np.column_stack([TIME_S[:1440], gaussians(TIME_S[:1440], groups(percent))])
        np.savetxt(path, rows, delimiter=",", header="time_s,FID1_mV", comments="")
        return CliRunner().invoke(main, ["import", str(path), "--method", "sht0741", "--data", str(tmp_path), *options])

    assert "benzen" in run("typo", BLEND, "--role=calibration", "--entry=amounts.benzen=1").stderr
    assert (
        run("blend", BLEND, "--role=calibration", *(f"--entry=amounts.{k}={v}" for k, v in BLEND.items())).exit_code
        == 0
    )
    document = json.loads(run("Tank 1", GASOLINE, "--json").stdout)
    assert (document["name"], document["reported"]["mass_percent"]["olefins"]) == ("Tank 1", "14.0")


def test_each_result_is_exported_once_and_waits_while_the_folder_is_away(tmp_path):
    lab, folder = Lab(tmp_path / "data"), tmp_path / "lims"
    lab.calibrate()
    lab.run("Before there was a folder")
    export.begin(lab.store)
    lab.run("Empty", {}, "blank")
    sample = lab.run("../=Tank 1")
    with pytest.raises(FileNotFoundError):
        export.write_new(lab.store, folder)
    folder.mkdir()
    export.write_new(lab.store, folder)
    [path] = folder.iterdir()
    assert path.name == f"sample-{sample.id:06}-r1.json"
    document = json.loads(path.read_text())
    assert (document["name"], document["reported"]["mass_percent"]["benzene"]) == ("../=Tank 1", "1.00")
    assert "superseded" not in [check["code"] for check in document["checks"]]
    path.unlink()  # as a LIMS does
    export.write_new(lab.store, folder)
    assert list(folder.iterdir()) == []
    lab.store.close()


def test_signals_go_to_channels_by_name_and_volts_of_any_size_are_comparable(lab):
    def file(name, *traces, comment=""):
        return file_import.add(
            lab.store, "sht0558", Description(*name), [("x", Imported([*traces], comment=comment))], OPERATOR
        )

    bleed, oil = gaussians(TIME_S, []) + TIME_S / 500, gaussians(TIME_S, OIL, 1) + TIME_S / 500
    bring(lab, SCALE)
    file(["Blank", "blank"], Trace(TIME_S, bleed / 1000, unit="V"))
    sample = file(["Oil"], Trace(TIME_S, bleed, "TCD"), Trace(TIME_S, oil * 1000, "fid1", "µV"))
    assert lab.report(sample).result.values["boiling_point_c"]["50"] == pytest.approx(290, abs=0.1)
    assert "detector_range" not in lab.flags(sample)
    assert "detector_range" in lab.flags(file(["Other"], Trace(TIME_S, oil, unit="pA")))
    with pytest.raises(InputError, match="say which"):
        file(["Which"], Trace(TIME_S, bleed, "A"), Trace(TIME_S, oil, "B"))
    assert file(["Exported"], Trace(TIME_S, oil), comment=str(SIMULATED)).simulated
    assert not file(["Vendor's"], Trace(TIME_S, oil), comment="Simulated distillation").simulated


def test_a_lims_hears_of_a_rejection_and_of_a_withdrawn_calibration(lab, tmp_path):
    export.begin(lab.store)
    lab.calibrate()
    rejected, other = lab.run("Tank 1"), lab.run("Tank 2")
    corrections.reject(lab.store, rejected.id, WITH_REASON)
    corrections.withdraw_calibration(lab.store, 1, WITH_REASON)
    export.write_new(lab.store, tmp_path)
    news = [json.loads((tmp_path / f"sample-{each.id:06}-r2.json").read_text()) for each in (rejected, other)]
    assert [(each["state"], each["checks"][0]["code"]) for each in news] == [
        ("rejected", "rejected"),
        ("done", "calibration_withdrawn"),
    ]


def test_a_live_run_is_flagged_if_its_calibration_came_from_a_file(lab):
    time_s = np.arange(0.1, 720, 0.2)
    file = Imported([Trace(time_s, gaussians(time_s, groups(BLEND)))])
    blend = Description("Elsewhere", "calibration", entries("amounts", BLEND))
    file_import.add(lab.store, "sht0741", blend, [("x.cdf", file)], OPERATOR)
    assert "calibration_imported" in lab.flags(lab.run("Tank 1"))
