"""The catalogue of parts. `checked` holds only what was read in the maker's data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Part:
    prefix: str  # of its reference on a sheet
    label: str  # beside its symbol
    number: str  # maker and order code
    description: str
    checked: str = ""
    value: float = 0.0  # ohms or farads
    tolerance: float = 0.0


def _scaled(ohms: float) -> tuple[str, str]:
    scale, letter = (1e6, "M") if ohms >= 1e6 else (1e3, "k") if ohms >= 1e3 else (1.0, "")
    return f"{ohms / scale:.3g}", letter


def _code(ohms: float) -> str:
    """A value as order codes write it: 220R, 10K, 4K99."""
    digits, letter = _scaled(ohms)
    whole, _, fraction = digits.partition(".")
    return f"{whole}{letter.upper() or 'R'}{fraction}"


def resistor(ohms: float) -> Part:
    label = "{} {}Ω".format(*_scaled(ohms))
    return Part("R", label, f"Yageo MFR-25FBF52-{_code(ohms)}", f"Resistor, {label}, 1 %, 0.25 W", "", ohms, 0.01)


def precision_resistor(ohms: float) -> Part:
    label = "{} {}Ω, 0.1 %".format(*_scaled(ohms))
    return Part("R", label, f"TE YR1B{_code(ohms)}CC", f"Resistor, {label}, 15 ppm/K, 0.25 W", "", ohms, 0.001)


FAST_FUSES_A = {1.0: "001.", 1.25: "1.25", 1.6: "01.6", 2.0: "002.", 2.5: "02.5", 3.15: "3.15", 4.0: "004.",
                5.0: "005.", 6.3: "06.3"}  # fmt: skip


def fast_fuse(by_supply: dict[str, float]) -> Part:
    """A fuse whose rating in amperes depends on the supply, such as {"230 V": 1.0, "120 V": 2.0}."""
    label = ", ".join(f"F {amperes:g} A at {supply}" for supply, amperes in by_supply.items())
    number = " or ".join(f"0216{FAST_FUSES_A[amperes]}MXP" for amperes in by_supply.values())
    holder = "in a Phoenix Contact 3046032 fuse terminal"
    return Part("F", label, f"Littelfuse {number}", f"Ceramic fuse, 5 × 20 mm, {label}, {holder}")


def cutout(celsius: float) -> Part:
    description = f"Safety temperature limiter with manual reset, in a range that can be set to {celsius:g} °C"
    checked = "16 A, 400 V; ranges to 500 °C; locks open; drifts by up to 5 % in its life"
    return Part("S", f"cut-out, {celsius:g} °C", "JUMO heatTHERM 602031, type STB", description, checked)


def heater(watts: float) -> Part:
    return Part(
        "E", f"heater, {watts:g} W", "To suit the GC", f"Heater, {watts:g} W at your mains, earthed metal sheath"
    )


def thermocouple(kind: str) -> Part:
    description = f"Thermocouple, type {kind}, sheathed, with an insulated (ungrounded) junction"
    return Part("B", f"type {kind}", f"Omega {kind}MQSS-062U-6", description)


def led(colour: str, code: str) -> Part:
    return Part("D", colour, f"Kingbright WP7113{code}", f"LED, 5 mm, {colour}, about 2 V, in a panel holder")


# Polypropylene, because a dielectric that soaks up charge would give the solvent peak a tail.
FILM_2U2 = Part("C", "2.2 µF", "Panasonic ECW-FD2W225J", "Capacitor, 2.2 µF, 5 %, polypropylene", "", 2.2e-6, 0.05)
C0G_10N = Part("C", "10 nF", "TDK FG28C0G1H103JNT06", "Capacitor, 10 nF, 5 %, C0G", "", 10e-9, 0.05)
X7R_100N = Part("C", "100 nF", "Vishay K104K15X7RF5TL2", "Capacitor, 100 nF, 10 %, X7R", "", 100e-9, 0.1)

CLAMP = Part("D", "BAV199", "Nexperia BAV199", "Low-leakage double diode, SOT-23", "Pins; leakage 5 nA at most")
FLYBACK = Part("D", "1N4007", "Vishay 1N4007-E3/54", "Diode, 1 A")
REVERSE_DIODE = Part("D", "1N4148", "onsemi 1N4148", "Small-signal diode")
SWITCH = Part(
    "Q",
    "ZXMS6004DG",
    "Diodes ZXMS6004DGTA",
    "Low-side switch, protected against shorts, SOT-223",
    "60 V, 1.3 A, 0.5 Ω; 3.3 V input (read for the DGQ grade)",
)
TIMER = Part(
    "U",
    "CD74HC4538E",
    "Texas Instruments CD74HC4538E",
    "Retriggerable monostable, DIP-16",
    "2 to 6 V; Rx from 5 kΩ; edge rates. From other makers' 74HC4538: pins, T = 0.7 RC, ±10 %",
)
AND_GATE = Part(
    "U", "SN74HC21N", "Texas Instruments SN74HC21N", "Four-input AND gate, DIP-14", "From NXP's 74HC21: pins, 2 to 6 V"
)
INVERTER = Part("U", "74AHC1G14", "Texas Instruments SN74AHC1G14DBVR", "Schmitt inverter, SOT-23-5")
OPTOCOUPLER = Part(
    "U", "HCPL-4701", "Broadcom HCPL-4701-000E", "Optocoupler, DIP-8", "Pins; on at 40 µA; supply from 1.6 V; 3750 V"
)
CONTACT = Part("K", "AQY212EH", "Panasonic AQY212EH", "Isolated solid-state contact, DIP-4", "60 V, 550 mA; 5000 V")
ISOLATED_SUPPLY = Part(
    "U", "TMR 1-0511", "Traco TMR 1-0511", "Isolated 5 V supply", "4.5 to 9 V in; regulated; no minimum load; 1500 V"
)
RELAY = Part(
    "K",
    "Finder 40.52",
    "Finder 40.52.9.024.0000",
    "Two-pole relay, 24 V coil, in a Finder 95.05 rail socket",
    "8 A at 250 V; 8 mm and 6 kV from coil to contacts; releases in 3 ms without a diode",
)
SSR = Part(
    "K", "Crydom D2425", "Sensata Crydom D2425", "Solid-state relay, zero-crossing, 3 to 32 V input, with KS101 cover"
)

INLET = Part("J", "inlet", "Schurter DD11.0121.1111", "IEC C14 inlet with two-pole switch, and a two-pole fuse drawer")
MAINS_FUSE = Part("F", "T 8 A", "Littelfuse 0215008.MXP", "Ceramic fuse, 5 × 20 mm, T 8 A, in the inlet")
SUPPLY_5V = Part("G", "HDR-30-5", "Mean Well HDR-30-5", "Rail supply, 5 V, 3 A", "85 to 264 V in; class II")
SUPPLY_24V = Part("G", "HDR-60-24", "Mean Well HDR-60-24", "Rail supply, 24 V", "85 to 264 V in; 2.5 A; class II")
PI = Part(
    "A", "Raspberry Pi", "Raspberry Pi 4 Model B, 3 Model B+ or Zero 2 W", "Computer, with a high-endurance 32 GB card"
)
ADS1115 = Part("A", "ADS1115 board", "Adafruit 1085", "ADS1115 converter board")
ADS1263 = Part(
    "A", "ADS1263 HAT", "Waveshare High-Precision AD HAT", "ADS1263 converter, on a stacking header", "GPIO; jumpers"
)
MAX31856 = Part("A", "MAX31856 board", "Adafruit 3263", "MAX31856 thermocouple board")
BUTTON = Part("S", "START", "Schneider XB5AA31", "Push button, 22 mm, normally open")
SOLENOID = Part("Y", "24 V solenoid", "To suit the GC", "Air solenoid for a valve actuator, 24 V DC, 0.4 A at most")
FAN = Part("M", "24 V fan", "To suit the GC", "Brushless fan or cooling-air solenoid, 24 V DC, 0.4 A at most")
TERMINAL = Part("X", "", "Phoenix Contact MKDS 1,5 series", "Board terminal, 5.08 mm; the quantity is in poles")
MAINS_TERMINAL = Part("X", "", "Phoenix Contact 3044076", "Rail terminal UT 2,5")
EARTH_TERMINAL = Part("X", "", "Phoenix Contact 3044092", "Rail earth terminal UT 2,5-PE")

UNDRAWN = (
    Part("", "", "Any", "Steel enclosure with a lid that needs a tool, DIN rail, a barrier, and cable glands"),
    Part("", "", "Any", "Prototyping board and a 40-way ribbon, 20 cm at most"),
    Part(
        "",
        "",
        "Any",
        "Mains wire, 1.5 mm², ferrules and spare rail terminals; glass-fibre wire at the heaters",
    ),
    Part("", "", "Belden 8451", "Screened twisted pair, one for each detector"),
)
