"""From stored runs to results: calibrations, replicates, control samples and what is due."""

import pytest

from controller.queue import Description
from controller.results import corrections, qc, reports, revision, routine, summary
from controller.store import calibrations, methods, samples, specifications
from controller.store.specifications import Limit
from retrogc.common.text import InputError
from tests.controller.lab import BLEND, DAY_S, GASOLINE, OPERATOR, WITH_REASON

LEAKED = GASOLINE | {"saturates": 56.0, "olefins": 8.0}  # as when olefins break through the trap
NO_BENZENE = BLEND | {"benzene": 0.3}


def due(lab):
    return [need.role for need in routine.due(lab.store, methods.current(lab.store, lab.method), False)]


def test_a_result_is_what_was_injected_and_names_what_made_it(day):
    found = day.report(day.run("Tank 1"))
    assert {name: found.result.values["mass_percent"][name] for name in GASOLINE} == pytest.approx(GASOLINE, rel=2e-3)
    assert (found.version.name, found.calibration.number, found.revision.number) == ("sht0741", 1, 1)
    assert not found.sample.flagged


def test_a_run_before_its_calibration_is_kept_and_calculated_later(lab):
    early = lab.run("Tank 1")
    assert (early.state, lab.report(early).result) == ("waiting", None)
    assert "calibration" in str(early.note)
    lab.calibrate()
    assert lab.mass(early) == pytest.approx(1.0, rel=2e-3)


def test_a_failed_calibration_is_never_used(lab):
    lab.calibrate(NO_BENZENE)
    assert calibrations.newest(lab.store, "sht0741", False).status == "failed"
    assert lab.run("Tank 1").state == "waiting"
    with pytest.raises(InputError, match="not waiting"):
        corrections.confirm_calibration(lab.store, 1, WITH_REASON)
    lab.calibrate()  # it replaces the failed standard, instead of being averaged with it
    good = calibrations.in_force(lab.store, "sht0741", False)
    assert (good.number, len(good.standards)) == (2, 1)


def test_after_a_failed_calibration_the_earlier_one_serves_with_a_flag(day):
    day.calibrate(NO_BENZENE, name="Another blend")
    sample = day.run("Tank 1")
    assert (day.report(sample).calibration.number, day.flags(sample)) == (1, {"calibration_not_passed"})
    assert due(day) == ["calibration"]


def test_a_standard_run_before_ready_waits_for_a_person(lab):
    lab.calibrate(notice="not_ready")
    sample = lab.run("Tank 1")
    assert sample.state == "waiting"
    corrections.confirm_calibration(lab.store, 1, WITH_REASON)
    assert lab.mass(sample) == pytest.approx(1.0, rel=2e-3)


def test_a_simulated_calibration_never_serves_a_real_run(lab):
    lab.calibrate(simulated=True)
    assert lab.run("Real").state == "waiting"
    assert lab.run("Practice", simulated=True).state == "done"


def test_the_firmwares_doubts_and_a_changed_range_flag_the_result(lab):
    lab.calibrate(ranges={"FID1": "2"})
    assert "detector_range" not in lab.flags(lab.run("Same", ranges={"FID1": "2"}))
    assert {"clipped", "detector_range"} <= lab.flags(lab.run("Other", notice="clipped", ranges={"FID1": "3"}))


def test_a_sample_that_cannot_be_calculated_holds_up_no_other(day):
    empty = day.run("Nothing injected", {})
    assert empty.flagged
    assert day.run("Tank 1").state == "done"


def test_replicates_are_averaged_and_held_against_r(day):
    first, second = (
        day.run("Tank 1"),
        day.run("Tank 1", GASOLINE | {"saturates": 49.0, "olefins": 14.0 + 0.5, "non_benzene_aromatics": 35.5}),
    )
    assert day.report(first).mean.values["mass_percent"]["olefins"] == pytest.approx(14.25, abs=0.02)
    assert day.flags(second) == set()
    third = day.run("Tank 1", LEAKED)
    assert [day.flags(each) for each in (first, second, third)] == [{"replicates_disagree"}] * 3
    assert "repeatability.olefins" in [check.code for check in day.report(first).mean.checks if not check.passed]
    corrections.reject(day.store, third.id, WITH_REASON)
    assert [each.id for each in day.report(first).replicates] == [first.id, second.id]
    assert [samples.get(day.store, each.id).flagged for each in (first, second)] == [False, False]


def test_a_determination_without_any_value_is_no_replicate(day):
    first, _, repeat = day.run("Tank 1"), day.run("Tank 1", {}), day.run("Tank 1")
    found = day.report(repeat)
    assert [each.id for each in found.replicates] == [first.id, repeat.id]
    assert found.mean.values["mass_percent"]["olefins"] == pytest.approx(14.0, abs=0.02)


def test_a_flag_for_disagreeing_goes_with_the_misnamed_replicate(day):
    misnamed, right = day.run("Tank 1", LEAKED), day.run("Tank 1")
    corrections.change_details(day.store, misnamed.id, Description("Tank 2"), WITH_REASON)
    assert (day.flags(misnamed), day.flags(right)) == (set(), set())


def test_a_control_sample_that_failed_only_against_its_replicate_passes_when_that_is_rejected(lab):
    lab.calibrate()
    first, second = (lab.control(GASOLINE | {"benzene": each, "saturates": 51 - each}) for each in (0.96, 1.04))
    assert (samples.get(lab.store, first.id).passed, second.passed) == (True, False)  # r is 0.05 % by volume
    corrections.reject(lab.store, first.id, WITH_REASON)
    assert samples.get(lab.store, second.id).passed


def test_tomorrows_sample_of_the_same_name_is_no_replicate(day):
    day.run("Tank 1")
    day.now += DAY_S
    assert day.report(day.run("Tank 1", LEAKED)).mean is None


def test_results_after_a_failed_control_sample_are_flagged_until_one_passes(day):
    before = day.run("Before")
    assert day.control(LEAKED).passed is False
    during = day.run("During")
    assert due(day) == ["qc"]
    assert day.run("No certificate", role="qc").passed is None
    still = day.run("Still")
    assert day.control().passed
    after = day.run("After")
    assert [day.flags(each) for each in (before, during, still, after)] == [
        set(),
        {"after_failed_qc"},
        {"after_failed_qc"},
        set(),
    ]


def test_rejecting_a_spoilt_control_sample_lifts_its_flags_in_a_new_revision(day):
    spoilt, sample = day.control(LEAKED), day.run("Tank 1")
    corrections.reject(day.store, spoilt.id, WITH_REASON)
    assert (day.flags(sample), day.report(sample).revision_numbers) == (set(), [1, 2])


def test_a_chart_takes_its_own_limits_after_twenty_results_and_then_fails_a_shift_that_the_certificate_allows(lab):
    lab.calibrate()
    method = methods.current(lab.store, "sht0741").method

    def control(benzene):
        lab.now += DAY_S
        latest = lab.control(GASOLINE | {"benzene": benzene, "saturates": 51 - benzene})
        return latest, next(chart for chart in qc.charts(lab.store, method, latest) if chart.component == "benzene")

    for day in range(20):
        latest, chart = control(0.955 + 0.002 * (day % 2))
        assert latest.passed
    assert chart.limits.provisional
    latest, chart = control(1.045)  # 0.076 % by volume above the mean, where r is 0.05 % and so 3 sigma is 0.055 %
    assert not chart.limits.provisional
    assert (len(chart.points), chart.points[-1].signal, latest.passed, lab.flags(latest)) == (
        21,
        "action",
        False,
        {"qc_chart"},
    )


def test_the_queue_says_what_is_due(lab, monkeypatch):
    assert due(lab) == ["blank", "calibration", "qc"]
    lab.run("Dirty", GASOLINE, "blank")
    lab.calibrate()
    assert due(lab) == ["blank", "qc"]
    assert lab.flags(lab.run("Too soon")) == {"routine"}
    lab.control(name="Only once")
    assert "qc" in due(lab)  # 12 asks for two
    lab.start_the_day()
    assert due(lab) == []
    lab.now += 8 * DAY_S
    assert due(lab) == ["qc"]
    monkeypatch.setattr(routine, "boot", lambda: "another start-up")
    assert due(lab) == ["blank", "qc"]


def test_product_limits_are_judged_on_unrounded_values(day):
    limits = [Limit("mass_percent", "benzene", high=1.0), Limit("mass_percent", "olefins", 10, 18)]
    specifications.save(day.store, "sht0741", "Grade 95", limits, OPERATOR)
    found = day.report(day.run("Tank 1", GASOLINE | {"benzene": 1.004, "saturates": 49.996}))
    assert (
        next(
            line.shown for line in found.result.lines if (line.quantity, line.component) == ("mass_percent", "benzene")
        )
        == "1.00"
    )
    assert [verdict.inside for verdict in found.verdicts] == [False, True]
    assert (found.conformity, found.sample.verdict) == ("outside", "outside")


def test_a_result_is_never_inside_with_a_flag_or_a_missing_value(day):
    specifications.save(day.store, "sht0741", "Grade 95", [Limit("mass_percent", "benzene", high=2.0)], OPERATOR)
    sound, clipped = day.report(day.run("Tank 1")), day.report(day.run("Tank 2", notice="clipped"))
    partial = summary.conformity(sound.specification.judge({}), [])
    assert [sound.conformity, clipped.conformity, partial] == ["inside", "doubtful", "doubtful"]
    day.run("Tank 1", notice="clipped")
    assert reports.document(day.report(sound.sample))["specification"]["verdict"] == "doubtful"


@pytest.mark.parametrize(
    "limit",
    [
        Limit("mass_percent", "benzen", 0, 1),
        Limit("mass_percent", "benzene", 2, 1),
        Limit("mass_percent", "benzene"),
        Limit("mass_percent", "benzene", float("nan")),
    ],
)
def test_a_limit_that_could_never_judge_is_refused(lab, limit):
    with pytest.raises(InputError):
        specifications.save(lab.store, "sht0741", "Grade 95", [limit], OPERATOR)


def test_work_cut_short_by_a_power_cut_is_done_again_without_doubles(lab):
    standard = lab.calibrate()
    samples.update(lab.store, standard, state="pending")
    revision.calculate_pending(lab.store)
    assert lab.report(standard).revision_numbers == [1]
    assert len(calibrations.page(lab.store)) == 1
