import json

import pytest
from msgspec.structs import replace

from controller.integration import Delete
from controller.methods.common.model import Change
from controller.queue import Description
from controller.results import corrections, determination, export, routine
from controller.store import audit, calibrations, methods, revisions, specifications
from controller.store.revisions import Edit
from retrogc.common.text import InputError, Text
from tests.controller.lab import BLEND, DAY_S, GASOLINE, OPERATOR, WITH_REASON, entries, groups


def test_reprocessing_shows_its_effect_first_and_keeps_the_old_revision(day):
    sample = day.run("Tank 1")
    recipe = replace(determination.usual_recipe(day.store, sample), edits=(Edit(0, 0, Delete(at_s=188)),))
    shown = corrections.preview(day.store, sample.id, recipe)
    assert shown.values["mass_percent"]["saturates"] == pytest.approx(100 * 50 / 99, abs=0.03)
    assert day.report(sample).revision_numbers == [1]
    with pytest.raises(InputError, match="reason"):
        corrections.reprocess(day.store, sample.id, recipe, OPERATOR)
    corrections.reprocess(day.store, sample.id, recipe, WITH_REASON)
    new, old = day.report(sample), day.report(sample, 1)
    assert (new.revision.number, new.revision.who, new.result.values) == (2, "supervisor", shown.values)
    assert old.result.values["mass_percent"]["benzene"] == pytest.approx(1.0, rel=2e-3)
    assert old.result.checks[0].code == "superseded"
    entry = audit.of_sample(day.store, sample.id)[-1]
    assert (entry.reason, entry.old["edits"], entry.new["edits"][0]["event"]["kind"]) == ("a good reason", [], "delete")


@pytest.mark.parametrize(
    "edit", [Edit(0, 0, Delete(at_s=250)), Edit(1, 0, Delete(at_s=188)), Edit(0, -1, Delete(at_s=188))]
)
def test_an_edit_that_finds_nothing_changes_nothing(lab, edit):
    lab.calibrate()
    sample = lab.run("Tank 1")
    with pytest.raises(InputError):
        corrections.reprocess(
            lab.store, sample.id, replace(determination.usual_recipe(lab.store, sample), edits=(edit,)), WITH_REASON
        )
    assert (lab.report(sample).sample.state, lab.report(sample).revision_numbers) == ("done", [1])


def test_a_new_calibration_changes_a_result_only_when_a_person_asks(day):
    sample = day.run("Tank 1")
    day.now += DAY_S
    day.calibrate(BLEND | {"benzene": 1.2 / 1.1}, name="New blend")  # benzene's factor becomes 1.1
    assert day.report(sample).revision_numbers == [1]
    recipe = replace(determination.usual_recipe(day.store, sample), calibration_id=2)
    corrections.reprocess(day.store, sample.id, recipe, WITH_REASON)
    assert day.mass(sample) == pytest.approx(100 * 1.1 / 100.1, rel=3e-3)
    corrections.withdraw_calibration(day.store, 2, WITH_REASON)
    assert day.flags(sample) == {"calibration_withdrawn"}
    with pytest.raises(InputError, match="cannot be used"):
        corrections.preview(day.store, sample.id, recipe)


def test_an_unnamed_run_can_become_the_calibration_afterwards(lab):
    unnamed, sample = lab.press(groups(BLEND)), lab.run("Tank 1")
    given = Description("Blend", "calibration", entries("amounts", BLEND))
    with pytest.raises(InputError, match="reason"):
        corrections.change_details(lab.store, unnamed.id, given, OPERATOR)
    corrections.change_details(lab.store, unnamed.id, given, WITH_REASON)
    assert lab.mass(sample) == pytest.approx(1.0, rel=2e-3)
    assert audit.of_sample(lab.store, unnamed.id)[-1].old["name"] == unnamed.name


def test_correcting_a_standards_amount_withdraws_its_calibration_and_makes_another(lab):
    standard = lab.calibrate()
    corrected = entries("amounts", BLEND | {"benzene": 1.3, "saturates": 36.5})
    corrections.change_details(lab.store, standard.id, Description("Blend", "calibration", corrected), WITH_REASON)
    assert [(each.number, each.status) for each in calibrations.page(lab.store)] == [(2, "passed"), (1, "withdrawn")]


def test_renaming_moves_a_determination_between_series(lab):
    lab.calibrate()
    first, second, third = (lab.run("Tank 1") for _ in range(3))
    corrections.change_details(lab.store, first.id, Description("Tank 2"), WITH_REASON)
    assert lab.report(first).replicates == []
    assert [each.id for each in lab.report(third).replicates] == [second.id, third.id]
    assert lab.report(first, 1).sample.name == "Tank 1"
    corrections.change_details(lab.store, first.id, Description("Tank 1"), WITH_REASON)
    assert [each.id for each in lab.report(third).replicates] == [first.id, second.id, third.id]


def test_a_role_with_another_timetable_is_refused(lab):
    sample = lab.run("Tank 1")
    with pytest.raises(InputError, match="other injections"):
        corrections.change_details(
            lab.store, sample.id, Description("Tank 1", "scouting", {"step": "valves"}), WITH_REASON
        )


def test_a_copy_is_edited_and_the_built_in_stays(lab):
    built_in = methods.current(lab.store, "sht0741")
    edited = built_in.source.replace("at_min = 3.6, valve", "at_min = 3.7, valve")
    with pytest.raises(InputError, match="Copy it"):
        methods.edit(lab.store, "sht0741", edited, WITH_REASON)
    methods.copy(lab.store, "sht0741", "Our own", OPERATOR)
    with pytest.raises(InputError, match="duraton_min"):
        methods.edit(lab.store, "Our own", edited.replace("duration_min", "duraton_min"), WITH_REASON)
    lab.method = "Our own"
    lab.calibrate()
    methods.edit(lab.store, "Our own", edited, WITH_REASON)
    assert "3.6" in audit.page(lab.store)[0].old[0]
    assert 222 in [step.at_s for step in lab.program().steps]
    assert "calibration_version" in lab.flags(lab.run("Tank 1"))
    assert methods.current(lab.store, "sht0741") == built_in


def test_proposed_times_go_into_a_copy_when_a_person_accepts_them(lab):
    lab.calibrate()
    sample = lab.run("Scouting", GASOLINE)
    with pytest.raises(InputError, match="proposes no"):
        corrections.accept_proposal(lab.store, sample.id, OPERATOR, "Our own")
    last = revisions.latest(lab.store, sample.id)
    proposal = [Change(("injection", 0, "valves", 0, "at_min"), Text("Isolate the trap"), 2.75, 2.7)]
    revisions.add(lab.store, sample, last.recipe, replace(last.result, proposal=proposal), "test", None)
    with pytest.raises(InputError, match="Copy it"):
        corrections.accept_proposal(lab.store, sample.id, OPERATOR)
    corrections.accept_proposal(lab.store, sample.id, OPERATOR, "Our own")
    assert lab.program().steps[0].at_s == pytest.approx(162)


def test_renaming_a_standard_does_not_bring_its_withdrawn_calibration_back(lab):
    standard = lab.calibrate()
    corrections.withdraw_calibration(lab.store, 1, WITH_REASON)
    corrections.change_details(
        lab.store, standard.id, Description("Old blend", "calibration", standard.entries), WITH_REASON
    )
    assert calibrations.in_force(lab.store, "sht0741", False) is None


def test_a_standard_whose_calibration_was_withdrawn_is_due_again(lab):
    daily = '\n[[routine]]\nrole = "calibration"\nevery = "day"\nlabel = "The blend"\n'
    lab.method = "Daily"
    source = methods.copy(lab.store, "sht0741", lab.method, OPERATOR).source
    version = methods.edit(lab.store, lab.method, source + daily, WITH_REASON)
    lab.calibrate()
    lab.now += DAY_S
    lab.calibrate()
    corrections.withdraw_calibration(lab.store, 2, WITH_REASON)
    assert "calibration" in [each.role for each in routine.due(lab.store, version, False)]


def test_the_export_folder_takes_back_a_result_that_is_gone(lab, tmp_path):
    export.begin(lab.store)
    lab.calibrate()
    lost, standard = lab.run("Tank 1"), lab.run("Blend", BLEND)
    corrections.withdraw_calibration(lab.store, 1, WITH_REASON)
    corrections.change_details(
        lab.store, lost.id, Description("Tank 2"), WITH_REASON
    )  # now there is no calibration for it
    corrections.change_details(lab.store, standard.id, Description("Blend", "blank"), WITH_REASON)
    export.write_new(lab.store, tmp_path)
    for sample in (lost, standard):
        last = json.loads(max(tmp_path.glob(f"sample-{sample.id:06}-*")).read_text())
        assert (last["revision"]["number"], last["results"]) == (3, {})


def test_a_copy_of_a_method_keeps_its_product_limits(lab):
    limits = [specifications.Limit("mass_percent", "benzene", high=1.0)]
    specifications.save(lab.store, "sht0741", "Grade 95", limits, OPERATOR)
    methods.copy(lab.store, "sht0741", "Our own", OPERATOR)
    assert specifications.find(lab.store, "Our own", None).limits == limits
