"""Rule checks on what the sheets connect, and the values that follow from the wiring file."""

from collections import Counter, defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st
from schematics import parts, values
from schematics.header import HEADER_PIN, gpio

from retrogc.common.text import InputError
from tests.hw_schematics import kit

KITS = ["ads1115", "ads1263", "bare"]


def connections(name):
    """Net: [(reference, part, pin)] over all sheets, and the pins of each reference."""
    on_net, of_ref = defaultdict(list), {}
    for ref, component in kit.components(name).items():
        if component.fitted:
            of_ref[ref] = kit.nets(name)[ref]
            for pin, net in of_ref[ref].items():
                on_net[net].append((ref, component.part, pin))
    return on_net, of_ref


@pytest.mark.parametrize("name", KITS)
def test_no_pin_is_left_hanging_and_no_two_named_nets_touch(name):
    on_net, of_ref = connections(name)
    hanging = {net for net, pins in on_net.items() if len(pins) < 2 and not net.startswith("GPIO")}
    assert hanging <= {"Mains cord L", "Mains cord N", "24 V"}
    drawn = {net for s in kit.sheets(name).values() for nets in s.circuit.nets().values() for net in nets.values()}
    assert [net for net in drawn if " = " in net] == ["0 V = Cord earth = PE"]
    assert not [ref for ref, nets in of_ref.items() if len(nets) == 2 and len(set(nets.values())) == 1]


@pytest.mark.parametrize("name", KITS)
def test_the_sheets_use_exactly_the_wiring_files_pins_and_only_buses_are_shared(name):
    uses = kit.wiring(name).pins()
    _, *others = kit.sheets(name).values()  # the first has the header
    labels = [label for sheet in others for _, label in sheet.circuit.labels if label.startswith("GPIO")]
    clock = {gpio(2), gpio(3)}
    assert set(labels) == {gpio(use.pin) for use in uses} | clock
    buses = {gpio(use.pin) for use in uses if use.kind == "bus"}
    assert all(labels.count(label) == 1 for label in set(labels) - buses)
    header = {net: pin for pin, net in kit.nets(name)["J102"].items() if net.startswith("GPIO")}
    assert header.keys() == set(labels) and all(net.endswith(f"(pin {pin})") for net, pin in header.items())


@pytest.mark.parametrize("name", KITS)
def test_a_resistor_holds_every_output_off_without_the_pi(name):
    on_net, of_ref = connections(name)

    def through_resistors(net, ohms=0.0, seen=()):
        yield net, ohms
        for ref, part, _ in on_net[net] if net not in ("0 V", "3.3 V") else ():
            if part.prefix == "R" and ref not in seen:
                (other,) = set(of_ref[ref].values()) - {net}
                yield from through_resistors(other, ohms + part.value, (*seen, ref))

    for use in kit.wiring(name).pins():
        if use.kind in ("output", "light", "chip_select"):
            reached = dict(through_resistors(gpio(use.pin)))
            off, on = ("0 V", "3.3 V") if use.active_high else ("3.3 V", "0 V")
            assert reached[off] < 11e3 and on not in reached, use.key


@pytest.mark.parametrize("name", KITS)
def test_the_wire_list_makes_every_connection_that_the_board_does_not_and_no_other(name):
    components, nets, leads = kit.components(name), kit.nets(name), kit.leads(name)
    pins = [(ref, pin) for ref in nets for pin in nets[ref]]

    def ready_made(ref, pin):
        """What joins this pin to others without a wire."""
        part = components[ref].part
        if part == parts.EARTH_TERMINAL:
            return "the rail"
        if part == parts.MAINS_FUSE or pin in ("L in", "N in"):
            return "the inlet", nets[ref][pin]
        screw = pin.startswith(("T+", "T−", "USB", "IN", "COM"))
        plugged = part.footprint or part in (parts.PI, parts.ADS1263)
        return ("the board", nets[ref][pin]) if plugged and not screw else (ref, pin)

    wired = [(tuple(lead.start), tuple(lead.end)) for lead in leads if lead.end.ref]
    group = kit.joined([*wired, *((pin, ready_made(*pin)) for pin in pins)])
    matches = {(nets[ref][pin], group((ref, pin))) for ref, pin in pins}
    assert len(matches) == len({net for net, _ in matches}) == len({found for _, found in matches})

    ends = Counter(end for lead in leads for end in (lead.start, lead.end) if end.ref)
    room = {parts.FOUR_WAY_TERMINAL: 4, parts.EARTH_STUD: 4}
    assert set(ends) <= set(pins)
    assert all(count <= room.get(components[end.ref].part, 2) for end, count in ends.items())


@pytest.mark.parametrize("name", KITS)
def test_mains_and_the_gcs_remote_lines_meet_the_pi_only_across_an_isolator(name):
    on_net, of_ref = connections(name)
    far_sides = {
        parts.SUPPLY_5V: {"L", "N"},
        parts.SUPPLY_24V: {"L", "N"},
        parts.INLET: {"L in", "L out", "N in", "N out"},
        parts.SSR: {"1 AC", "2 AC"},
        parts.RELAY: {"11", "14", "21", "24"},
        parts.CONTACT: {"3", "4"},
        parts.OPTOCOUPLER: {"2 LED +", "3 LED −"},
        parts.ISOLATED_SUPPLY: {"4 +Vout", "6 −Vout"},
    }
    remote = [net for net, pins in on_net.items() if any(ref.startswith("X8") for ref, _, _ in pins)]
    assert remote
    for start in "Mains cord L", *remote:
        reached, waiting = set(), [start]
        while waiting:
            reached.add(net := waiting.pop())
            for ref, part, pin in on_net[net]:
                assert pin in far_sides.get(part, {pin}), ref
                waiting += {of_ref[ref][other] for other in far_sides.get(part, of_ref[ref])} - reached
        assert not reached & {"0 V", "3.3 V", "5 V", "24 V", "PE"}


def test_every_coil_has_a_flyback_diode_the_right_way_round():
    on_net, of_ref = connections("ads1263")
    coils = [(nets["+"], nets["−"]) for ref, nets in of_ref.items() if ref[0] in "YM"]
    coils += [(nets["A1"], nets["A2"]) for nets in of_ref.values() if "A1" in nets]
    assert len(coils) == 5
    for plus, minus in coils:
        assert {"2 A": minus, "1 K": plus} in [of_ref[ref] for ref, part, _ in on_net[minus] if part == parts.FLYBACK]


def test_the_header_leaves_the_supply_and_eeprom_pins_alone():
    supplies, grounds, eeprom = {1, 2, 4, 17}, {6, 9, 14, 20, 25, 30, 34, 39}, {27, 28}
    assert sorted(HEADER_PIN.values()) == sorted(set(range(1, 41)) - supplies - grounds - eeprom)
    header = kit.nets("ads1263")["J102"]
    rails = {rail: {int(pin) for pin, net in header.items() if net == rail} for rail in ("3.3 V", "5 V", "0 V")}
    assert rails == {"3.3 V": {1, 17}, "5 V": {2, 4}, "0 V": grounds}


@given(st.floats(1.001, 100))
def test_any_divider_is_met_closely_and_hardly_loads_the_gc(ratio):
    upper, lower = values.divider(ratio)
    assert (upper.value + lower.value) / lower.value == pytest.approx(ratio, rel=0.015)
    assert upper.value + lower.value > 19e3


@pytest.mark.parametrize(
    ("watts", "label"), [(150, "F 1 A at 230 V, F 2 A at 120 V"), (400, "F 2.5 A at 230 V")]
)  # 0.65 and 1.25 A; 1.74 A, and two of these would overload the relay at 120 V
def test_fuses_follow_the_heaters(watts, label):
    sheet = kit.sheets("ads1263", ("heater_w = 150", f"heater_w = {watts}"))[6]
    assert sheet.circuit.components["F601"].part.label == label


@pytest.mark.parametrize(
    ("change", "cause"),
    [(("heater_w = 150", "heater_w = 800"), "heater_w is too high"), (("[2, 3]", "[2, 1]"), "two inputs of its own")],
)
def test_what_the_design_cannot_carry_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        kit.sheets("ads1263", change)


@pytest.mark.parametrize(("ohms", "code"), [(220, "220R"), (1000, "1K"), (3010, "3K01"), (1.58e6, "1M58")])
def test_order_codes_spell_the_value(ohms, code):
    assert parts.resistor(ohms).number == f"Yageo MFR-25FBF52-{code}"
