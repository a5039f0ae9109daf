"""The bytes on the buses, against the data sheets and not against the virtual chips."""

from types import SimpleNamespace

import pytest

from firmware.drivers.adc import AdcError
from firmware.drivers.ads1115 import Ads1115
from firmware.drivers.ads1263 import Ads1263
from firmware.drivers.buses import I2c, LinuxI2c, open_spi
from firmware.drivers.max31856 import Max31856, NoReading
from retrogc.common.text import InputError


class ScriptedSpi:
    def __init__(self, *replies):
        self.replies, self.sent = list(replies), []

    def xfer2(self, sent):
        self.sent.append(bytes(sent).hex(" "))
        if sent[0] in (0x00, 0x12):
            return list(bytes.fromhex(self.replies.pop(0)))
        return [0, 0, *bytes.fromhex(self.sent[-2])[2:]] if sent[0] & 0xE0 == 0x20 else [0] * len(sent)


@pytest.mark.parametrize(("mains_hz", "channels", "modes"), [(50, 2, "00 85"), (60, 2, "00 86"), (50, 1, "20 85")])
def test_ads1263_settings(mains_hz, channels, modes):
    spi = ScriptedSpi()
    adc = Ads1263(spi, mains_hz, lambda: 0)
    adc.plan(channels)
    adc.start((2, 3))
    writes = [sent for sent in spi.sent if not sent.startswith("2")]
    assert writes == ["0a", f"41 04 01 05 40 {modes}", "4f 00 00", "46 00 23", "08"]


@pytest.mark.parametrize(
    ("replies", "code"),
    [
        (["00 40 12 34 56 78 af"], 0x12345678),
        (["00 40 ff ff ff ff 97"], -1),
        (["00 40 80 00 00 00 1b"], -(2**31)),
        (["00 40 12 34 56 79 af", "00 00 12 34 56 78 af"], 0x12345678),
    ],
)
def test_ads1263_codes(replies, code):
    assert Ads1263(ScriptedSpi(*replies), 50, lambda: 0).read() == code


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ("00" * 7, "checksum"),
        ("ff" * 7, "checksum"),
        ("00 41 00 00 00 00 9b", "reset"),
        ("00 50 00 00 00 00 9b", "reference"),
        ("00 00 00 00 00 00 9b", "timeout"),
    ],
)
def test_ads1263_doubtful_readings(reply, cause):
    with pytest.raises(AdcError, match=cause):
        Ads1263(ScriptedSpi(reply, reply), 50, lambda: 0).read()


def test_ads1263_does_not_convert_on_a_multiplexer_that_reads_back_wrong():
    spi = ScriptedSpi()
    adc = Ads1263(
        SimpleNamespace(xfer2=lambda sent: spi.xfer2([0x46, 0, 0x01] if sent[0] == 0x46 else sent)), 50, float
    )
    with pytest.raises(AdcError, match="registers"):
        adc.start((2, 3))
    assert "08" not in spi.sent


class ScriptedI2c(I2c):
    def __init__(self):
        self.registers, self.configs = {0: b"\xff\xfe", 1: b"\x85\x83"}, []

    def write(self, address, data):
        self.pointer = data[0] if data else 0
        if len(data) == 3 and data[0] == 1:
            self.configs.append(data[1:].hex())

    def read(self, address, count):
        return self.registers[self.pointer]


def test_ads1115_single_shots_never_spin():
    bus = ScriptedI2c()
    adc = Ads1115(bus, 0x48, largest_mv=1000, mains_hz=50)
    adc.start((2, 3))
    assert bus.configs[-1] == "b7a3"  # start, AIN2-AIN3, ±1.024 V, single-shot, 250 SPS, no comparator
    for config, cause in (b"\x85\x83", "reset"), (b"\x37\xa3", "timeout"):
        bus.registers[1] = config
        with pytest.raises(AdcError, match=cause):
            adc.read()
    bus.registers[1] = b"\xb7\xa3"
    assert adc.read() == -2
    assert adc.plan(2).mv_per_code * 2 == 0.03125


SETTINGS = "91 03 f4 7f c0 13 10 80 00 00"  # 50 Hz, type K, FAULT above 305 °C = 0x1310 / 16


@pytest.mark.parametrize(
    ("registers", "reading"),
    [
        (f"{SETTINGS} 19 00 06 4f 00 00", 100.9375),
        (f"{SETTINGS} 19 00 ff fc 00 00", -0.25),
        (f"{SETTINGS} 19 00 f0 60 00 00", -250),
        (f"{SETTINGS} 19 00 00 00 00 00", 0),
        (f"{SETTINGS} 19 00 06 4f 00 01", NoReading.OPEN),
        (f"{SETTINGS} 19 00 06 4f 00 02", NoReading.INVALID),
        (f"{SETTINGS} 19 00 06 4f 00 80", NoReading.INVALID),
        (f"{SETTINGS} 00 00 00 00 00 00", NoReading.SILENT),
        ("00 03 ff 7f c0 7f ff 80 00 00 19 00 06 4f 00 00", NoReading.SILENT),
        ("00" * 16, NoReading.SILENT),
        ("ff" * 16, NoReading.SILENT),
    ],
)
def test_max31856_readings(registers, reading):
    assert Max31856(ScriptedSpi(f"00 {registers}"), "K", 50, trip_c=305).read() == reading


def test_a_missing_bus_is_named(tmp_path):
    with pytest.raises(InputError, match=r"i2c-1.*boot configuration"):
        LinuxI2c(str(tmp_path / "i2c-1"))
    with pytest.raises(InputError, match=r"spidev0\.99"), open_spi(99):
        pass
