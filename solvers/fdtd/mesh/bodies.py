"""Each solid as boxes of line indices."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from solvers.errors import SimulationError
from solvers.fdtd.mesh.anchors import edge_under
from solvers.fdtd.mesh.contacts import ContactError, Meshed, Refinement, cell_within
from solvers.fdtd.mesh.cylinders import Section, footprint
from solvers.fdtd.mesh.faces import Face
from solvers.fdtd.mesh.lines import AxisMesh
from solvers.fdtd.mesh.masks import Rectangle, rectangles
from solvers.fdtd.mesh.planes import line_of_plane, plane_metal
from solvers.fdtd.mesh.solids import staircase
from solvers.structure import (
    AXES,
    Box,
    Conductor,
    Cylinder,
    Dielectric,
    Material,
    Polyhedron,
    Prism,
    Solid,
    Structure,
)
from solvers.structure.motion import place
from solvers.structure.overlaps import BoxIndex
from solvers.structure.painting import bounds_of, buried_metal, cutters, dielectrics_in_order
from solvers.structure.pieces import Body
from solvers.structure.polygons import by_plane, rounded
from solvers.units import Floats

Rods = dict[Cylinder, list[Rectangle]]
# A staircase is whole if one piece of it spans this share of the solid.
WHOLE_SHARE = 0.8


def metal_bodies(
    meshes: tuple[AxisMesh, ...], structure: Structure, drawn: Structure, rods: Rods
) -> Meshed:
    """The solid metal of `drawn`, which is `structure` before its thin parts became faces."""
    lines, cuts, kept = [mesh.lines for mesh in meshes], cutters(drawn), set(structure.parts)
    faces: dict[Solid, list[Face]] = {}
    for face in structure.parts:
        if isinstance(face, Face):
            faces.setdefault(face.solid, []).append(face)
    bodies: Meshed = {}
    buried = buried_metal(drawn)
    # Rods come last, as they have in every stored run.
    for number, part in sorted(enumerate(drawn.parts, 1), key=lambda e: isinstance(e[1], Cylinder)):
        if not isinstance(part, Solid) or part.material is not None or number in buried:
            continue
        body = Body(f"part {number} ({type(part).__name__})", part, cuts.get(part, ()))
        if part not in kept:
            bodies[body] = _between_faces(meshes, faces.get(part, []))
        elif isinstance(part, Cylinder):
            bodies[body] = rods[part]
        elif isinstance(part, Conductor) and not body.cuts:
            bodies[body] = [snap(meshes, part)]
        else:
            bodies[body] = staircase(lines, part, body.cuts)
            if not body.cuts:
                _check_whole(lines, body, bodies[body])
    return bodies


def dielectric_blocks(
    meshes: tuple[AxisMesh, ...], structure: Structure, rods: Rods
) -> tuple[tuple[Material, Rectangle], ...]:
    """Where two overlap, the later one counts."""
    blocks = []
    for solid in dielectrics_in_order(structure):
        assert solid.material
        if isinstance(solid, Box):
            boxes = rods[solid] if isinstance(solid, Cylinder) else [snap(meshes, solid)]
        elif not (boxes := staircase([mesh.lines for mesh in meshes], solid)):
            raise SimulationError(
                f"the mesh would drop the {type(solid).__name__} of {solid.material.name} at "
                f"{place(bounds_of(solid).mean(axis=1))}. Make it thicker, or use a finer mesh."
            )
        blocks += [(solid.material, box) for box in boxes]
    return tuple(blocks)


def _between_faces(meshes: tuple[AxisMesh, ...], faces: list[Face]) -> list[Rectangle]:
    boxes = []
    for plane, members in by_plane(faces).items():
        normal = AXES.index(plane[0])
        ends = line_of_plane(meshes, plane), line_of_plane(meshes, (plane[0], faces[0].far))
        spans = rectangles(plane_metal(meshes, plane, members))
        boxes += [(*each[:normal], ends, *each[normal:]) for each in spans]
    return boxes


def _check_whole(lines: list[Floats], body: Body, boxes: list[Rectangle]) -> None:
    """Ask for smaller cells where a slanted strut falls between their centres."""
    assert isinstance(body.solid, Prism | Polyhedron)
    surface, cells = body.solid.surface, np.array(boxes, dtype=int).reshape(-1, 3, 2)
    met = BoxIndex(cells).touching(cells) if boxes else []
    owners = np.repeat(np.arange(len(met)), list(map(len, met)))
    pieces = _components(owners, np.concatenate([owners[:0], *met]), len(cells))
    spans = [cells[pieces == piece] for piece in np.unique(pieces)]
    meshed = np.array(
        [
            [(own[s[:, a, 0].min() - 1], own[s[:, a, 1].max() + 1]) for a, own in enumerate(lines)]
            for s in spans
        ]
    ).reshape(-1, 3, 2)
    shells = _components(
        surface.faces.ravel(), np.roll(surface.faces, 1, axis=1).ravel(), len(surface.points)
    )
    for shell in np.unique(shells):
        points = surface.points[shells == shell]
        low, high = points.min(axis=0), points.max(axis=0)
        spanned = np.minimum(meshed[..., 1], high) - np.maximum(meshed[..., 0], low)
        if not (spanned >= WHOLE_SHARE * (high - low)).all(axis=1).any():
            region, middle = np.c_[low, high], place((low + high) / 2)
            raise ContactError.of(
                f"the mesh would drop or break {body.name} near {middle}. Make it thicker",
                Refinement(region, range(3), cell_within(lines, region) / 2),
            )


def _components(starts: np.ndarray, ends: np.ndarray, count: int) -> np.ndarray:
    links = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def snap(meshes: tuple[AxisMesh, ...], box: Box) -> Rectangle:
    return tuple(_snap_along(mesh, box, axis) for axis, mesh in enumerate(meshes))


def _snap_along(mesh: AxisMesh, box: Box, axis: int) -> tuple[int, int]:
    def line(coordinate: float) -> int:
        edge = None if isinstance(box, Dielectric) else edge_under(mesh.needs, box, coordinate)
        side = mesh.needs.tips.get((box, coordinate), 0)
        return mesh.line_of[edge] if edge else mesh.line_at(coordinate, side)

    low, high = box.span(axis)
    return line(rounded(low)), line(rounded(high))


def rod_cells(
    meshes: tuple[AxisMesh, ...], cylinder: Cylinder, section: Section
) -> list[Rectangle]:
    axis = AXES.index(cylinder.axis)
    ends = _snap_along(meshes[axis], cylinder, axis)
    spans = footprint([mesh.lines for mesh in meshes], section)
    return [(*across[:axis], ends, *across[axis:]) for across in spans]
