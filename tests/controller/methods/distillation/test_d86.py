import pytest

from controller.methods.distillation import d86
from tests.controller.methods.distillation.synthetic import check, flags, method, oil, result

# An invented diesel fuel: each point's temperature by simulated distillation, and by the correlation.
EXAMPLE = {
    "IBP": (120, 177.0), "5": (170, 201.6), "10": (190, 211.3), "20": (215, 226.8), "30": (235, 241.0),
    "50": (270, 265.8), "70": (300, 290.1), "80": (320, 304.2), "90": (345, 324.9), "95": (365, 342.4),
    "FBP": (410, 356.8),
}  # fmt: skip
D86_C = {point: row[1] for point, row in EXAMPLE.items()}


def test_the_correlation():
    assert d86.temperatures_c({point: row[0] for point, row in EXAMPLE.items()}) == pytest.approx(D86_C, abs=0.05)


@pytest.mark.parametrize(("at_c", "percent"), [(150, 0), (241, 30), (253.4, 40), (349.6, 97.5), (400, 100)])
def test_the_percent_recovered_lies_on_straight_lines(at_c, percent):
    assert d86.recovered_percent(D86_C, at_c) == pytest.approx(percent)


@pytest.mark.parametrize(("method_id", "shown"), [("sht0558", "267"), ("gost56720-a", "267.0")])
def test_a_diesel_fuel_has_d86_values_that_are_called_calculated(method_id, shown):
    outcome = result(oil(170, 370), method_id, None, ("[250, 350]", "[100, 212.5, 400]"))
    # 30, 50 and 70 % are off at 230, 270 and 310 °C.
    assert outcome.values["d86_c"]["50"] == pytest.approx(6.3753 + 17.8549 + 186.2568 + 56.7362, abs=0.05)
    assert [line.shown for line in outcome.lines if (line.quantity, line.component) == ("d86_c", "50")] == [shown]
    assert outcome.values["recovered_percent"] == pytest.approx({"100": 0, "212.5": 21.25, "400": 100}, abs=0.02)
    assert list(outcome.values["d86_recovered_percent"]) == ["100", "212.5", "400"]
    assert ("calculated" in str(check(outcome, "d86").text), flags(outcome)) == (True, set())


@pytest.mark.parametrize("ends_c", [(195, 225), (200, 260), (60, 210), (330, 520), (130, 545)])
def test_a_narrow_cut_gasoline_and_heavy_oil_have_none(ends_c):
    outcome = result(oil(*ends_c))
    assert set(outcome.values) == {"boiling_point_c", "recovered_percent"}
    assert "No D86" in str(check(outcome, "d86").text)


def test_replicates_have_a_mean_and_limits_can_be_set():
    sht, runs = method("sht0558"), [result(oil(170 + shift_c, 370 + shift_c)).values for shift_c in (0, 1)]
    mean = sht.combine(runs).values
    assert mean["d86_c"]["95"] == pytest.approx((runs[0]["d86_c"]["95"] + runs[1]["d86_c"]["95"]) / 2)
    assert "95" in sht.components()["d86_c"]
