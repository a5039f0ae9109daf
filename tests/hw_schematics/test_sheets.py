"""Rule checks on what the sheets connect, and the values that follow from the wiring file."""

from collections import defaultdict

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
    on_net, of_ref = defaultdict(list), defaultdict(dict)
    for sheet in kit.sheets(name).values():
        for ref, nets in sheet.circuit.nets().items():
            component = sheet.circuit.components[ref]
            if component.fitted:
                of_ref[ref] |= nets
                for pin, net in nets.items():
                    on_net[net].append((ref, component.part, pin))
    return on_net, of_ref


@pytest.mark.parametrize("name", KITS)
def test_no_pin_is_left_hanging_and_no_two_named_nets_touch(name):
    on_net, of_ref = connections(name)
    hanging = {net for net, pins in on_net.items() if len(pins) < 2 and not net.startswith("GPIO")}
    assert hanging <= {"Mains cord L", "Mains cord N", "PE", "24 V"}
    assert [net for net in on_net if " = " in net] == ["0 V = Cord earth = PE"]
    assert not [ref for ref, nets in of_ref.items() if len(nets) == 2 and len(set(nets.values())) == 1]


@pytest.mark.parametrize("name", KITS)
def test_the_sheets_use_exactly_the_wiring_files_pins_and_only_buses_are_shared(name):
    uses = kit.wiring(name).pins()
    labels = [label for s in kit.sheets(name).values() for _, label in s.circuit.labels if label.startswith("GPIO")]
    buses = {gpio(use.pin) for use in uses if use.kind == "bus"}
    assert set(labels) == {gpio(use.pin) for use in uses}
    assert all(labels.count(label) == 1 for label in set(labels) - buses)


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


def test_each_heater_is_behind_the_relay_a_fuse_its_own_relay_and_a_cutout():
    on_net, of_ref = connections("ads1263")
    for ssr, pin, celsius in ("K601", 23, 330), ("K602", 24, 216):
        (fuse,) = (ref for ref, _, _ in on_net[of_ref[ssr]["1 AC"]] if ref != ssr)
        assert fuse.startswith("F") and of_ref[fuse]["1"] == of_ref["K501"]["14"]
        ((cutout, part),) = ((r, p) for r, p, _ in on_net[of_ref[ssr]["2 AC"]] if r != ssr and p.prefix != "X")
        assert part == parts.cutout(celsius)
        (heater,) = (ref for ref, _, _ in on_net[of_ref[cutout]["2"]] if ref != cutout)
        assert heater.startswith("E") and of_ref[heater]["2"] == of_ref["K501"]["24"]
        (switch,) = (ref for ref, _, _ in on_net[of_ref[ssr]["4 −"]] if ref != ssr)
        assert any(of_ref[ref]["1"] == gpio(pin) for ref, _, _ in on_net[of_ref[switch]["IN"]] if ref != switch)
    assert (of_ref["K501"]["11"], of_ref["K501"]["21"]) == ("Mains L", "Mains N")


@pytest.mark.parametrize("name", KITS)
def test_mains_and_the_gcs_remote_lines_meet_the_pi_only_across_an_isolator(name):
    on_net, of_ref = connections(name)
    far_sides = {
        parts.SUPPLY_5V: {"L", "N"},
        parts.SUPPLY_24V: {"L", "N"},
        parts.SSR: {"1 AC", "2 AC"},
        parts.RELAY: {"11", "14", "21", "24"},
        parts.CONTACT: {"3", "4"},
        parts.OPTOCOUPLER: {"2 LED +", "3 LED −"},
        parts.ISOLATED_SUPPLY: {"+Vout", "−Vout"},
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
    coils = [(nets["1"], nets["2"]) for ref, nets in of_ref.items() if ref[0] in "YM"]
    coils.append((of_ref["K501"]["A1"], of_ref["K501"]["A2"]))
    assert len(coils) == 4
    for plus, minus in coils:
        assert plus == "24 V"
        assert [of_ref[ref] for ref, part, _ in on_net[minus] if part == parts.FLYBACK] == [{"A": minus, "K": plus}]


def test_the_header_leaves_the_supply_and_eeprom_pins_alone():
    supplies, grounds, eeprom = {1, 2, 4, 17}, {6, 9, 14, 20, 25, 30, 34, 39}, {27, 28}
    assert sorted(HEADER_PIN.values()) == sorted(set(range(1, 41)) - supplies - grounds - eeprom)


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
