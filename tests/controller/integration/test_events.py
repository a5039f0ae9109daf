"""Timed events, groups and manual edits."""

import re
import tomllib
from itertools import pairwise
from pathlib import Path
from typing import get_args

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.integration import (
    Add,
    Delete,
    DrawBaseline,
    Event,
    Group,
    HorizontalBaseline,
    Merge,
    MinimumArea,
    MinimumHeight,
    MoveLimits,
    Off,
    Skim,
    Split,
    Threshold,
    ValleyToValley,
    Width,
    integrate,
)
from retrogc.common.text import InputError
from tests.controller.integration.shapes import nearest, peak, times, valve, white

T = times(400)
QUIET = 5 + white(T, 0.002)
# A lone peak, a fused pair, and a small one.
SIGNAL = QUIET + peak(T, 100, 2, 100) + peak(T, 200, 2, 100) + peak(T, 208, 2, 100) + peak(T, 300, 2, 5)
SOLVENT = QUIET + peak(T, 60, 1.5, 20000, 25) + peak(T, 180, 1, 100)


def run(*events, signal=SIGNAL):
    return integrate(T, signal, events)


def times_of(*events, signal=SIGNAL):
    return [round(p.rt_s) for p in run(*events, signal=signal)]


def areas(*events, signal=SIGNAL):
    return [p.area for p in run(*events, signal=signal)]


@pytest.mark.parametrize(
    ("events", "left"),
    [
        ([Off(start_s=150, end_s=204)], [100, 208, 300]),
        ([Off(start_s=250)], [100, 200, 208]),
        ([MinimumArea(area=6)], [100, 200, 208]),
        ([MinimumArea(area=200), MinimumArea(area=1, start_s=250)], [300]),
        ([MinimumHeight(height=25, end_s=150)], [200, 208, 300]),
        ([Threshold(signal_to_noise=1000)], [100, 200, 208]),
    ],
)
def test_events_that_leave_peaks_out_change_no_other_area(events, left):
    assert times_of(*events) == left
    assert areas(*events) == [p.area for p in run() if round(p.rt_s) in left]


def test_a_lower_threshold_finds_weaker_peaks():
    signal = QUIET + peak(T, 200, 4, 0.06)  # three times the noise
    assert run(signal=signal) == []
    assert areas(Threshold(signal_to_noise=2, start_s=190, end_s=210), signal=signal) == pytest.approx([0.06], rel=0.2)


def test_a_width_event_passes_over_much_narrower_features():
    signal = QUIET + peak(T, 100, 0.5, 5) + peak(T, 200, 10, 200) + peak(T, 195, 0.5, 5)
    assert len(run(signal=signal)) == 3
    assert areas(Width(width_s=20), signal=signal) == pytest.approx([205], rel=0.005)


def test_valley_to_valley_draws_the_baseline_up_to_the_valley():
    first, second = run(ValleyToValley(start_s=150, end_s=250))[1:3]
    assert (first.code, second.code) == ("BB", "BB")
    valley = 5 + 2 * 100 / (2 * np.sqrt(2 * np.pi)) * np.exp(-2)
    assert first.baseline_end == second.baseline_start == pytest.approx(valley, rel=0.02)
    assert first.area == pytest.approx(100 - (valley - 5) * (204 - first.start_s) / 2, rel=0.04)


def test_a_horizontal_baseline_holds_its_first_level_and_a_negative_area_is_flagged():
    peaks = run(HorizontalBaseline(start_s=50), signal=SIGNAL - T / 100)
    assert {p.baseline_start for p in peaks} | {p.baseline_end for p in peaks} == {peaks[0].baseline_start}
    assert peaks[0].baseline_start == pytest.approx(5 - peaks[0].start_s / 100, abs=0.01)
    assert peaks[-1].area < 0
    assert "negative" in peaks[-1].flags


def test_skimming_can_be_forbidden_and_forced():
    assert [p.code for p in run(signal=SOLVENT)] == ["BB", "T"]
    dropped = run(Skim(on=False), signal=SOLVENT)
    assert [p.code for p in dropped] == ["BV", "VB"]
    assert sum(p.area for p in dropped) == pytest.approx(20100, rel=0.002)
    pair = QUIET + peak(T, 100, 2, 300) + peak(T, 109, 2, 100)
    assert [p.code for p in run(signal=pair)] == ["BV", "VB"]
    skimmed = run(Skim(start_s=105), signal=pair)
    assert [p.code for p in skimmed] == ["BB", "T"]
    assert sum(p.area for p in skimmed) == pytest.approx(400, rel=0.003)


def gasoline(seed):
    """Groups as in SH/T 0741: fused saturates, benzene between two valves, a backflushed hump, fused olefins."""
    time_s, random = times(720), np.random.default_rng(seed)
    shapes = [(52, 2.5, 2000), (61, 2.8, 6000), (73, 3, 3000), (89, 3.5, 4000), (107, 4, 1500), (127, 4.4, 1500)]
    shapes += [(187, 3.2, 300, 1.5), (380, 19, 12000, 8), (566, 4.5, 9000), (582, 6, 4000)]
    signal = 4 + time_s / 5000 + white(time_s, seed=seed) + sum(peak(time_s, *shape) for shape in shapes)
    for at_s in (165, 216, 528):
        signal += valve(time_s, at_s, random.uniform(0.5, 3), random.uniform(-0.3, 0.3))
    return time_s, signal


WINDOWS = [
    Group(name="saturates", start_s=36, end_s=165),
    Group(name="benzene", start_s=165, end_s=216),
    Group(name="nothing", start_s=216, end_s=280),
    Group(name="aromatics", start_s=280, end_s=528),
    Group(name="olefins", start_s=528),
]


@pytest.mark.parametrize("seed", range(10))
def test_groups_hold_their_areas_and_no_valve_pulse(seed):
    peaks = integrate(*gasoline(seed), WINDOWS)
    true = {"saturates": 18000, "benzene": 300, "aromatics": 12000, "olefins": 13000}
    assert {p.group: p.area for p in peaks} == pytest.approx(true, rel=0.001, abs=0.7)
    assert not any(p.flags for p in peaks)


def test_a_redrawn_baseline_changes_its_group():
    before = integrate(*gasoline(0), WINDOWS)[1]
    lower = DrawBaseline(
        start_s=before.start_s,
        end_s=before.end_s,
        start_level=before.baseline_start - 0.5,
        end_level=before.baseline_end - 0.5,
    )
    after = integrate(*gasoline(0), [*WINDOWS, lower])[1]
    assert (after.group, after.code) == ("benzene", "M")
    assert after.area - before.area == pytest.approx(0.5 * (before.end_s - before.start_s))


def test_a_peak_across_an_edge_counts_once_and_is_flagged():
    peaks = run(Group(name="a", start_s=50, end_s=201), Group(name="b", start_s=201, end_s=299))
    assert [(p.group, p.flags) for p in peaks] == [("a", ("straddles",)), ("b", ()), (None, ("straddles",))]
    assert [p.area for p in peaks] == pytest.approx([200, 100, 5], rel=0.005)


@settings(max_examples=20)
@given(st.lists(st.tuples(st.floats(0, 400), st.floats(0.1, 300), st.sampled_from("abc")), max_size=4))
def test_no_windows_change_the_total(windows):
    groups = [Group(name=name, start_s=start_s, end_s=start_s + length_s) for start_s, length_s, name in windows]
    assert sum(areas(*groups)) == pytest.approx(305, rel=0.001)


def test_moving_free_limits_puts_the_baseline_on_the_signal():
    moved = run(MoveLimits(at_s=100, start_s=96, end_s=104))[0]
    edge = 100 / (2 * np.sqrt(2 * np.pi)) * np.exp(-2)
    assert (moved.start_s, moved.end_s, moved.code) == (96, 104, "M")
    assert moved.area == pytest.approx(95.45 - 8 * edge, rel=0.001)


@pytest.mark.parametrize(("drop_s", "share"), [(202, 84.27), (206, 115.73)])
def test_moving_a_drop_line_hands_area_to_the_neighbour(drop_s, share):
    edit = MoveLimits(at_s=200, start_s=run()[1].start_s, end_s=drop_s)
    assert areas(edit)[1:3] == pytest.approx([share, 200 - share], rel=0.002)


def test_one_baseline_under_fused_peaks_keeps_their_drop_line():
    edit = DrawBaseline(start_s=190, end_s=220, start_level=4, end_level=4)
    assert areas(edit)[1:3] == pytest.approx([114, 116], rel=0.002)


def test_a_baseline_drawn_above_a_peak_is_flagged_not_hidden():
    last = run(DrawBaseline(start_s=290, end_s=310, start_level=7, end_level=7))[-1]
    assert last.area == pytest.approx(5 - 40, rel=0.002)
    assert "negative" in last.flags


def test_split_merge_and_delete():
    assert areas(Split(at_s=102))[:2] == pytest.approx([84.13, 15.87], rel=0.002)
    assert areas(Merge(start_s=195, end_s=210)) == pytest.approx([100, 200, 5], rel=0.005)
    assert areas(Split(at_s=102), Merge(start_s=90, end_s=110)) == pytest.approx(areas())
    assert areas(Delete(at_s=199)) == [areas()[i] for i in (0, 2, 3)]


def test_a_deleted_rider_does_not_return_to_its_parent_but_a_merged_one_does():
    assert areas(Delete(at_s=180), signal=SOLVENT) == areas(signal=SOLVENT)[:1]
    assert areas(Merge(start_s=50, end_s=190), signal=SOLVENT) == pytest.approx([sum(areas(signal=SOLVENT))])


def test_an_added_peak_is_reported_whatever_the_thresholds():
    assert areas(Off(), Add(start_s=290, end_s=310)) == pytest.approx([5], rel=0.01)


def test_a_peak_added_on_a_tail_takes_its_area_from_the_parent():
    signal = QUIET + peak(T, 60, 1.5, 20000, 25) + peak(T, 100, 2, 3)
    (whole,) = run(signal=signal)
    assert sum(areas(Add(start_s=96, end_s=104), signal=signal)) == pytest.approx(whole.area)


def test_adding_a_peak_overrules_the_removal_of_a_spike():
    signal = QUIET + 100 * (T == 150)
    assert run(signal=signal) == []
    assert areas(Add(start_s=149, end_s=151), signal=signal) == pytest.approx([10], rel=0.002)


def test_a_peak_can_be_drawn_again_after_it_was_deleted():
    assert nearest(run(Delete(at_s=100), Add(start_s=90, end_s=110)), 100).area == pytest.approx(100, rel=0.002)


@pytest.mark.parametrize(
    ("edit", "name"),
    [
        (Delete(at_s=150), "delete"),
        (Split(at_s=150), "split"),
        (MoveLimits(at_s=150, start_s=140, end_s=160), "move_limits"),
        (DrawBaseline(start_s=150, end_s=160), "draw_baseline"),
        (Merge(start_s=150, end_s=203), "merge"),
        (Add(start_s=500, end_s=510), "add"),
    ],
)
def test_an_edit_that_finds_no_peak_is_refused_by_name(edit, name):
    with pytest.raises(InputError, match=f"“{name}” at (150|500)"):
        run(edit)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Off(start_s=10, end_s=5), "must end after"),
        (MinimumArea(area=-1), "area = -1"),
        (Split(at_s=float("nan")), "at_s"),
        (Width(width_s="wide"), "width_s"),
        ({"kind": "off"}, "not an integration event"),
    ],
)
def test_a_senseless_event_is_refused(event, cause):
    with pytest.raises(InputError, match=cause):
        run(event)


MOMENTS = st.floats(90, 110) | st.floats(190, 220)
SPANS = st.tuples(MOMENTS, MOMENTS).map(sorted).map(lambda span: {"start_s": span[0], "end_s": span[1]})
EDITS = st.one_of(
    MOMENTS.map(lambda at_s: Split(at_s=at_s)),
    MOMENTS.map(lambda at_s: Delete(at_s=at_s)),
    SPANS.map(lambda span: Merge(**span)),
    SPANS.map(lambda span: DrawBaseline(**span)),
    st.builds(lambda at_s, span: MoveLimits(at_s=at_s, **span), MOMENTS, SPANS),
)


@given(st.lists(EDITS, max_size=3))
def test_stored_edits_replay_exactly_and_count_nothing_twice(edits):
    try:
        peaks = run(*edits)
    except InputError:
        return
    assert run(*msgspec.json.decode(msgspec.json.encode(edits), type=list[Event])) == peaks
    spans = sorted((p.start_s, p.end_s) for p in peaks)
    assert all(before[1] <= after[0] for before, after in pairwise(spans))


def test_the_manual_shows_every_event():
    page = (Path(__file__).parents[3] / "docs" / "integration.md").read_text(encoding="utf-8")
    blocks = [tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    shown = msgspec.convert([event for block in blocks for event in block["events"]["FID1"]], list[Event])
    assert {type(event) for event in shown} == set(get_args(Event))
