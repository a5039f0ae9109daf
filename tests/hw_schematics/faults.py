"""The heaters' protection as a network of resistors and switches, read off sheets 1, 5 and 6, with a fault added.

Mains is taken as a steady 230 V. No fuse blows and the RCD never trips, so the result relies on neither.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from schematics import parts

from tests.hw_schematics import kit

LAYERS = ("firmware", "heartbeat", "trip", "cut-out")
EARTH = "0 V"
SHORT_OHMS, OUTPUT_OHMS, LED_OHMS, COIL_OHMS, SSR_OHMS, HEATER_OHMS = 0.01, 30, 200, 900, 1500, 230**2 / 150

COMPONENTS, NETS = kit.components("ads1263"), kit.nets("ads1263")
# Of the first zone. The second is drawn by the same code.
HEATER, HEATER_PIN, FLT, OTHER_FLT = "E601", "GPIO 23 (pin 16)", "FLT trap", "FLT valve_box"
ELEMENT = "the middle of the element"
REFS = [ref for ref in COMPONENTS if ref[1] in "56" or ref in ("F101", "F102", "J101", "Q101", "R702")]

# The pins that each switching part joins; and the pins that work it, with the least voltage that might.
POLES = {
    parts.CONTACT: [("3", "4")],
    parts.RELAY: [("11", "14"), ("21", "24")],
    parts.SSR: [("1 AC", "2 AC")],
    parts.INLET: [("L in", "L out"), ("N in", "N out")],
    parts.RCD: [("1", "2"), ("3", "4")],
} | {COMPONENTS[ref].part: [("11", "12"), ("21", "22")] for ref in REFS if ref[0] == "S"}
INPUTS = {
    parts.CONTACT: ("1 LED +", "2 LED −", LED_OHMS, 0.05),
    parts.RELAY: ("A1", "A2", COIL_OHMS, 2.4),
    parts.SSR: ("3 +", "4 −", SSR_OHMS, 1),
}


class Fault(NamedTuple):
    name: str
    shorts: tuple = ()  # pairs of nets
    loose: tuple = ()  # (reference, pin)


def earthed(net):
    return Fault(f"{net} earthed", ((net, EARTH),))


def single_faults():
    """Each pin loose, each pair of a part's pins shorted, each switch stuck closed, each net earthed."""
    for ref in REFS:
        part, nets = COMPONENTS[ref].part, NETS[ref]
        yield from (Fault(f"{ref} {pin} loose", loose=((ref, pin),)) for pin in nets)
        if part in POLES:
            yield Fault(f"{ref} stuck closed", tuple((nets[a], nets[b]) for a, b in POLES[part]))
        # The insulation between an isolator's two sides is reinforced, and is taken to hold.
        worked_by = set(INPUTS[part][:2]) if part in INPUTS else set()
        pairs = (pair for pair in combinations(nets, 2) if len(worked_by & set(pair)) != 1)
        for pair in sorted({tuple(sorted(nets[pin] for pin in pair)) for pair in pairs}):
            if pair[0] != pair[1]:
                yield Fault(f"{ref}: {pair[0]} to {pair[1]}", (pair,))
    yield from map(earthed, sorted({net for ref in REFS for net in NETS[ref].values()} - {EARTH}))
    yield earthed(ELEMENT)


class Network:
    def __init__(self, fault, plug_reversed):
        self.nets = {ref: dict(NETS[ref]) for ref in REFS}
        for ref, pin in fault.loose:
            self.nets[ref][pin] = f"loose {pin}"
        names = sorted({net for nets in self.nets.values() for net in nets.values()} | {ELEMENT, *fault_nets(fault)})
        self.index = {name: number for number, name in enumerate(names)}
        self.siemens, self.amperes = np.eye(len(names)) * 1e-9, np.zeros(len(names))
        live, neutral = ("Mains cord N", "Mains cord L") if plug_reversed else ("Mains cord L", "Mains cord N")
        for net, volts, ohms in (
            (EARTH, 0, 1e-6),
            (neutral, 0, 0.1),
            (live, 230, 0.1),
            ("24 V", 24, 1),
            ("3.3 V", 3.3, 1),
        ):
            self._drive(self.siemens, self.amperes, net, volts, ohms)
        for pair in fault.shorts:
            self._join(self.siemens, *pair, SHORT_OHMS)
        for ref, nets in self.nets.items():
            self._add_passive(COMPONENTS[ref].part, nets, ref)
        self.switches = [
            (COMPONENTS[ref].part, nets) for ref, nets in self.nets.items() if COMPONENTS[ref].part in POLES
        ]

    def _add_passive(self, part, nets, ref):
        if part in INPUTS:
            plus, minus, ohms, _ = INPUTS[part]
            self._join(self.siemens, nets[plus], nets[minus], ohms)
        elif ref == HEATER:
            for end in nets.values():
                self._join(self.siemens, end, ELEMENT, HEATER_OHMS / 2)
        elif part.prefix in "RFE":
            self._join(self.siemens, *nets.values(), {"R": part.value, "F": SHORT_OHMS, "E": HEATER_OHMS}[part.prefix])

    def _join(self, siemens, first, second, ohms):
        a, b = self.index[first], self.index[second]
        siemens[a, a] += 1 / ohms
        siemens[b, b] += 1 / ohms
        siemens[a, b] -= 1 / ohms
        siemens[b, a] -= 1 / ohms

    def _drive(self, siemens, amperes, net, volts, ohms=OUTPUT_OHMS):
        if net in self.index:
            siemens[self.index[net], self.index[net]] += 1 / ohms
            amperes[self.index[net]] += volts / ohms

    def _state(self, volts, stopping):
        """Which outputs are high and which switches are closed, given the voltages."""
        timer, gate = self.nets["U501"], self.nets["U503"]
        # A timer whose capacitor cannot charge never ends its pulse.
        timing = stopping != "heartbeat" or volts[timer["2 RxCx"]] < 2.2
        high = {
            HEATER_PIN: stopping != "firmware",
            FLT: stopping != "trip",
            OTHER_FLT: True,
            timer["6 Q"]: timing and volts[timer["3 reset"]] > 1,
            # A loose input may float high.
            gate["6 Y"]: all(volts[gate[pin]] > 1 or "loose" in gate[pin] for pin in ("1 A", "2 B", "4 C", "5 D")),
        }
        closed = []
        for part, nets in self.switches:
            if part in INPUTS:
                plus, minus, _, least_v = INPUTS[part]
                on = volts[nets[plus]] - volts[nets[minus]] > least_v
            else:
                on = part.prefix != "S" or stopping != "cut-out"
            closed += [(nets[a], nets[b]) for a, b in POLES[part] if on]
        return high, closed

    def heats(self, stopping=None):
        """While one layer alone is trying to stop the heater."""
        volts, state = dict.fromkeys(self.index, 0.0), None
        for _ in range(8):
            if state == (state := self._state(volts, stopping)):
                break
            siemens, amperes = self.siemens.copy(), self.amperes.copy()
            for net, high in state[0].items():
                self._drive(siemens, amperes, net, 3.3 * high)
            for pair in state[1]:
                self._join(siemens, *pair, SHORT_OHMS)
            volts = dict(zip(self.index, np.linalg.solve(siemens, amperes).tolist(), strict=True))
        return any(abs(volts[end] - volts[ELEMENT]) > 10 for end in self.nets[HEATER].values())


def fault_nets(fault):
    return {net for pair in fault.shorts for net in pair}


def defeated(fault, plug_reversed):
    network = Network(fault, plug_reversed)
    return {layer for layer in LAYERS if network.heats(layer)}
