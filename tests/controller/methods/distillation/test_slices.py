import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.integration import Delete, Off
from controller.methods.common.model import passed
from controller.methods.distillation.slices import Signal, Slices, less_blank
from controller.methods.gost56720.formulas import end_of_elution_s as by_slope
from controller.methods.sht0558.formulas import end_of_elution_s as by_level
from controller.trace import Trace
from retrogc.common.text import InputError
from tests.controller.methods.distillation.synthetic import (
    band,
    blank,
    check,
    even_curve,
    flags,
    ladder,
    measured,
    method,
    oil,
    peak,
    result,
    time_of,
    trace,
)

SET_WINDOW = ("# solvent_min", "solvent_min")


def curve(outcome):
    return outcome.values["boiling_point_c"]


def end_of(rule, sample, empty, rate_per_s):
    own, other = Signal.of(sample), Signal.of(empty)
    return rule(Slices(less_blank(own, other), np.hypot(own.uncertainty, other.uncertainty)), rate_per_s)


@settings(max_examples=25)
@given(
    method_id=st.sampled_from(["sht0558", "gost56720-a"]),
    low_c=st.floats(125, 250),
    width_c=st.floats(60, 280),
    offset=st.floats(-20, 50),
    solvent=st.floats(0, 3000),
    seed=st.integers(10, 999),
)
def test_an_even_band_gives_a_straight_curve_whatever_the_offset_and_solvent(
    method_id, low_c, width_c, offset, solvent, seed
):
    outcome = result(oil(low_c, low_c + width_c, offset=offset, solvent=solvent, seed=seed), method_id)
    assert curve(outcome) == pytest.approx(even_curve(low_c, low_c + width_c), abs=0.05)
    assert flags(outcome) == set()


@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_the_signals_unit_makes_no_difference(scale):
    def scaled(run):
        return measured(run.role, Trace((one := run.injections[0].traces[0]).time_s, one.signal * scale))

    outcome = result(scaled(oil()), blanks=[scaled(blank())])
    assert curve(outcome) == pytest.approx(curve(result(oil())))
    assert flags(outcome) == set()


def test_the_blank_is_taken_off_on_the_samples_own_uneven_time_axis():
    full = oil(hz=20).injections[0].traces[0]
    kept = np.random.default_rng(1).random(len(full.time_s)) < 0.9
    sample = measured("sample", Trace(full.time_s[kept], full.signal[kept]))
    outcome = result(sample, blanks=[blank(hz=3, start_s=-0.4)])
    assert curve(outcome) == pytest.approx(even_curve(150, 450), abs=0.05)


@pytest.mark.parametrize("upset", [3.0, -3.0])
def test_an_injection_upset_does_not_move_the_zero(upset):
    outcome = result(oil(150, 250, peak(1.0, upset, 1.0)), "gost56720-a", [blank(peak(1.0, upset / 2, 1.0))])
    assert curve(outcome) == pytest.approx(even_curve(150, 250), abs=0.05)
    assert flags(outcome) == set()


def test_a_trace_that_starts_in_the_sample_has_no_zero():
    assert "zero" in flags(result(oil(150, 450, peak(5, 5000, 6))))


@pytest.mark.parametrize(
    ("rule", "rate_per_s", "falls"), [(by_level, 1e-6, 5e4), (by_level, 1e-7, 5e5), (by_slope, 1e-7, 2.5e4)]
)
def test_elution_ends_where_a_tail_falls_to_the_rate(rule, rate_per_s, falls):
    # The tail accrues exp(-t / 20 s) / 20 of the total each second, and that changes each second by a twentieth.
    def tail(time_s):
        return 1e6 / 20 * np.exp(-np.maximum(time_s - 1000, 0) / 20) * (time_s >= 1000)

    found = end_of(rule, trace(tail, noise=1e-3), trace(seed=1, noise=1e-3), rate_per_s)
    assert found == pytest.approx(1000 + 20 * np.log(falls), abs=1.5)


@settings(max_examples=25)
@given(noise=st.sampled_from([0.0, 0.003, 0.015, 0.1]), offset=st.floats(4, 6), seed=st.integers(10, 999))
def test_noise_and_adc_steps_do_not_trip_the_end_of_elution(noise, offset, seed):
    # 1e-7 of this sample is 2 µV, far below a step.
    shape = {"hz": 20, "step": 0.03125, "noise": noise}
    runs = trace(band(150, 250, 2e4), seed=seed, offset=offset, **shape), trace(seed=1, **shape)
    assert end_of(by_level, *runs, 1e-7) == pytest.approx(time_of(250), abs=3)
    assert end_of(by_slope, *runs, 1e-7) == pytest.approx(time_of(250) + 5, abs=3)  # a slope is taken over 10 s


def test_a_spike_after_the_sample_does_not_trip_the_end_of_elution():
    sample = trace(band(150, 250, 1e5))
    sample.signal[15000] += 50
    assert end_of(by_level, sample, trace(seed=1), 1e-7) == pytest.approx(time_of(250), abs=3)
    assert end_of(by_slope, sample, trace(seed=1), 1e-7) == pytest.approx(time_of(250) + 5, abs=3)


def test_a_slight_drift_is_not_taken_for_elution():
    outcome = result(oil(150, 250, lambda time_s: 0.05 * time_s / 1680), "gost56720-a")
    assert curve(outcome) == pytest.approx(even_curve(150, 250), abs=0.05)
    assert flags(outcome) == set()


def test_a_small_late_hump_is_still_sample():
    outcome = result(oil(150, 250, band(400, 440, 1e5 / 99)))
    assert curve(outcome)["FBP"] == pytest.approx(420, abs=0.2)


@pytest.mark.parametrize("method_id", ["sht0558", "gost56720-a"])
def test_a_trace_that_ends_before_elution_does_is_flagged(method_id):
    outcome = result(oil(end_s=1100), method_id)
    assert flags(outcome) == {"end_of_elution", "blank_length"}
    assert not passed(outcome.checks)


def test_an_empty_vial_gives_no_values():
    outcome = result(measured("sample", trace(seed=5, offset=4)))
    assert flags(outcome) == {"no_sample"}
    assert set(curve(outcome).values()) == {None}
    assert {line.shown for line in outcome.lines} == {"—"}


def test_clipping_is_flagged_in_the_sample_but_not_in_the_solvent():
    def clipped(run):
        return measured("sample", Trace((one := run.injections[0].traces[0]).time_s, np.minimum(one.signal, 1000)))

    assert flags(result(clipped(oil(150, 450, peak(700, 9000))))) == {"clipped"}
    assert flags(result(clipped(oil(solvent=9000)))) == set()


def test_a_gap_is_flagged():
    full = oil().injections[0].traces[0]
    kept = (full.time_s < 700) | (full.time_s > 705)
    assert flags(result(measured("sample", Trace(full.time_s[kept], full.signal[kept])))) == {"gap"}


def test_a_few_points_are_refused():
    with pytest.raises(InputError, match="at least 100"):
        result(measured("sample", trace(end_s=5)))


def test_an_undiluted_sample_keeps_what_elutes_where_the_solvent_would():
    outcome = result(oil(38, 238, solvent=0), blanks=[blank(solvent=0)])
    assert curve(outcome) == pytest.approx(even_curve(38, 238), abs=0.05)
    assert flags(outcome) == set()


def test_a_window_that_is_set_is_left_out_whatever_it_holds_and_flagged():
    outcome = result(oil(38, 238, solvent=0), "sht0558", [blank(solvent=0)], SET_WINDOW)
    # The window's 15.6 s are 6 °C of the band, which leaves 194.
    assert curve(outcome)["50"] == pytest.approx(238 - 97, abs=0.05)
    assert flags(outcome) == {"solvent_window"}


def test_sample_under_the_solvent_is_flagged():
    assert flags(result(oil(38, 238))) == {"solvent_window"}


def test_a_solvent_that_the_blank_lacks_is_left_out_and_flagged_unless_the_ladder_or_the_method_has_it():
    sht, runs = method("sht0558"), (oil(solvent=2000), [blank(solvent=0)])
    assert flags(result(runs[0], "sht0558", runs[1])) == set()
    made = sht.calibrate([ladder(solvent=0)], [])
    outcome = sht.calculate(runs[0], made, runs[1])
    assert curve(outcome) == pytest.approx(even_curve(150, 450), abs=0.05)
    assert flags(outcome) == {"solvent_window"}
    assert flags(method("sht0558", SET_WINDOW).calculate(runs[0], made, runs[1])) == set()


def test_an_off_span_is_left_out_and_owned_up_to():
    outcome = result(oil(150, 450, peak(300, 2000), events=[Off(start_s=285, end_s=315)]))
    assert curve(outcome) == pytest.approx(even_curve(150, 450), abs=0.05)
    assert flags(outcome) == {"switched_off"}
    assert "2.00 %" in str(check(outcome, "switched_off").text)


@pytest.mark.parametrize("event", [Delete(at_s=700), Off(start_s=2000, end_s=2100)])
def test_an_edit_that_can_change_nothing_is_refused(event):
    with pytest.raises(InputError, match="would change nothing"):
        result(oil(events=[event]))
