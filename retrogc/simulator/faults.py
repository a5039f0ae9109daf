"""What can be made to go wrong on the virtual GC."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from firmware.messages import zone_label
from retrogc.common.text import Text, text
from retrogc.simulator.gc import VirtualGc

STALL_S = 4.0  # longer than any heartbeat timeout


class Fault(NamedTuple):
    label: Text
    set: Callable[[bool], None]  # True causes it, False mends it
    lasts: bool = True  # False: it happens once, and there is nothing to mend


def faults_of(gc: VirtualGc) -> dict[str, Fault]:
    faults = dict(_general(gc))
    for zone in gc.wiring.zones:
        faults |= {f"{zone}.{name}": fault for name, fault in _of_zone(gc, zone)}
    return faults


def _general(gc: VirtualGc) -> Iterator[tuple[str, Fault]]:
    yield "flame_out", Fault(text("The flame goes out"), lambda out: setattr(gc.chromatograph, "flame_lit", not out))
    yield "overload", Fault(text("The detector's output saturates"), partial(setattr, gc, "overloaded"))
    if gc.wiring.gc.ready_in:
        yield "gc_not_ready", Fault(text("The GC does not become ready"), partial(setattr, gc, "never_ready"))
    yield "adc_dead", Fault(text("The ADC stops answering"), partial(setattr, gc.adc, "dead"))
    yield (
        "adc_garbled",
        Fault(text("Interference garbles the ADC's data"), lambda on: setattr(gc.adc, "garbled_transfers", 0.1 * on)),
    )
    yield "adc_reset", Fault(text("A dip in its supply resets the ADC"), lambda _: gc.adc.reset(), lasts=False)
    yield "stall", Fault(text("The firmware freezes for a moment"), lambda _: gc.clock.jump(STALL_S), lasts=False)


def _of_zone(gc: VirtualGc, zone: str) -> Iterator[tuple[str, Fault]]:
    block, chip, where = gc.blocks[zone], gc.thermocouples[zone], zone_label(zone)

    def open_circuit(present: bool) -> None:
        chip.opened_s = min(chip.opened_s, gc.clock.now()) if present else math.inf

    def unplug(present: bool) -> None:
        chip.dead = present
        chip.reset()

    yield "thermocouple_open", Fault(text("{zone}: the thermocouple breaks", zone=where), open_circuit)
    yield "thermocouple_zero", Fault(text("{zone}: the thermocouple board reads all zeros", zone=where), unplug)
    yield (
        "thermocouple_frozen",
        Fault(text("{zone}: the reading freezes", zone=where), partial(setattr, chip, "frozen")),
    )
    of_block = {
        "thermocouple_detached": text("{zone}: the thermocouple falls out", zone=where),
        "heater_open": text("{zone}: the heater burns out", zone=where),
        "ssr_welded": text("{zone}: the solid-state relay welds shut", zone=where),
        "overheated": text("{zone}: something else overheats it", zone=where),
    }
    if gc.wiring.zones[zone].fan_pin is not None:
        of_block["fan_stuck"] = text("{zone}: the fan stops", zone=where)
    for name, label in of_block.items():
        yield name, Fault(label, partial(setattr, block, name))
