"""What goes wrong at the bench must give a right result or a flag that names it, and an ordinary run no flag."""

import re
from functools import cache

import numpy as np
import pytest

from controller.trace import Trace
from tests.controller.methods.distillation.synthetic import (
    CARBONS,
    TABLE_2,
    band,
    blank,
    calibration,
    check,
    flags,
    ladder_trace,
    measured,
    method,
    peak,
    petroleum,
    result,
    time_of,
    trace,
    true_curve,
    usual_blank,
)

A, SHT, QUANTITY = "gost56720-a", "sht0558", "boiling_point_c"
JET, DIESEL, GAS_OIL, LUBE = (105, 300), (110, 430), (90, 510), (300, 540)


def sample(*parts, **shape):
    return measured("sample", trace(*parts, **{"seed": 3} | shape))


def error_in_r(outcome, method_id, *parts):
    found, limit = outcome.values[QUANTITY], method(method_id).repeatability
    pairs = [(found[point] - at_c, limit(QUANTITY, point, at_c)) for point, at_c in true_curve(*parts).items()]
    return max(abs(error) / r for error, r in pairs if r)


@pytest.mark.parametrize("method_id", [SHT, A])
@pytest.mark.parametrize("ends_c", [JET, GAS_OIL, LUBE])
def test_an_ordinary_oil_is_right_and_unflagged_and_its_n_alkanes_bear_out_the_scale(method_id, ends_c):
    outcome = result(sample(petroleum(*ends_c, late_s=0.2), bleed=11.05), method_id)
    assert flags(outcome) == set()
    assert error_in_r(outcome, method_id, petroleum(*ends_c)) < 0.2
    assert not check(outcome, "own_alkanes").advisory


@pytest.mark.parametrize(("late_s", "way"), [(13.0, "13.0 s later"), (-2.0, "2.0 s earlier")])
def test_n_alkanes_that_have_moved_are_flagged(late_s, way):
    outcome = result(sample(petroleum(*DIESEL, late_s=late_s)), A)
    assert flags(outcome) == {"own_alkanes"}
    assert way in str(check(outcome, "own_alkanes").text)


def test_a_shift_of_a_whole_carbon_number_is_flagged_too():
    assert flags(result(sample(petroleum(*DIESEL, late_s=44)))) == {"own_alkanes"}


def test_peaks_that_are_no_series_say_nothing_of_the_scale():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        isomers = [
            peak(at_s, area) for at_s, area in zip(rng.uniform(500, 1000, 25), rng.uniform(50, 900, 25), strict=True)
        ]
        remark = check(result(sample(petroleum(*DIESEL, wax=0), *isomers, hz=2)), "own_alkanes")
        assert (remark.passed, remark.advisory) == (True, True)


@cache
def solvent_elsewhere():
    run = ladder_trace(CARBONS, peak(190, 2000, 2.6), solvent=0)
    return method(SHT).calibrate([measured("calibration", run, carbon_numbers=CARBONS)], [])


@pytest.mark.parametrize("in_blank", [0, 3000])
def test_the_ladder_shows_where_the_solvent_is(in_blank):
    runs = sample(petroleum(*DIESEL), peak(190, 3000, 2.6), solvent=0), blank(peak(190, in_blank, 2.6), solvent=0)
    outcome = method(SHT).calculate(runs[0], solvent_elsewhere(), runs[1:])
    assert flags(outcome) == set()
    assert error_in_r(outcome, SHT, petroleum(*DIESEL)) < 0.1


def test_a_window_that_is_set_beside_the_solvent_is_flagged():
    run, wrong = sample(petroleum(*DIESEL), peak(190, 3000, 2.6), solvent=0), ("# solvent_min", "solvent_min")
    assert flags(method(SHT, wrong).calculate(run, solvent_elsewhere(), [blank(solvent=0)])) == {"solvent_counted"}


@pytest.mark.parametrize("method_id", [SHT, A])
def test_a_run_that_stops_on_clean_baseline_is_flagged_even_if_the_blank_does_too(method_id):
    run = sample(petroleum(*JET), petroleum(400, 530, 1e4), end_s=960)
    assert flags(result(run, method_id)) == {"blank_length"}
    assert "end_of_elution" in flags(result(run, method_id, [blank(end_s=960)]))


@pytest.mark.parametrize("method_id", [SHT, A])
@pytest.mark.parametrize(
    ("parts", "shape", "code"),
    [
        ((petroleum(*JET), petroleum(*LUBE, 600)), {}, "carry_over"),
        ((petroleum(*JET), petroleum(*LUBE, 600, wax=0)), {}, "carry_over"),
        ((petroleum(100, 485), band(380, 525, 650)), {}, "carry_over"),  # seen only as a shelf
        ((petroleum(*LUBE), petroleum(*JET, 600)), {}, "early_area"),
        ((petroleum(*DIESEL), peak(230, 800)), {}, "early_area"),  # the syringe's rinse
        ((petroleum(250, 490, 2e4),), {"bleed_s": 1350}, "bleed"),
        ((petroleum(*LUBE, 5e3),), {}, "bleed"),  # which may be right, but cannot be known to be
        ((petroleum(*JET, 3e6), lambda time_s: -11 / (1 + np.exp((1380 - time_s) / 60))), {}, "blank_fit"),  # no flame
    ],
)
def test_area_that_is_not_the_samples_is_flagged_by_its_cause(method_id, parts, shape, code):
    assert flags(result(sample(*parts, **shape), method_id)) == {code}


def test_carry_over_too_small_to_matter_is_not_flagged():
    assert flags(result(sample(petroleum(*JET), petroleum(*LUBE, 20)), A)) == set()


@pytest.mark.parametrize("shape", [{"bleed_s": 1372}, {"bleed": 12}])
def test_gosts_slope_passes_over_bleed_that_the_level_of_sht_0558_takes_for_sample(shape):
    run = sample(petroleum(*JET, 3e4), **shape)
    outcome = result(run, A)
    assert (flags(outcome), error_in_r(outcome, A, petroleum(*JET)) < 0.1) == (set(), True)
    assert flags(result(run, SHT)) & {"bleed", "end_of_elution"}


def test_a_heavy_hump_that_passes_for_the_blanks_bleed_is_flagged():
    outcome = result(sample(petroleum(100, 480)), A, [blank(petroleum(400, 540, 450, wax=0))])
    assert check(outcome, "blank_residue").passed
    assert flags(outcome) == {"blank_carry_over"}


def table(**mistyped):
    points = [[round(time_of(TABLE_2[n]) / 60, 2), mistyped.get(f"C{n}", TABLE_2[n])] for n in range(5, 45)]
    return method(SHT).calibrate([measured("calibration", boiling_points=points)], [])


def test_a_mistyped_point_of_a_table_flags_its_results():
    run = sample(petroleum(*DIESEL, wax=0))
    assert flags(method(SHT).calculate(run, table(), [usual_blank()])) == set()
    outcome = method(SHT).calculate(run, table(C12=219), [usual_blank()])
    assert (flags(outcome), "219.0 °C" in str(check(outcome, "table").text)) == ({"table"}, True)


@pytest.mark.parametrize("method_id", [SHT, A])
def test_a_passed_check_does_not_read_like_a_failure(method_id):
    checks = [*calibration(method_id).checks, *result(sample(petroleum(*DIESEL)), method_id).checks]
    assert all(one.passed for one in checks)
    assert [one for one in checks if re.search("must|should|needs|the limit is", str(one.text))] == []


def mishap(rng):
    """An oil, then its run and blank after one fault of a random size."""
    low_c = rng.uniform(100, 280)
    ends_c, area = (low_c, rng.uniform(low_c + 170, 520)), 10 ** rng.uniform(4.3, 5.3)
    own, size = petroleum(*ends_c, area), rng.uniform(-1, 1)
    ghost = petroleum(ends_c[1] - 10, max(ends_c[1] + 70, 545), area * abs(size) / 100, wax=0)
    faults = [
        lambda: (trace(petroleum(*ends_c, area, late_s=20 * size**3)), None),
        lambda: (trace(own, bleed=11 * (1 + size / 3)), None),
        lambda: (trace(own, bleed_s=1380 + 30 * size), None),
        lambda: (trace(own, lambda time_s: size * time_s / 1680), None),
        lambda: (trace(own, ghost), None),
        lambda: (trace(own), blank(ghost)),
        lambda: (trace(own, peak(time_of(low_c - 45), area * abs(size) / 100)), None),
        lambda: (trace(own, end_s=1300 + 350 * size), None),
        lambda: (Trace((run := trace(own)).time_s, np.minimum(run.signal, run.signal.max() * (0.7 + size / 4))), None),
    ]
    run, other = faults[rng.integers(len(faults))]()
    return own, measured("sample", run), [other or usual_blank()]


@pytest.mark.parametrize("method_id", [SHT, A])
def test_any_fault_of_the_bench_gives_a_right_result_or_a_flag(method_id):
    for seed in range(12):
        own, run, blanks = mishap(np.random.default_rng(seed))
        outcome = result(run, method_id, blanks)
        assert flags(outcome) or error_in_r(outcome, method_id, own) <= 1, seed
