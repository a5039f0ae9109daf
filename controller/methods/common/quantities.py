"""What the reported quantities are called."""

from retrogc.common.text import Text, text

MASS = "mass_percent"
VOLUME = "volume_percent"
MOLE = "mole_percent"
LIQUID_VOLUME = "liquid_volume_percent"
SUM = "sum_percent"
RELATIVE_DENSITY = "relative_density"
VAPOUR_PRESSURE = "vapour_pressure_kpa"
OCTANE = "motor_octane_number"
BOILING_POINT = "boiling_point_c"
D86 = "d86_c"
RECOVERED = "recovered_percent"
D86_RECOVERED = "d86_recovered_percent"
AREA = "area_percent"
AMOUNT = "amount"  # in the unit that its method file gives

_WORDS = {
    MASS: (text("Mass fraction"), text("% (m/m)")),
    VOLUME: (text("Volume fraction"), text("% (V/V)")),
    MOLE: (text("Mole fraction"), text("mol %")),
    LIQUID_VOLUME: (text("Liquid volume fraction"), text("liquid vol. %")),
    SUM: (text("Calculated sums"), text("% (V/V)")),
    RELATIVE_DENSITY: (text("Relative density"), text("15.6/15.6 °C")),
    VAPOUR_PRESSURE: (text("Vapour pressure"), text("kPa")),
    OCTANE: (text("Motor octane number"), text("MON")),
    BOILING_POINT: (text("Boiling point"), text("°C")),
    D86: (text("D86 temperature, calculated by ASTM D2887 X4"), text("°C")),
    RECOVERED: (text("Recovered, calculated from the boiling range"), text("% (m/m)")),
    D86_RECOVERED: (text("D86 recovered, calculated by ASTM D2887 X4"), text("% (V/V)")),
    AREA: (text("Share of the area"), text("area %")),
    AMOUNT: (text("Amount"), Text("")),
}


def quantity_label(quantity: str) -> Text:
    return _WORDS[quantity][0]


def unit(quantity: str) -> Text:
    return _WORDS[quantity][1]
