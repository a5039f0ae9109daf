import numpy as np
import pytest

from firmware.wiring import HEARTBEAT_TOGGLE_S
from tests.hw_schematics import kit
from tests.hw_schematics.spice import netlist, node, simulate

PIN = node("GPIO 12 (pin 32)")
HOLD_S = 0.7 * 768e3 * 2.2e-6  # the 74HC4538's formula, with the values on sheet 5
COIL_A = 24 / 900
FIRST_EDGE_S = 0.2
LAST_EDGE_S = FIRST_EDGE_S + 6 * HEARTBEAT_TOGGLE_S


def beats(toggles):
    times = [FIRST_EDGE_S + index * HEARTBEAT_TOGGLE_S for index in range(toggles)]
    points = (f"{t} {3.3 * (index % 2)} {t + 1e-4} {3.3 * (1 - index % 2)}" for index, t in enumerate(times))
    return f"Vpi {PIN} 0 pwl(0 0 {' '.join(points)})"


def closed_spans(heartbeat, changes=(), faults=("3.3", "3.3"), relay="K501", **tolerances):
    """When the relay is closed: it pulls in at 73 % of its rated current, and is sure to let go at 10 %."""
    circuit = f"""{netlist(kit.sheets("ads1263", *changes)[5], **tolerances)}
        V3 n3_3_V 0 3.3
        V24 n24_V 0 24
        Vtrap nFLT_trap 0 {faults[0]}
        Vbox nFLT_valve_box 0 {faults[1]}
        {heartbeat}"""
    coil = node(kit.sheets("ads1263", *changes)[5].circuit.nets()[relay]["A1"])
    time_s, amperes, coil_v = simulate(circuit, "tran 1m 5.5 0 1m", f"l.x{relay.lower()}.lcoil#branch", f"v({coil})")
    assert coil_v.min() > -1.5  # the flyback diode works
    spans, since = [], None
    for now, current in zip(time_s, amperes, strict=True):
        if since is None and current > 0.73 * COIL_A:
            since = now
        elif since is not None and current < 0.1 * COIL_A:
            spans.append((since, now))
            since = None
    return np.array(spans if since is None else [*spans, (since, np.inf)])


@pytest.mark.parametrize("toggles", [7, 8], ids=["stuck high", "stuck low"])
def test_the_relay_holds_while_the_pin_beats_and_drops_when_it_sticks(toggles):
    ((closes_s, opens_s),) = closed_spans(beats(toggles))
    assert closes_s == pytest.approx(FIRST_EDGE_S, abs=0.02)
    assert opens_s - LAST_EDGE_S == pytest.approx(HOLD_S + 0.015, abs=0.015)


@pytest.mark.parametrize("timeout_s", [1, 1.5, 3])
def test_the_worst_parts_neither_outlast_the_timeout_nor_drop_a_good_beat(timeout_s):
    changes = (("timeout_s = 1.5", f"timeout_s = {timeout_s}"),)
    ((_, slowest_s),) = closed_spans(beats(7), changes, corner=1, timer_factor=0.7 * 1.15)
    ((_, fastest_s),) = closed_spans(beats(7), changes, corner=-1, timer_factor=0.7 * 0.85)
    assert 0.9 * timeout_s < slowest_s - LAST_EDGE_S <= timeout_s
    assert fastest_s - LAST_EDGE_S > 1.2 * 2 * HEARTBEAT_TOGGLE_S


@pytest.mark.parametrize(
    "pin", ["", f"Vpi {PIN} 0 3.3", f"Vpi up 0 pulse(0 3.3 1 1m 1m 0.25 0.5)\nRpull up {PIN} 30k"],
    ids=["floating", "high from the start", "the Pi's pull-up coming and going"],
)  # fmt: skip
def test_the_relay_stays_open_with_no_firmware(pin):
    assert len(closed_spans(pin)) == 0


@pytest.mark.parametrize("zone", [0, 1])
def test_either_thermocouple_fault_opens_the_trip_relay_for_as_long_as_it_lasts(zone):
    faults = ["3.3", "3.3"]
    faults[zone] = "pwl(0 3.3 1 3.3 1.0001 0 2 0 2.0001 3.3)"
    (_, opens_s), (closes_s, _) = closed_spans("", faults=faults, relay="K502")
    assert 1 < opens_s < 1.03 and 2 < closes_s < 2.03


def test_a_fault_leaves_the_heartbeat_relay_closed_so_that_the_self_test_proves_each_relay_alone():
    ((_, opens_s),) = closed_spans(beats(7), faults=("0", "0"))
    assert opens_s > LAST_EDGE_S + HOLD_S
