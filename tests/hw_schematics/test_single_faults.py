"""No single fault may defeat two of the four layers that can stop a heater."""

import pytest

from tests.hw_schematics import kit
from tests.hw_schematics.faults import (
    COMPONENTS,
    ELEMENT,
    LAYERS,
    NETS,
    POLES,
    REFS,
    Fault,
    Network,
    defeated,
    earthed,
    single_faults,
)

either_way = pytest.mark.parametrize("plug_reversed", [False, True])


@either_way
def test_a_sound_kit_heats_and_each_layer_alone_stops_it(plug_reversed):
    assert Network(Fault("none"), plug_reversed).heats()
    assert defeated(Fault("none"), plug_reversed) == set()


@either_way
def test_no_single_fault_defeats_two_layers(plug_reversed):
    results = {fault.name: defeated(fault, plug_reversed) for fault in single_faults()}
    assert {name: layers for name, layers in results.items() if len(layers) > 1} == {}
    stuck = [results[f"{ref} stuck closed"] for ref in ("K601", "K501", "K502", "S601")]
    assert stuck == [{layer} for layer in LAYERS]


def test_an_element_that_touches_its_sheath_bypasses_at_most_the_solid_state_relay():
    assert defeated(earthed(ELEMENT), plug_reversed=False) == set()
    assert defeated(earthed(ELEMENT), plug_reversed=True) == {"firmware"}


def test_a_cutout_of_one_pole_would_be_found_wanting():
    one_pole = (NETS["S601"]["21"], NETS["S601"]["22"])
    fault = Fault("sheath", (*earthed(ELEMENT).shorts, one_pole))
    assert defeated(fault, plug_reversed=True) == {"firmware", "cut-out"}


@pytest.mark.parametrize("terminal", ["X501", "X502", "X601"])
def test_a_relays_wire_chafed_to_earth_stops_the_heat_and_burns_nothing(terminal):
    plus, minus = NETS[terminal].values()
    assert minus == "0 V"
    assert not Network(earthed(plus), plug_reversed=False).heats()
    ((ohms, description),) = (
        (component.part.value, component.part.description)
        for ref, component in COMPONENTS.items()
        if ref[0] == "R" and plus in NETS[ref].values()
    )
    assert 24**2 / ohms < float(description.split()[-2])  # its rating in watts
    assert 24 / ohms < 0.55  # the contact's, in amperes


@pytest.mark.parametrize(
    ("missing", "wires_fed"), [([], [2, 2]), (["Q101"], [0, 0]), (["F601", "F602"], [0, 2]), (["F603", "F604"], [2, 0])]
)
def test_both_wires_of_each_heater_pass_the_rcd_and_fuses_of_its_own(missing, wires_fed):
    poles = {ref: [("1", "2")] if ref[0] == "F" else POLES.get(COMPONENTS[ref].part, []) for ref in REFS}
    group = kit.joined((NETS[ref][a], NETS[ref][b]) for ref in REFS if ref not in missing for a, b in poles[ref])
    cord = {group("Mains cord L"), group("Mains cord N")}
    assert [sum(group(net) in cord for net in NETS[heater].values()) for heater in ("E601", "E602")] == wires_fed
