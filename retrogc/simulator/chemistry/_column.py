"""Bands of compounds on their way through one column.

Heat speeds up every compound in a column by the same factor, so the column keeps one odometer and a band is just the
reading at which it will come out. The odometer counts seconds at pace 1. Only bands at the outlet cost any time.
"""

from collections.abc import Container
from math import erf, exp, expm1, log, pi, sqrt

# A band has the shape of a log-normal curve, followed for this many standard deviations each way.
_REACH = 5.5
# The pace is steered towards its value this far ahead, which also covers every reading before the next move.
LOOK_AHEAD_S = 1.0
_ROOT_2, _ROOT_2_PI = sqrt(2), sqrt(2 * pi)


class _Band:
    __slots__ = ("area", "exit_at", "gone", "name", "retention", "sigma")

    def __init__(self, name: str, area: float, retention: float, exit_at: float, sigma: float) -> None:
        self.name = name
        self.area = area  # mV·s, if all of it reaches a detector
        self.retention = retention  # the whole column's length, for this compound
        self.exit_at = exit_at
        self.sigma = sigma  # as it will be at the outlet
        self.gone = 0.0  # the part that has left


class Column:
    def __init__(self, plates: float, tailing: float = 0.06, reversal_spread: float = 0.0) -> None:
        """While the pressures change ends, a band spreads by `reversal_spread` of the way that it has come."""
        self.flow = 1.0  # against the usual; 0 where a valve has shut the column off
        self._plates = plates
        self._tailing = tailing
        self._reversal_spread = reversal_spread
        self._front = -expm1(-_REACH * tailing) / tailing  # in sigmas before the middle
        self._odometer = 0.0
        self._last_move = 0.0
        self._pace = 1.0
        self._pace_per_s = 0.0
        self._inside: list[_Band] = []
        self._in_order = True  # the next to leave is last
        self._leaving: list[_Band] = []
        self._entering: dict[str, _Band] = {}

    def inject(self, name: str, area: float, retention: float, width_s: float) -> None:
        self._add(name, area, retention, retention, width_s * self._pace)

    def receive(self, name: str, area: float, retention: float) -> None:
        """Takes what another column let out during the last move. Successive portions join up as one band."""
        distance = retention - self._last_move / 2
        band = self._entering.get(name)
        if band is not None:
            gap = self._odometer + distance - band.exit_at
            if gap < _REACH * band.sigma:
                share = area / (band.area + area)
                variance = (1 - share) * (band.sigma**2 + share * gap**2) + share * retention**2 / self._plates
                band.area += area
                band.exit_at += share * gap
                band.sigma = sqrt(variance)
                self._in_order = False
                return
        self._entering[name] = self._add(name, area, retention, distance, 0.0)

    def reverse(self) -> None:
        """Whatever has not left turns back, towards the end where it came in."""
        bands, self._inside, self._leaving = self._inside + self._leaving, [], []
        self._entering.clear()
        for band in bands:
            ahead = min(max(band.exit_at - self._odometer, 0.0), band.retention)
            behind = band.retention - ahead
            variance = max(band.sigma**2 - band.retention * ahead / self._plates, 0.0)
            width = sqrt(variance + (self._reversal_spread * behind) ** 2)
            self._add(band.name, band.area * (1 - band.gone), band.retention, behind, width)

    def move(self, seconds: float, coming_pace: float) -> list[tuple[str, float]]:
        """Returns the names and areas that came out. `coming_pace` is the pace LOOK_AHEAD_S after this move."""
        self._last_move = self.flow * seconds * (self._pace + self._pace_per_s * seconds / 2)
        self._pace += self._pace_per_s * seconds
        self._pace_per_s = (coming_pace - self._pace) / LOOK_AHEAD_S
        if not self._inside and not self._leaving:
            self._odometer = 0.0
            return []
        self._odometer += self._last_move
        self._bring_to_outlet()
        out = []
        for band in self._leaving:
            past = (self._odometer - band.exit_at) / band.sigma
            if past > -self._front:
                normal = log(1 + self._tailing * past) / self._tailing
                gone = (1 + erf(normal / _ROOT_2)) / 2 if normal < _REACH else 1.0
                if gone > band.gone:
                    out.append((band.name, band.area * (gone - band.gone)))
                    band.gone = gone
        self._leaving = [band for band in self._leaving if band.gone < 1]
        return out

    def outflow_mv(self, after_s: float, unseen: Container[str] = ()) -> float:
        """What a detector at the outlet shows, this long after the last move."""
        if not self._leaving:
            return 0.0
        gain = self._pace_per_s * after_s
        odometer = self._odometer + self.flow * after_s * (self._pace + gain / 2)
        tailing = self._tailing
        steepness = -0.5 / (tailing * tailing)
        total = 0.0
        for band in self._leaving:
            stretch = 1 + tailing * (odometer - band.exit_at) / band.sigma
            if stretch > 0 and band.name not in unseen:
                spread = log(stretch)
                total += band.area * exp(steepness * spread * spread) / (stretch * band.sigma)
        return total * self.flow * (self._pace + gain) / _ROOT_2_PI

    def _add(self, name: str, area: float, retention: float, distance: float, width: float) -> _Band:
        sigma = sqrt(width**2 + retention * max(distance, 0.0) / self._plates) or retention / self._plates
        # No part of a band starts beyond the outlet.
        band = _Band(name, area, retention, self._odometer + max(distance, self._front * sigma), sigma)
        self._inside.append(band)
        self._in_order = False
        return band

    def _bring_to_outlet(self) -> None:
        if not self._in_order:
            self._inside.sort(key=self._first_trace_at, reverse=True)
            self._in_order = True
        horizon = self._odometer + self.flow * self._pace * LOOK_AHEAD_S
        while self._inside and self._first_trace_at(self._inside[-1]) < horizon:
            band = self._inside.pop()
            self._leaving.append(band)
            if self._entering.get(band.name) is band:
                del self._entering[band.name]

    def _first_trace_at(self, band: _Band) -> float:
        return band.exit_at - self._front * band.sigma
