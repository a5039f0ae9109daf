import pytest

from controller import queue
from controller.live.recorder import Recorder
from controller.methods.common.model import IncompleteError
from controller.store import audit, runs, samples
from firmware.messages import Program
from retrogc.common.text import InputError
from tests.controller.lab import GASOLINE, OPERATOR, groups, records

WEIGHTS = {"sample_g": 6.75, "standard_g": 0.8}


def names(lab):
    return [sample.name for sample in samples.in_state(lab.store, "queued")]


def test_samples_run_in_the_order_that_they_are_put_in(lab):
    first, _, third = (lab.queue(name) for name in "ABC")
    queue.move(lab.store, third.id, 0, OPERATOR)
    queue.repeat(lab.store, first.id, OPERATOR)
    assert names(lab) == ["C", "A", "B", "A"]
    queue.remove(lab.store, first.id, OPERATOR)
    assert [lab.press().name for _ in range(3)] == ["C", "B", "A"]
    assert [(entry.old, entry.new) for entry in audit.of_sample(lab.store, third.id)][-1] == (3, 1)


def test_the_program_is_the_methods_timetable_in_seconds(lab):
    steps = [(step.at_s, step.valve, step.on) for step in lab.program().steps if hasattr(step, "valve")]
    assert steps == [(165, "valve2", True), (216, "valve1", True), (528, "valve2", False), (708, "valve1", False)]


def test_the_queue_asks_for_what_the_method_needs(lab):
    lab.method = "sht0693"
    with pytest.raises(IncompleteError):
        lab.queue("Tank 1")
    with pytest.raises(InputError, match="sample_gram"):
        lab.queue("Tank 1", entries=WEIGHTS | {"sample_gram": 1.0})
    assert names(lab) == []


@pytest.mark.parametrize("name", ["", "  ", "x" * 121, "a\0b", "\ud800"])
def test_a_name_must_be_printable(lab, name):
    with pytest.raises(InputError, match="name"):
        lab.queue(name)


def test_the_queue_has_a_limit(lab):
    with pytest.raises(InputError, match="500"):
        lab.queue("A", count=10**9)


def test_both_injections_are_scheduled_and_an_aborted_one_is_asked_for_again(lab):
    lab.method = "sht0693"
    sample = lab.queue("Tank 1", entries=WEIGHTS)
    lab.queue("Tank 2", entries=WEIGHTS)
    assert lab.press().state == "queued"
    stopped = lab.press(outcome="aborted")
    assert (stopped.state, stopped.name) == ("stopped", "Tank 1")
    assert len(runs.traces(lab.store, runs.of_sample(lab.store, stopped.id)[0].id)[0].signal) == 26 * 60 * 5
    upcoming = queue.next_run(lab.store)
    assert (upcoming.sample.id, upcoming.index) == (sample.id, 1)
    assert lab.press().id == sample.id
    assert [run.injection for run in runs.of_sample(lab.store, sample.id)] == [0, 1]
    assert names(lab) == ["Tank 2"]


def test_with_nothing_queued_the_button_runs_the_last_method_under_a_name_of_its_own(lab):
    lab.method = "sht0230-1"
    lab.queue("Cylinder")
    lab.press()
    one, other = lab.press(), lab.press()
    assert (one.method, one.role, one.name) == ("sht0230-1", "sample", f"2026-03-02 #{one.id}")
    assert other.name != one.name


def test_an_unnamed_sample_gets_its_second_injection_and_then_waits_for_its_weights(lab):
    queue.choose_method(lab.store, "sht0693", OPERATOR)
    first, second = lab.press(), lab.press()
    assert (second.id, second.state) == (first.id, "waiting")


def test_a_second_press_on_a_stale_program_is_not_taken_for_the_same_sample(lab):
    lab.start_the_day()
    queued, stale = lab.queue("Tank 1"), lab.program()
    first, second = (lab.press(groups(GASOLINE), stale) for _ in range(2))
    assert (first.id, lab.flags(first)) == (queued.id, set())
    assert second.name != "Tank 1"
    assert lab.flags(second) == {"not_queued"}


def test_a_run_without_a_program_is_kept_but_never_calculated(lab):
    lab.start_the_day()
    lab.queue("Tank 1")
    kept = lab.press(groups(GASOLINE), Program("", 720, ("FID1",)))
    assert (kept.state, lab.report(kept).result, names(lab)) == ("stopped", None, ["Tank 1"])


def test_a_running_sample_stays_in_the_queue(lab):
    sample = lab.queue("Tank 1")
    Recorder(lab.store).save(records(lab.program(), [])[:2])
    with pytest.raises(InputError, match="Abort"):
        queue.remove(lab.store, sample.id, OPERATOR)
    assert queue.next_run(lab.store).sample is None


def test_runs_keep_their_order_when_the_clock_is_wrong(lab):
    for name, wall_time in (("first", 1.8e9), ("second", 0.0), ("third", 1e9)):
        lab.now = wall_time
        lab.run(name)
    assert [sample.name for sample in samples.history(lab.store, samples.Search())] == ["third", "second", "first"]


def test_a_press_on_a_program_that_the_queue_has_overtaken_is_flagged(lab):
    """With the controller down, the firmware holds the next sample's program although this run was aborted."""
    lab.start_the_day()
    lab.queue("Tank 1"), lab.queue("Tank 2")
    aborted, recorder = records(lab.program(), [], outcome="aborted"), Recorder(lab.store)
    recorder.save(aborted[:1])
    held = lab.program()
    recorder.save(aborted[1:])
    filed = lab.press(groups(GASOLINE), held)
    assert (filed.name, lab.flags(filed), names(lab)) == ("Tank 2", {"out_of_turn", "after_abort"}, ["Tank 1"])
