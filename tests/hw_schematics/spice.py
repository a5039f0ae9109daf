"""Runs a sheet in ngspice. The netlist is read off the drawing: its parts, their values and where its wires run."""

import math
import re
import subprocess

import numpy as np
from schematics import parts

from tests.hw_schematics.programs import require

# Our own behavioural models, from the datasheets' figures and function tables; not the makers' models.
MODELS = """
.model clamp D(is=1e-15 n=1.1 rs=1)
.model rectifier D(is=1e-8 n=1.8 rs=0.04)
.model led D(is=1e-14 n=1.8)

* A rising edge on A, with B and reset high, sets Q and empties the capacitor to a third of the supply.
* Q falls when the capacitor has recharged to `top`, or when reset is low.
.subckt hc4538 rc cx a b reset q vcc vss top=0.667
Ea now 0 a vss 1
Ra now late 1k
Ca late 0 5u
Bedge edge 0 v=(v(now) > 1.65 && v(late) < 1.65 && v(b,vss) > 1.65 && v(reset,vss) > 1.65) ? 1 : 0
Bempty 0 empty i=v(edge) > 0.5 ? 1 - v(empty) : (v(rc,cx) < v(vcc,vss) / 3 ? -v(empty) : 0)
Cempty empty 0 300u
Rempty empty 0 1meg
Bdrain rc cx i=max(v(empty) - 0.5, 0) * (v(rc,cx) - 0.332 * v(vcc,vss)) / 50
Bheld 0 held i=v(edge) > 0.5 ? 1 - v(held) : ((v(reset,vss) < 1.65 || v(rc,cx) > top * v(vcc,vss)) ? -v(held) : 0)
Cheld held 0 300u
Rheld held 0 1meg
Bq q vss v=v(held) * v(vcc,vss)
.ends

.subckt hc21 a b c d y vcc vss
By y vss v=min(min(v(a,vss), v(b,vss)), min(v(c,vss), v(d,vss))) > 1.65 ? v(vcc,vss) : 0
.ends

* Closed with the 3 mA that its maker asks for at most.
.subckt photomos anode cathode a b
Vsense anode inside 0
Dled inside cathode led
Bcontact a b i=v(a,b) * (1e-9 + min(max(i(Vsense) - 2.5m, 0) / 0.5m, 1) / 2.5)
.ends

* 650 mW at 24 V. The inductance is a guess on the slow side.
.subckt coil plus minus
Rcoil plus middle 900
Lcoil middle minus 5
.ends
"""


def node(net):
    return "0" if net in ("0 V", "PE") else "n" + re.sub(r"\W", "_", net.replace("+", "p").replace("−", "m"))


def netlist(sheet, corner=0, timer_factor=0.7):
    """`corner` is +1 or -1 to put every resistor and capacitor at that end of its tolerance."""
    lines = []
    for ref, nets in sheet.circuit.nets().items():
        if not sheet.circuit.components[ref].fitted:
            continue
        part = sheet.circuit.components[ref].part
        at = {pin.split()[0] if pin else pin: node(net) for pin, net in nets.items()}

        def nodes(pins, at=at):
            return " ".join(at[pin] for pin in pins.split())

        if part.prefix in "RC":
            lines.append(f"{ref} {nodes('1 2')} {part.value * (1 + corner * part.tolerance)}")
        elif part == parts.CLAMP:
            lines += [f"{ref}_{pair[0]} {nodes(pair)} clamp" for pair in ("1 3", "3 2") if pair[0] in at]
        elif part == parts.FLYBACK:
            lines.append(f"{ref} {nodes('2 1')} rectifier")
        elif part == parts.CONTACT:
            lines.append(f"X{ref} {nodes('1 2 3 4')} photomos")
        elif part == parts.TIMER:
            top = 1 - 2 / 3 * math.exp(-timer_factor)
            lines.append(f"X{ref} {nodes('2 1 4 5 3 6 16 8')} hc4538 top={top}")
        elif part == parts.AND_GATE:
            lines.append(f"X{ref} {nodes('1 2 4 5 6 14 7')} hc21")
        elif part == parts.RELAY:
            lines.append(f"X{ref} {nodes('A1 A2')} coil")
        else:
            assert part.prefix == "X", f"no model for {ref}"
    return "\n".join(lines)


def simulate(circuit, analysis, *vectors):
    """Returns the sweep and each vector as columns."""
    require("ngspice")
    control = f"set wr_singlescale\n{analysis}\nwrdata /dev/stdout {' '.join(vectors)}\nquit"
    deck = f"sheet\n{MODELS}\n{circuit}\n.options rshunt=1e12\n.control\n{control}\n.endc\n.end\n"
    done = subprocess.run(["ngspice", "-b", "-n"], input=deck, capture_output=True, text=True, timeout=60)
    rows = [line.split() for line in done.stdout.splitlines() if re.fullmatch(r"(\s*-?\d\.\d+e[+-]\d+)+\s*", line)]
    assert rows and "aborted" not in done.stderr, done.stderr
    return np.array(rows, dtype=float).T
