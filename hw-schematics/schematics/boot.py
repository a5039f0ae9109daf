"""The lines for config.txt, and the overlay that gives SPI0 its chip selects."""

from firmware.wiring import Ads1115Wiring, Wiring
from schematics.header import has_clock

_STOCK_DEVICES = 2  # the Pi's own device tree has spidev0.0 and spidev0.1


def boot_files(wiring: Wiring) -> dict[str, str]:
    return {"retrogc.txt": _config(wiring), "retrogc.dts": _overlay(wiring.spi_chip_selects)}


def _config(wiring: Wiring) -> str:
    lines = [
        "# Generated from the RetroGC wiring file, and included by config.txt. Do not edit.",
        "",
        "# A pin goes back to being an input when its process dies, instead of keeping its level.",
        "dtparam=strict_gpiod",
    ]
    if isinstance(wiring.adc, Ads1115Wiring):
        lines.append("dtparam=i2c_arm_baudrate=400000")
    if has_clock(wiring):
        lines += [
            "",
            "# The DS3231 keeps the time. A Pi 5's own clock, which has no battery, would be read in its place.",
            "dtparam=i2c_arm=on",
            "[pi5]",
            "dtparam=rtc=off",
            "[all]",
            "dtoverlay=i2c-rtc,ds3231",
        ]
    if wiring.spi_chip_selects:
        selects = ", ".join(f"spidev0.{index} on GPIO {pin}" for index, pin in enumerate(wiring.spi_chip_selects))
        lines += ["", f"# Chip selects: {selects}.", "dtparam=spi=on", "dtoverlay=retrogc"]
    lines += ["", "# Every output off. This takes some seconds to apply; until then the resistors on the sheets do it."]
    for active_high, level in (True, "dl"), (False, "dh"):
        pins = [use.pin for use in wiring.pins() if use.kind in ("output", "light") and use.active_high == active_high]
        if pins:
            lines.append(f"gpio={','.join(map(str, pins))}=op,{level}")
    return "\n".join(lines) + "\n"


def _overlay(selects: tuple[int, ...]) -> str:
    head = """\
// Generated from the RetroGC wiring file. Compile with: dtc -@ -I dts -O dtb -o retrogc.dtbo retrogc.dts
/dts-v1/;
/plugin/;

/ {
    compatible = "brcm,bcm2835";
};
"""
    if not selects:
        return head
    devices = "".join(
        f"""
    spidev@{index} {{
        compatible = "spidev";
        reg = <{index}>;
        spi-max-frequency = <5000000>;
    }};
"""
        for index in range(_STOCK_DEVICES, len(selects))
    )
    unused = '\n&spidev1 {\n    status = "disabled";\n};\n' if len(selects) < _STOCK_DEVICES else ""
    return f"""{head}
&spi0_cs_pins {{
    brcm,pins = <{" ".join(map(str, selects))}>;
    brcm,function = <1>; // plain outputs: a Pi 5 would ask for its SPI function, which most pins lack
}};

&spi0 {{
    #address-cells = <1>;
    #size-cells = <0>;
    cs-gpios = {", ".join(f"<&gpio {pin} 1>" for pin in selects)}; // 1: active low
    status = "okay";
{devices}}};
{unused}"""
