import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.integration import Peak, integrate
from controller.methods.distillation.alkanes import assign
from tests.controller.methods.distillation.synthetic import CARBONS, SOLVENT_S, TABLE_2, time_of

WINDOW = (SOLVENT_S - 8, SOLVENT_S + 8)
LISTS = [CARBONS, CARBONS[2:], list(range(5, 31)), list(range(8, 41, 2)), list(range(10, 19))]


def at(time_s, area=400.0):
    return Peak(time_s, area, area / 4, time_s - 5, time_s + 5, 0, 0, "BB", 4.0, 1.0, None, 1e3)


def alkanes(carbons, areas=None):
    return [at(time_of(TABLE_2[n]), (areas or {}).get(n, 400.0)) for n in carbons]


def is_right(assignment):
    return all(abs(peak.rt_s - time_of(TABLE_2[n])) < 1e-6 for n, peak in assignment.alkanes.items())


def is_sure(assignment):
    return not assignment.fault and not assignment.doubt


@pytest.mark.parametrize("carbons", LISTS)
@pytest.mark.parametrize(
    ("others", "window", "last_area"),
    [
        ([at(SOLVENT_S)], WINDOW, 400),
        ([at(SOLVENT_S, 1e6)], None, 400),
        ([at(SOLVENT_S, 1e6)], (220, 240), 400),
        ([at(SOLVENT_S), at(690, 300), at(640, 60)], WINDOW, 400),
        ([at(SOLVENT_S), at(690, 100), at(640, 60)], WINDOW, 12),
    ],
    ids=["solvent of an alkane's size", "no window", "wrong window", "impurities", "tiny last alkane"],
)
def test_numbers_do_not_slip(carbons, others, window, last_area):
    found = assign(alkanes(carbons, {carbons[-1]: last_area}) + others, carbons, window, {})
    assert is_sure(found)
    assert is_right(found)
    assert [peak.rt_s for peak in found.solvents] == [SOLVENT_S]


@settings(max_examples=150)
@given(
    carbons=st.sampled_from(LISTS),
    lost=st.none() | st.integers(0, 99),
    solvent=st.sampled_from([100.0, 400.0, 1e5]),
    last_area=st.sampled_from([4.0, 40.0, 400.0]),
    impurities=st.integers(0, 8),
    seed=st.integers(0, 9999),
)
def test_a_wrong_reading_is_never_sure(carbons, lost, solvent, last_area, impurities, seed):
    random = np.random.default_rng(seed)
    areas = {n: random.uniform(200, 800) for n in carbons} | {carbons[-1]: last_area}
    present = [n for n in carbons if lost is None or n != carbons[lost % len(carbons)]]
    # An impurity at a lost alkane's own time would be that alkane to anyone.
    strays_s = [t for t in random.uniform(30, 1600, impurities) if min(abs(t - p.rt_s) for p in alkanes(carbons)) > 15]
    strays = [at(time_s, 10 ** random.uniform(-1, 1.5)) for time_s in strays_s]
    found = assign([*alkanes(present, areas), at(SOLVENT_S, solvent), *strays], carbons, WINDOW, {})
    assert is_right(found) or not is_sure(found)


def test_too_few_peaks_are_a_fault():
    found = assign(alkanes(CARBONS[:-1]), CARBONS, None, {})
    assert "20 peaks, but 21" in str(found.fault)


def test_the_solvent_does_not_stand_in_for_an_alkane_that_never_eluted():
    found = assign([*alkanes(range(5, 30)), at(SOLVENT_S)], range(5, 31), WINDOW, {})
    assert "no peak of its own" in str(found.fault)


def test_an_unlisted_alkane_at_the_end_of_an_unbroken_series_is_a_doubt():
    assert assign(alkanes(range(8, 22)), range(8, 21), None, {}).doubt


def test_an_unlisted_alkane_within_the_series_is_passed_over():
    found = assign(alkanes(sorted([*CARBONS, 28])), CARBONS, None, {})
    assert is_sure(found)
    assert is_right(found)


@pytest.mark.parametrize("late_s", [-25, 20])
def test_an_impurity_does_not_silently_replace_a_tiny_last_alkane(late_s):
    found = assign([*alkanes(CARBONS, {44: 4}), at(time_of(545) + late_s, 150)], CARBONS, None, {})
    assert is_right(found) or found.doubt


def test_a_small_first_peak_is_a_doubt():
    assert "impurity" in str(assign(alkanes(CARBONS, {3: 40}), CARBONS, None, {}).doubt)


def test_a_solvent_in_pieces_does_not_outnumber_the_resolution_mixture():
    found = assign([at(140, 1e7), at(146, 1e5), at(150, 5e4), *alkanes([16, 18])], [16, 18], None, {})
    assert is_sure(found)
    assert is_right(found)


def test_a_mistyped_number_is_a_doubt():
    listed = [13 if n == 14 else n for n in CARBONS]
    assert "spacing" in str(assign(alkanes(CARBONS), listed, None, {}).doubt)


def test_weights_tell_a_large_alkane_from_the_solvent():
    peaks = alkanes(CARBONS, {12: 8000})
    assert "may be the solvent" in str(assign(peaks, CARBONS, None, {}).doubt)
    assert is_sure(assign(peaks, CARBONS, None, dict.fromkeys(CARBONS, 1.0) | {12: 20.0}))


def test_a_real_ladder_with_its_first_alkane_on_the_solvents_tail(shared):
    time_min, signal = np.loadtxt(shared / "real/formats/alkane_ladder.xy", unpack=True)
    peaks = integrate(60 * time_min, signal)
    found = assign(peaks, range(8, 30), WINDOW, {})
    assert is_sure(found)
    assert [found.alkanes[n].rt_s / 60 for n in (8, 9, 28, 29)] == pytest.approx([2.68, 3.01, 11.96, 12.35], abs=0.01)
    assert not is_sure(assign(peaks, range(8, 29), WINDOW, {}))
    assert not is_sure(assign(peaks, range(7, 30), WINDOW, {}))


def test_an_impurity_of_a_third_of_the_size_does_not_stand_in_for_an_absent_alkane():
    peaks = [*alkanes([n for n in CARBONS if n != 24]), at(time_of(391) - 17, 130)]
    found = assign(peaks, CARBONS, None, {})
    assert found.doubt and not found.last_alone


def test_an_impurity_does_not_stand_in_beside_a_tiny_last_alkane():
    peaks = [*alkanes([n for n in CARBONS if n != 40], {44: 20}), at(time_of(522) - 10, 60)]
    found = assign(peaks, CARBONS, None, {})
    assert "n-C40" in str(found.doubt) and not found.last_alone


def test_a_doubt_at_the_end_of_an_unbroken_series_is_of_all_its_numbers():
    """Without n-C10, the impurity lets every peak pass for the alkane before its own."""
    found = assign([*alkanes(range(11, 21)), at(time_of(365), 40)], range(10, 21), None, {})
    assert not is_sure(found) and not found.last_alone
