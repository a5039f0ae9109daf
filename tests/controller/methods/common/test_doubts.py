import pytest
from msgspec.structs import replace

from controller.integration import Split
from controller.methods.common import guards
from controller.methods.common.doubts import weigh
from controller.methods.common.method import Injection, Method
from controller.methods.common.model import Calibration, Check, Injected
from controller.methods.common.peaks import read
from controller.methods.common.precision import Limit, Precision
from retrogc.common.text import Text
from tests.controller.methods.synthetic import measured, method, step, trace

RUN = Injection(duration_min=5, retention_min={"a": 1.0, "b": 2.0, "c": 3.0, "d": 3.2})
LABELS = {name: Text(name) for name in RUN.retention_min}
A, B, C, D = (1.0, 400, 2), (2.0, 400, 2), (3.0, 400, 1.5), (3.2, 400, 1.5)


class Areas(Method, frozen=True, kw_only=True, tag="areas"):
    """Reports the areas themselves."""

    def components(self):
        return {"area": LABELS}


def reading(peaks, spoil=None, events=()):
    return read(measured("sample", {}, Injected([trace(peaks, 5, 10, spoil=spoil)], {0: events})), RUN, LABELS)


def weighed(found, r=0.02, calibration=None):
    """`r` is a share of the area."""
    precision = (Precision(repeatability=Limit(factor=r, constant=1)),)
    own = Areas(title="", standard="", injection=(RUN,), precision=precision)
    checks = weigh(own, [found], lambda one: {"area": {name: one[0].area(name) for name in LABELS}}, calibration)
    return {check.code: str(check.text) for check in checks if not check.passed}


@pytest.fixture(scope="module")
def calibration():
    return Calibration({}, peaks={"Standard": reading([A, B, C, D]).shown})


@pytest.mark.parametrize(
    ("peaks", "spoil"),
    [
        ([A, B, C, D], None),
        ([A, B, C], None),
        ([A, B, (3.0, 400, 2.2), (3.2, 400, 2.2)], None),
        ([A, B, C, D, (2.25, 40, 2)], None),
        ([A, B, C, D], lambda time_s, signal: signal + time_s / 4),
    ],
    ids=["clean", "one absent", "a like neighbour", "a stranger apart", "steep drift"],
)
def test_a_sound_run_raises_no_doubt(peaks, spoil):
    found = reading(peaks, spoil)
    assert weighed(found) == {}
    assert found.area("c") == pytest.approx(400, rel=0.01)


def test_a_small_peak_on_a_tail_is_in_doubt_as_far_as_r_cares():
    found = reading([A, B, (3.0, 8000, 1.5, 2.5), (3.22, 150, 1.5)])
    assert [code.partition(".")[2] for code in weighed(found)] == ["d"]
    assert weighed(found, r=5) == {}


def test_a_component_without_a_peak_may_be_hidden_in_a_broad_neighbour():
    assert "could be hidden" in weighed(reading([A, B, (3.0, 8000, 5), (3.2, 100, 5)]))["separation.d"]


def test_a_step_under_a_peak_is_in_doubt():
    assert set(weighed(reading([A, B, C, D], step(1.98, 5)))) == {"baseline.b"}


def test_the_integrators_other_area_is_weighed():
    found = reading([A, B, C, D])
    for other_area, codes in ((403, set()), (410, {"baseline.a"})):  # half of r is 4.5
        close = replace(found.named["a"], other_area=other_area)
        found.named["a"], found.shown[0] = close, replace(found.shown[0], peak=close)
        assert set(weighed(found)) == codes


def test_a_person_who_splits_two_peaks_has_judged_them():
    peaks = [A, B, (3.0, 4000, 1.5, 4), (3.2, 1500, 1.5)]
    assert weighed(reading(peaks))
    assert weighed(reading(peaks, events=[Split(at_s=190)])) == {}


@pytest.mark.parametrize("after_s", [-4, 3, 4])
def test_a_stranger_without_a_valley_shows_against_the_calibrations_shape(calibration, after_s):
    found = reading([A, B, C, D, (2.0 + after_s / 60, 60, 2)])
    assert [code.partition(".")[2] for code in weighed(found, calibration=calibration)] == ["b"]


def test_a_column_that_widens_every_peak_raises_no_doubt(calibration):
    found = reading([(at, area, 1.2 * sigma) for at, area, sigma in (A, B, C, D)])
    assert weighed(found, calibration=calibration) == {}


@pytest.mark.parametrize(("level", "r"), [(2.0, 0.029), (0.5, 0.029), (5.3, 0.058)])
def test_doubts_have_a_yardstick_beyond_the_precision_table(level, r):
    assert method("sht0693").yardstick("ethylbenzene", level) == pytest.approx(r)  # Table 4 covers 1.57 to 2.65


def test_a_calibrations_flags_are_carried_unless_the_sample_lacks_their_component():
    made = Calibration({}, checks=[Check(code, False, Text(code)) for code in ("off_line.a", "off_line.b", "other")])
    [flag] = guards.carried(made, "off_line", absent=["b"])
    assert str(flag.text) == "In the calibration: off_line.a"
