import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.live.recorder import Recorder
from controller.store import runs, samples
from firmware.messages import Acknowledge, Samples, Status
from tests.controller.lab import GASOLINE, MV_PER_CODE, Lab, groups, records


def status(run):
    return Status("running" if run else "ready", (), (), True, {}, {}, {}, None, run, None, False)


def sent_mv(made):
    return np.concatenate([record.codes for record in made if isinstance(record, Samples)]) * MV_PER_CODE


def test_the_trace_and_the_real_times_are_stored_as_they_were_sent(lab):
    made = records(lab.program(), groups(GASOLINE))
    assert Recorder(lab.store).save(made) == [Acknowledge(made[0].run, len(made) - 1)]
    run = runs.find(lab.store, made[0].run)
    [trace] = runs.traces(lab.store, run.id)
    assert np.array_equal(trace.signal, sent_mv(made))
    assert np.array_equal(trace.time_s, np.arange(100, 720_000, 200) / 1000)
    assert (run.steps[0].planned_s, run.steps[0].actual_s, run.steps[0].valve) == (165, 165.001, "valve2")
    assert lab.store.value("SELECT count(*) FROM journal") == 0


def test_restarts_and_repeats_at_any_point_give_one_whole_trace(tmp_path):
    lab = Lab(tmp_path)

    @given(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 5)), max_size=5))
    def check(turns):
        made, done, before = records(lab.program(), []), 0, len(runs.page(lab.store, count=10**6))
        for again, more in [*turns, (0, len(made))]:
            Recorder(lab.store).save(made[max(0, done - again) : done + more])
            done += more
        assert len(runs.page(lab.store, count=10**6)) == before + 1
        run = runs.find(lab.store, made[0].run)
        assert (run.outcome, run.notices) == ("completed", [])
        assert np.array_equal(runs.traces(lab.store, run.id)[0].signal, sent_mv(made))

    check()
    lab.store.close()


def test_a_run_that_the_firmware_no_longer_knows_is_kept_as_interrupted(lab):
    lab.queue("Tank 1")
    made = records(lab.program(), groups(GASOLINE))[:3]
    Recorder(lab.store).save([*made, status(made[0].run)])
    assert runs.find(lab.store, made[0].run).outcome == "recording"
    Recorder(lab.store).save([status(None)])
    run = runs.find(lab.store, made[0].run)
    assert (run.outcome, run.duration_s) == ("interrupted", 239.9)
    assert np.array_equal(runs.traces(lab.store, run.id)[0].signal, sent_mv(made))
    assert [sample.name for sample in samples.in_state(lab.store, "queued")] == ["Tank 1"]


def test_missing_records_are_never_passed_over_in_silence(lab):
    made = records(lab.program(), [])
    Recorder(lab.store).save(made[:2] + made[3:])
    assert [remark.code for remark in runs.find(lab.store, made[0].run).notices] == ["records_lost"]


def test_a_full_disk_stores_nothing_of_a_batch_and_loses_nothing(lab):
    made = records(lab.program(), groups(GASOLINE))
    lab.store.db.execute(f"PRAGMA max_page_count = {lab.store.value('PRAGMA page_count')}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        Recorder(lab.store).save(made)
    assert runs.page(lab.store) == []
    lab.store.db.execute("PRAGMA max_page_count = 100000")
    Recorder(lab.store).save(made)
    assert np.array_equal(runs.traces(lab.store, runs.page(lab.store)[0].id)[0].signal, sent_mv(made))
