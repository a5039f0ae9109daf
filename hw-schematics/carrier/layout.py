"""Places and routes the board with KiCad 6. `python -m carrier.layout FILE` reads the parts, as JSON, from stdin."""

import json
import math
import re
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import pcbnew

from carrier import placement, router
from carrier.placement import ANALOG, GAP_MM, HEIGHT, ISOLATED, PITCH_MM, SWITCHING, WIDTH, Area, BoardPart

_LIBRARY = Path("/usr/share/kicad/footprints")
_ORIGIN_MM = 40  # of the board's corner on KiCad's page
_EDGE = 0.6  # pitches from the edge to the middle of a track
_GROUND, _CLAMP_SUPPLY = "0 V", "3.3 V"
_SIGNAL_MM, _SUPPLY_MM, _POWER_MM = 0.3, 0.6, 1.2
_BOARD_AREA = Area(0, 0, WIDTH, HEIGHT)

Kicad = Any  # pcbnew has no types


def _point(x: float, y: float, unit_mm: float = PITCH_MM) -> Kicad:
    return pcbnew.wxPointMM(_ORIGIN_MM + x * unit_mm, _ORIGIN_MM + y * unit_mm)


def _style(text: Kicad, at: Kicad, size_mm: float, angle: float) -> None:
    text.SetPosition(at)
    text.SetTextSize(pcbnew.wxSizeMM(size_mm, size_mm))
    text.SetTextThickness(pcbnew.FromMM(max(0.15, size_mm / 7)))
    text.SetTextAngle(angle * 10)


def _print(board: Kicad, words: str, x: float, y: float, size_mm: float = 1, angle: float = 0) -> None:
    text = pcbnew.PCB_TEXT(board)
    text.SetText(words.replace("−", "-"))
    text.SetLayer(pcbnew.F_SilkS)
    _style(text, _point(x, y), size_mm, angle)
    board.Add(text)


def _draw(board: Kicad, layer: int, *points: tuple[float, float]) -> None:
    for start, end in pairwise(points):
        line = pcbnew.PCB_SHAPE(board)
        line.SetStart(_point(*start))
        line.SetEnd(_point(*end))
        line.SetLayer(layer)
        line.SetWidth(pcbnew.FromMM(0.15))
        board.Add(line)


def _corners(area: Area) -> list[tuple[float, float]]:
    left, top, right, bottom = area
    return [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]


def _beside(place: placement.Place, x_mm: float, y_mm: float) -> tuple[float, float]:
    """On the board, a point that is given in a part's own axes."""
    x, y, angle = place
    turned = complex(x_mm, y_mm) / PITCH_MM * (-1j) ** (angle // 90)
    return x + turned.real, y + turned.imag


def _add_footprint(board: Kicad, name: str, ref: str, place: placement.Place) -> Kicad:
    library, _, item = name.partition(":")
    footprint = pcbnew.FootprintLoad(str(_LIBRARY / f"{library}.pretty"), item)
    footprint.SetFPID(pcbnew.LIB_ID(library, item))
    footprint.SetReference(ref)
    footprint.SetPosition(_point(*place[:2]))
    footprint.SetOrientationDegrees(place[2])
    board.Add(footprint)
    return footprint


def _add_hole(board: Kicad, name: str, x: float, y: float) -> None:
    ref = f"H{len(board.GetFootprints()) + 1}"
    hole = _add_footprint(board, f"MountingHole:MountingHole_{name}", ref, (x, y, 0))
    hole.Reference().SetVisible(False)
    hole.SetLocalClearance(pcbnew.FromMM(1.5))  # a metal spacer on the plane would be a second path to earth


def _add_part(board: Kicad, ref: str, part: BoardPart) -> None:
    place = placement.PLACES[ref]
    footprint = _add_footprint(board, part["footprint"], ref, place)
    footprint.SetValue(part["value"])
    for pad in footprint.Pads():
        if name := part["nets"].get(pad.GetNumber()):
            if not board.FindNet(name):
                board.Add(pcbnew.NETINFO_ITEM(board, name))
            pad.SetNet(board.FindNet(name))

    reference = footprint.Reference()
    at, angle = reference.GetPosition(), reference.GetTextAngleDegrees()
    if re.search("Axial|D_DO|C_Rect|DIP", part["footprint"]):  # there is room between the pads
        first, *_, last = sorted(tuple(pad.GetPosition()) for pad in footprint.Pads())
        at = pcbnew.wxPoint((first[0] + last[0]) // 2, (first[1] + last[1]) // 2)
        at.x += pcbnew.FromMM(0.55) * ref.startswith("D")  # clear of the band
        angle = 90 if "DIP" in part["footprint"] and len(part["nets"]) > 4 else 0
    elif ref in placement.REFERENCES:
        at, angle = _point(*placement.REFERENCES[ref]), -place[2]
    _style(reference, at, 0.8 if ref.startswith("D") else 0.9, angle)
    if part["purpose"]:
        reference.SetVisible(False)
        _label_terminal(board, ref, part, place)


def _label_terminal(board: Kicad, ref: str, part: BoardPart, place: placement.Place) -> None:
    angle, middle_mm = place[2] % 180, (len(part["poles"]) - 1) * PITCH_MM
    for number, name in part["poles"].items():
        style = (1.3, 0) if len(name) == 1 else (0.9, angle)  # a − on its side would not be read
        _print(board, name, *_beside(place, (int(number) - 1) * 2 * PITCH_MM, -6.4), *style)
    _print(board, part["purpose"], *_beside(place, middle_mm, -8.3), 1, angle)
    _print(board, ref, *_beside(place, middle_mm, -10), 0.9, angle)


def _place(board: Kicad, parts: dict[str, BoardPart]) -> None:
    if odd := sorted(parts.keys() ^ placement.PLACES.keys()):
        raise SystemExit(f"The sheets and placement.py differ in {', '.join(odd)}.")
    _draw(board, pcbnew.Edge_Cuts, *_corners(_BOARD_AREA))
    for hole in placement.HOLES:
        _add_hole(board, "3.2mm_M3", *hole)
    for ref, module in placement.MODULES.items():
        place = placement.PLACES[ref]
        _draw(board, pcbnew.F_SilkS, *(_beside(place, *corner) for corner in _corners(module.outline)))
        for hole_mm in module.holes:
            _add_hole(board, "2.7mm_M2.5", *_beside(place, *hole_mm))
    for ref, part in parts.items():
        _add_part(board, ref, part)
    for words, x, y, size_mm in placement.LEGENDS:
        _print(board, words, x, y, size_mm)


def _pads(board: Kicad) -> list[router.Pad]:
    pads = []
    for pad in board.GetPads():
        x_mm, y_mm = (pcbnew.ToMM(value) - _ORIGIN_MM for value in pad.GetPosition())
        width_mm, height_mm = pcbnew.ToMM(pad.GetBoundingBox().GetSize())
        if pad.GetAttribute() == pcbnew.PAD_ATTRIB_NPTH:  # no track under a screw's head or a spacer
            width_mm = height_mm = width_mm + 3
        rounded = pad.GetShape() in (pcbnew.PAD_SHAPE_CIRCLE, pcbnew.PAD_SHAPE_OVAL)
        layers = (router.TOP,) if pad.GetAttribute() == pcbnew.PAD_ATTRIB_SMD else (router.TOP, router.BOTTOM)
        radius_mm = rounded * min(width_mm, height_mm) / 2
        pads.append(router.Pad(pad.GetNetname(), x_mm, y_mm, width_mm, height_mm, radius_mm, layers))
    return sorted(pads)


def _nets_within(area: Area, pads: list[router.Pad]) -> set[str]:
    outside = {pad.net for pad in pads if not area.holds(pad.x_mm / PITCH_MM, pad.y_mm / PITCH_MM)}
    return {pad.net for pad in pads} - outside


def _nets_at_24_volts(parts: dict[str, BoardPart]) -> set[str]:
    """Those of the fuse and the loads' terminals, and those that a contact joins to the supply."""
    found = {net for ref, part in parts.items() if re.match("F|X[456]", ref) for net in part["nets"].values()}
    found |= {part["nets"]["3"] for part in parts.values() if part["nets"].get("4") == "24 V"}
    return found - {_GROUND}


def _nets(parts: dict[str, BoardPart], pads: list[router.Pad]) -> list[router.Net]:
    """In the order of routing: the plane's vias, the analog and the wide tracks, then the rest from the shortest."""
    analog, isolated = _nets_within(ANALOG, pads), _nets_within(ISOLATED, pads)
    at_24_volts = _nets_at_24_volts(parts)
    switching = {pad.net for pad in pads if SWITCHING.holds(pad.x_mm / PITCH_MM, pad.y_mm / PITCH_MM)}
    switches = [part["nets"]["2"] for ref, part in parts.items() if ref.startswith("Q")]
    widths = dict.fromkeys([*parts["F103"]["nets"].values(), *switches], _POWER_MM)
    widths |= dict.fromkeys([_GROUND, "3.3 V", "5 V"], _SUPPLY_MM)

    def net(name: str) -> router.Net:
        width_mm = widths.get(name, _SIGNAL_MM)

        def may_use(x_mm: float, y_mm: float) -> bool:
            x, y = x_mm / PITCH_MM, y_mm / PITCH_MM
            if not _BOARD_AREA.holds(x, y, -_EDGE) or (SWITCHING.holds(x, y) and name not in switching):
                return False
            if name in isolated:
                return ISOLATED.holds(x, y, -router.VIA_MM / 2 / PITCH_MM)
            if ISOLATED.holds(x, y, (GAP_MM + max(width_mm, router.VIA_MM) / 2) / PITCH_MM):
                return False
            return name in (_GROUND, _CLAMP_SUPPLY) or ANALOG.holds(x, y) == (name in analog)

        rank = 0 if name == _GROUND else 1 if name in analog or width_mm == _POWER_MM else 2
        return router.Net(name, width_mm, 0.3 if name in at_24_volts else 0, may_use, rank, plane=name == _GROUND)

    def order(net: router.Net) -> tuple[int, float, str]:
        points = [(pad.x_mm, pad.y_mm) for pad in pads if pad.net == net.name]
        return net.rank, max(math.dist(points[0], at) for at in points), net.name

    return sorted(map(net, {pad.net for pad in pads} - {""}), key=order)


def _add_tracks(board: Kicad, net: router.Net, path: router.Path) -> None:
    for start, end in pairwise(router.corners(path)):
        if start[2] == end[2]:
            item = pcbnew.PCB_TRACK(board)
            item.SetLayer(pcbnew.F_Cu if start[2] == router.TOP else pcbnew.B_Cu)
            item.SetWidth(pcbnew.FromMM(net.width_mm))
        else:
            item = pcbnew.PCB_VIA(board)
            item.SetWidth(pcbnew.FromMM(router.VIA_MM))
            item.SetDrill(pcbnew.FromMM(router.VIA_DRILL_MM))
        item.SetStart(_point(*start[:2], router.STEP_MM))
        item.SetEnd(_point(*end[:2], router.STEP_MM))
        item.SetNet(board.FindNet(net.name))
        board.Add(item)


def _add_plane(board: Kicad) -> None:
    gap = GAP_MM / PITCH_MM
    left, top, bottom = ISOLATED.left - gap, ISOLATED.top - gap, ISOLATED.bottom + gap
    notch = (WIDTH, top), (left, top), (left, bottom), (WIDTH, bottom)
    zone = pcbnew.ZONE(board)
    zone.SetLayer(pcbnew.B_Cu)
    zone.SetNet(board.FindNet(_GROUND))
    zone.SetLocalClearance(pcbnew.FromMM(0.3))
    zone.SetMinThickness(pcbnew.FromMM(0.2))
    zone.SetThermalReliefSpokeWidth(pcbnew.FromMM(0.6))
    zone.Outline().NewOutline()
    for corner in (0, 0), (WIDTH, 0), *notch, (WIDTH, HEIGHT), (0, HEIGHT):
        zone.Outline().Append(*_point(*corner))
    board.Add(zone)
    _draw(board, pcbnew.F_SilkS, (WIDTH - 0.5, top + gap / 2), (left + gap / 2, top + gap / 2))
    _draw(board, pcbnew.F_SilkS, (WIDTH - 0.5, bottom - gap / 2), (left + gap / 2, bottom - gap / 2))


def _write_rules(file: Path, isolated: set[str], at_24_volts: set[str]) -> None:
    sizes = {"clearance": 0.2, "track_width": _SIGNAL_MM, "via_diameter": router.VIA_MM}
    sizes["via_drill"] = router.VIA_DRILL_MM
    classes = [
        {"name": "Default", **sizes},
        {"name": "Isolated", "nets": sorted(isolated), **sizes},
        {"name": "24 V", "nets": sorted(at_24_volts), **sizes, "clearance": 0.5},
    ]
    rules = {"min_clearance": 0.2, "min_track_width": 0.25, "min_copper_edge_clearance": 0.5}
    project = {
        "meta": {"version": 1},
        "board": {"design_settings": {"meta": {"version": 2}, "rules": rules}},
        "net_settings": {"meta": {"version": 2}, "classes": classes},
    }
    file.with_suffix(".kicad_pro").write_text(json.dumps(project, indent=2) + "\n")
    file.with_suffix(".kicad_dru").write_text(f"""\
(version 1)
(rule "Isolation gap"
  (condition "A.NetClass == 'Isolated' && B.NetClass != 'Isolated' && B.NetName != ''")
  (constraint clearance (min {GAP_MM}mm)))
""")


def _trimmed(source: str) -> str:
    """Without what KiCad makes anew or nobody needs here: identifiers, notes, 3D models and assembly outlines."""
    source = re.sub(r"\s*\((tstamp|tedit) [\w-]+\)", "", source)
    source = re.sub(r"\n +\(xy ", "\n(xy ", source)
    source = re.sub(r"\n    \((descr|tags) .*", "", source)
    source = re.sub(r'\n    \(model ".*?\n    \)', "", source, flags=re.DOTALL)
    return re.sub(r'\n    \(fp_(line|circle|arc) .*"F\.Fab".*', "", source)


def lay_out(parts: dict[str, BoardPart], file: Path) -> None:
    board = pcbnew.BOARD()
    _place(board, parts)
    pads = _pads(board)
    for net, path in router.route(_nets(parts, pads), pads):
        _add_tracks(board, net, path)
    _add_plane(board)
    pcbnew.SaveBoard(str(file), board, True)  # True: without the project, which KiCad would then not read again

    _write_rules(file, _nets_within(ISOLATED, pads), _nets_at_24_volts(parts))
    board = pcbnew.LoadBoard(str(file))  # now with its rules, which the plane has to obey
    board.GetDesignSettings().m_MaxError = pcbnew.FromMM(0.05)  # coarse arcs keep the file small
    pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    pcbnew.SaveBoard(str(file), board, True)
    file.write_text(_trimmed(file.read_text()))
    file.with_suffix(".kicad_prl").unlink(missing_ok=True)  # one user's view of the board


if __name__ == "__main__":
    lay_out(json.load(sys.stdin), Path(sys.argv[1]))
