"""Naming peaks by their pattern."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from controller.integration import Peak, name_peaks
from controller.integration._naming import Elution
from retrogc.common.text import InputError

# An alumina column: 3 % is more than half the gap between the butenes.
LPG = {
    "ethane": 114,
    "propane": 141,
    "propylene": 198,
    "isobutane": 234,
    "n_butane": 247,
    "trans_2_butene": 336,
    "but_1_ene": 348,
    "isobutene": 362,
    "cis_2_butene": 376,
    "isopentane": 426,
}
BUTENES = {name: LPG[name] for name in ("trans_2_butene", "but_1_ene", "isobutene", "cis_2_butene")}


def at(rt_s, area=100.0):
    return Peak(rt_s, area, area / 3, rt_s - 4, rt_s + 4, 0, 0, "BB", 2.5, 1, None, 1000)


@given(
    st.floats(-0.03, 0.03),
    st.sets(st.sampled_from(sorted(LPG)), max_size=4),
    st.lists(st.floats(-0.002, 0.002), min_size=10, max_size=10),
    st.lists(st.floats(0, 4), min_size=10, max_size=10),
)
def test_drift_missing_components_and_strangers(drift, missing, strays, sizes):
    true = {
        name: at(time_s * (1 + drift + stray), 10**size)
        for (name, time_s), stray, size in zip(LPG.items(), strays, sizes, strict=True)
        if name not in missing
    }
    strangers = [at(60), at(170), at(290)]
    naming = name_peaks([*strangers, *true.values()], LPG)
    assert naming.peaks == true
    assert naming.unnamed == strangers
    assert naming.drift == pytest.approx(drift, abs=0.0021)


@pytest.mark.parametrize("drift", [-0.03, 0, 0.03])
@pytest.mark.parametrize("missing", [None, "but_1_ene", "isobutane"])
def test_a_clear_pattern_raises_no_doubt(drift, missing):
    peaks = [at(time_s * (1 + drift)) for name, time_s in LPG.items() if name != missing]
    assert name_peaks(peaks, LPG).doubtful == ()


@pytest.mark.parametrize("way", [-1, 1])
def test_drift_that_grows_along_the_run(way):
    true = {name: at(time_s * (1 + way * 0.03 * time_s / 426)) for name, time_s in LPG.items()}
    assert name_peaks(list(true.values()), LPG).peaks == true


def test_olefins_drift_further_than_alkanes_on_a_wet_column():
    true = {name: at(time_s * (0.972 if name.endswith("ene") else 0.985)) for name, time_s in LPG.items()}
    assert name_peaks(list(true.values()), LPG).peaks == true


def test_one_component_takes_a_drifted_peak_and_leaves_a_far_one():
    assert name_peaks([at(80), at(103)], {"a": 100}).peaks == {"a": at(103)}
    assert name_peaks([at(110)], {"a": 100}).peaks == {}


def test_a_trace_impurity_does_not_take_a_large_peaks_name():
    assert name_peaks([at(99.5, 0.1), at(102.5, 1000)], {"standard": 100}).peaks == {"standard": at(102.5, 1000)}


def test_a_peak_halfway_between_two_components_is_named_once_and_doubted():
    naming = name_peaks([at(342)], BUTENES)
    assert len(naming.peaks) == 1
    assert set(naming.doubtful) == {"trans_2_butene", "but_1_ene"}


def test_two_like_peaks_for_one_component_are_doubted():
    peaks = [at(time_s) for name, time_s in LPG.items() if name != "isopentane"]
    assert name_peaks([*peaks, at(424.5), at(427.6)], LPG).doubtful == ("isopentane",)


def test_drift_beyond_the_range_is_doubted():
    naming = name_peaks([at(time_s * 1.045) for time_s in LPG.values()], LPG)
    assert set(naming.doubtful) == set(LPG)


def test_components_with_one_time_do_not_share_a_peak():
    naming = name_peaks([at(100)], {"a": 100, "b": 100})
    assert (len(naming.peaks), naming.doubtful) == (1, ("a", "b"))


def test_a_group_is_neither_named_nor_unnamed():
    naming = name_peaks([replace(at(100), group="heavies")], {"a": 100})
    assert (naming.peaks, naming.unnamed) == ({}, [])


def test_without_components_all_peaks_are_unnamed():
    assert name_peaks([at(100)], {}).unnamed == [at(100)]


def test_a_time_of_zero_is_refused():
    with pytest.raises(InputError, match="propane"):
        name_peaks([at(100)], {"propane": 0})


OLEFINS = Elution(apart={name for name in LPG if name.endswith("ene")})
PARAFFINS = [at(LPG[name]) for name in ("propane", "isobutane", "n_butane")]


def moved(by, names=LPG):
    return {name: LPG[name] * (1 + by) if name in names else LPG[name] for name in LPG}


def test_the_calibrations_times_come_first():
    # Both peaks lie nearer to the method's times for the butenes before them.
    true = {name: at(LPG[name] * 0.975) for name in ("but_1_ene", "isobutene")}
    naming = name_peaks([*PARAFFINS, *true.values()], LPG, moved(-0.015, OLEFINS.apart), OLEFINS)
    assert naming.peaks.items() >= true.items() and not naming.doubtful


def test_a_component_that_no_standard_held_has_moved_with_its_kind():
    calibrated_s = {"isobutane": 234, "propylene": 198 * 0.96, "isopentane": 426}
    naming = name_peaks([*PARAFFINS, at(348 * 0.96)], LPG, calibrated_s, OLEFINS)
    assert naming.peaks["but_1_ene"] == at(348 * 0.96)
    assert naming.due_s["isobutene"] == pytest.approx(362 * 0.96)


def test_the_methods_times_serve_when_the_column_has_left_the_calibrations():
    true = {name: at(time_s) for name, time_s in LPG.items()}
    assert name_peaks(list(true.values()), LPG, moved(0.25)).peaks == true
    assert name_peaks(list(true.values()), LPG, moved(0.04)).doubtful == ()


@pytest.mark.parametrize("offset", [-0.04, -0.025, 0.025])
def test_olefins_drift_apart_from_paraffins(offset):
    true = {name: at(time_s) for name, time_s in moved(offset, OLEFINS.apart).items()}
    assert name_peaks(list(true.values()), LPG, elution=OLEFINS).peaks == true


@pytest.mark.parametrize("offset", [step / 1000 for step in range(-22, 23, 4)])
def test_two_butenes_that_drift_are_named_right_or_doubted(offset):
    true = {name: at(LPG[name] * (1 + offset)) for name in ("but_1_ene", "isobutene")}
    naming = name_peaks([*PARAFFINS, *true.values()], LPG, elution=OLEFINS)
    assert naming.peaks.items() >= true.items() or set(naming.doubtful) >= true.keys()
    assert abs(offset) > 0.01 or not naming.doubtful


@pytest.mark.parametrize(
    ("asymmetry", "usual", "name", "doubtful"),
    [(1.0, 1.0, "but_1_ene", False), (1.6, 1.0, "isobutene", True), (1.6, 1.5, "but_1_ene", False)],
)
def test_an_overloaded_peak_comes_early(asymmetry, usual, name, doubtful):
    feed = replace(at(349, 1e5), asymmetry=asymmetry)
    naming = name_peaks([*PARAFFINS, feed], LPG, elution=Elution(OLEFINS.apart, usual))
    assert (naming.peaks[name], name in naming.doubtful) == (feed, doubtful)


def test_the_pattern_settles_an_overloaded_peak():
    true = {name: at(time_s) for name, time_s in LPG.items()} | {"isobutene": replace(at(352, 1e4), asymmetry=2.0)}
    naming = name_peaks(list(true.values()), LPG, elution=OLEFINS)
    assert (naming.peaks, naming.doubtful, naming.drift) == (true, (), pytest.approx(0, abs=1e-9))


def test_a_peak_that_fronts_on_a_liquid_film_comes_late():
    solvent = replace(at(103.5, 1e5), asymmetry=0.5)
    assert name_peaks([at(50), at(70), solvent], {"a": 50, "b": 70, "c": 100}).peaks["c"] == solvent


@pytest.mark.parametrize(("times_s", "named"), [([606], 1), ([612], 1), ([591], 0), ([591, 760], 2)])
def test_a_lone_peak_far_from_its_time_takes_no_name(times_s, named):
    lone = Elution(lone_shift=(-0.015, 0.015))
    # The method's own time for MTBE is the stranger's, which must not give it the name either.
    naming = name_peaks(list(map(at, times_s)), {"mtbe": 591, "methanol": 760}, {"mtbe": 606, "methanol": 780}, lone)
    assert (len(naming.peaks), naming.doubtful) == (named, () if named else ("mtbe",))
