"""The places in a structure that want a mesh line, and the cell sizes wanted near them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sides import Sides, Straight, free_edges
from solvers.fdtd.mesh.sizes import CellSizes, Zone
from solvers.structure import (
    AXES,
    Box,
    Capacitor,
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Ground,
    Inductor,
    Laminate,
    MicrostripPort,
    Sheet,
    Structure,
)
from solvers.structure.overlaps import BoxIndex
from solvers.structure.polygons import Outlines, Plane, by_plane, rounded
from solvers.units import SPEED_OF_LIGHT

# Lines are handed out in this order. Edges take the ranks from EDGE up, by their sheet's place.
WIRE, PLANE, PIN, EDGE, CHAMFER, BOARD = -1, 0, 1, 2, 10**6, 10**7
SMALLEST_CELL_WAVELENGTHS = 1 / 2500
# Current takes a longer way round a staircase, so a curve acts as if it were this many cells
# larger all round. Fitted to the convergence of a disc's TM11 and TM21 resonances.
STAIRCASE_CELLS = 0.4
# A layer is a film on another that is this many times as thick.
FILM_RATIO = 3
# In metres. A thicker layer is a core, even on foam.
THICKEST_FILM = 0.25e-3

# Along one axis: the two faces of some upright metal, and whether it is a sheet.
Wall = tuple[float, float, bool]


@dataclass(frozen=True)
class Anchor:
    """A coordinate that wants a line. `metal_side` is ±1 at a free edge of a sheet in `plane`.

    With no `plane` it is ±1 at a rod's free tip. `inset` is how much further inside the metal the
    line of a curved edge belongs.
    """

    coordinate: float
    cell: float
    rank: int
    metal_side: int = 0
    plane: Plane | None = None
    inset: float = 0.0


@dataclass
class AxisNeeds:
    """Along one axis: the anchors, and zones (low, high, largest cell).

    `rims` has the anchors across each cylinder: its two sides, or a wire and its two neighbours.
    `tips` has the side of the metal at each end of a cylinder that touches nothing.
    `edges` tells where in `anchors` the free edges at each coordinate stand.
    """

    anchors: list[Anchor] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    rims: dict[Cylinder, tuple[Anchor, ...]] = field(default_factory=dict)
    tips: dict[tuple[Box, float], int] = field(default_factory=dict)
    edges: dict[float, list[int]] = field(default_factory=dict)

    def cell_sizes(self, growth: float, largest: float) -> CellSizes:
        points = ((anchor.coordinate, anchor.coordinate, anchor.cell) for anchor in self.anchors)
        return CellSizes([*self.zones, *points], growth, largest)

    def limit_cells(self, low: float, high: float, cell: float) -> None:
        """Give the anchors between two places smaller cells, so that fewer share a line."""

        def limited(anchor: Anchor) -> Anchor:
            if not low <= anchor.coordinate <= high or anchor.cell <= cell:
                return anchor
            return replace(anchor, cell=cell, inset=anchor.inset * cell / anchor.cell)

        self.anchors = list(map(limited, self.anchors))
        self.rims = {rod: tuple(map(limited, rim)) for rod, rim in self.rims.items()}


def edge_cell_of(structure: Structure, settings: MeshSettings) -> float:
    """The largest cell at an edge of metal."""
    owners = (*structure.layers, *structure.parts)
    materials = [material for each in owners if (material := getattr(each, "material", None))]
    densest = max((material.permittivity for material in materials), default=1.0)
    return SPEED_OF_LIGHT / structure.frequency_hz / math.sqrt(densest) / settings.density / 2


def find_needs(structure: Structure, settings: MeshSettings) -> tuple[AxisNeeds, ...]:
    """What the structure asks of the mesh along x, y and z, but for its round and shaped solids."""
    wavelength = SPEED_OF_LIGHT / structure.frequency_hz
    edge_cell = edge_cell_of(structure, settings)
    needs = (AxisNeeds(), AxisNeeds(), AxisNeeds())
    for block in structure.dielectrics:
        count = 1 if _is_film(block, structure) else math.ceil(settings.cells_per_feature)
        cell = wavelength / math.sqrt(block.material.permittivity) / settings.open_density
        _add_dielectric(needs, block, cell, count)
    grounds = sum(isinstance(layer, Ground) for layer in structure.layers)
    sheets = structure.sheets
    ranks = {sheet: EDGE + index for index, sheet in enumerate(sheets[: len(sheets) - grounds])}
    walls = _walls(structure)
    for plane, members in by_plane(sheets).items():
        fringe_cell = settings.fringe_share * _height(plane, structure)
        cells = (SMALLEST_CELL_WAVELENGTHS * wavelength, edge_cell, fringe_cell)
        _add_plane(needs, plane, members, ranks, cells, walls.get(plane, []), settings)
    for part in structure.parts:
        if isinstance(part, Box) and not isinstance(part, Dielectric | Cylinder | CoaxialPort):
            _add_box(needs, part, edge_cell)
        if isinstance(part, MicrostripPort):
            measured = Anchor(rounded(part.reference_plane), edge_cell, PIN)
            needs[AXES.index(part.along)].anchors.append(measured)
    return needs


def edge_under(needs: AxisNeeds, box: Box, coordinate: float) -> Anchor | None:
    """The metal edge on which a side of `box` stands, if any. The side moves with that edge."""
    for index in needs.edges.get(coordinate, ()):
        if (anchor := needs.anchors[index]).plane is not None:
            low, high = box.span(AXES.index(anchor.plane[0]))
            if rounded(low) <= anchor.plane[1] <= rounded(high):
                return anchor
    return None


def _is_film(block: Dielectric, structure: Structure) -> bool:
    """Whether a layer goes on into a much thicker one, with no copper between, as a bond ply does.

    The field hardly changes across it, so one cell serves, and the time step stays long.
    """
    low, high = faces = tuple(map(rounded, block.span(2)))
    is_thin = high - low <= THICKEST_FILM
    return (
        is_thin
        and (block.span(0), block.span(1)) == structure.board
        and any(
            rounded(face) in faces
            and abs(layer.z[1] - layer.z[0]) >= FILM_RATIO * (high - low)
            and all(rounded(sheet.elevation) != rounded(face) for sheet in structure.sheets)
            for layer in structure.layers
            if isinstance(layer, Laminate)
            for face in layer.z
        )
    )


def _add_dielectric(
    needs: tuple[AxisNeeds, ...], block: Dielectric, cell: float, cells_across: int
) -> None:
    spans = [block.span(axis) for axis in range(3)]
    thinnest = min(range(3), key=lambda axis: spans[axis][1] - spans[axis][0])
    for axis, (low, high) in enumerate(spans):
        across = (high - low) / cells_across
        size = min(cell, across) if axis == thinnest else cell
        needs[axis].zones.append((low, high, size))
        rank = PLANE if axis == thinnest else BOARD
        needs[axis].anchors += [Anchor(rounded(face), size, rank) for face in (low, high)]


def _add_box(needs: tuple[AxisNeeds, ...], box: Box, cell: float) -> None:
    if isinstance(box, Capacitor | Inductor):
        # Larger cells around a chip would shunt it with a capacitance that it does not have.
        cell = min(cell, math.dist(box.start, box.end))
    for axis in range(3):
        low, high = box.span(axis)
        size = min(cell, high - low) if rounded(low) < rounded(high) else cell
        for side in {rounded(low), rounded(high)}:
            if edge_under(needs[axis], box, side) is None:
                needs[axis].anchors.append(Anchor(side, size, PIN))


def _add_plane(
    needs: tuple[AxisNeeds, ...],
    plane: Plane,
    sheets: list[Sheet],
    ranks: dict[Sheet, int],
    cells: tuple[float, float, float],
    walls: list[Sheet | Conductor],
    settings: MeshSettings,
) -> None:
    smallest, edge_cell, fringe_cell = cells
    axes = sheets[0].axes
    finest = 2 * edge_cell
    all_sides, outlines = [Sides.of(sheet) for sheet in sheets], Outlines(sheets)
    widest = settings.cells_per_feature * min(edge_cell, fringe_cell)
    has_edges = any(sheet in ranks for sheet in sheets)
    for along in (0, 1):
        found: dict[float, list[Anchor]] = {}
        free = free_edges(all_sides, outlines, along, smallest / 50, widest) if has_edges else {}
        for sheet, sides in zip(sheets, all_sides, strict=True):
            if (own_rank := ranks.get(sheet)) is None:
                # The rim of a ground carries little current, so it needs no fine cells.
                rim = [rounded(side) for side in sheet.span(axes[along])]
                needs[axes[along]].anchors += [Anchor(side, 3 * edge_cell, BOARD) for side in rim]
                continue
            for coordinate, side, width in _edges(sides, along, free):
                cell = max(
                    smallest, min(edge_cell, fringe_cell, width / settings.cells_per_feature)
                )
                rank = own_rank if side else CHAMFER
                inset = _staircase_inset(sheet, along, coordinate, cell) if sides.is_curve else 0.0
                anchor = Anchor(coordinate, cell, rank, side, plane, inset)
                found.setdefault(coordinate, []).append(anchor)
                finest = min(finest, cell)
            for low, high in sides.fitted_slants(along):
                cell = max(smallest, min(edge_cell, (high - low) / settings.cells_per_feature))
                needs[axes[along]].zones.append((low, high, cell))
                for end in (low, high):
                    found.setdefault(end, []).append(Anchor(end, cell, CHAMFER, 0, plane))
            # A curve's edge passes every coordinate, so all its cells are edge cells.
            # Along a feed's long lines, larger cells would slow the wave by several degrees.
            is_even = sides.is_curve or settings.crowded_edges
            over_metal = edge_cell if is_even else 1.6 * edge_cell
            needs[axes[along]].zones.append((*sheet.span(axes[along]), over_metal))
        own = needs[axes[along]]
        faces = sorted(
            (*rounded_spans(wall)[axes[along]], isinstance(wall, Sheet)) for wall in walls
        )
        for coordinate, alike in found.items():
            # Metal on opposite sides of one coordinate shares a line, or it could come apart.
            side = sum({anchor.metal_side for anchor in alike})
            cell, rank = min(a.cell for a in alike), min(a.rank for a in alike)
            side *= not _is_on_wall(faces, coordinate, cell)
            inset = min(a.inset for a in alike)
            if side:
                own.edges.setdefault(coordinate, []).append(len(own.anchors))
            own.anchors.append(Anchor(coordinate, cell, rank, side, plane, inset))
    needs[axes[2]].anchors.append(Anchor(plane[1], finest, PLANE))


def rounded_spans(part: Sheet | Box) -> list[tuple[float, float]]:
    return [(rounded(low), rounded(high)) for low, high in map(part.span, range(3))]


def _walls(structure: Structure) -> dict[Plane, list[Sheet | Conductor]]:
    """For each plane, the metal that meets its own at a right angle."""
    sheets = [sheet for sheet in structure.sheets if not sheet.hole]
    metal: list[Sheet | Conductor] = [*sheets]
    metal += [part for part in structure.parts if isinstance(part, Conductor)]
    normals = np.array([part.normal if isinstance(part, Sheet) else "" for part in metal])
    if len(set(normals)) < 2:
        return {}
    boxes = np.array([rounded_spans(part) for part in metal])
    walls: dict[Plane, list[Sheet | Conductor]] = {}
    for normal in AXES:
        own, upright = np.flatnonzero(normals == normal), np.flatnonzero(normals != normal)
        for number, met in zip(own, BoxIndex(boxes[upright]).touching(boxes[own]), strict=True):
            plane = normal, rounded(sheets[number].elevation)
            walls.setdefault(plane, []).extend(metal[each] for each in upright[met])
    return walls


def _is_on_wall(walls: Sequence[Wall], coordinate: float, cell: float) -> bool:
    """Whether an edge's line would leave one of the sorted `walls` behind, inside the metal."""
    first, last = (bisect_left(walls, (coordinate + way * cell,)) for way in (-1, 1))
    for *faces, is_sheet in walls[first:last]:
        distances = [abs(face - coordinate) for face in faces]
        # A block's side on the very edge moves with it.
        if max(distances) < cell / 2 and (is_sheet or min(distances)):
            return True
    return False


def _height(plane: Plane, structure: Structure) -> float:
    """The distance to the nearest ground that faces a plane, or infinity."""
    grounds = [layer for layer in structure.layers if isinstance(layer, Ground) and plane[0] == "z"]
    return min(
        filter(None, (abs(rounded(each.z) - plane[1]) for each in grounds)), default=math.inf
    )


def _staircase_inset(sheet: Sheet, along: int, coordinate: float, cell: float) -> float:
    """At one extreme of a curved sheet: zero for a hole, and where the metal ends in a flat."""
    if sheet.hole:
        return 0.0
    low, high = sheet.span(sheet.axes[along])
    flat = [vertex[1 - along] for vertex in sheet.outline if rounded(vertex[along]) == coordinate]
    if max(flat) - min(flat) > 2 * cell:
        return 0.0
    # A pad that is only a few cells wide must not vanish.
    return min(STAIRCASE_CELLS * cell, 0.06 * (high - low))


def _edges(
    sides: Sides, along: int, free: dict[Straight, list[tuple[int, float]]]
) -> Iterator[tuple[float, int, float]]:
    """Yield (coordinate, side of the metal, width of the strip or gap there) along one axis."""
    sheet = sides.sheet
    if sides.is_curve:
        low, high = sheet.span(sheet.axes[along])
        inward = -1 if sheet.hole else 1
        yield rounded(low), inward, high - low
        yield rounded(high), -inward, high - low
        return
    straight = iter(sides.straight(along))
    for start, end in sides.ends:
        if start[along] == end[along]:
            yield from ((start[along], *edge) for edge in free[next(straight)])
        elif start[1 - along] != end[1 - along]:
            yield start[along], 0, math.inf
            yield end[along], 0, math.inf
