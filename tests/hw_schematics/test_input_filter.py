import math

import numpy as np
import pytest

from tests.hw_schematics import kit
from tests.hw_schematics.spice import netlist, node, simulate

# The values on sheet 2, written out again: two legs of 3.01 + 1 kΩ into 2.2 µF beside two 10 nF in series.
LEGS_OHMS = 2 * (3010 + 1000)
FARADS = 2.2e-6 + 10e-9 / 2
UPPER_OHMS, LOWER_OHMS = 16_900, 4220
TEN_VOLTS = (("span_mv = 1000\n", "span_mv = 10000\n"), ("divider = 1\n", "divider = 5\n"))
SIGNAL = "v(nAIN0)-v(nAIN1)"


def bench(source, changes=(), load_ohms=40e6, corner=0, ground="0", supply_v=3.3):
    """FID1's input between the GC, whose ground may differ from ours, and a converter."""
    sheet = kit.sheets("ads1263", *changes)[2]
    nets = sheet.circuit.nets()
    plus, minus = node(nets["X201"]["1 +"]), node(nets["X201"]["2 −"])
    return f"""{netlist(sheet, corner)}
        Vsupply n3_3_V 0 {supply_v}
        Vgc {plus} {minus} {source}
        Vground {minus} 0 {ground}
        Rconverter nAIN0 nAIN1 {load_ohms}"""


@pytest.mark.parametrize("corner", [-1, 0, 1])
@pytest.mark.parametrize("divided", [False, True])
def test_the_response_is_that_of_one_pole(divided, corner):
    ohms = LEGS_OHMS * (1 + 0.01 * corner) + divided * UPPER_OHMS * LOWER_OHMS / (UPPER_OHMS + LOWER_OHMS)
    tau_s = ohms * FARADS * (1 + 0.05 * corner)
    circuit = bench("0.5 ac 1", TEN_VOLTS if divided else (), corner=corner)
    hertz, gain = simulate(circuit, "ac dec 10 0.01 100", f"mag({SIGNAL})")
    assert gain == pytest.approx((0.2 if divided else 1) / np.hypot(1, 2 * math.pi * hertz * tau_s), rel=0.005)
    assert 1 / (2 * math.pi * tau_s) < 10  # half of the 20 Hz sample rate
    assert np.interp(50, hertz, gain) / gain[0] < 0.2


def test_a_peak_one_second_wide_keeps_its_area_and_height():
    sigma_s, tau_s = 1 / 2.355, LEGS_OHMS * FARADS
    points = " ".join(f"{t:.2f} {math.exp(-(((t - 3) / sigma_s) ** 2) / 2):.9f}" for t in np.arange(0, 6.01, 0.02))
    time_s, volts = simulate(bench(f"pwl({points})"), "tran 5m 6", SIGNAL)
    area = np.trapezoid(volts, time_s)
    assert area == pytest.approx(sigma_s * math.sqrt(2 * math.pi), rel=5e-4)
    assert volts.max() == pytest.approx(sigma_s / math.hypot(sigma_s, tau_s), rel=5e-4)
    assert np.trapezoid(volts * time_s, time_s) / area - 3 == pytest.approx(tau_s, abs=5e-4)


# The converters' input impedances: ADS1263 with its amplifier bypassed; ADS1115 at ±1.024 V and at ±2.048 V.
@pytest.mark.parametrize(("span_v", "load_ohms"), [(1, 40e6), (1, 2.4e6), (10, 40e6), (10, 4.9e6)])
def test_the_scale_is_right_and_straight_from_below_zero_to_full_span(span_v, load_ohms):
    circuit = bench("0", TEN_VOLTS if span_v == 10 else (), load_ohms)
    given, seen, low = simulate(circuit, f"dc Vgc {-span_v / 100} {span_v} {span_v / 100}", SIGNAL, "v(nAIN1)")
    slope = seen[-1] / given[-1]
    assert slope == pytest.approx(1 if span_v == 1 else 0.2, rel=0.004)
    assert np.abs(seen - slope * given).max() < 1e-6 * seen[-1]  # a tenth of the smallest peak in a range of 10^5
    assert np.abs(low).max() < 0.003  # the divider does not lift the − input


def test_hum_between_the_two_grounds_is_rejected():
    _, gain = simulate(bench("0.5", TEN_VOLTS, ground="0 ac 1"), "ac lin 3 50 60", f"mag({SIGNAL})")
    # The divider unbalances the legs by 3.4 kΩ, against 10 nF; the filter then takes off more.
    assert gain[0] == pytest.approx(
        2 * math.pi * 50 * 3377 * 10e-9 / math.hypot(1, 2 * math.pi * 50 * 0.0251), rel=0.03
    )


@pytest.mark.parametrize("supply_v", [3.3, 0])
def test_a_stray_24_volts_stays_within_the_ratings(supply_v):
    # The chip's own diodes, taken as conducting early, from 0.3 V.
    chip = ".model esd D(is=1e-9)\nVchip nAIN0 pin 0\nDup pin n3_3_V esd\nDdown 0 pin esd"
    circuit = f"{bench('0', supply_v=supply_v)}\n{chip}"
    _, chip_a, source_a = simulate(circuit, "dc Vgc -24 24 1", "i(Vchip)", "i(Vgc)")
    assert np.abs(chip_a).max() < 1e-3  # both converters allow 10 mA
    assert np.abs(source_a).max() == pytest.approx((24 - 0.8) / 3010, rel=0.02)
    assert np.abs(source_a).max() ** 2 * 3010 < 0.25
