"""A flame ionisation detector and its electrometer: everything in the signal that is not a peak."""

from math import exp, inf, sin, tau
from random import Random

_NOISE_MV = 0.008
_OFFSET_MV = 0.02  # the electrometer's own, all that is left without a flame
_SATURATION_MV = 1100.0
_DRIFT = ((0.015, 5 * 3600.0), (0.002, 1300.0))  # amplitude in mV, period in s
_PULSE_MV = 0.6
_PULSE_S = 0.3
_SETTLING_S = 0.8  # of the baseline, after a change of flow or bleed


class Detector:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._flame_mv = random.uniform(3.0, 5.0)
        self._phases = [random.uniform(0, tau) for _ in _DRIFT]
        self._level_mv = self._flame_mv
        self._slope_mv_per_s = 0.0
        self._pulse_mv, self._pulse_at_s = 0.0, -inf

    def move(self, seconds: float, now_s: float, background_mv: float) -> None:
        """`background_mv` is what the columns and valves add to the flame's own current."""
        self._level_mv += self._slope_mv_per_s * seconds
        wanted_mv = self._flame_mv + background_mv
        for (amplitude_mv, period_s), phase in zip(_DRIFT, self._phases, strict=True):
            wanted_mv += amplitude_mv * sin(tau * now_s / period_s + phase)
        self._slope_mv_per_s = (wanted_mv - self._level_mv) / _SETTLING_S

    def jolt(self, now_s: float) -> None:
        """A valve has moved, and the pressure wave shakes the flame."""
        self._pulse_mv, self._pulse_at_s = _PULSE_MV * self._random.uniform(0.7, 1.3), now_s

    def signal_mv(self, at_s: float, after_move_s: float, peaks_mv: float, lit: bool) -> float:
        signal_mv = self._random.gauss(_OFFSET_MV, _NOISE_MV)
        if not lit:
            return signal_mv
        signal_mv += self._level_mv + self._slope_mv_per_s * after_move_s + peaks_mv
        age = (at_s - self._pulse_at_s) / _PULSE_S
        if 0 < age < 15:
            signal_mv += self._pulse_mv * age * (2.5 - age) * exp(1 - age)
        return signal_mv if signal_mv < _SATURATION_MV else _SATURATION_MV
