"""A board's files as other programs read them: gerbonara, and KiCad itself.

What they should hold is worked out here from the structure's sheets, without `sbo.board.stack`.
"""

import json
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely

from sbo.board.files.read_back import read_copper, read_drills, read_gerber
from solvers.structure import CoaxialPort, Conductor, Laminate

TOLERANCE = 10e-6
KICAD_PYTHON = "/usr/bin/python3"


def circle(centre, radius):
    return shapely.Point(centre).buffer(radius, quad_segs=64)


def simulated_copper(structure):
    """By height, from the top."""
    layers = {}
    for z in sorted({round(sheet.elevation, 8) for sheet in structure.sheets}, reverse=True):
        sheets = [sheet for sheet in structure.sheets if round(sheet.elevation, 8) == z]
        apertures = shapely.union_all(
            [
                circle(port.start[:2], port.outer_radius)
                for port in structure.ports
                if isinstance(port, CoaxialPort) and round(port.start[2], 8) == z
            ]
        )
        metal = []
        for name in {sheet.layer for sheet in sheets}:
            solid, holes = (
                _union(s.outline for s in sheets if (s.layer, s.hole) == (name, hole))
                for hole in (False, True)
            )
            for piece in shapely.get_parts(solid.difference(holes)):
                metal.append(piece if apertures.contains(piece) else piece.difference(apertures))
        layers[z] = _offset(_offset(shapely.union_all(metal), 1e-6), -1e-6)
    return layers


def _union(outlines):
    return shapely.union_all([shapely.make_valid(shapely.Polygon(o)).buffer(0) for o in outlines])


def _offset(shape, distance):
    return shape.buffer(distance, join_style="mitre")


def distance(one, other):
    """Hausdorff's, between the edges of two areas, those of their holes included."""
    if one.is_empty or other.is_empty:
        return 0.0 if one.is_empty and other.is_empty else np.inf
    worst = 0.0
    for source, target in ((one, other), (other, one)):
        rings = shapely.get_rings(shapely.get_parts(target))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        sides = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
        points = shapely.points(shapely.get_coordinates(source.segmentize(0.5e-3)))
        tree = shapely.STRtree(shapely.linestrings(sides))
        worst = max(worst, tree.query_nearest(points, return_distance=True)[1].max())
    return worst


def drill_rows(folder):
    """Rows of x, y and the diameter in metres, whether plated, and the first and last layer."""
    drills = read_drills(folder)
    return [(*d.centre, d.diameter, d.plated, d.layers[0] + 1, d.layers[-1] + 1) for d in drills]


def assert_copper_matches(structure, layers, allowance=0.0):
    """Give the largest distance. Layers without copper are passed over."""
    wanted = simulated_copper(structure)
    found = [layer for layer in layers if not layer.is_empty]
    assert len(found) == len(wanted), f"{len(found)} layers have copper"
    worst = 0.0
    for (z, drawn), copper in zip(wanted.items(), found, strict=True):
        drawn = _offset(drawn, allowance)
        error = distance(drawn, copper)
        assert error < TOLERANCE, f"the copper at z = {z} is {error * 1e6:.1f} µm off"
        # Edges alone would not tell an image from its negative.
        assert drawn.symmetric_difference(copper).area < TOLERANCE * drawn.length
        worst = max(worst, error)
    return worst


def assert_gerbers_match(artwork, folder):
    """Hold the copper, the outline and the drills to the artwork. Give the copper's error."""
    layers = read_copper(folder)
    worst = assert_copper_matches(artwork.structure, layers, artwork.etch_allowance)
    (x0, x1), (y0, y1) = artwork.outline
    stroke = read_gerber(Path(folder) / "board-Edge_Cuts.gbr")
    middle = np.mean([stroke.bounds, stroke.interiors[0].bounds], axis=0)
    assert np.abs(middle - (x0, y0, x1, y1)).max() < TOLERANCE, "the outline is off"
    _assert_drills_match(artwork, drill_rows(folder), layers)
    return worst


def _assert_drills_match(artwork, holes, layers):
    structure = artwork.structure
    heights = [z for each in structure.layers if isinstance(each, Laminate) for z in each.z]
    bottom, top = round(min(heights), 8), round(max(heights), 8)
    filled = [number for number, layer in enumerate(layers, 1) if not layer.is_empty]
    numbers = dict(zip(simulated_copper(structure), filled, strict=True))
    assert (numbers.setdefault(top, 1), numbers.setdefault(bottom, len(layers))) == (1, len(layers))
    pads = [pad for part in artwork.components for pad in part.pads if pad.drill]
    wanted = [(*pad.centre, pad.drill, 1, len(layers)) for pad in pads]
    posts = [rod for rod in structure.cylinders if not rod.material]
    posts += [p for p in structure.parts if isinstance(p, Conductor) and p.start[2] != p.end[2]]
    for post in posts:
        (x0, x1), (y0, y1), (low, high) = map(post.span, range(3))
        centre, size = ((x0 + x1) / 2, (y0 + y1) / 2), (x1 - x0 + y1 - y0) / 2
        if not any(np.allclose(centre, pad.centre, atol=TOLERANCE) for pad in pads):
            ends = numbers[min(round(high, 8), top)], numbers[max(round(low, 8), bottom)]
            wanted.append((*centre, size or artwork.rules.drill, *ends))
    screws = [(*hole.centre, hole.diameter, 1, len(layers)) for hole in artwork.holes]
    unused = set(holes)
    assert len(unused) == len(holes), "a hole is drilled twice"
    for hole in (*wanted, *screws):
        *size, first, last = hole
        same = [each for each in holes if np.abs(np.subtract(each[:3], size)).max() < TOLERANCE]
        same = [each for each in same if each[4] <= first and last <= each[5]]
        assert len(same) == 1, f"no hole for {hole}"
        (found,) = same
        ends = {n for each in (*wanted, *screws) if np.allclose(each[:3], size) for n in each[3:]}
        assert {*found[4:]} <= ends, f"{found} is too deep"
        has_land = any(
            c.intersects(shapely.Point(size[:2])) for c in layers[found[4] - 1 : found[5]]
        )
        assert found[3] == (has_land and hole not in screws), f"{found} has the wrong plating"
        unused.discard(found)
    assert not unused, f"holes that the structure lacks: {unused}"


@cache
def _has_kicad():
    if not shutil.which("kicad-cli"):
        return False
    version = subprocess.run(["kicad-cli", "version"], capture_output=True, text=True).stdout
    return int(version.partition(".")[0] or 0) >= 9


def _in_kicad(folder, *command):
    """What the command writes as seen.json. KiCad also writes beside the board and into home."""
    if not _has_kicad():
        pytest.skip("needs KiCad 9, which Debian 12 has in bookworm-backports")
    with tempfile.TemporaryDirectory() as scratch:
        for path in Path(folder).glob("board.kicad_*"):
            shutil.copy(path, scratch)
        done = subprocess.run(
            [*command, "seen.json", "board.kicad_pcb"],
            cwd=scratch,
            env={**os.environ, "HOME": scratch, "XDG_CONFIG_HOME": scratch, "LC_ALL": "C.UTF-8"},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(Path(scratch, "seen.json").read_text("utf-8"))


def kicad_view(folder):
    """What KiCad's Python module finds in the board: its copper, texts, vias and footprints."""
    seen = _in_kicad(folder, KICAD_PYTHON, "-I", Path(__file__).with_name("kicad_script.py"))
    for key in ("copper", "refilled"):
        seen[key] = [_kicad_area(layer) for layer in seen[key]]
    return seen


def _kicad_area(polygons):
    # KiCad reaches a hole by a cut of no width, which the offsets close.
    shapes = [shapely.make_valid(shapely.Polygon(*each)).buffer(0) for each in polygons]
    return _offset(shapely.union_all([_offset(shape, 1e-7) for shape in shapes]), -1e-7)


def kicad_violations(folder):
    """The kind and severity of all that KiCad's design-rule check reports, warnings included."""
    command = "kicad-cli", "pcb", "drc", "--format", "json", "--severity-all", "--output"
    report = _in_kicad(folder, *command)
    found = (*report["violations"], *report["unconnected_items"])
    return {each["type"]: each["severity"] for each in found}
