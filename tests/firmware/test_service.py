import gc as collector
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware import messages as m
from firmware.outbox import Outbox
from firmware.service import serve
from firmware.wiring import load_wiring
from retrogc.common.text import InputError
from retrogc.simulator.bench import VirtualBench
from retrogc.simulator.gc import VirtualGc
from tests.firmware.rig import HEATED, Rig


def test_a_bug_in_the_loop_still_turns_everything_off(folder):
    wiring = load_wiring("ads1115")
    gc = VirtualGc(wiring, speed=0, seed=0)
    outputs = [use for use in wiring.pins() if use.kind == "output"]
    were_on = set()

    class Saboteur(VirtualBench):
        def attach(self, instrument, unacknowledged_bytes):
            super().attach(instrument, unacknowledged_bytes)
            instrument.obey(m.Load(HEATED))
            instrument.obey(m.AllowHeat(True))
            gc.press(0.2)
            gc.clock.schedule(3, self.fail)

        def fail(self):
            were_on.update(use.key for use in outputs if gc.pins.level(use.pin))
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        serve(wiring, gc.open(), folder / "fw.sock", Saboteur(gc))
    collector.unfreeze()
    assert {"zones.trap.heater_pin", "valves.valve1.pin"} <= were_on
    assert not any(gc.pins.level(use.pin) for use in outputs)


def test_a_file_in_the_sockets_place_is_left_alone(folder):
    (folder / "notes").write_text("mine")
    wiring = load_wiring("ads1263")
    with pytest.raises(OSError, match="notes"):
        serve(wiring, VirtualGc(wiring, 0, 0).open(), folder / "notes")
    assert (folder / "notes").read_text() == "mine"


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-2, 8))), st.integers(1, 7))
def test_the_outbox_holds_exactly_what_is_unacknowledged(acknowledgements, most):
    outbox = Outbox()
    records = [m.Samples(str(run), number, "FID1", [], []) for run in range(3) for number in range(6)]
    for record in records:
        outbox.put(record)
    for run, number in acknowledgements:
        outbox.acknowledge(str(run), number)
        records = [record for record in records if record.run != str(run) or record.number > number]
    lines, place = [], 0
    while place < outbox.end:
        more, place = outbox.read(place, most)
        lines += more
    assert lines == [m.encode(record) for record in records]
    assert outbox.size_bytes == sum(map(len, lines))


numbers = st.floats(0, 86_400) | st.floats() | st.sampled_from([5e-324, 1e308, 0.01, 100])
names = st.sampled_from(["trap", "valve_box", "valve1", "valve2"])
steps = st.builds(m.SwitchValve, st.just(0.1), names, st.booleans()) | st.builds(
    m.SetZone, st.sampled_from([0, 0.2]), names, numbers, st.none() | numbers
)


@given(numbers, st.dictionaries(names, numbers, max_size=1), numbers, st.lists(steps, max_size=2))
def test_no_program_off_the_wire_crashes_the_loop_or_passes_a_limit(duration_s, setpoints_c, band_c, steps):
    line = m.encode(m.Load(m.Program("fuzz", duration_s, ("FID1",), setpoints_c, band_c, tuple(steps))))
    with Rig() as rig:
        with suppress(InputError, ValueError):
            rig.send(m.decode_command(line))
        rig.send(m.AllowHeat(True), m.BenchPress())
        rig.run(1)
        for name, zone in m.decode_report(m.encode(rig.status)).zones.items():
            assert 0 <= (zone.setpoint_c or 0) <= rig.wiring.zones[name].max_c
