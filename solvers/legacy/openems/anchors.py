"""The places in a structure that want a mesh line, and the cell sizes wanted near them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from solvers.legacy.openems.settings import MeshSettings
from solvers.legacy.polygons import Plane, by_plane, metal_at, rounded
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
    MicrostripPort,
    Sheet,
    Structure,
)
from solvers.units import SPEED_OF_LIGHT, Floats

# An outline with more slanted sides than this is a curve.
MOST_CHAMFERS = 8
# Lines are handed out in this order. Edges take the ranks from EDGE up, by their sheet's place.
WIRE, PLANE, PIN, EDGE, CHAMFER, BOARD = -1, 0, 1, 2, 10**6, 10**7
SMALLEST_CELL_WAVELENGTHS = 1 / 2500
# Current takes a longer way round a staircase, so a curve acts as if it were this many cells
# larger all round. Fitted to the convergence of a disc's TM11 and TM21 resonances.
STAIRCASE_CELLS = 0.4

Wall = Sheet | Conductor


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
    """

    anchors: list[Anchor] = field(default_factory=list)
    zones: list[tuple[float, float, float]] = field(default_factory=list)
    rims: dict[Cylinder, tuple[Anchor, ...]] = field(default_factory=dict)
    tips: dict[tuple[Box, float], int] = field(default_factory=dict)

    def cell_size(self, at: Floats, growth: float, largest: float) -> Floats:
        zones = [*self.zones, *((a.coordinate, a.coordinate, a.cell) for a in self.anchors)]
        low, high, cell = np.unique(np.array(zones), axis=0).T
        distance = np.maximum(0, np.maximum(low - at[:, None], at[:, None] - high))
        return np.minimum(largest, (cell + growth * distance).min(axis=1))


def edge_cell_of(structure: Structure, settings: MeshSettings) -> float:
    """The largest cell at an edge of metal."""
    materials = [block.material for block in structure.dielectrics]
    materials += [rod.material for rod in structure.cylinders if rod.material]
    densest = max((material.permittivity for material in materials), default=1.0)
    return SPEED_OF_LIGHT / structure.frequency_hz / math.sqrt(densest) / settings.density / 2


def find_needs(structure: Structure, settings: MeshSettings) -> tuple[AxisNeeds, ...]:
    """What the structure asks of the mesh along x, y and z, but for its cylinders."""
    wavelength = SPEED_OF_LIGHT / structure.frequency_hz
    edge_cell = edge_cell_of(structure, settings)
    needs = (AxisNeeds(), AxisNeeds(), AxisNeeds())
    for block in structure.dielectrics:
        _add_dielectric(needs, block, wavelength, settings)
    grounds = sum(isinstance(layer, Ground) for layer in structure.layers)
    sheets = structure.sheets
    ranks = {sheet: EDGE + index for index, sheet in enumerate(sheets[: len(sheets) - grounds])}
    for plane, members in by_plane(sheets).items():
        fringe_cell = settings.fringe_share * _height(plane, structure)
        cells = (SMALLEST_CELL_WAVELENGTHS * wavelength, edge_cell, fringe_cell)
        walls = [] if settings.old_defaults else _walls(plane, members, structure)
        _add_plane(needs, plane, members, ranks, cells, walls, settings)
    for part in structure.parts:
        if isinstance(part, Box) and not isinstance(part, Dielectric | Cylinder | CoaxialPort):
            _add_box(needs, part, edge_cell)
        if isinstance(part, MicrostripPort):
            measured = Anchor(rounded(part.reference_plane), edge_cell, PIN)
            needs[AXES.index(part.along)].anchors.append(measured)
    return needs


def edge_under(needs: AxisNeeds, box: Box, coordinate: float) -> Anchor | None:
    """The metal edge on which a side of `box` stands, if any. The side moves with that edge."""
    for anchor in needs.anchors:
        if anchor.plane is not None and anchor.metal_side and anchor.coordinate == coordinate:
            low, high = box.span(AXES.index(anchor.plane[0]))
            if rounded(low) <= anchor.plane[1] <= rounded(high):
                return anchor
    return None


def _add_dielectric(
    needs: tuple[AxisNeeds, ...], block: Dielectric, wavelength: float, settings: MeshSettings
) -> None:
    cell = wavelength / math.sqrt(block.material.permittivity) / settings.open_density
    spans = [block.span(axis) for axis in range(3)]
    thinnest = min(range(3), key=lambda axis: spans[axis][1] - spans[axis][0])
    for axis, (low, high) in enumerate(spans):
        across = (high - low) / math.ceil(settings.cells_per_feature)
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
    walls: list[Wall],
    settings: MeshSettings,
) -> None:
    smallest, edge_cell, fringe_cell = cells
    axes = sheets[0].axes
    finest = 2 * edge_cell
    for along in (0, 1):
        found: dict[float, list[Anchor]] = {}
        for sheet in sheets:
            if sheet not in ranks:
                # The rim of a ground carries little current, so it needs no fine cells.
                rim = [rounded(side) for side in sheet.span(axes[along])]
                needs[axes[along]].anchors += [Anchor(side, 3 * edge_cell, BOARD) for side in rim]
                continue
            for coordinate, side, width in _edges(sheet, sheets, along, smallest / 50):
                cell = max(
                    smallest, min(edge_cell, fringe_cell, width / settings.cells_per_feature)
                )
                rank = ranks[sheet] if side else CHAMFER
                inset = _staircase_inset(sheet, along, coordinate, cell)
                anchor = Anchor(coordinate, cell, rank, side, plane, inset)
                found.setdefault(coordinate, []).append(anchor)
                finest = min(finest, cell)
            for low, high in _fitted_slants(sheet, along):
                cell = max(smallest, min(edge_cell, (high - low) / settings.cells_per_feature))
                needs[axes[along]].zones.append((low, high, cell))
                for end in (low, high):
                    found.setdefault(end, []).append(Anchor(end, cell, CHAMFER, 0, plane))
            # A curve's edge passes every coordinate, so all its cells are edge cells.
            # Along a feed's long lines, larger cells would slow the wave by several degrees.
            is_even = _is_curve(sheet) or settings.crowded_edges
            over_metal = edge_cell if is_even else 1.6 * edge_cell
            needs[axes[along]].zones.append((*sheet.span(axes[along]), over_metal))
        for coordinate, alike in found.items():
            # Metal on opposite sides of one coordinate shares a line, or it could come apart.
            side = sum({anchor.metal_side for anchor in alike})
            cell, rank = min(a.cell for a in alike), min(a.rank for a in alike)
            side *= not _is_on_wall(walls, axes[along], coordinate, cell)
            inset = min(a.inset for a in alike)
            needs[axes[along]].anchors.append(Anchor(coordinate, cell, rank, side, plane, inset))
    needs[axes[2]].anchors.append(Anchor(plane[1], finest, PLANE))


def _walls(plane: Plane, sheets: list[Sheet], structure: Structure) -> list[Wall]:
    """The metal that meets a plane's own at a right angle."""

    def meet(one: Sheet, other: Wall) -> bool:
        spans = ((one.span(axis), other.span(axis)) for axis in range(3))
        return all(rounded(max(a[0], b[0])) <= rounded(min(a[1], b[1])) for a, b in spans)

    upright: list[Wall] = [s for s in structure.sheets if s.normal != plane[0] and not s.hole]
    upright += [part for part in structure.parts if isinstance(part, Conductor)]
    return [wall for wall in upright if any(meet(s, wall) for s in sheets if not s.hole)]


def _is_on_wall(walls: list[Wall], axis: int, coordinate: float, cell: float) -> bool:
    """Whether an edge's line would leave a wall behind, if it lay inside the metal."""
    for wall in walls:
        distances = [abs(rounded(face) - coordinate) for face in wall.span(axis)]
        # A block's side on the very edge moves with it.
        if max(distances) < cell / 2 and (isinstance(wall, Sheet) or min(distances)):
            return True
    return False


def _height(plane: Plane, structure: Structure) -> float:
    """The distance to the nearest ground that faces a plane, or infinity."""
    grounds = [layer for layer in structure.layers if isinstance(layer, Ground) and plane[0] == "z"]
    return min(
        filter(None, (abs(rounded(each.z) - plane[1]) for each in grounds)), default=math.inf
    )


def _sides(sheet: Sheet) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    corners = [tuple(map(rounded, vertex)) for vertex in sheet.outline]
    return list(zip(corners, [*corners[1:], corners[0]], strict=True))


def straight_sides(sheet: Sheet, along: int) -> list[tuple[float, list[float]]]:
    """Each side that lies at one coordinate, with its span. A curve has none."""
    sides = [] if _is_curve(sheet) else _sides(sheet)
    return [
        (a[along], sorted((a[1 - along], b[1 - along]))) for a, b in sides if a[along] == b[along]
    ]


def _fitted_slants(sheet: Sheet, along: int) -> list[list[float]]:
    """The span of each slanted side that is to have cells of its own."""
    sides = _sides(sheet) if sheet.fit_slants and not _is_curve(sheet) else []
    return [sorted((a[along], b[along])) for a, b in sides if a[0] != b[0] and a[1] != b[1]]


def _is_curve(sheet: Sheet) -> bool:
    return sum(a[0] != b[0] and a[1] != b[1] for a, b in _sides(sheet)) > MOST_CHAMFERS


def _staircase_inset(sheet: Sheet, along: int, coordinate: float, cell: float) -> float:
    """At one extreme of a sheet: zero, unless the metal ends there in a curve."""
    if sheet.hole or not _is_curve(sheet):
        return 0.0
    low, high = sheet.span(sheet.axes[along])
    flat = [vertex[1 - along] for vertex in sheet.outline if rounded(vertex[along]) == coordinate]
    if max(flat) - min(flat) > 2 * cell:
        return 0.0
    # A pad that is only a few cells wide must not vanish.
    return min(STAIRCASE_CELLS * cell, 0.06 * (high - low))


def _edges(
    sheet: Sheet, neighbours: list[Sheet], along: int, step: float
) -> Iterator[tuple[float, int, float]]:
    """Yield (coordinate, side of the metal, width of the strip or gap there) along one axis."""
    if _is_curve(sheet):
        low, high = sheet.span(sheet.axes[along])
        inward = -1 if sheet.hole else 1
        yield rounded(low), inward, high - low
        yield rounded(high), -inward, high - low
        return
    for start, end in _sides(sheet):
        if start[along] == end[along]:
            lateral = sorted((start[1 - along], end[1 - along]))
            yield from _free_edge(neighbours, along, start[along], lateral, step)
        elif start[1 - along] != end[1 - along]:
            yield start[along], 0, math.inf
            yield end[along], 0, math.inf


def _free_edge(
    sheets: list[Sheet], along: int, coordinate: float, lateral: list[float], step: float
) -> Iterator[tuple[float, int, float]]:
    """Look across a straight side. Where metal joins metal there is no edge."""
    across_axis = sheets[0].axes[1 - along]
    crossed = [
        sheet
        for sheet in sheets
        if sheet.span(across_axis)[0] < lateral[1] and sheet.span(across_axis)[1] > lateral[0]
    ]
    if not crossed:
        return
    corners = np.array([vertex for sheet in crossed for vertex in sheet.outline]).round(8)
    stops = np.unique([*np.clip(corners[:, 1 - along], lateral[0], lateral[1]), *lateral])
    samples = (stops[:-1] + stops[1:]) / 2
    places = np.unique([*corners[:, along], coordinate])
    probes = np.concatenate([places - step, places + step])
    metal = metal_at(crossed, samples, probes).T if along else metal_at(crossed, probes, samples)
    changes = metal[len(places) :].astype(int) - metal[: len(places)]
    here = int(np.searchsorted(places, coordinate))
    for column in changes.T:
        if column[here]:
            distances = np.abs(places[column == -column[here]] - coordinate)
            yield coordinate, int(column[here]), float(distances.min(initial=math.inf))
