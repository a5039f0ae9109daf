import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware import messages as m
from firmware.wiring import SHIPPED, Wiring, load_wiring, parse_wiring
from retrogc.common.text import InputError
from tests.firmware.rig import PLAIN, edited

SMALLEST = """
mains_hz = 60
adc = { chip = "ads1115" }
channels.FID1 = { inputs = [0, 1], span_mv = 10000, divider = 5, detector_range = "2^3" }
button = { pin = 17, active_high = true }
lights = { ready_pin = 22, run_pin = 23, fault_pin = 24 }
"""


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_wirings_serve_every_method(name):
    wiring = load_wiring(name)
    assert wiring == load_wiring(SHIPPED[name])
    assert [list(part) for part in (wiring.channels, wiring.valves, wiring.zones)] == [
        ["FID1", "FID2"],
        ["valve1", "valve2"],
        ["trap", "valve_box"],
    ]
    assert wiring.zones["trap"].max_c >= 260
    assert wiring.zones["valve_box"].max_c >= 160


@pytest.mark.parametrize(
    ("name", "edit", "named"),
    [
        ("ads1263", "trip_c = 295 -> tirp_c = 295", "tirp_c"),
        ("ads1263", "[heartbeat] -> [heartbeet]", "heartbeet"),
        ("ads1263", "pulse_s = 0.25 -> puls_s = 0.25", "puls_s"),
        ("ads1263", "max_c = 280 -> max_c = nan", "max_c"),
        ("ads1263", "trip_c = 295 -> trip_c = inf", "trip_c"),
        ("ads1263", "max_c = 280 -> max_c = 295", "zones.trap"),
        ("ads1263", "cutout_c = 330 -> cutout_c = 290", "zones.trap"),
        ("ads1263", "timeout_s = 1.5 -> timeout_s = 30", "timeout_s"),
        ("ads1263", "mains_hz = 50 -> mains_hz = 55", "mains_hz"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 20", "valves.valve1.pin and zones.trap.heater_pin"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 17", "adc.drdy_pin"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 10", "SPI MOSI"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 26", "HAT"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 2", "high at power-up"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 0", "heater_pin"),
        ("ads1263", "heater_pin = 23 -> heater_pin = 14", "serial console"),
        ("ads1115", "heater_pin = 23 -> heater_pin = 3", "I2C SCL"),
        ("ads1263", "27\nactive_high = false -> 27\nactive_high = true", "lights.ready_pin"),
        ("ads1263", "[8, 7, 22] -> [8, 7]", "spi_chip_selects"),
        ("ads1263", "[heartbeat]\npin = 12\ntimeout_s = 1.5 -> ", "[heartbeat]"),
        ("ads1263", "\nspan_mv = 1000 -> \nspan_mv = 10000", "divider"),
        ("ads1263", "[2, 3] -> [0, 1]", "inputs"),
        ("ads1115", "[2, 3] -> [1, 2]", "channels.FID2.inputs"),
    ],
)
def test_a_mistake_is_refused_by_name(name, edit, named):
    with pytest.raises(InputError) as error:
        edited(name, edit)
    assert named in str(error.value)
    assert "edited.toml" in str(error.value)


def test_the_manual_names_every_key_and_its_example_loads():
    manual = (Path(__file__).parents[2] / "docs/wiring.md").read_text()
    keys = {key for section in Wiring.__base__.__subclasses__() for key in section.__struct_fields__}
    assert keys - set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", manual)))) == set()
    assert list(parse_wiring(manual.split("```toml")[1].split("```")[0], "manual").channels) == ["FID1"]


def test_a_kit_of_one_detector_needs_nothing_else(make_rig):
    rig = make_rig(parse_wiring(SMALLEST, "smallest"))
    rig.send(m.Load(PLAIN))
    rig.wait_for("ready", 2)
    rig.start()
    records = rig.finish()
    assert records[0].detector_ranges == {"FID1": "2^3"}
    assert len(records.times_ms()) == 200
    assert 30 < min(records.signal_mv()) < max(records.signal_mv()) < 52  # 3 to 5 mV of flame, on a 10 V output


@given(st.data())
def test_a_damaged_file_is_accepted_or_refused_but_never_crashes(data):
    lines = SHIPPED["ads1115"].read_text().splitlines()
    place = data.draw(st.integers(0, len(lines) - 1))
    value = data.draw(
        st.sampled_from(["nan", "-1", "0", "1e999", "[]", "{}", "true", '""', "9" * 30])
        | st.text('0123456789.e-[]{},= "\n')
    )
    lines[place] = f"{lines[place].partition('=')[0]}= {value}"
    with suppress(InputError):
        pins = [use.pin for use in parse_wiring("\n".join(lines), "damaged").pins()]
        assert len(pins) == len(set(pins))
