"""Round parts on a square mesh.

A cylinder gets a line at each side, and fills the cells within the ellipse between them. A thin
wire is instead a single line of edges, which acts as a rod of a fifth of the cells around it.
Either way the lines then move until the part has its true size: a dielectric the area of its
circle, and metal the static field of a round rod, which sets its inductance and capacitance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from solvers.fdtd.mesh.anchors import PIN, WIRE, Anchor, AxisNeeds, edge_cell_of, edge_under
from solvers.fdtd.mesh.masks import Rectangle, rectangles
from solvers.fdtd.mesh.rod_field import RodField
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sizes import CellSizes
from solvers.structure import AXES, CoaxialPort, Cylinder, Structure
from solvers.structure.coaxial_line import LinePort
from solvers.structure.overlaps import BoxIndex
from solvers.structure.polygons import rounded
from solvers.units import SPEED_OF_LIGHT, Floats

# For each of the two axes across a cylinder, the lines of its `AxisNeeds.rims`.
Section: TypeAlias = dict[int, list[int]]

# The cell in which a line of edges acts as a rod of unit radius: Peaceman's 1 / 0.2.
WIRE_CELL_RADII = 5.0
# A wire's cells may be this much larger than the mesh would have them.
WIRE_STRETCH = 1.25
# Metal of n cells across acts as if it had about this many more.
EXCESS_CELLS = 0.75
FEWEST_DIELECTRIC_CELLS = 6
# A rod's tip acts as if it reached this share of the next cell further. Against nec2c's dipoles
# it is 0.33 to 0.40, for radii of 0.002 to 0.008 wavelengths and densities of 12 and 25.
TIP_REACH = 0.37


def add_cylinders(
    needs: tuple[AxisNeeds, ...], structure: Structure, settings: MeshSettings, largest: float
) -> None:
    """Add the anchors of every cylinder to those of the other parts."""
    cylinders = dict.fromkeys(structure.cylinders)
    edge_cell = edge_cell_of(structure, settings)
    free_ends = _free_ends(structure) if cylinders else set()
    for cylinder in cylinders:
        axis = AXES.index(cylinder.axis)
        low, high = cylinder.span(axis)
        for end, side in ((rounded(low), 1), (rounded(high), -1)):
            if edge_under(needs[axis], cylinder, end) is None:
                side *= (cylinder, end) in free_ends
                needs[axis].tips[cylinder, end] = side
                needs[axis].anchors.append(Anchor(end, min(edge_cell, (high - low) / 2), PIN, side))
        if cylinder.material is not None:
            wavelength = SPEED_OF_LIGHT / structure.frequency_hz
            cell = wavelength / math.sqrt(cylinder.material.permittivity) / settings.density
            needs[axis].zones.append((low, high, cell))
            _add_solid(needs, cylinder, min(cell, 2 * cylinder.radius / FEWEST_DIELECTRIC_CELLS))
    metal = [cylinder for cylinder in cylinders if cylinder.material is None]
    lines = (port for port in structure.ports if isinstance(port, LinePort))
    in_lines = {port.pin: port.zones(settings.cells_per_feature)[0][2] for port in lines}
    solid: set[Cylinder] = set()
    # A solid rod's small cells may leave no room for a wire beside it.
    while crowded := [
        rod for rod in _too_crowded(needs, metal, edge_cell, settings, largest) if rod not in solid
    ]:
        solid.update(crowded)
        for rod in crowded:
            _add_solid(needs, rod, min(edge_cell, in_lines.get(rod, math.inf)))
    for rod in metal:
        if rod not in solid:
            cell = WIRE_CELL_RADII * rod.radius
            _add_rims(needs, rod, (-cell, 0.0, cell), cell, WIRE)
    for along in needs:
        _refine_edges(along, settings.growth)


def footprint(lines: Sequence[Floats], section: Section) -> list[Rectangle]:
    """The boxes of lines that a cylinder fills, in the two axes across it."""
    if all(len(rim) == 3 for rim in section.values()):
        return [tuple((rim[1], rim[1]) for rim in section.values())]
    if any(low == high for low, high in section.values()):
        return [tuple((low, high) for low, high in section.values())]
    u, v = (
        (own[:-1] + own[1:] - own[0] - own[-1]) / (own[-1] - own[0])
        for own in (lines[axis][low : high + 1] for axis, (low, high) in section.items())
    )
    (u0, _), (v0, _) = section.values()
    boxes = rectangles(np.hypot(u[:, None], v).round(3) < 1)
    return [((u0 + a, u0 + b), (v0 + c, v0 + d)) for (a, b), (c, d) in boxes]


def rim_shifts(
    lines: Sequence[Floats], sections: dict[Cylinder, Section]
) -> list[dict[int, float]]:
    """For each axis, how far each rim's line must move to give its cylinder the true radius."""
    shifts: list[dict[int, float]] = [{}, {}, {}]
    for cylinder, section in sections.items():
        boxes, moved = footprint(lines, section), list(lines)
        for _ in range(3):
            scale = cylinder.radius / effective_radius(moved, section, boxes, cylinder)
            for axis, rim in section.items():
                moved[axis] = _scaled(moved[axis], rim[0], rim[-1], scale)
        for axis, rim in section.items():
            for line in (rim[0], rim[-1]):
                shifts[axis].setdefault(line, moved[axis][line] - lines[axis][line])
    return shifts


def effective_radius(
    lines: Sequence[Floats], section: Section, boxes: list[Rectangle], cylinder: Cylinder
) -> float:
    """The radius of the round part that `boxes` act as."""
    u, v = (lines[axis] for axis in section)
    if cylinder.material is not None:
        area = sum((u[b] - u[a]) * (v[d] - v[c]) for (a, b), (c, d) in boxes)
        return math.sqrt(area / math.pi) or cylinder.radius
    return RodField.around(lines, section, boxes, cylinder.radius).radius()


def _free_ends(structure: Structure) -> set[tuple[Cylinder, float]]:
    """The ends of metal rods that touch nothing else that carries a current."""
    others = (p for p in structure.parts if not isinstance(p, Cylinder | CoaxialPort))
    boxes = [part for part in others if getattr(part, "material", None) is None]
    # A coaxial port is among these as its pin.
    rods = [rod for rod in structure.cylinders if rod.material is None]
    parts = dict.fromkeys([*boxes, *structure.sheets, *rods])
    conducting = np.round([[part.span(axis) for axis in range(3)] for part in parts], 8)
    ends = [(rod, rounded(end)) for rod in rods for end in rod.span(AXES.index(rod.axis))]
    faces = np.round([[rod.span(axis) for axis in range(3)] for rod, _ in ends], 8)
    for face, (rod, end) in zip(faces, ends, strict=True):
        face[AXES.index(rod.axis)] = end
    touched = BoxIndex(conducting).touching(faces)
    return {end for end, met in zip(ends, touched, strict=True) if len(met) == 1}


def _add_solid(needs: tuple[AxisNeeds, ...], cylinder: Cylinder, largest: float) -> None:
    excess = EXCESS_CELLS if cylinder.material is None else 0.0
    count = max(1, math.ceil(2 * cylinder.radius / largest - excess))
    half = cylinder.radius * count / (count + excess)
    _add_rims(needs, cylinder, (-half, half), 2 * half / count, PIN)


def _add_rims(
    needs: tuple[AxisNeeds, ...],
    cylinder: Cylinder,
    offsets: Sequence[float],
    cell: float,
    rank: int,
) -> None:
    for axis in _across(cylinder):
        rims = tuple(Anchor(rounded(cylinder.start[axis] + each), cell, rank) for each in offsets)
        needs[axis].rims[cylinder] = rims
        needs[axis].anchors += rims
        needs[axis].zones.append((rims[0].coordinate, rims[-1].coordinate, cell))


def _across(cylinder: Cylinder) -> list[int]:
    return [axis for axis in range(3) if AXES[axis] != cylinder.axis]


def _too_crowded(
    needs: tuple[AxisNeeds, ...],
    rods: list[Cylinder],
    edge_cell: float,
    settings: MeshSettings,
    largest: float,
) -> list[Cylinder]:
    """The rods that cannot be wires: the mesh is too fine there, or others want lines in them."""
    crowded = {rod for rod in rods if WIRE_CELL_RADII * rod.radius > WIRE_STRETCH * edge_cell}
    for axis, along in enumerate(needs):
        rows: dict[tuple[float, float], list[Cylinder]] = {}
        for rod in rods:
            if axis in _across(rod):
                rows.setdefault((rounded(rod.start[axis]), rod.radius), []).append(rod)
        if not rows:
            continue
        centres, radii = np.transpose(list(rows))
        anchors = {(each.coordinate, abs(each.metal_side), each.cell) for each in along.anchors}
        places, sides, cells = np.reshape(list(anchors), (-1, 3)).T
        size_at = along.cell_sizes(settings.growth, largest)
        for (centre, radius), row in rows.items():
            cell = WIRE_CELL_RADII * radius
            # An edge's line lies a little inside its metal.
            near = np.abs(places - centre) < 1.3 * cell + sides * cells / 2
            beside = np.abs(centres - centre) < 1.3 * (cell + WIRE_CELL_RADII * radii)
            wanted = size_at(centre + cell * np.array([-0.5, 0.5])).min() if anchors else math.inf
            on_axis = (places == centre) & (sides == 0)
            if (near & ~on_axis).any() or beside.sum() > 1 or WIRE_STRETCH * wanted < cell:
                crowded.update(row)
    return [rod for rod in rods if rod in crowded]


def _refine_edges(needs: AxisNeeds, growth: float) -> None:
    """An edge near a rod gets small cells too, and so its line must lie less far inside."""
    rims = [(a.coordinate, a.coordinate, a.cell) for each in needs.rims.values() for a in each]
    size_at = CellSizes(rims, growth, math.inf)
    for index, edge in enumerate(needs.anchors if rims else ()):
        if edge.metal_side:
            cell = float(size_at(np.array([edge.coordinate]))[0])
            needs.anchors[index] = replace(edge, cell=min(cell, edge.cell))


def _scaled(lines: Floats, low: int, high: int, scale: float) -> Floats:
    """The lines from `low` to `high` spread about their middle, short of their neighbours."""
    centre, half = (lines[low] + lines[high]) / 2, (lines[high] - lines[low]) / 2
    if not half:
        return lines
    room = min(lines[low] - lines[low - 1], lines[high + 1] - lines[high]) / 2
    moved = lines.copy()
    moved[low : high + 1] = centre + (lines[low : high + 1] - centre) * min(scale, 1 + room / half)
    return moved
