"""A database in each released format opens whole. Those files are never made again: a new format adds one."""

import lzma
from contextlib import closing
from pathlib import Path

import pytest

from controller.live.recorder import Recorder
from controller.results import corrections, reports
from controller.store import accounts, audit, calibrations, methods, runs, samples
from controller.store.database import FILE_NAME, Store
from tests.controller.lab import GASOLINE


@pytest.mark.parametrize("name", ["format-1.db.xz"])
def test_everything_in_it_is_still_there(name, tmp_path):
    (tmp_path / FILE_NAME).write_bytes(
        lzma.decompress(Path(__file__).with_name("released").joinpath(name).read_bytes())
    )
    with closing(Store(tmp_path)) as store, closing(Store(tmp_path / "new")) as new:
        layout = "SELECT sql FROM sqlite_master ORDER BY name"
        assert store.column(layout) == new.column(layout), "a released migration was edited"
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
