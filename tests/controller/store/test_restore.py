"""Damaged traces in a backup, and what a restore must not give out twice."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from click.testing import CliRunner

from controller.queue import Description
from controller.results import corrections, export, review
from controller.store import audit, backup, calibrations, feed, runs
from controller.store.database import FILE_NAME
from controller.store.restore import restore
from retrogc.cli import main
from retrogc.common.text import InputError
from tests.controller.lab import WITH_REASON, Lab


def damage_a_trace(path):
    """Changes one bit inside it, which leaves SQLite's own structure sound."""
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        signal = db.execute("SELECT signal FROM traces").fetchone()[0]
    content = bytearray(path.read_bytes())
    content[content.index(signal[100:116])] ^= 1
    path.write_bytes(content)


def test_a_damaged_trace_displaces_no_good_backup_and_is_not_restored_unasked(lab, tmp_path):
    data, folder = lab.store.path.parent, tmp_path / "backups"
    lab.calibrate()
    good = backup.back_up(data, folder, keep=1)
    lab.queue("Something new")
    lab.store.close()
    damage_a_trace(lab.store.path)
    with pytest.raises(InputError, match="trace of run 1 is damaged"):
        backup.back_up(data, folder, keep=1)
    assert list(folder.iterdir()) == [good]
    assert "run 1" in str(backup.failure(data))
    forced = backup.back_up(data, folder, keep=1, accept_damaged_traces=True)
    assert good.exists()
    with pytest.raises(InputError, match="trace of run 1 is damaged"):
        restore(forced, tmp_path / "new")
    assert not (tmp_path / "new" / FILE_NAME).exists()
    restore(forced, tmp_path / "new", accept_damaged_traces=True)
    assert (tmp_path / "new" / FILE_NAME).exists()


def test_a_damaged_backup_does_not_count_as_holding_everything(lab, tmp_path):
    lab.calibrate()
    damage_a_trace(backup.back_up(lab.store.path.parent, tmp_path / "backups"))
    assert backup.back_up(lab.store.path.parent, tmp_path / "backups")


@pytest.mark.parametrize("replaced", ["readable", "damaged", "a new card's"])
def test_no_number_or_exported_file_is_used_twice_after_a_restore(replaced, tmp_path):
    data, lims = tmp_path / "data", tmp_path / "lims"
    lims.mkdir()

    def work(lab):
        """Returns the numbers that it was given."""
        lab.calibrate()
        corrections.change_details(lab.store, 2, Description(f"Renamed at {lab.now}"), WITH_REASON)
        sample = lab.run("Tank 2")
        report = review.approve(lab.store, sample.id, WITH_REASON).number
        export.write_new(lab.store, lims)
        [run], made = runs.of_sample(lab.store, sample.id), calibrations.page(lab.store)[0]
        revision = max(int(path.stem.rpartition("r")[2]) for path in lims.glob("sample-000002-r*"))
        numbers = [sample.id, run.id, report, made.id, made.number, revision, feed.latest(lab.store).id]
        lab.store.close()
        return numbers

    lab = Lab(data)
    export.begin(lab.store)
    lab.calibrate()
    lab.run("Tank 1")
    export.write_new(lab.store, lims)
    file = backup.back_up(data, tmp_path / "backups")
    lost = work(lab)
    exported = {path: path.read_bytes() for path in lims.iterdir()}
    if replaced == "damaged":
        lab.store.path.write_bytes(b"not a database" * 1000)
    elif replaced == "a new card's":
        shutil.rmtree(data)
        Lab(data).store.close()
    restore(file, data, by=WITH_REASON, now=lambda: lab.now)
    lab = Lab(data)
    lab.now += 60
    entry = audit.page(lab.store)[0]
    assert (entry.who, f"Restored the backup {file.name}" in str(entry.action)) == ("supervisor", True)
    again = work(lab)
    assert all(new > old for old, new in zip(lost, again, strict=True))
    assert replaced != "readable" or again[0] == lost[0] + 2  # a standard and a sample, with no gap
    assert {path: path.read_bytes() for path in exported} == exported
    assert len(list(lims.iterdir())) == len(exported) + 3


def test_the_export_never_writes_over_another_kits_file(lab, tmp_path):
    export.begin(lab.store)
    lab.calibrate()
    lab.run("Tank 1")
    (tmp_path / "sample-000002-r1.json").write_text("{}")
    export.write_new(lab.store, tmp_path)
    assert (tmp_path / "sample-000002-r1.json").read_text() == "{}"
    assert len(list(tmp_path.glob("sample-000002-r1-*.json"))) == 1


def test_a_restore_ends_every_login(lab, tmp_path):
    lab.store.insert("logins", secret_hash="x", at=0.0)
    restore(backup.back_up(lab.store.path.parent, tmp_path / "backups"), tmp_path / "new")
    with closing(Lab(tmp_path / "new").store) as store:
        assert store.column("SELECT id FROM logins") == []


def test_the_command_says_why_it_cannot_read_a_file(tmp_path, monkeypatch):
    def refuse(path, *_):
        raise PermissionError(13, "Permission denied", str(path))

    command = ["restore", str(tmp_path / "private" / "backup.db"), "--data", str(tmp_path)]
    assert "No such file" in CliRunner().invoke(main, command).stderr
    monkeypatch.setattr("pathlib.Path.open", refuse)  # the tests may run as root, whom nothing is denied
    assert "backup.db: Permission denied" in CliRunner().invoke(main, command).stderr
