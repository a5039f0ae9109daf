import pytest

from firmware.messages import Program, SetZone, SwitchValve
from retrogc.common.text import InputError
from retrogc.simulator.recording import Recording, Signal, read_recording

# t³ - 2t, at uneven times. A Hermite cubic gives any cubic exactly.
TIMES_S = [1.0, 1.5, 4.0, 60.0]
CUBIC = Signal(TIMES_S, [t**3 - 2 * t for t in TIMES_S], [3 * t**2 - 2 for t in TIMES_S])


@pytest.mark.parametrize(("at_s", "signal_mv"), [(0, -1), (1, -1), (2, 4), (3, 21), (10, 980), (99, 215_880)])
def test_the_signal_is_smooth_between_samples_and_level_beyond_them(at_s, signal_mv):
    assert CUBIC.at(at_s) == pytest.approx(signal_mv)


def test_a_program_ends_with_the_recording_and_moves_valves_only_if_their_times_are_the_recordings():
    valve, zone, late = SwitchValve(10, "valve1", True), SetZone(20, "trap", 200), SwitchValve(61, "valve1", False)
    program = Program("tag", 600, ("FID1",), steps=(valve, zone, late))
    assert Recording({"FID1": CUBIC}, True).fit(program) == Program("tag", 60, ("FID1",), steps=(valve, zone))
    assert Recording({"FID1": CUBIC}, False).fit(program).steps == (zone,)


def test_a_file_that_is_no_recording_is_refused_by_name(tmp_path):
    (tmp_path / "notes").write_text("notes")
    for name in ("notes", "absent"):
        with pytest.raises(InputError, match=name):
            read_recording(tmp_path / name)
