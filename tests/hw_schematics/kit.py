"""Wirings to draw, and their sheets."""

from functools import cache

from schematics.circuit import all_components, all_nets
from schematics.sheets import draw_sheets

from firmware.wiring import SHIPPED, parse_wiring

# A laboratory's own: no heaters, no valves, no SPI, one 10 V detector, and every polarity the other way.
BARE = """
mains_hz = 60
adc = { chip = "ads1115", i2c_address = 0x4A }
channels.TCD = { inputs = [2, 3], span_mv = 10000, divider = 5 }
button = { pin = 17, active_high = true }
lights = { ready_pin = 22, run_pin = 23, fault_pin = 24 }
gc.ready_in = { pin = 25, active_high = true }
"""


def source(name, *changes):
    content = BARE if name == "bare" else SHIPPED[name].read_text()
    for old, new in changes:
        assert old in content
        content = content.replace(old, new)
    return content


def wiring(name, *changes):
    return parse_wiring(source(name, *changes), name)


@cache
def sheets(name, *changes):
    return {sheet.number: sheet for sheet in draw_sheets(wiring(name, *changes))}


@cache
def components(name):
    return all_components(sheet.circuit for sheet in sheets(name).values())


@cache
def nets(name):
    return all_nets(sheet.circuit for sheet in sheets(name).values())


def leads(name):
    return [lead for sheet in sheets(name).values() for lead in sheet.circuit.leads]


def joined(pairs):
    """Groups the things that `pairs` link. Returns a function that gives the same value for all of one group."""
    parents = {}

    def root(thing):
        while thing in parents:
            thing = parents[thing]
        return thing

    for first, second in pairs:
        if root(first) != root(second):
            parents[root(first)] = root(second)
    return root
