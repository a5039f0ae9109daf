"""The committed board against the sheets. `make board` runs KiCad's own design-rule check besides."""

from itertools import pairwise

import make_board
import numpy as np
import pytest
from click.testing import CliRunner
from schematics import parts

from tests.hw_schematics import kit, pcb

COMPONENTS, NETS = kit.components("ads1263"), kit.nets("ads1263")
ON_BOARD = {ref: component for ref, component in COMPONENTS.items() if component.part.footprint}
STALE = "run: make board ARGS=--lay-out"


def of_nets(nets):
    return [item for item in pcb.copper() if item.net in nets]


def nets_of(prefix):
    return {net for ref in ON_BOARD if ref.startswith(prefix) for net in NETS[ref].values()}


def test_the_board_has_the_sheets_parts():
    found = {ref: (name, value) for ref, (name, value, _) in pcb.footprints().items() if ref[0] != "H"}
    drawn = {ref: (c.part.footprint, c.part.label if c.fitted else "left empty") for ref, c in ON_BOARD.items()}
    assert found == drawn, STALE


def test_the_boards_nets_equal_the_sheets():
    found = {(*item.pad, item.net) for item in pcb.copper() if item.pad}
    screws = ("T+", "T−")  # on the thermocouple boards themselves
    drawn = {(ref, pin.split()[0], net) for ref in ON_BOARD for pin, net in NETS[ref].items() if pin not in screws}
    assert found == drawn, STALE


def test_the_tracks_join_all_the_pads_of_each_net():
    for net in {item.net for item in pcb.copper()}:
        items = of_nets({net})
        touching = [(a, b) for a, b in np.argwhere(pcb.gaps(items, items) < 0) if items[a].layers & items[b].layers]
        plane = [(index, -1) for index, item in enumerate(items) if net == "0 V" and "B.Cu" in item.layers]
        group = kit.joined([*touching, *plane])
        assert len({group(index) for index in range(len(items))}) == 1, net


def test_the_ground_plane_is_one_piece_that_covers_most_of_the_board():
    (zone,) = pcb.every(pcb.board(), "zone")
    assert (pcb.one(zone, "net_name"), pcb.one(zone, "layer")) == (["0 V"], ["B.Cu"])
    areas = []
    for piece in pcb.every(zone, "filled_polygon"):
        corners = np.array([pcb.point(xy) for xy in pcb.every(pcb.one(piece, "pts"), "xy")])
        areas.append(abs((corners.conj() * np.roll(corners, 1)).imag.sum()) / 2)
    assert max(areas) > 0.75 * np.prod(parts.BOARD_MM) and max(areas) > 0.99 * sum(areas)


def test_the_gcs_remote_lines_keep_their_gap():
    isolated = nets_of("X8") | nets_of("D8")
    theirs, ours = of_nets(isolated), [item for item in pcb.copper() if item.net not in isolated]
    # The supply's pads are 1.5 mm wide across the gap and 3 mm along it.
    theirs, ours = ([i._replace(radius=0.75) if "U804" in i.pad else i for i in items] for items in (theirs, ours))
    assert pcb.gaps(theirs, ours).min() >= 3
    (zone,) = pcb.every(pcb.board(), "zone")
    corners = [pcb.point(xy) for xy in pcb.every(pcb.one(pcb.one(zone, "polygon"), "pts"), "xy")]
    edges = [pcb.Copper("0 V", a, b, 0, frozenset()) for a, b in pairwise(corners[2:6])]  # of the notch
    assert pcb.gaps(theirs, edges).min() >= 2.99


def test_the_analog_inputs_are_far_from_24_volts_and_no_mains_is_on_the_board():
    analog = (nets_of("X2") | nets_of("D2")) - {"0 V", "3.3 V"}
    switched = (nets_of("X4") | nets_of("X5") | nets_of("X6") | nets_of("F")) - {"0 V"}
    assert pcb.gaps(of_nets(analog), of_nets(switched)).min() > 20
    mains = {net for ref in NETS if ref[0] in "SE" and ref[1] == "6" for net in NETS[ref].values()}
    assert not of_nets(mains | {"Mains L", "Mains N", "Heater L", "Heater N"})


def test_each_terminal_is_at_an_edge_with_its_name_and_the_board_has_the_size_drawn_in_the_box():
    edges = [line for line in pcb.every(pcb.board(), "gr_line") if pcb.one(line, "layer") == ["Edge.Cuts"]]
    edges = [pcb.Copper("", pcb.point(pcb.one(e, "start")), pcb.point(pcb.one(e, "end")), 0, ()) for e in edges]
    assert sorted(abs(edge.end - edge.start) for edge in edges) == pytest.approx(sorted(parts.BOARD_MM * 2))
    texts = [(text[0], pcb.point(pcb.one(text, "at"))) for text in pcb.every(pcb.board(), "gr_text")]
    for item in (item for item in pcb.copper() if item.pad and item.pad[0][0] == "X"):
        ref, number = item.pad
        (name,) = (pin.partition(" ")[2] for pin in NETS[ref] if pin.split()[0] == number)
        assert pcb.distances([item.start], edges).min() < 7
        assert min(texts, key=lambda text: abs(text[1] - item.start))[0] == name.replace("−", "-")


def test_without_kicad_the_command_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(make_board, "_KICAD_PYTHON", str(tmp_path / "python3"))
    result = CliRunner().invoke(make_board.main, ["--out", str(tmp_path / "out")])
    assert result.exit_code == 1 and "apt-get install --no-install-recommends kicad" in result.stderr
    assert not (tmp_path / "out").exists()
