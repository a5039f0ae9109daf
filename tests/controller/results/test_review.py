"""A report says the same for as long as it has the same revisions, and an approved one can only be superseded."""

import json
import random
import shutil
from contextlib import closing, suppress

import pytest
from msgspec.structs import replace

from controller import queue
from controller.integration import Delete
from controller.results import corrections, determination, export, reports, review
from controller.store import approvals, audit, feed, revisions, samples, stamps
from controller.store.revisions import Edit
from controller.store.samples import Search
from controller.store.specifications import Limit
from controller.store.stamps import ConflictError
from retrogc.common.text import InputError
from tests.controller.lab import GASOLINE, HOUR_S, OPERATOR, WITH_REASON, Lab

FIRST, SECOND = 5, 6  # the two determinations of Tank 3


def benzene(percent):
    return GASOLINE | {"benzene": percent, "saturates": 51 - percent}


def limit(lab, high, **more):
    limits = [Limit("mass_percent", "benzene", high=high)]
    corrections.change_limits(lab.store, "sht0741", "Grade 95", limits, WITH_REASON, **more)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("review"))
    with closing(lab.store):
        lab.start_the_day()
        limit(lab, 1.0)
        lab.run("Tank 3", benzene(0.99))
        lab.run("Tank 3", benzene(1.03))  # the mean is 1.01
    return lab.store.path.parent


@pytest.fixture
def lab(folder, tmp_path):
    lab = Lab(shutil.copytree(folder, tmp_path / "data"))
    lab.now += 2 * HOUR_S
    with closing(lab.store):
        yield lab


def shown(found):
    """All that a sheet shows of the result."""
    sample, details = found.sample, ("name", "batch", "sampled_at", "comment", "operator", "entries")
    return [found.revision.result, found.mean, found.verdicts, found.conformity, *(getattr(sample, k) for k in details)]


def delete_benzene(lab, sample_id=SECOND, **more):
    recipe = determination.usual_recipe(lab.store, samples.get(lab.store, sample_id))
    edits = () if recipe.edits else (Edit(0, 0, Delete(at_s=188)),)
    corrections.reprocess(lab.store, sample_id, replace(recipe, edits=edits), WITH_REASON, **more)


def describe(lab, sample_id=SECOND, seen=None, **changes):
    given = replace(queue.describe(samples.get(lab.store, sample_id)), **changes)
    corrections.change_details(lab.store, sample_id, given, WITH_REASON, seen=seen)


def test_an_edit_of_a_replicate_gives_a_new_revision_and_leaves_the_printed_one_as_it_was(lab):
    printed = reports.gather(lab.store, FIRST)
    assert (printed.conformity, printed.verdicts[0].value) == ("outside", pytest.approx(1.01, abs=0.002))
    delete_benzene(lab)
    now = reports.gather(lab.store, FIRST)
    assert (now.conformity, now.revision.number) == ("doubtful", printed.revision.number + 1)
    assert str(now.revision.reason) == "The integration of determination #6 was edited. Reason: a good reason"
    assert shown(reports.gather(lab.store, FIRST, printed.revision.number)) == shown(printed)


TOUCHES = {
    "integration of determination #6 was edited": delete_benzene,
    "Determination #7 was added": lambda lab: lab.run("Tank 3"),
    "Determination #5 was rejected": lambda lab: corrections.reject(lab.store, FIRST, WITH_REASON),
    "details of determination #6 were changed. Reason": lambda lab: describe(lab, name="Tank 4"),
    "details of determination #5": lambda lab: describe(lab, FIRST, comment="Cloudy"),
    "details of determination #6": lambda lab: describe(lab, role="blank"),
    "Calibration 1 has been withdrawn": lambda lab: corrections.withdraw_calibration(lab.store, 1, WITH_REASON),
    "has been withdrawn": lambda lab: corrections.reject(lab.store, 2, WITH_REASON),
    "control sample Control failed": lambda lab: delete_benzene(lab, 4),
    "sent back for review": lambda lab: review.reopen(lab.store, FIRST, WITH_REASON),
}


@pytest.mark.parametrize("cause", TOUCHES)
def test_whatever_touches_an_approved_report_supersedes_it_with_the_cause(lab, cause):
    review.approve(lab.store, FIRST, WITH_REASON)
    before = reports.approved(lab.store, 1)
    assert (before.approval.who, before.approval.cause, list(before.determinations)) == ("supervisor", None, [5, 6])
    TOUCHES[cause](lab)
    after = reports.approved(lab.store, 1)
    assert cause in str(after.approval.cause)
    assert shown(after) == shown(before)
    assert [each.id for each in samples.history(lab.store, Search(approval="superseded"))] == [SECOND, FIRST]
    assert any("Report No. 1 was superseded" in str(entry.action) for entry in audit.page(lab.store))


def test_other_work_leaves_an_approved_report_standing_under_its_own_limits(lab):
    review.approve(lab.store, FIRST, WITH_REASON)
    other = lab.run("Tank 4", benzene(1.01))
    lab.calibrate()
    limit(lab, 1.5)
    found = reports.approved(lab.store, 1)
    assert (found.approval.cause, found.conformity, found.specification.limits[0].high) == (None, "outside", 1.0)
    assert (other.verdict, samples.get(lab.store, other.id).verdict) == ("outside", "inside")
    review.reopen(lab.store, FIRST, WITH_REASON)
    assert review.approve(lab.store, SECOND, OPERATOR).number == 2
    assert reports.approved(lab.store, 2).conformity == "inside"


def test_no_sequence_of_changes_alters_a_revision_or_leaves_a_stale_approval(lab):
    chance, first_seen = random.Random(3), {}
    changes = [
        lambda each: delete_benzene(lab, each),
        lambda each: describe(lab, each, name=chance.choice(["Tank 3", "Tank 4"])),
        lambda each: describe(lab, each, batch=chance.choice(["", "17"])),
        lambda each: limit(lab, chance.choice([0.9, 1.5]), rounded=chance.random() < 0.5),
        lambda each: review.approve(lab.store, each, WITH_REASON),
        lambda each: review.approve(lab.store, each, WITH_REASON),
    ]
    ids = [FIRST, SECOND, lab.run("Tank 3").id]
    for _ in range(25):
        with suppress(InputError):
            chance.choice(changes)(chance.choice(ids))
        for found in (reports.gather(lab.store, each) for each in ids):
            first_seen.setdefault((found.sample.id, found.revision.number), shown(found))
            members = samples.replicates(lab.store, found.sample)
            assert found.determinations == {each.id: revisions.latest(lab.store, each.id).number for each in members}
            standing = found.approval is not None and found.approval.cause is None
            assert standing == found.numbered == (found.sample.approval == "approved")
            assert found.sample.verdict == found.conformity
    assert {key: shown(reports.gather(lab.store, *key)) for key in first_seen} == first_seen
    assert len(approvals.page(lab.store)) > 2


def test_review_lists_each_series_once_with_flags_and_edits_first(lab):
    limit(lab, 1.5)
    flagged, edited, plain = lab.run("A", notice="clipped"), lab.run("B"), lab.run("C")
    describe(lab, edited.id, entries={"other_laboratory.benzene": 0.83})
    listed = [(each.sample.id, each.flagged, each.edited) for each in review.awaiting(lab.store, 0, 9)]
    assert listed == [(edited.id, False, True), (flagged.id, True, False), (plain.id, False, False), (6, False, False)]
    review.approve(lab.store, FIRST, OPERATOR)
    assert SECOND not in [each.sample.id for each in review.awaiting(lab.store, 0, 9)]


def test_what_cannot_be_approved_says_why(lab):
    def refusal(sample_id, by=WITH_REASON):
        with pytest.raises(InputError) as error:
            review.approve(lab.store, sample_id, by)
        return str(error.value)

    assert "Give a comment" in refusal(FIRST, OPERATOR)
    assert "result of a sample" in refusal(3)
    assert "no value" in refusal(lab.run("Flame out", {}).id)
    review.approve(lab.store, FIRST, WITH_REASON)
    assert "already approved, as Report No. 1" in refusal(SECOND)
    corrections.change_limits(lab.store, "sht0741", "Other", [Limit("mass_percent", "olefins", high=9)], WITH_REASON)
    describe(lab, specification="Other")
    assert "different specifications" in refusal(FIRST)


def test_a_change_made_on_a_page_that_is_out_of_date_is_refused(lab):
    number = stamps.of(revisions.latest(lab.store, FIRST).number)
    description = stamps.of(queue.describe(samples.get(lab.store, SECOND)))
    describe(lab, comment="From the first phone", seen=description)
    for change in (
        lambda: describe(lab, batch="From the second", seen=description),
        lambda: review.approve(lab.store, FIRST, WITH_REASON, seen=number),
        lambda: review.reopen(lab.store, FIRST, WITH_REASON, seen=number),
        lambda: corrections.reject(lab.store, FIRST, WITH_REASON, seen=number),
        lambda: delete_benzene(lab, FIRST, seen=number),
    ):
        with pytest.raises(ConflictError):
            change()
    assert audit.page(lab.store)[0].new["comment"] == "From the first phone"


def test_limits_are_judged_on_rounded_values_by_choice(lab):
    sample = lab.run("Tank 4", benzene(1.003))  # reported as 1.00
    assert sample.verdict == "outside"
    limit(lab, 1.0, rounded=True)
    assert (lab.report(sample).conformity, lab.report(sample).verdicts[0].value) == ("inside", 1.0)
    assert reports.gather(lab.store, FIRST).verdicts[0].value == 1.01


def test_another_batch_or_sampling_time_is_another_sample(lab):
    describe(lab, batch="17")
    assert reports.gather(lab.store, FIRST).mean is None
    describe(lab, FIRST, batch="17")
    assert list(reports.gather(lab.store, FIRST).determinations) == [FIRST, SECOND]
    assert len(samples.history(lab.store, Search("17"))) == 2
    describe(lab, sampled_at=lab.now)
    assert reports.gather(lab.store, FIRST).mean is None


def test_the_export_folder_and_the_feed_carry_the_approval_and_its_end(lab, tmp_path):
    export.begin(lab.store)
    feed.begin(lab.store, "mqtt")
    review.approve(lab.store, FIRST, WITH_REASON)
    export.write_new(lab.store, tmp_path)
    corrections.reject(lab.store, SECOND, WITH_REASON)
    export.write_new(lab.store, tmp_path)
    files = {path.stem: json.loads(path.read_text()) for path in tmp_path.glob("*.json")}
    assert {name: each["approval"]["status"] for name, each in files.items()} == {
        "report-000001-approved": "approved",
        "report-000001-superseded": "superseded",
        "sample-000006-r2": "superseded",
        "sample-000005-r3": "superseded",
    }
    approved = files["report-000001-approved"]
    assert (approved["approval"]["by"], approved["mean"]["reported"]["mass_percent"]["benzene"]) == (
        "supervisor",
        "1.01",
    )
    assert {event.key for event in feed.unread(lab.store, "mqtt")} == {each["event"]["id"] for each in files.values()}
