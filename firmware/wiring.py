"""The wiring file: every pin, polarity, input scale and limit of one kit. docs/wiring.md describes each key."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from retrogc.common.files import parse_toml, read_text
from retrogc.common.text import InputError, Text, text

SHIPPED = {name: Path(__file__).with_name("wirings") / f"{name}.toml" for name in ("ads1115", "ads1263")}
HEARTBEAT_TOGGLE_S = 0.25  # the heartbeat pin changes level this often, so it rises twice a second

_I2C_PINS = {2: "I2C SDA", 3: "I2C SCL"}
_SPI_PINS = {9: "SPI MISO", 10: "SPI MOSI", 11: "SPI SCLK"}
_HAT_INPUT_PINS = (6, 13, 19, 26)  # the ADS1263 HAT takes these to its digital input terminals
_SERIAL_PINS = (14, 15)  # the console drives them during boot
_LAST_PULLED_UP_PIN = 8  # GPIO 0-8 are high from power-up until the firmware starts
_ADS1115_PAIRS = ((0, 1), (0, 3), (1, 3), (2, 3))

Gpio = Annotated[int, Meta(ge=2, le=27)]  # BCM numbers; 0 and 1 belong to the HAT's identity EEPROM
Name = Annotated[str, Meta(pattern=r"^[A-Za-z][A-Za-z0-9_]{0,31}\Z")]
Celsius = Annotated[float, Meta(ge=30, le=450)]
AdcInput = Annotated[int, Meta(ge=0, le=10)]  # 10 is the ADS1263's AINCOM


class _Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Ads1115Wiring(_Section, frozen=True, tag_field="chip", tag="ads1115"):
    i2c_address: Annotated[int, Meta(ge=0x48, le=0x4B)] = 0x48

    @property
    def max_input_mv(self) -> float:
        return 3300.0  # its supply


class Ads1263Wiring(_Section, frozen=True, tag_field="chip", tag="ads1263"):
    cs_pin: Gpio = 22
    reset_pin: Gpio = 18
    drdy_pin: Gpio = 17  # driven by the chip; the firmware reads the status byte instead

    @property
    def max_input_mv(self) -> float:
        return 2500.0  # its internal reference


class Channel(_Section, frozen=True):
    inputs: tuple[AdcInput, AdcInput]  # positive, negative
    span_mv: Annotated[float, Meta(ge=1, le=15_000)] = 1000.0
    floor_mv: Annotated[float, Meta(ge=-15_000, le=0)] = -10.0
    divider: Annotated[float, Meta(ge=1, le=100)] = 1.0
    detector_range: Annotated[str, Meta(max_length=40)] = ""
    flame_out_below_mv: Annotated[float, Meta(ge=-15_000, le=15_000)] | None = None

    @property
    def largest_input_mv(self) -> float:
        return max(self.span_mv, -self.floor_mv) / self.divider


class Input(_Section, frozen=True):
    pin: Gpio
    active_high: bool = False  # pulled to the inactive level, so that a loose wire reads inactive


class StartOutput(_Section, frozen=True):
    pin: Gpio
    pulse_s: Annotated[float, Meta(ge=0.12, le=5)] = 0.25


class GcLines(_Section, frozen=True):
    start_out: StartOutput | None = None
    start_in: Input | None = None
    ready_in: Input | None = None


class Lights(_Section, frozen=True):
    ready_pin: Gpio
    run_pin: Gpio
    fault_pin: Gpio
    active_high: bool = True


class HeldValve(_Section, frozen=True, tag_field="kind", tag="held"):
    pin: Gpio


class PulsedValve(_Section, frozen=True, tag_field="kind", tag="pulsed"):
    a_pin: Gpio  # position A is "off"
    b_pin: Gpio
    pulse_s: Annotated[float, Meta(ge=0.03, le=5)] = 0.1


class Heartbeat(_Section, frozen=True):
    pin: Gpio
    timeout_s: Annotated[float, Meta(ge=1, le=3)] = 1.5


class Zone(_Section, frozen=True, kw_only=True):
    heater_pin: Gpio
    fan_pin: Gpio | None = None
    cs_pin: Gpio
    thermocouple: Literal["E", "J", "K", "N", "T"] = "K"
    heater_w: Annotated[float, Meta(gt=0, le=2000)]

    max_c: Celsius  # the highest setpoint that a method may ask for
    trip_c: Celsius  # the firmware cuts the heat
    chip_trip_c: Celsius  # the MAX31856's FAULT pin opens the trip relay
    cutout_c: Celsius  # the thermal cut-out on the heater opens

    band_c: Annotated[float, Meta(ge=0.5, le=500)]  # the error that gives full power
    integral_s: Annotated[float, Meta(ge=1, le=7200)]
    derivative_s: Annotated[float, Meta(ge=0, le=600)] = 0.0
    settle_s: Annotated[float, Meta(ge=0, le=3600)] = 15.0

    rise_c: Annotated[float, Meta(ge=1, le=50)] = 2.0
    rise_within_s: Annotated[float, Meta(ge=5, le=300)] = 30.0
    coast_s: Annotated[float, Meta(ge=1, le=300)] = 20.0
    off_rise_c: Annotated[float, Meta(ge=2, le=50)] = 10.0
    off_drift_c_per_min: Annotated[float, Meta(ge=0, le=30)] = 2.0
    stray_c: Annotated[float, Meta(ge=1, le=100)] = 10.0


class PinUse(NamedTuple):
    pin: int
    key: str  # the key that names it, such as "zones.trap.heater_pin"; for a bus, its signal
    kind: Literal["output", "light", "input", "chip_select", "bus", "adc"]
    active_high: bool = True


class Wiring(_Section, frozen=True, kw_only=True):
    mains_hz: Literal[50, 60]
    spi_chip_selects: tuple[Gpio, ...] = ()  # as the boot configuration lists them: the first is /dev/spidev0.0
    adc: Ads1115Wiring | Ads1263Wiring
    channels: Annotated[dict[Name, Channel], Meta(min_length=1, max_length=2)]
    button: Input
    lights: Lights
    gc: GcLines = GcLines()
    heartbeat: Heartbeat | None = None
    valves: dict[Name, HeldValve | PulsedValve] = {}
    zones: dict[Name, Zone] = {}

    def pins(self) -> list[PinUse]:
        """Every GPIO that the kit uses, in order of number."""
        return sorted([*self._bus_pins(), *self._inputs(), *self._outputs()])

    def spi_device(self, cs_pin: int) -> int:
        """The N of the /dev/spidev0.N that this pin selects."""
        return self.spi_chip_selects.index(cs_pin)

    def _bus_pins(self) -> Iterator[PinUse]:
        if isinstance(self.adc, Ads1263Wiring):
            yield PinUse(self.adc.cs_pin, "adc.cs_pin", "chip_select", False)
            yield PinUse(self.adc.reset_pin, "adc.reset_pin", "adc", False)
            yield PinUse(self.adc.drdy_pin, "adc.drdy_pin", "adc", False)
        else:
            yield from (PinUse(pin, signal, "bus") for pin, signal in _I2C_PINS.items())
        if self.spi_chip_selects:
            yield from (PinUse(pin, signal, "bus") for pin, signal in _SPI_PINS.items())
        for name, zone in self.zones.items():
            yield PinUse(zone.cs_pin, f"zones.{name}.cs_pin", "chip_select", False)

    def _inputs(self) -> Iterator[PinUse]:
        for key, line in ("button", self.button), ("gc.start_in", self.gc.start_in), ("gc.ready_in", self.gc.ready_in):
            if line:
                yield PinUse(line.pin, f"{key}.pin", "input", line.active_high)

    def _outputs(self) -> Iterator[PinUse]:
        for key in "ready_pin", "run_pin", "fault_pin":
            yield PinUse(getattr(self.lights, key), f"lights.{key}", "light", self.lights.active_high)
        if self.gc.start_out:
            yield PinUse(self.gc.start_out.pin, "gc.start_out.pin", "output")
        if self.heartbeat:
            yield PinUse(self.heartbeat.pin, "heartbeat.pin", "output")
        for name, valve in self.valves.items():
            for key in ("pin",) if isinstance(valve, HeldValve) else ("a_pin", "b_pin"):
                yield PinUse(getattr(valve, key), f"valves.{name}.{key}", "output")
        for name, zone in self.zones.items():
            yield PinUse(zone.heater_pin, f"zones.{name}.heater_pin", "output")
            if zone.fan_pin is not None:
                yield PinUse(zone.fan_pin, f"zones.{name}.fan_pin", "output")


def load_wiring(path: Path | str) -> Wiring:
    """Read and check a wiring file. A string may also be a name in `SHIPPED`. Raises InputError."""
    path = SHIPPED.get(path, Path(path)) if isinstance(path, str) else path
    return parse_wiring(read_text(path), str(path))


def parse_wiring(source: str, name: str) -> Wiring:
    wiring = parse_toml(source, Wiring, name)
    for check in _pin_errors, _chip_select_errors, _channel_errors, _zone_errors:
        for error in check(wiring):
            raise InputError(text("{file}: {cause}", file=name, cause=error))
    return wiring


def _pin_errors(wiring: Wiring) -> Iterator[Text]:
    taken: dict[int, str] = {}
    for pin, key, kind, active_high in wiring.pins():
        if pin in taken:
            yield text("GPIO {pin} is used by both {first} and {second}.", pin=pin, first=taken[pin], second=key)
        taken[pin] = key
        if pin in _SERIAL_PINS:
            yield text("{key} is on GPIO {pin}, which the serial console drives during boot.", key=key, pin=pin)
        if pin in _HAT_INPUT_PINS and isinstance(wiring.adc, Ads1263Wiring) and kind != "input":
            yield text("{key} is on GPIO {pin}, which the ADS1263 HAT wires as an input.", key=key, pin=pin)
        # Beside the HAT only eight pins are low at power-up, so an active-low light may use one that is high.
        if pin <= _LAST_PULLED_UP_PIN and kind in ("output", "light") and active_high:
            yield text("{key} is on GPIO {pin}, which is high at power-up. Use GPIO 9 to 27.", key=key, pin=pin)


def _chip_select_errors(wiring: Wiring) -> Iterator[Text]:
    used = [use.pin for use in wiring.pins() if use.kind == "chip_select"]
    if sorted(wiring.spi_chip_selects) != used:
        yield text("spi_chip_selects must list each cs_pin once, in the boot configuration's order: {pins}.", pins=used)


def _channel_errors(wiring: Wiring) -> Iterator[Text]:
    positives = [channel.inputs[0] for channel in wiring.channels.values()]
    for name, channel in wiring.channels.items():
        positive, negative = channel.inputs
        unknown_pair = isinstance(wiring.adc, Ads1115Wiring) and channel.inputs not in _ADS1115_PAIRS
        if unknown_pair or positive == negative or positives.count(positive) > 1:
            yield text("channels.{name}.inputs is not a free differential pair of this ADC.", name=name)
        if channel.largest_input_mv > wiring.adc.max_input_mv:
            yield text(
                "channels.{name} would put {input_mv:.0f} mV on an ADC that takes {limit_mv:.0f} mV. Fit a divider."
            ).format(name=name, input_mv=channel.largest_input_mv, limit_mv=wiring.adc.max_input_mv)


def _zone_errors(wiring: Wiring) -> Iterator[Text]:
    if wiring.zones and not wiring.heartbeat:
        yield text("Heated zones need a [heartbeat] section, and its relay in series with the heaters.")
    for name, zone in wiring.zones.items():
        if not zone.max_c < zone.trip_c <= zone.chip_trip_c <= zone.cutout_c:
            yield text("In zones.{name}, the limits must rise: max_c, trip_c, chip_trip_c, cutout_c.", name=name)
