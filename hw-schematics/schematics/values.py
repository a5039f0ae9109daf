"""The component values that follow from the wiring file."""

from firmware.wiring import Wiring
from retrogc.common.text import InputError, Text
from schematics import parts
from schematics.parts import Part

_E96 = [round(10 ** (step / 96), 2) * 10**decade for decade in range(1, 7) for step in range(96)]

# Light enough for an op-amp output, and low enough that the converter's input hardly loads it.
_DIVIDER_OHMS = (20e3, 60e3)

_TIMER_FACTOR = 0.7  # 74HC4538: T = 0.7 RC
_TIMER_SPREAD = 0.15  # ±10 % between parts at 5 V, and a margin for 3.3 V
_RELAY_RELEASE_S = 0.03  # 3 ms bare; the flyback diode makes it several times that

_MAINS_V = (230, 120)
_HEATERS_A = 6.0  # with the two supplies, within the relay's and the inlet fuses' 8 A
_FUSE_MARGIN = 1.4  # mains 10 % high, and a fuse run at 80 % of its rating


def divider(ratio: float) -> tuple[Part, Part]:
    """The upper and lower resistors, from the E96 series, that come closest to `ratio`."""
    pairs = [
        (upper, lower) for lower in _E96 if _DIVIDER_OHMS[0] <= lower * ratio <= _DIVIDER_OHMS[1] for upper in _E96
    ]
    upper, lower = min(pairs, key=lambda pair: abs(1 + pair[0] / pair[1] - ratio))
    return parts.precision_resistor(upper), parts.precision_resistor(lower)


def timing_resistor(timeout_s: float) -> Part:
    """The largest with which the relay is open by `timeout_s` at the worst of all tolerances."""
    return max(
        (part for part in map(parts.resistor, _E96) if hold_s(part)[1] <= timeout_s), key=lambda part: part.value
    )


def hold_s(resistor: Part) -> tuple[float, float]:
    """The shortest and the longest time from the heartbeat's last rising edge to an open relay."""
    shortest, longest = (
        _TIMER_FACTOR
        * (1 + sign * _TIMER_SPREAD)
        * resistor.value
        * (1 + sign * resistor.tolerance)
        * parts.FILM_2U2.value
        * (1 + sign * parts.FILM_2U2.tolerance)
        for sign in (-1, 1)
    )
    return shortest, longest + _RELAY_RELEASE_S


def mains_volts(wiring: Wiring) -> list[int]:
    """The mains voltages at which the relay, inlet and fuse holders can carry these heaters."""
    watts = [zone.heater_w for zone in wiring.zones.values()]
    each_a = max(parts.FAST_FUSES_A) / _FUSE_MARGIN
    usable = [v for v in _MAINS_V if sum(watts) / v <= _HEATERS_A and max(watts, default=0) / v <= each_a]
    if not usable:
        limits = f"{each_a * _MAINS_V[0]:.0f} W each and {_HEATERS_A * _MAINS_V[0]:.0f} W together"
        raise InputError(Text(f"heater_w is too high: these sheets are rated for heaters of {limits}."))
    return usable


def heater_fuse(watts: float, volts: list[int]) -> Part:
    return parts.fast_fuse(
        {f"{v} V": min(rating for rating in parts.FAST_FUSES_A if rating / _FUSE_MARGIN >= watts / v) for v in volts}
    )
