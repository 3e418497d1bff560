"""Prisms, polyhedra and metal that is cut, as staircases of cells.

A cell belongs to a solid if its centre does. Metal that passes between two centres and holds
neither becomes the face between their cells, so a thin wall stays tight at any slant.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from solvers.fdtd.mesh.anchors import BOARD, PIN, Anchor, AxisNeeds, edge_cell_of
from solvers.fdtd.mesh.masks import Rectangle, rectangles
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.structure import Dielectric, Polyhedron, Prism, Solid, Structure
from solvers.structure.coaxial_line import LinePort
from solvers.structure.painting import bounds_of, cut_section, cutters
from solvers.structure.polygons import rounded
from solvers.units import SPEED_OF_LIGHT, Floats

# Along each axis, at most this many of a solid's flat faces get a line: the largest.
MOST_FACES = 24
# No wall asks for cells below this share of the usual ones.
LEAST_SHARE = 1 / 8
# A centre that lies on a slanted face must fall the same way in every element.
NUDGES = (3e-8, 7e-8, 5e-8)


def add_solids(needs: tuple[AxisNeeds, ...], structure: Structure, settings: MeshSettings) -> None:
    """Add the anchors of prisms and polyhedra, and of the walls that dielectrics cut in metal."""
    edge_cell, cuts = edge_cell_of(structure, settings), cutters(structure)
    cutting = {cut for each in cuts.values() for cut in each}
    for solid in structure.solids:
        if not isinstance(solid, Prism | Polyhedron):
            continue
        if solid.material is None or solid in cutting:
            _add_surface(needs, solid, edge_cell, PIN)
        if solid.material is not None:
            wavelength = SPEED_OF_LIGHT / structure.frequency_hz
            cell = wavelength / math.sqrt(solid.material.permittivity) / settings.density
            wall = 2 * solid.surface.volume / np.linalg.norm(solid.surface.areas, axis=1).sum()
            _add_surface(needs, solid, min(cell / 2, max(wall, edge_cell / 2)), BOARD)
            for axis, along in enumerate(needs):
                along.zones.append((*solid.span(axis), cell))
    for port in (port for port in structure.ports if isinstance(port, LinePort)):
        for along, zone in zip(needs, port.zones(settings.cells_per_feature), strict=True):
            along.zones.append(zone)
    for metal, others in cuts.items():
        for block in (each for each in others if isinstance(each, Dielectric)):
            for along, (low, high), faces in zip(
                needs, bounds_of(metal), bounds_of(block), strict=True
            ):
                along.anchors += [
                    Anchor(rounded(f), edge_cell, PIN) for f in faces if low < f < high
                ]


def _add_surface(
    needs: tuple[AxisNeeds, ...], solid: Prism | Polyhedron, cell: float, rank: int
) -> None:
    surface = solid.surface
    for axis, along in enumerate(needs):
        low, high = surface.bounds[axis].round(8)
        facing = np.abs(surface.areas[:, axis])
        levels, which = np.unique(low[low == high], return_inverse=True)
        largest = levels[np.argsort(-np.bincount(which, facing[low == high]))[:MOST_FACES]]
        faces = np.unique([low.min(), high.max(), *largest])
        walls = np.diff(faces, prepend=-math.inf, append=math.inf)
        for face, beside in zip(faces, pairwise(walls), strict=True):
            size = float(np.clip(min(beside), LEAST_SHARE * cell, cell))
            along.anchors.append(Anchor(rounded(face), size, rank))
        slanted = (low < high) & (facing > 1e-6 * np.linalg.norm(surface.areas, axis=1))
        if slanted.any():
            along.zones.append((low[slanted].min(), high[slanted].max(), cell))


def staircase(lines: Sequence[Floats], solid: Solid, cuts: Sequence[Solid] = ()) -> list[Rectangle]:
    """The boxes of lines that a solid fills. Those of thin metal are flat."""
    firsts, centres = [], []
    for own, (low, high), nudge in zip(lines, bounds_of(solid), NUDGES, strict=True):
        middles = (own[:-1] + own[1:]) / 2 + nudge
        first, last = middles.searchsorted([low, high])
        firsts.append(first - 1)
        centres.append(middles[first - 1 : last + 1])
    in_layers = [cut_section(solid, cuts, 2, level) for level in centres[2]]
    x, y, z = centres
    crossings = [np.stack([_crossings(shape, x, y, 0) for shape in in_layers], axis=2)]
    filled = crossings[0].cumsum(axis=0) % 2 == 1
    boxes = list(_boxes(filled))
    if solid.material is None:
        crossings.append(np.stack([_crossings(shape, y, x, 1).T for shape in in_layers], axis=2))
        upright = (cut_section(solid, cuts, 0, level) for level in x)
        crossings.append(np.stack([_crossings(shape, z, y, 1).T for shape in upright]))
        for axis, crossed in enumerate(crossings):
            walls = (crossed > 0) & ~filled & ~np.roll(filled, 1, axis)
            for line, mask in enumerate(np.moveaxis(walls, axis, 0)):
                boxes += [(*s[:axis], (line, line), *s[axis:]) for s in rectangles(mask)]
    return as_cells(np.reshape(boxes, (-1, 3, 2)) + np.reshape(firsts, (3, 1)))


def as_cells(boxes: np.ndarray) -> list[Rectangle]:
    return [tuple(map(tuple, box)) for box in boxes.astype(int).tolist()]


def _crossings(shape: shapely.Geometry, along: Floats, rows: Floats, column: int) -> np.ndarray:
    """(place, row): how often the outline is crossed on the way to each place from the one before.

    `column` is the shape's coordinate that `along` measures.
    """
    counts = np.zeros((len(along), len(rows)), dtype=np.uint8)
    rings = shapely.get_rings(shapely.get_parts(shape))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    u, v = points[:, column], points[:, 1 - column]
    above = v[:, None] > rows
    side, row = np.nonzero((above[:-1] != above[1:]) & (ring[:-1] == ring[1:])[:, None])
    places = u[side] + (rows[row] - v[side]) * np.diff(u)[side] / np.diff(v)[side]
    np.add.at(counts, (along.searchsorted(places), row), 1)
    return counts


def _boxes(filled: np.ndarray) -> Iterator[Rectangle]:
    """Cover the true cells with few boxes, by joining equal rectangles of neighbouring layers."""
    since: dict[Rectangle, int] = {}
    for level in range(filled.shape[2] + 1):
        here = dict.fromkeys(rectangles(filled[..., level]) if level < filled.shape[2] else ())
        yield from ((*each, (first, level)) for each, first in since.items() if each not in here)
        since = {each: since.get(each, level) for each in here}
