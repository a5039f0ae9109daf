"""What the reported quantities are called."""

from retrogc.common.text import Text, text

MASS = "mass_percent"
VOLUME = "volume_percent"
BOILING_POINT = "boiling_point_c"

_WORDS = {
    MASS: (text("Mass fraction"), text("% (m/m)")),
    VOLUME: (text("Volume fraction"), text("% (V/V)")),
    BOILING_POINT: (text("Boiling point"), text("°C")),
}


def quantity_label(quantity: str) -> Text:
    return _WORDS[quantity][0]


def unit(quantity: str) -> Text:
    return _WORDS[quantity][1]
