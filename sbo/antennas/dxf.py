"""A structure as a DXF drawing for etching, in millimetres.

Each metal is a layer of closed outlines that never cross: shapes that touch are joined, and an
outline inside another is a hole. The board is seen from +z. Upright cards are laid flat beside it.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from pathlib import Path

import ezdxf
import numpy as np
import shapely

from solvers.files.atomic import write_file
from solvers.structure import (
    AXES,
    Axis,
    Box,
    Conductor,
    Cylinder,
    Dielectric,
    Polyhedron,
    Prism,
    Resistor,
    Sheet,
    Structure,
    Wire,
)
from solvers.structure.motion import across
from solvers.structure.parts import is_slanted
from solvers.structure.polygons import by_plane
from solvers.structure.sections import shadow

# The corners of a closed outline, the ends of a line, or one point.
Outline = tuple[tuple[float, float], ...]

# In millimetres.
GRID = 1e-5
VIEW_GAP = 10.0
# Older programs cut a layer's name here.
LONGEST_NAME = 31
# AutoCAD's colour numbers that show on both black and white.
COLOURS = (1, 3, 5, 6, 4, 30)


@dataclass(frozen=True)
class _Layer:
    name: str
    normal: Axis
    outlines: tuple[Outline, ...]
    description: str = ""


def write_dxf(structure: Structure, path: str | Path) -> None:
    """Write a layer for each metal, then the board outline, cards, solids, ports and resistors."""
    document = ezdxf.new("R2010", units=ezdxf.units.MM)
    space = document.modelspace()
    layers = [
        *_outlines(structure),
        *_footprints(structure),
        *_solids(structure),
        *_metals(structure),
    ]
    offsets = _view_offsets(layers)
    for index, layer in enumerate(layers):
        taken = {known.dxf.name.casefold() for known in document.layers}
        name = _safe_name(layer.name, taken)
        entry = document.layers.add(name, color=COLOURS[index % len(COLOURS)])
        entry.description = layer.description
        for outline in layer.outlines:
            points = [(u, round(v + offsets[layer.normal], 5)) for u, v in outline]
            if len(points) == 1:
                space.add_point(points[0], {"layer": name})
            else:
                space.add_lwpolyline(points, close=len(points) > 2, dxfattribs={"layer": name})
    text = io.StringIO()
    document.write(text)
    write_file(Path(path), document.encode(text.getvalue()))


def _metals(structure: Structure) -> Iterator[_Layer]:
    seen = set()
    for (normal, elevation), sheets in by_plane(structure.sheets).items():
        for name in dict.fromkeys(sheet.layer for sheet in sheets):
            outlines = _copper([sheet for sheet in sheets if sheet.layer == name])
            # An array's upright cards are all alike, so one drawing serves them.
            key = (name, normal, outlines, elevation if normal == "z" else None)
            if key not in seen:
                seen.add(key)
                place = f"metal at {normal} = {_mm(elevation):g} mm"
                yield _Layer(name, sheets[0].normal, outlines, place)


def _copper(sheets: list[Sheet]) -> tuple[Outline, ...]:
    def joined(hole: bool) -> shapely.Geometry:
        corners = ([(_mm(u), _mm(v)) for u, v in s.outline] for s in sheets if s.hole == hole)
        # A zero buffer leaves only areas, where an outline doubles back on itself.
        shapes = [shapely.make_valid(shapely.Polygon(each)).buffer(0) for each in corners]
        return shapely.union_all(shapes, grid_size=GRID)

    copper = shapely.difference(joined(False), joined(True), grid_size=GRID)
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(copper)))
    return tuple(tuple(ring.coords[:-1]) for ring in rings)


def _outlines(structure: Structure) -> Iterator[_Layer]:
    if structure.layers:
        (x0, x1), (y0, y1) = structure.board
        yield _Layer("board outline", "z", (_shadow(Box((x0, y0, 0), (x1, y1, 0)), 2),))
    cards = [part for part in structure.parts if isinstance(part, Dielectric)]
    for axis, normal in enumerate(AXES):
        facing = [_shadow(card, axis) for card in cards if _thinnest(card) == axis]
        if facing:
            yield _Layer("card outline", normal, tuple(dict.fromkeys(facing)))


def _footprints(structure: Structure) -> Iterator[_Layer]:
    conductors = [part for part in structure.parts if isinstance(part, Conductor)]
    kinds = {
        "vias": [part for part in conductors if part.start[2] != part.end[2]],
        "conductors": [part for part in conductors if part.start[2] == part.end[2]],
        "ports": structure.ports,
        "resistors": [part for part in structure.parts if isinstance(part, Resistor)],
    }
    for name, boxes in kinds.items():
        if boxes:
            yield _Layer(name, "z", tuple(dict.fromkeys(_shadow(box, 2) for box in boxes)))
    wires = [part for part in structure.parts if isinstance(part, Wire)]
    for radius in dict.fromkeys(wire.radius for wire in wires):
        paths = [np.array(wire.points) for wire in wires if wire.radius == radius]
        for normal in ("z", "y"):
            seen = (path[:, across(AXES.index(normal))] for path in paths)
            lines = (_points(ends) for path in seen for ends in pairwise(path))
            yield _Layer("wires", normal, tuple(lines), f"axes of {_mm(2 * radius):g} mm wire")


def _points(rows: Iterable[Iterable[float]]) -> Outline:
    return tuple(dict.fromkeys((_mm(u), _mm(v)) for u, v in rows))


def _solids(structure: Structure) -> Iterator[_Layer]:
    """Rods, prisms and polyhedra, as they are seen from above."""
    kinds: dict[str, list[shapely.Geometry]] = {}
    for part in structure.solids:
        if isinstance(part, Cylinder | Prism | Polyhedron):
            name = part.material.name if part.material else "solid metal"
            kinds.setdefault(name, []).append(shadow(part, 2))
    for name, shapes in kinds.items():
        rings = shapely.get_rings(shapely.get_parts(shapely.union_all(shapes)))
        outlines = (tuple((_mm(u), _mm(v)) for u, v in ring.coords[:-1]) for ring in rings)
        yield _Layer(name, "z", tuple(outlines), "solids seen from above")


def _thinnest(box: Box) -> int:
    return min(range(3), key=lambda axis: box.span(axis)[1] - box.span(axis)[0])


def _shadow(box: Box, along: int) -> Outline:
    if is_slanted(box):
        corners = shapely.multipoints(box.corners.reshape(-1, 3)[:, across(along)].round(8))
        return _points(shapely.get_coordinates(corners.convex_hull))
    (u0, u1), (v0, v1) = (map(_mm, box.span(axis)) for axis in range(3) if axis != along)
    return tuple(dict.fromkeys([(u0, v0), (u1, v0), (u1, v1), (u0, v1)]))


def _view_offsets(layers: list[_Layer]) -> dict[Axis, float]:
    """How far to move each view up the page, to clear the one before it."""
    offsets: dict[Axis, float] = {}
    top = None
    for normal in reversed(AXES):
        outlines = [each for layer in layers if layer.normal == normal for each in layer.outlines]
        heights = [v for outline in outlines for _, v in outline] or [0.0]
        offsets[normal] = 0.0 if top is None else top + VIEW_GAP - min(heights)
        if outlines:
            top = max(heights) + offsets[normal]
    return offsets


def _safe_name(name: str, taken: set[str]) -> str:
    """Letters, digits, spaces and hyphens, and unlike any name so far in any letter case."""
    plain = re.sub(r"[^\w -]", "_", str(name)).strip()[: LONGEST_NAME - 4].strip() or "metal"
    names = (plain if number == 1 else f"{plain} {number}" for number in count(1))
    return next(each for each in names if each.casefold() not in taken)


def _mm(metres: float) -> float:
    return round(metres * 1e3, 5) + 0.0
