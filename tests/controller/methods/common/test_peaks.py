import numpy as np
import pytest
from msgspec.structs import replace

from controller.integration import Delete, Group, Off
from controller.methods.common.method import Injection
from controller.methods.common.model import Injected
from controller.methods.common.peaks import read
from controller.trace import Trace
from retrogc.common.text import InputError, Text
from tests.controller.methods.synthetic import flags, measured, trace

RUN = Injection(duration_min=6, retention_min={"a": 1.0, "b": 2.0, "heavy": (3.0, 5.0)})
LABELS = {name: Text(name) for name in RUN.retention_min}
PEAKS = [(1.0, 100, 2), (2.0, 200, 2), (3.5, 300, 3), (4.5, 400, 3)]
WHOLE = trace(PEAKS, 6)


def reading(one=WHOLE, run=RUN, calibrated_s=None, **record):
    return read(measured("sample", {}, Injected([one], **record)), run, LABELS, calibrated_s=calibrated_s)


def areas(found):
    return [found.area(name) for name in LABELS]


def part(keep):
    return Trace(WHOLE.time_s[keep], WHOLE.signal[keep])


def test_peaks_and_groups_are_named_and_the_rest_is_shown():
    found = reading(trace([*PEAKS, (2.5, 50, 2)], 6), valve_times_s=[170.0])
    assert areas(found) == pytest.approx([100, 200, 700], rel=2e-3)
    assert [shown.component for shown in found.shown] == ["a", "b", None, "heavy"]
    assert [peak.area for peak in found.unnamed] == pytest.approx([50], rel=5e-3)
    assert found.whole and not found.checks


def test_the_methods_events_and_the_runs_own_both_apply():
    run = replace(RUN, events={"FID1": (Off(start_s=50, end_s=70),)})
    assert areas(reading(run=run, events={0: [Delete(at_s=270)]})) == pytest.approx([0, 200, 300], rel=2e-3)


def test_a_group_of_the_runs_own_names_a_component_or_stays_unnamed():
    found = reading(events={0: [Group(name="a", start_s=50, end_s=130), Group(name="x", start_s=260, end_s=290)]})
    assert areas(found) == pytest.approx([300, 0, 300], rel=2e-3)
    assert [peak.group for peak in found.unnamed] == ["x"]


def test_the_standards_times_name_what_the_methods_times_cannot():
    late = trace([(1.1, 100, 2), (2.2, 200, 2)], 6)
    assert areas(reading(late)) == [0, 0, 0]
    assert areas(reading(late, calibrated_s={"a": 66.0})) == pytest.approx([100, 200, 0], rel=2e-3)


def test_two_equal_claims_to_a_name_are_flagged():
    run = replace(RUN, retention_min={"b": 4.0})
    assert flags(reading(trace([(3.95, 100, 1), (4.05, 100, 1)], 6), run)) == {"doubtful_name"}


@pytest.mark.parametrize(
    ("faulty", "code", "whole"),
    [
        (Trace(WHOLE.time_s, np.minimum(WHOLE.signal, 40)), "clipped", True),
        (part((WHOLE.time_s < 119) | (WHOLE.time_s > 121)), "gap", True),
        (part((WHOLE.time_s < 105) | (WHOLE.time_s > 135)), "gap_in_trace", True),
        (part(WHOLE.time_s < 240), "short_trace", True),
        (part(WHOLE.time_s < 170), "short_trace", False),
        (part(WHOLE.time_s > 90), "short_trace", False),
        (part(slice(None, None, 12)), "undersampled", True),
        (trace([(3.02, 100, 3)], 6), "straddles", True),
        (Trace(WHOLE.time_s, 0 * WHOLE.signal), "flat_trace", False),
    ],
)
def test_a_faulty_trace_is_flagged(faulty, code, whole):
    found = reading(faulty)
    assert code in flags(found)
    assert found.whole == whole


@pytest.mark.parametrize("lost", ["front", "back"])
def test_a_peak_cut_by_a_valve_is_flagged(lost):
    at_s = 116.0 if lost == "front" else 123.0
    gone = WHOLE.time_s < at_s if lost == "front" else WHOLE.time_s > at_s
    signal = np.where(gone & (abs(WHOLE.time_s - 120) < 20), trace([], 6).signal, WHOLE.signal)
    assert "cut.b" in flags(reading(Trace(WHOLE.time_s, signal), valve_times_s=[at_s]))


def test_a_valves_pulse_is_no_peak():
    found = reading(trace([*PEAKS, (3.02, 5, 0.35), (2.52, 5, 0.35)], 6, rate_hz=10), valve_times_s=[150.0, 180.0])
    assert found.area("heavy") == pytest.approx(700, rel=2e-3)
    assert not found.unnamed and not found.checks


def test_a_missing_channel_or_injection_is_refused():
    sample = measured("sample", {}, WHOLE)
    with pytest.raises(InputError, match="FID2"):
        read(sample, replace(RUN, channels=("FID1", "FID2")), LABELS, channel=1)
    with pytest.raises(InputError, match="Injection 2 of Sample is missing"):
        read(sample, RUN, LABELS, index=1)
