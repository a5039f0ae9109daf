"""The catalogue of drawn parts. `checked` and `pin_order` claim only what was read in the maker's data."""

from dataclasses import dataclass, replace

BOARD_MM = (177.8, 132.08)  # the carrier board
NO_POLARITY = "Either way round"


@dataclass(frozen=True)
class Part:
    prefix: str  # of its reference on a sheet
    label: str  # beside its symbol
    number: str  # maker and order code
    description: str
    checked: str = ""
    value: float = 0.0  # ohms or farads
    tolerance: float = 0.0
    footprint: str = ""  # in KiCad's library, for a part on the board. Each pin's name then begins with its number.
    pin_order: str = "Unchecked"  # what the footprint's order of pins was checked against
    rail_mm: float = 0.0  # its width, for a part on the rail


def _scaled(ohms: float) -> tuple[str, str]:
    scale, letter = (1e6, "M") if ohms >= 1e6 else (1e3, "k") if ohms >= 1e3 else (1.0, "")
    return f"{ohms / scale:.3g}", letter


def _code(ohms: float) -> str:
    """A value as order codes write it: 220R, 10K, 4K99."""
    digits, letter = _scaled(ohms)
    whole, _, fraction = digits.partition(".")
    return f"{whole}{letter.upper() or 'R'}{fraction}"


def _axial(ohms: float, number: str, rating: str, tolerance: float, body: str = "0207_L6.3mm_D2.5mm_P10.16mm") -> Part:
    label = "{} {}Ω".format(*_scaled(ohms))
    part = Part("R", label, number, f"Resistor, {label}, {tolerance * 100:g} %, {rating}", "", ohms, tolerance)
    return replace(part, footprint=f"Resistor_THT:R_Axial_DIN{body}_Horizontal", pin_order=NO_POLARITY)


def resistor(ohms: float) -> Part:
    return _axial(ohms, f"Yageo MFR-25FBF52-{_code(ohms)}", "0.25 W", 0.01)


def precision_resistor(ohms: float) -> Part:
    part = _axial(ohms, f"TE YR1B{_code(ohms)}CC", "15 ppm/K, 0.25 W", 0.001)
    return replace(part, label=f"{part.label}, 0.1 %")


LINK = replace(resistor(0), number="Yageo ZOR-25-R-52-0R", description="Link, 0 Ω")
# Each of these stands 24 V for ever, which it gets if the wire that it feeds is chafed to earth.
COIL_RESISTOR = _axial(120, "Vishay AC05000001200JAC00", "5 W", 0.05, "0918_L18.0mm_D9.0mm_P22.86mm")
SSR_RESISTOR = _axial(1000, "Vishay PR01000101001JR500", "1 W", 0.05)

FAST_FUSES_A = {1.0: "001.", 1.25: "1.25", 1.6: "01.6", 2.0: "002.", 2.5: "02.5", 3.15: "3.15", 4.0: "004.",
                5.0: "005.", 6.3: "06.3"}  # fmt: skip


def fast_fuse(by_supply: dict[str, float]) -> Part:
    """A fuse whose rating in amperes depends on the supply, such as {"230 V": 1.0, "120 V": 2.0}."""
    label = ", ".join(f"F {amperes:g} A at {supply}" for supply, amperes in by_supply.items())
    number = " or ".join(f"0216{FAST_FUSES_A[amperes]}MXP" for amperes in by_supply.values())
    holder = "in a Phoenix Contact 3046032 fuse terminal"
    return Part("F", label, f"Littelfuse {number}", f"Ceramic fuse, 5 × 20 mm, {label}, {holder}", rail_mm=6.2)


def cutout(celsius: float) -> Part:
    description = f"Safety temperature limiter of two or three poles, with manual reset, settable to {celsius:g} °C"
    number = "JUMO heatTHERM P300, type STB; or two single-pole heatTHERM 602031 STB, one in each wire"
    checked = "The 602031 only: 16 A, 400 V; ranges to 500 °C; locks open; drifts by up to 5 % in its life"
    return Part("S", f"cut-out, {celsius:g} °C", number, description, checked)


def heater(watts: float) -> Part:
    return Part(
        "E", f"heater, {watts:g} W", "To suit the GC", f"Heater, {watts:g} W at your mains, earthed metal sheath"
    )


def thermocouple(kind: str) -> Part:
    description = f"Thermocouple, type {kind}, sheathed, with an insulated (ungrounded) junction"
    return Part("B", f"type {kind}", f"Omega {kind}MQSS-062U-6", description)


def led(colour: str, code: str) -> Part:
    return Part("D", colour, f"Kingbright WP7113{code}", f"LED, 5 mm, {colour}, about 2 V, in a panel holder")


def board_terminal(poles: int) -> Part:
    return Part(
        "X",
        "",
        f"Phoenix Contact MKDS 1,5/ {poles}-5,08",
        f"Board terminal, {poles} poles, 5.08 mm",
        footprint=f"TerminalBlock_Phoenix:TerminalBlock_Phoenix_MKDS-1,5-{poles}-5.08_1x0{poles}_P5.08mm_Horizontal",
        pin_order="Openings to the edge",
    )


def _capacitor(label: str, number: str, kind: str, farads: float, tolerance: float, body: str) -> Part:
    part = Part("C", label, number, f"Capacitor, {label}, {tolerance * 100:g} %, {kind}", "", farads, tolerance)
    return replace(part, footprint=f"Capacitor_THT:C_{body}", pin_order=NO_POLARITY)


_BOX, _DISC = "Rect_L26.5mm_W11.5mm_P22.50mm_MKS4", "Disc_D5.0mm_W2.5mm_P5.00mm"
# Polypropylene, because a dielectric that soaks up charge would give the solvent peak a tail.
FILM_2U2 = _capacitor("2.2 µF", "Panasonic ECW-FD2W225J", "polypropylene, 22.5 mm pitch", 2.2e-6, 0.05, _BOX)
C0G_10N = _capacitor("10 nF", "TDK FG28C0G1H103JNT06", "C0G, 5 mm pitch", 10e-9, 0.05, _DISC)
X7R_100N = _capacitor("100 nF", "Vishay K104K15X7RF5TH5", "X7R, 5 mm pitch", 100e-9, 0.1, _DISC)

CLAMP = Part(
    "D",
    "BAV199",
    "Nexperia BAV199",
    "Low-leakage double diode, SOT-23",
    "Leakage 5 nA at most",
    footprint="Package_TO_SOT_SMD:SOT-23_Handsoldering",
    pin_order="Checked against the datasheet",
)
_BAND = "Band as printed"
FLYBACK = Part(
    "D",
    "1N4007",
    "Vishay 1N4007-E3/54",
    "Diode, 1 A",
    footprint="Diode_THT:D_DO-41_SOD81_P10.16mm_Horizontal",
    pin_order=_BAND,
)
REVERSE_DIODE = Part(
    "D",
    "1N4148",
    "onsemi 1N4148",
    "Small-signal diode",
    footprint="Diode_THT:D_DO-35_SOD27_P10.16mm_Horizontal",
    pin_order=_BAND,
)
SWITCH = Part(
    "Q",
    "ZXMS6004DG",
    "Diodes ZXMS6004DGTA",
    "Low-side switch, protected against shorts, SOT-223",
    "60 V, 1.3 A, 0.5 Ω; 3.3 V input (read for the DGQ grade)",
    footprint="Package_TO_SOT_SMD:SOT-223-3_TabPin2",
    pin_order="Unchecked: 1 IN, 2 and tab D, 3 S",
)
TIMER = Part(
    "U",
    "CD74HC4538E",
    "Texas Instruments CD74HC4538E",
    "Retriggerable monostable, DIP-16",
    "2 to 6 V; Rx from 5 kΩ; edge rates; T = 0.7 RC. From other makers' 74HC4538: ±10 %",
    footprint="Package_DIP:DIP-16_W7.62mm",
    pin_order="Unchecked for this maker; as in onsemi's datasheet",
)
AND_GATE = Part(
    "U",
    "SN74HC21N",
    "Texas Instruments SN74HC21N",
    "Four-input AND gate, DIP-14",
    "From NXP's 74HC21: 2 to 6 V",
    footprint="Package_DIP:DIP-14_W7.62mm",
    pin_order="Unchecked for this maker; as in NXP's datasheet",
)
INVERTER = Part(
    "U",
    "74AHC1G14",
    "Texas Instruments SN74AHC1G14DBVR",
    "Schmitt inverter, SOT-23-5",
    footprint="Package_TO_SOT_SMD:SOT-23-5_HandSoldering",
)
OPTOCOUPLER = Part(
    "U",
    "HCPL-4701",
    "Broadcom HCPL-4701-000E",
    "Optocoupler, DIP-8",
    "On at 40 µA; supply from 1.6 V; 3750 V",
    footprint="Package_DIP:DIP-8_W7.62mm",
    pin_order="Checked against the datasheet",
)
CONTACT = Part(
    "U",
    "AQY212EH",
    "Panasonic AQY212EH",
    "Isolated solid-state contact, DIP-4",
    "60 V, 550 mA; 5000 V",
    footprint="Package_DIP:DIP-4_W7.62mm",
    pin_order="Unchecked: 1 anode, 2 cathode, 3 and 4 contact",
)
ISOLATED_SUPPLY = Part(
    "U",
    "TMR 1-0511",
    "Traco TMR 1-0511",
    "Isolated 5 V supply, SIP-6",
    "4.5 to 9 V in; regulated; no minimum load; 1500 V",
    footprint="Converter_DCDC:Converter_DCDC_TRACO_TMR-1-xxxx_Single_THT",
    pin_order="Unchecked; as in KiCad's symbol: 1 −Vin, 2 +Vin, 4 +Vout, 6 −Vout",
)
BOARD_FUSE = Part(
    "F",
    "F 2 A",
    "Littelfuse 0216002.MXP, in Schurter 0031.8201",
    "Ceramic fuse, 5 × 20 mm, F 2 A, in a board holder",
    footprint="Fuse:Fuseholder_Cylinder-5x20mm_Schurter_0031_8201_Horizontal_Open",
    pin_order=NO_POLARITY,
)
RIBBON_HEADER = Part(
    "J",
    "ribbon to the Pi",
    "Würth 61204021621",
    "Box header, 2 × 20, 2.54 mm",
    footprint="Connector_IDC:IDC-Header_2x20_P2.54mm_Vertical",
    pin_order="Unchecked: numbered as the Pi's header",
)


def _module(label: str, number: str, description: str, pins: int, pin_order: str = "Unchecked") -> Part:
    socket = f"Connector_PinSocket_2.54mm:PinSocket_1x{pins:02}_P2.54mm_Vertical"
    description += f", with a 1 × {pins} socket of 2.54 mm"
    return Part("A", label, number, description, footprint=socket, pin_order=pin_order)


_BOARD_FILE = "Checked against Adafruit's board file"
ADS1115 = _module("ADS1115 board", "Adafruit 1085", "ADS1115 converter board", 10)
MAX31856 = _module("MAX31856 board", "Adafruit 3263", "MAX31856 thermocouple board", 9, _BOARD_FILE)
CLOCK = _module("DS3231 board", "Adafruit 3013", "DS3231 real-time clock board", 8, _BOARD_FILE)

RELAY = Part(
    "K",
    "Finder 40.52",
    "Finder 40.52.9.024.0000",
    "Two-pole relay, 24 V coil, in a Finder 95.05 rail socket",
    "8 A at 250 V; 8 mm and 6 kV from coil to contacts; releases in 3 ms without a diode",
    rail_mm=15.5,
)
SSR = Part(
    "K", "Crydom D2425", "Sensata Crydom D2425", "Solid-state relay, zero-crossing, 3 to 32 V input, with KS101 cover"
)
INLET = Part("J", "inlet", "Schurter DD11.0121.1111", "IEC C14 inlet with two-pole switch, and a two-pole fuse drawer")
MAINS_FUSE = Part("F", "T 8 A", "Littelfuse 0215008.MXP", "Ceramic fuse, 5 × 20 mm, T 8 A, in the inlet")
RCD = Part(
    "Q",
    "30 mA RCD",
    "ABB F202 A-25/0.03",
    "Residual-current device, two poles, 30 mA, type A; its test button must be rated for your mains voltage",
    rail_mm=35,
)
SUPPLY_5V = Part("G", "HDR-30-5", "Mean Well HDR-30-5", "Rail supply, 5 V, 3 A", "85 to 264 V in; class II", rail_mm=35)
SUPPLY_24V = Part(
    "G", "HDR-60-24", "Mean Well HDR-60-24", "Rail supply, 24 V", "85 to 264 V in; 2.5 A; class II", rail_mm=52.5
)
PI = Part("A", "Raspberry Pi", "Raspberry Pi 5, 4 Model B or 3 Model B+", "Computer, with a heat sink")
ADS1263 = Part("A", "ADS1263 HAT", "Waveshare High-Precision AD HAT", "ADS1263 converter", "GPIO; jumpers")
BUTTON = Part("S", "START", "Schneider XB5AA31", "Push button, 22 mm, normally open")
SOLENOID = Part("Y", "24 V solenoid", "To suit the GC", "Air solenoid for a valve actuator, 24 V DC, 0.4 A at most")
FAN = Part("M", "24 V fan", "To suit the GC", "Brushless fan or cooling-air solenoid, 24 V DC, 0.4 A at most")
MAINS_TERMINAL = Part("X", "", "Phoenix Contact 3044076", "Rail terminal UT 2,5", rail_mm=5.2)
FOUR_WAY_TERMINAL = Part("X", "", "Phoenix Contact 3044542", "Rail terminal UT 2,5-QUATTRO", rail_mm=5.2)
EARTH_TERMINAL = Part("X", "", "Phoenix Contact 3044092", "Rail earth terminal UT 2,5-PE", rail_mm=5.2)
EARTH_STUD = Part("X", "", "Any", "Earth stud, M5, with nuts and toothed washers")
