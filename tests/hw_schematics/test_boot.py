import subprocess

import pytest
from schematics.boot import boot_files

from tests.hw_schematics import kit
from tests.hw_schematics.programs import require

# The nodes and labels of a Pi's own tree that the overlay relies on. A Pi 5 describes its pins in another way.
PI_4_PINS, PI_5_PINS = "brcm,pins = <8 7>; brcm,function = <1>;", 'function = "spi0"; pins = "gpio7", "gpio8";'
BASE = """/dts-v1/;
/ {
    gpio: gpio { phandle = <77>; gpio-controller; #gpio-cells = <2>; spi0_cs_pins: cs { PINS }; };
    spi0: spi {
        #address-cells = <1>; #size-cells = <0>; status = "disabled"; cs-gpios = <&gpio 8 1>, <&gpio 7 1>;
        spidev0: spidev@0 { compatible = "spidev"; reg = <0>; };
        spidev1: spidev@1 { compatible = "spidev"; reg = <1>; };
    };
};"""
ONLY_THE_HAT = (
    ('adc = { chip = "ads1115", i2c_address = 0x4A }', 'spi_chip_selects = [22]\nadc = { chip = "ads1263" }'),
    ("pin = 17", "pin = 16"),
    ("ready_pin = 22", "ready_pin = 21"),
)


def applied(wiring, folder, pins=PI_4_PINS):
    """Compiles the overlay without a warning, lays it over the base, and returns a reader of the result."""
    require("dtc")

    def run(*command, source=None):
        done = subprocess.run(command, input=source, cwd=folder, capture_output=True, text=True, check=True)
        assert not done.stderr
        return done.stdout.split()

    run("dtc", "-@", "-q", "-o", "base.dtb", source=BASE.replace("PINS", pins))
    run("dtc", "-@", "-o", "overlay.dtbo", source=boot_files(wiring)["retrogc.dts"])
    run("fdtoverlay", "-i", "base.dtb", "-o", "both.dtb", "overlay.dtbo")
    return lambda *what: run("fdtget", "both.dtb", *what)


@pytest.mark.parametrize("pins", [PI_4_PINS, PI_5_PINS], ids=["Pi 4", "Pi 5"])
@pytest.mark.parametrize(("name", "selects"), [("ads1115", ["8", "7"]), ("ads1263", ["8", "7", "22"])])
def test_the_overlay_gives_each_chip_its_select_and_device(name, selects, pins, tmp_path):
    read = applied(kit.wiring(name), tmp_path, pins)
    assert read("/spi", "cs-gpios") == [cell for pin in selects for cell in ("77", pin, "1")]
    assert read("/gpio/cs", "brcm,pins") == selects
    assert read("/gpio/cs", "brcm,function") == ["1"]
    assert read("/spi", "status") == ["okay"]
    assert sorted(read("-l", "/spi")) == [f"spidev@{index}" for index in range(len(selects))]
    assert read(f"/spi/spidev@{len(selects) - 1}", "reg") == [str(len(selects) - 1)]


def test_one_select_frees_the_stock_pins(tmp_path):
    read = applied(kit.wiring("bare", *ONLY_THE_HAT), tmp_path)
    assert read("/spi", "cs-gpios") == ["77", "22", "1"]
    assert read("/spi/spidev@1", "status") == ["disabled"]


def test_no_select_leaves_spi_off(tmp_path):
    assert applied(kit.wiring("bare"), tmp_path)("/spi", "status") == ["disabled"]


def configuration(name, *changes):
    lines = boot_files(kit.wiring(name, *changes))["retrogc.txt"].splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def test_the_configuration_turns_the_buses_and_the_clock_on_and_the_outputs_off():
    strict, fast = "dtparam=strict_gpiod", "dtparam=i2c_arm_baudrate=400000"
    clock = ["dtparam=i2c_arm=on", "[pi5]", "dtparam=rtc=off", "[all]", "dtoverlay=i2c-rtc,ds3231"]
    spi, off = ["dtparam=spi=on", "dtoverlay=retrogc"], ["gpio=12,16,20,21,23,24,25=op,dl", "gpio=4,5,27=op,dh"]
    assert configuration("ads1263") == [strict, *clock, *spi, *off]
    assert configuration("bare") == [strict, fast, *clock, "gpio=22,23,24=op,dl"]


def test_a_wiring_that_uses_the_i2c_pins_for_something_else_keeps_them():
    assert not [line for line in configuration("ads1263", ("ready_pin = 4", "ready_pin = 3")) if "i2c" in line]
