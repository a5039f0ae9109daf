"""Temperature control: an error in, a duty out."""

from typing import Protocol


class Control(Protocol):
    def duty(self, setpoint_c: float, reading_c: float, elapsed_s: float) -> float:
        """From 0 to 1."""

    def reset(self) -> None:
        """The zone is not being heated."""


class Pid:
    def __init__(self, band_c: float, integral_s: float, derivative_s: float) -> None:
        self._band_c = band_c
        self._integral_s = integral_s
        self._derivative_s = derivative_s
        self.reset()

    def reset(self) -> None:
        self._integral = 0.0
        self._smoothed_c: float | None = None

    def duty(self, setpoint_c: float, reading_c: float, elapsed_s: float) -> float:
        error = (setpoint_c - reading_c) / self._band_c
        output = error + self._integral
        if self._derivative_s:
            # On the reading, so that a new setpoint gives no kick, and smoothed, so that noise gives none.
            smoothed_c = reading_c if self._smoothed_c is None else self._smoothed_c
            c_per_s = (reading_c - smoothed_c) / (self._derivative_s / 5 + elapsed_s)
            self._smoothed_c = smoothed_c + c_per_s * elapsed_s
            output -= c_per_s * self._derivative_s / self._band_c
        if output >= 1:  # the integral rests while the output is saturated
            return 1.0
        if output <= 0:
            return 0.0
        self._integral = min(max(self._integral + error * elapsed_s / self._integral_s, 0.0), 1.0)
        return output
