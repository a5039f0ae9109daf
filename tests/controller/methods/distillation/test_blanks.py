from itertools import permutations

import pytest

from controller.integration import Off
from controller.methods.common.model import IncompleteError, passed
from retrogc.common.text import InputError
from tests.controller.methods.distillation.synthetic import (
    HOUR_S,
    band,
    blank,
    calibration,
    flags,
    ladder,
    ladder_trace,
    measured,
    method,
    oil,
    peak,
    result,
    trace,
)

NOON = 1.8e9


def dated(hours, *parts):
    return blank(*parts, key=f"{hours} h", at=NOON + hours * HOUR_S, hz=2)


def alone(run):
    return method("sht0558").calculate(run, None, [])


def test_without_a_blank_the_result_waits():
    with pytest.raises(IncompleteError, match="blank"):
        method("sht0558").calculate(oil(), calibration("sht0558"), [])


@pytest.mark.parametrize(
    ("hours", "chosen", "flagged"),
    [
        ([-5, -2, 1], "-2 h", set()),
        ([-23, 1], "-23 h", set()),
        ([-25, 3, 1], "1 h", set()),
        ([-25, -60, 40], "-25 h", {"blank_day"}),
    ],
)
def test_the_latest_before_the_sample_is_taken_else_the_earliest_after(hours, chosen, flagged):
    sample = oil(at=NOON, hz=2)
    for order in permutations([dated(each) for each in hours]):
        outcome = result(sample, blanks=order)
        assert (outcome.blank_key, flags(outcome)) == (chosen, flagged)


def test_a_dirty_blank_is_passed_over_whatever_it_is_called():
    blanks = [dated(-1, band(150, 450, 1e5)), dated(-2, peak(800, 400)), dated(-3)]
    outcome = result(oil(at=NOON), blanks=blanks)
    assert (outcome.blank_key, flags(outcome)) == ("-3 h", set())


def test_a_blank_that_was_cut_off_at_once_does_not_block_the_others():
    assert (
        result(oil(), blanks=[blank(key="aborted", end_s=3), measured("blank"), blank(key="true")]).blank_key == "true"
    )


def test_without_times_the_cleanest_is_taken():
    blanks = [blank(peak(800, area), key=key) for key, area in [("a", 100), ("b", 10), ("c", 200)]]
    assert {result(oil(), blanks=order).blank_key for order in permutations(blanks)} == {"b"}


def test_a_tie_is_broken_by_content_not_by_name_or_order():
    def chosen(names, way):
        blanks = [
            blank(key=name, offset=offset, noise=0, step=2**-5) for name, offset in zip(names, (4, 8), strict=True)
        ]
        return names.index(result(oil(), blanks=blanks[::way]).blank_key)

    assert len({chosen(names, way) for names in ("ab", "ba") for way in (1, -1)}) == 1


@pytest.mark.parametrize(("area", "flagged"), [(280, set()), (320, {"blank_residue"})])
def test_the_residue_must_be_under_three_thousandths_of_the_sample(area, flagged):
    assert flags(result(oil(), blanks=[blank(peak(800, area))])) == flagged


def test_where_none_passes_the_cleanest_is_used_and_flagged():
    outcome = result(oil(at=NOON), blanks=[dated(-1, peak(800, 900)), dated(-2, peak(800, 500))])
    assert (outcome.blank_key, flags(outcome)) == ("-2 h", {"blank_residue"})


def test_a_blank_with_more_bleed_than_the_sample_does_not_fit():
    assert flags(result(oil(), blanks=[blank(bleed=14)])) == {"blank_fit"}


def test_a_blank_that_lacks_the_samples_bleed_is_not_preferred_for_being_clean():
    blanks = [blank(key="flame out", bleed=0, solvent=0, noise=0.001), blank(peak(800, 20), key="true")]
    assert result(oil(), blanks=blanks).blank_key == "true"


def test_a_short_blank_is_flagged():
    assert flags(result(oil(150, 250, bleed=0), blanks=[blank(end_s=1000, bleed=0)])) == {"blank_length"}


def test_an_n_alkane_run_of_another_day_is_flagged():
    sht = method("sht0558")
    for hours, flagged in [(-23, set()), (-25, {"calibration_day"})]:
        made = sht.calibrate([ladder(at=NOON + hours * HOUR_S)], [])
        assert flags(sht.calculate(oil(at=NOON), made, [dated(-1)])) == flagged


@pytest.mark.parametrize(
    "shape", [{}, {"bleed": 0, "solvent": 0}, {"hz": 20, "step": 0.03125, "noise": 0.004}, {"noise": 0.2}]
)
def test_an_empty_run_passes_alone(shape):
    outcome = alone(blank(lambda time_s: 0.05 * time_s / 1680, **shape))
    assert (flags(outcome), len(outcome.checks)) == (set(), 2)


@pytest.mark.parametrize(
    ("run", "code"),
    [
        (trace(band(150, 450, 1e5)), "blank_residue"),
        (ladder_trace(), "blank_residue"),
        (trace(end_s=1400), "blank_plateau"),
        (trace(bleed=0, solvent=0, noise=0), "blank_signal"),
    ],
)
def test_a_blank_fails_alone(run, code):
    outcome = alone(measured("blank", run))
    assert flags(outcome) == {code}
    assert not passed(outcome.checks)


def test_a_blank_takes_no_edit():
    with pytest.raises(InputError, match="would change nothing"):
        alone(measured("blank", trace(), events=[Off(start_s=1, end_s=9)]))
