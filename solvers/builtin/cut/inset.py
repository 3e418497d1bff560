"""The outline that flat metal must have on the mesh, to act as it was drawn.

The field at a sheet's edge is singular, and a mesh cannot follow it. The effect is that the metal
seems to reach about a third of a cell further, so its outline is moved in by as much. The copper's
thickness and a film on it act within that same distance, and move the outline out again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely

from solvers.builtin.cut.lines import Mesh
from solvers.builtin.cut.scene import TOUCH, Layer, polygons, spans_of
from solvers.builtin.cut.sides import Indices, Sides, cross
from solvers.builtin.cut.singularity import HalfSpaces
from solvers.fdtd.mesh.edge import reach, uniform_reach
from solvers.structure import Dielectric
from solvers.units import Floats

# Thickness and films never take more than this share of the inset, so no gap closes.
MOST_RETURNED = 0.9
# With no ground nearer, the field of an edge reaches about this share of a wavelength.
FIELD_WAVELENGTHS = 1 / 30
# The mesh misses a film's energy between so many thicknesses from the edge and a cell's diagonal.
# Resolved static fields give 2.9 to 3.2, for films of 20 and 50 µm in cells of 0.2 to 1.1 mm.
FILM_CORE = 3.0


@dataclass(frozen=True, eq=False)
class Inset:
    """`shape` is for the electric field. The magnetic one sees `widening` more at `sides`."""

    shape: shapely.Geometry
    sides: Sides
    widening: Floats
    around: HalfSpaces

    @classmethod
    def of(cls, mesh: Mesh, layer: Layer, metal: shapely.Geometry) -> Inset:
        whole = Sides.of(metal)
        cells = np.minimum(
            *(mesh.cell_at(a, whole.middles[:, n]) for n, a in enumerate(layer.axes))
        )
        counts = np.where(whole.is_square.any(axis=1), 1, np.ceil(whole.lengths / cells / 2))
        sides = whole.split(counts.astype(int))
        across, grading = _cells_at(mesh, layer, sides)
        around, films = _surroundings(mesh, layer, sides.middles, across)
        reaches = around.reach(across)
        depths = np.maximum(reaches + grading, reaches / 2)
        thickness = _of_thickness(mesh, layer, sides.middles, around.heights.min(axis=0))
        # The copper stands on the side of the lower permittivity.
        electric = 2 * thickness * around.permittivities.min(axis=0) + films
        electric = np.minimum(electric / around.permittivities.sum(axis=0), MOST_RETURNED * depths)
        magnetic = thickness + reaches - around.in_air.reach(across)
        band = shapely.union_all(_strips(sides, depths - electric))
        shape = polygons(metal.difference(band), (depths.min() / 100) ** 2)
        return cls(shape, sides, magnetic - electric, around)

    def nearest(self, points: Floats) -> Indices:
        lines = shapely.linestrings(np.stack([self.sides.starts, self.sides.ends], axis=1))
        return np.asarray(shapely.STRtree(lines).nearest(shapely.points(points)))


def cell_across(directions: Floats, u_cells: Floats, v_cells: Floats) -> Floats:
    """The cell of a mesh square to these sides that would have the same leading error."""
    return np.hypot(u_cells * directions[:, 1] ** 2, v_cells * directions[:, 0] ** 2)


def _surroundings(
    mesh: Mesh, layer: Layer, points: Floats, across: Floats
) -> tuple[HalfSpaces, Floats]:
    """What lies beyond any film, and how far the films move an edge out, times the sum of the ε."""
    scene, line = mesh.scene, mesh.nearest(layer.normal, layer.level)
    cells = np.diff(mesh.lines[layer.normal][line - 1 : line + 2])
    faces = {
        spans_of(each)[layer.normal] for each in scene.dielectrics if isinstance(each, Dielectric)
    }

    def permittivity(offset: float) -> Floats:
        return scene.permittivity_at(np.insert(points, layer.normal, layer.level + offset, axis=1))

    bulk, films = [], np.zeros(len(points))
    for way, cell in zip((-1, 1), cells, strict=True):
        depths = (high - low for low, high in faces if (low, high)[way < 0] == layer.level)
        film = beyond = permittivity(way * TOUCH)
        if (depth := min(depths, default=math.inf)) < cell:
            beyond = permittivity(way * (depth + TOUCH))
            # The film's share of the energy in the singular field, within a cell of the edge.
            contrast = film - beyond + beyond * (1 - beyond / film)
            unresolved = np.hypot(across, cell) / (FILM_CORE * depth)
            films += depth * contrast * np.log(np.maximum(unresolved, 1)) / math.pi
        bulk.append(beyond)
    return HalfSpaces(cells[:, None], np.array(bulk), scene.heights(layer, points)), films


def _cells_at(mesh: Mesh, layer: Layer, sides: Sides) -> tuple[Floats, Floats]:
    """The cell across each side, and what the unevenness of the cells there adds to its reach."""
    cells = [mesh.cell_at(axis, sides.middles[:, own]) for own, axis in enumerate(layer.axes)]
    line = mesh.nearest(layer.normal, layer.level)
    height = float(np.ptp(mesh.lines[layer.normal][line - 1 : line + 2]) / 2)
    across, grading = cell_across(sides.directions, *cells), np.zeros(len(sides))
    for own, axis in enumerate(layer.axes):
        square = np.flatnonzero(sides.is_square[:, own])
        edges = np.stack([sides.starts[square, own], np.sign(sides.inward[square, own])], axis=1)
        distinct, which = np.unique(edges, axis=0, return_inverse=True)
        exact = [_square_reach(mesh.lines[axis] * side, at * side, height) for at, side in distinct]
        grading[square] = np.array(exact)[which.ravel()] - np.hypot(across[square], height) / 4
    return across, grading


def _square_reach(lines: Floats, edge: float, height: float) -> float:
    """For metal above `edge`, from the static field on the cells as they are."""
    lines = np.sort(lines)
    cells = np.diff(lines)
    rough = uniform_reach(cells[np.searchsorted(lines, edge) - 1], height)
    inner = int(np.searchsorted(lines, edge + rough))
    # Rounded, so that the elements of an array share the work.
    cells = cells.round(7)
    reaches = [reach(cells[line:], cells[:line][::-1], height) for line in (inner - 1, inner)]
    return float(np.interp(edge, lines[inner - 1 : inner + 1] - reaches, reaches))


def _of_thickness(mesh: Mesh, layer: Layer, points: Floats, heights: Floats) -> Floats:
    """How far a flat edge must move out to have a thick one's inductance (Wheeler 1977)."""
    foil = mesh.scene.structure.metal
    thickness = np.full(len(points), 0.0 if foil.is_perfect else foil.thickness)
    for own, plates in sorted(layer.plates.items()):
        thickness[shapely.dwithin(shapely.union_all(plates), shapely.points(points), TOUCH)] = own
    reach = np.minimum(heights, FIELD_WAVELENGTHS * mesh.scene.wavelength)
    return thickness / (2 * math.pi) * np.log1p(4 * math.e * reach / np.maximum(thickness, TOUCH))


def _strips(sides: Sides, depths: Floats) -> np.ndarray:
    """A strip of each depth inside each side. At an inner corner they run on until they meet."""
    ahead = sides.following
    sine = cross(sides.directions, sides.directions[ahead])
    cosine = np.sum(sides.directions * sides.directions[ahead], axis=1)
    most = np.minimum(3 * np.abs(sine) / np.maximum(1 + cosine, 1e-9), 2) * np.maximum(
        depths, depths[ahead]
    )

    def run_on(own: Floats, other: Floats) -> Floats:
        mitre = (other - own * cosine) / np.maximum(np.abs(sine), 1e-9)
        return np.where(sine < 0, np.clip(mitre, 0, most), 0) + TOUCH

    before = np.empty(len(sides))
    before[ahead] = run_on(depths[ahead], depths)
    starts = sides.starts - before[:, None] * sides.directions
    ends = sides.ends + run_on(depths, depths[ahead])[:, None] * sides.directions
    outside, inside = -TOUCH / 3 * sides.inward, depths[:, None] * sides.inward
    return shapely.polygons(
        np.stack([starts + outside, ends + outside, ends + inside, starts + inside], axis=1)
    )
