"""Solid metal on the mesh, from its cross-section in each plane of lines."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from solvers.builtin.cut.coverage import Pieces, covered_edges
from solvers.builtin.cut.lines import Mesh
from solvers.builtin.cut.openings import LEAST, Openings, TooCoarse
from solvers.builtin.cut.scene import TOUCH, spans_of, wall_thickness
from solvers.builtin.cut.sides import Sides
from solvers.builtin.cut.walls import seal
from solvers.structure import AXES, Conductor
from solvers.structure.motion import across
from solvers.structure.painting import cutters
from solvers.structure.parts import Solid
from solvers.structure.solids import Prism
from solvers.units import Floats

# A slanted wall that is thinner than so many cells may hold no whole edge, and would leak.
THIN_CELLS = 1.5
# Less of an outline than this is thin only at its corners.
THIN_SHARE = 0.2
LEAST_WEDGE = 0.4


def cut_solids(mesh: Mesh, openings: Openings) -> None:
    scene = mesh.scene
    for normal in range(3) if scene.metals else ():
        u, v = across(normal)
        lines, known = (mesh.lines[u], mesh.lines[v]), {}
        for line in range(mesh.extent[normal][0], mesh.extent[normal][1] + 1):
            # On both sides, so that a face on the line counts, and is cut only from within.
            for way in (-1, 1):
                shape = scene.metal_section(normal, mesh.lines[normal][line] + way * TOUCH)
                if shape.is_empty:
                    continue
                if (key := shape.wkb) not in known:
                    known = {key: _open_shares(Sides.of(shape), lines)}
                for held, share in zip(openings.in_plane(normal, line), known[key], strict=True):
                    np.minimum(held, share, out=held)
    cuts = cutters(scene.structure)
    if thin := [solid for solid in scene.metals if _is_thin(mesh, solid, solid in cuts)]:
        seal(mesh, openings, thin)
    for solid in scene.metals:
        _check_present(mesh, openings, solid)


def _open_shares(sides: Sides, lines: tuple[Floats, Floats]) -> list[Floats]:
    faces = Pieces(sides, lines).covered_cells()
    edges = [covered_edges(sides, lines, along) for along in (0, 1)]
    # What a line misses a face by is rounding.
    return [np.where(each < 1 - 1e-4, np.maximum(1 - each, LEAST), 0) for each in (*edges, faces)]


def _is_thin(mesh: Mesh, solid: Solid, is_cut: bool) -> bool:
    if is_cut and _has_thin_walls(mesh, solid):
        return True
    axes = across(AXES.index(solid.axis)) if isinstance(solid, Prism) else range(3)
    cell = max(mesh.cell_at(axis, np.array(solid.span(axis))).max() for axis in axes)
    if isinstance(solid, Conductor):
        return any(
            not ((mesh.lines[a] > low - TOUCH) & (mesh.lines[a] < high + TOUCH)).any()
            for a, (low, high) in enumerate(spans_of(solid))
        )
    return bool(wall_thickness(solid) < THIN_CELLS * cell)


def _has_thin_walls(mesh: Mesh, solid: Solid) -> bool:
    """Whether later dielectrics leave slanted walls that are thin, or square ones with no line."""
    for axis in range(3):
        for level in np.linspace(*solid.span(axis), 7)[1:-1]:
            shape = mesh.scene.metal_section(axis, level, [solid])
            if not shape.area:
                continue
            sides, plane = Sides.of(shape), list(enumerate(across(axis)))
            cells = np.max([mesh.cell_at(a, sides.middles[:, own]) for own, a in plane], axis=0)
            rays = THIN_CELLS * cells[:, None] * sides.inward
            shares = sides.look_across(sides.middles, rays)[0]
            is_thin = np.isfinite(shares)
            far = sides.middles + np.where(is_thin, shares, 0)[:, None] * rays
            for own, a in plane:
                low, high = np.sort([sides.middles[:, own], far[:, own]], axis=0)
                first, last = mesh.lines[a].searchsorted([low - TOUCH, high + TOUCH])
                is_thin &= ~sides.is_square[:, own] | (first == last)
            if sides.lengths[is_thin].sum() > THIN_SHARE * sides.lengths.sum():
                return True
    return False


def _check_present(mesh: Mesh, openings: Openings, solid: Solid) -> None:
    spans = spans_of(solid)
    box = tuple(
        slice(np.searchsorted(own, low) - 2, np.searchsorted(own, high) + 1)
        for own, (low, high) in zip(mesh.lines, spans, strict=True)
    )
    middle = tuple((low + high) / 2 for low, high in spans)
    if not any((each[box] == 0).any() for each in openings.lengths) and mesh.scene.is_metal_at(
        spans
    ):
        raise TooCoarse("drop the solid metal", middle)


def sharpen_wedges(mesh: Mesh, openings: Openings) -> None:
    """Where two metal faces meet in an outer corner along a line, allow for its singular field.

    The two edges that leave the corner get the flux that the potential r^(2/3) sin(2θ/3) gives
    them, and the two faces the inverse (Shorthouse and Railton 1992).
    """
    cells = [np.append(np.diff(each), np.inf) for each in mesh.lines]
    changes = []
    for axis in range(3):
        places = np.nonzero(openings.lengths[axis] == 0)
        p, q = across(axis)
        for ways in product((1, -1), repeat=2):
            sides = ((p, ways[0], q, ways[1]), (q, ways[1], p, ways[0]))
            is_wedge = np.ones(len(places[0]), bool)
            for own, way, other, _ in sides:
                is_wedge &= openings.areas[other][_step(places, own, way)] > 0.98
                is_wedge &= openings.areas[other][_step(places, own, -way)] == 0
            at = tuple(each[is_wedge] for each in places)
            for own, way, other, other_way in sides:
                outward = _step(at, own, way)
                inner, outer = (
                    cells[other][_step(at, other, w)[other]] for w in (-other_way, other_way)
                )
                changes.append(
                    (axis, own, other, outward, _wedge(cells[own][outward[own]], inner, outer))
                )
    for axis, own, other, outward, factors in changes:
        openings.areas[other][outward] = 1 / factors
        for end in (0, 1):
            edge = tuple(each + end * (a == axis) for a, each in enumerate(outward))
            lengths = openings.lengths[own][edge]
            openings.lengths[own][edge] = np.where(lengths > 0.98, 1 / factors, lengths)


def _step(places: tuple[np.ndarray, ...], axis: int, way: int) -> tuple[np.ndarray, ...]:
    """The places of what lies between these nodes and the next, one way along an axis."""
    return tuple(each - (a == axis and way < 0) for a, each in enumerate(places))


def _wedge(length: Floats, inner: Floats, outer: Floats) -> Floats:
    def stream(across_it: Floats) -> Floats:
        return np.real((-across_it / 2 + 0.5j * length) ** (2 / 3))

    voltage = length ** (2 / 3) * math.sin(math.pi / 3)
    factors = (stream(-inner) - stream(outer)) / voltage * length / ((inner + outer) / 2)
    return np.clip(factors, LEAST_WEDGE, 1)
