"""A database in each released format opens whole. Those files are never made again: a new format adds one."""

import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from controller.live.recorder import Recorder
from controller.results import corrections, export, reports, review, revision
from controller.store import accounts, audit, calibrations, feed, methods, runs, samples
from controller.store.database import FILE_NAME, Store
from retrogc.common.text import InputError
from tests.controller.lab import GASOLINE, WITH_REASON


def unpack(number, folder):
    packed = Path(__file__).with_name("released") / f"format-{number}.db.xz"
    (folder / FILE_NAME).write_bytes(lzma.decompress(packed.read_bytes()))
    return folder / FILE_NAME


def rows(path, like=None):
    """Every table's rows. With `like`, only the tables and columns that it has."""
    with closing(sqlite3.connect(path)) as db:
        tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '*sqlite_*'")
        found = {name: db.execute(f"SELECT * FROM {name}").fetchall() for (name,) in tables.fetchall()}
    return {name: [row[: len(old[0])] for row in found[name]] if old else [] for name, old in (like or found).items()}


@pytest.mark.parametrize("number", [1, 2])
def test_it_has_the_tables_of_a_new_database_and_every_row_that_it_had(number, tmp_path):
    before = rows(path := unpack(number, tmp_path))
    with closing(Store(tmp_path)) as store, closing(Store(tmp_path / "new")) as new:
        layout = "SELECT sql FROM sqlite_master ORDER BY name"
        assert store.column(layout) == new.column(layout), "a released migration was edited"
        revision.calculate_pending(store)
    assert rows(path, like=before) == before


def test_a_migration_that_fails_halfway_leaves_format_1(tmp_path):
    with closing(sqlite3.connect(path := unpack(1, tmp_path))) as db:
        db.execute("CREATE TABLE counters (in_the_way)")
    with pytest.raises(InputError):
        Store(tmp_path)
    with closing(sqlite3.connect(path)) as db:
        assert "batch" not in db.execute("SELECT sql FROM sqlite_master WHERE name = 'samples'").fetchone()[0]


def test_results_of_format_1_keep_their_verdicts_and_their_place_in_the_export_and_can_be_approved(tmp_path):
    with closing(sqlite3.connect(unpack(1, tmp_path))) as db, db:
        *_, (written,), (_,) = db.execute("SELECT id FROM revisions WHERE role = 'sample' ORDER BY id")
        db.execute("INSERT OR REPLACE INTO settings VALUES ('exported_through', ?)", [str(written)])
    with closing(Store(tmp_path)) as store:
        [sample] = samples.history(store, samples.Search("汽油", role="sample"))
        before = reports.document(reports.gather(store, sample.id))
        revision.calculate_pending(store)
        export.begin(store)
        export.write_new(store, tmp_path)
        assert len(list(tmp_path.glob("*-r*.json"))) == 1
        assert reports.document(reports.gather(store, sample.id)) == before
        assert [each.id for each in samples.history(store, samples.Search(verdict="outside"))] == [sample.id]
        assert sample.id in [each.sample.id for each in review.awaiting(store, 0, 9)]
        assert review.approve(store, sample.id, WITH_REASON).number == 1


def test_the_reports_of_format_2_are_as_they_were_approved(tmp_path):
    unpack(2, tmp_path)
    with closing(Store(tmp_path)) as store:
        first, second = (reports.document(reports.approved(store, number)) for number in (1, 2))
        assert [(each["approval"]["status"], each["specification"]["verdict"]) for each in (first, second)] == [
            ("superseded", "outside"),
            ("approved", "inside"),
        ]
        assert (first["batch"], first["mean"]["reported"]["mass_percent"]["benzene"]) == ("批号 17", "1.01")
        assert "#6 was rejected" in first["approval"]["superseded"]["cause"]
        assert [event.kind for event in feed.unread(store, "export")][-1] == "approval"


def test_everything_in_format_1_is_still_there(tmp_path):
    unpack(1, tmp_path)
    with closing(Store(tmp_path)) as store:
        assert len([version.method for version in methods.catalogue(store)]) == 8  # as they were then
        methods.install_built_ins(store)
        documents = [
            reports.document(reports.gather(store, each.id)) for each in samples.history(store, samples.Search())
        ]
        assert len(documents) == 10

        gasoline, oil = (
            reports.gather(store, samples.history(store, samples.Search(words))[0].id) for words in ("汽油", "газойль")
        )
        assert (gasoline.revision_numbers, [verdict.inside for verdict in gasoline.verdicts]) == ([1, 2], [False])
        for result in (gasoline.result, corrections.preview(store, gasoline.sample.id, gasoline.revision.recipe)):
            assert {key: result.values["mass_percent"][key] for key in GASOLINE} == pytest.approx(GASOLINE, rel=5e-3)
        for result in (oil.result, corrections.preview(store, oil.sample.id, oil.revision.recipe)):
            assert result.values["boiling_point_c"]["50"] == pytest.approx(290, abs=0.1)

        lengths = [len(trace.signal) for run in runs.page(store) for trace in runs.traces(store, run.id)]
        assert lengths == [3360] * 2 + [3600] * 6
        assert [len(each.traces()[0].signal) for each in Recorder(store).recordings.values()] == [1200]
        assert [each.status for each in calibrations.page(store)] == ["passed"] * 2
        assert accounts.log_in(store, "chief", "only for this test")
        assert "Reprocessed 92号汽油" in [str(entry.action) for entry in audit.page(store)]
