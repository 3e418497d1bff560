"""The job's solids, faces and wires as one conforming mesh of tetrahedra, by Gmsh."""

from itertools import pairwise
from typing import Any

import gmsh
import numba
import numpy as np
from topology import Cells, Mesh

occ = gmsh.model.occ
Entity = tuple[int, int]
# Gmsh's numbers for the simplex of each dimension.
ELEMENT_TYPES = {1: 1, 2: 2, 3: 4}


def make_mesh(job: dict[str, Any]) -> Mesh:
    gmsh.initialize(readConfigFiles=False)
    options = {
        "General.Verbosity": 2,
        "General.NumThreads": 1,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.LcIntegrationPrecision": 1e-3,
        "Mesh.MeshSizeMax": job["largest_size"],
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    solids, faces, wires, air = _draw(job)
    limits = (
        np.array(job["edges"]),
        np.array(job["size_boxes"], float).reshape(-1, 7),
        job["growth"],
    )
    gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, *point: _size(*point, *limits))
    gmsh.model.mesh.generate(3)
    tags, places, _ = gmsh.model.mesh.getNodes()
    nodes = np.zeros((int(tags.max()) + 1, 3))
    nodes[tags] = places.reshape(-1, 3)
    return Mesh(nodes, _cells(3, air + solids, first=-1), _cells(2, faces), _cells(1, wires))


def _cells(dimension: int, shapes: list[list[Entity]], first: int = 0) -> Cells:
    """Where shapes overlap, the later one owns the cells."""
    owners = {tag: index for index, shape in enumerate(shapes, first) for _, tag in shape}
    rows = [np.zeros((0, dimension + 2), int)]
    for tag, owner in owners.items():
        corners = gmsh.model.mesh.getElementsByType(ELEMENT_TYPES[dimension], tag)[1].astype(int)
        if not len(corners):
            raise ArithmeticError("Gmsh left a part of the structure without a mesh")
        rows.append(np.insert(corners.reshape(-1, dimension + 1), 0, owner, axis=1))
    return Cells(np.concatenate(rows)[:, 1:], np.concatenate(rows)[:, 0])


def _draw(job: dict[str, Any]) -> list[list[list[Entity]]]:
    """The pieces of each solid, face and wire, and of the air, once all cut each other."""
    solids = [_prism(solid["base"], solid["rise"]) for solid in job["solids"]]
    faces = [_face(face["rings"]) for face in job["faces"]]
    wires = [(1, occ.addLine(*(occ.addPoint(*end) for end in wire))) for wire in job["wires"]]
    low, high = (np.array(job["extent"]) + np.array([-1, 1]) * job["depths"][0]).T
    air = (3, occ.addBox(*low, *(high - low)))
    pieces = iter(occ.fragment([*solids, *faces, *wires, air], [])[1])
    occ.synchronize()
    return [[next(pieces) for _ in shapes] for shapes in (solids, faces, wires, [air])]


def _face(rings: list[Any]) -> Entity:
    loops = []
    for ring in rings:
        points = [occ.addPoint(*corner) for corner in ring]
        loops.append(
            occ.addCurveLoop([occ.addLine(*ends) for ends in pairwise(points + points[:1])])
        )
    return 2, occ.addPlaneSurface(loops)


def _prism(rings: list[Any], rise: list[float]) -> Entity:
    return next(each for each in occ.extrude([_face(rings)], *rise) if each[0] == 3)


@numba.njit(cache=True)
def _size(
    x: float, y: float, z: float, size: float, edges: np.ndarray, boxes: np.ndarray, growth: float
) -> float:
    """Sizes grow with the distance from each edge, and from each dielectric's bounding box."""
    for row in range(len(edges)):
        u, v, w = x - edges[row, 0], y - edges[row, 1], z - edges[row, 2]
        du, dv, dw = edges[row, 3], edges[row, 4], edges[row, 5]
        share = min(1.0, max(0.0, (u * du + v * dv + w * dw) / (du**2 + dv**2 + dw**2)))
        distance = ((u - share * du) ** 2 + (v - share * dv) ** 2 + (w - share * dw) ** 2) ** 0.5
        size = min(size, edges[row, 6] + growth * distance)
    for box in boxes:
        outside = max(box[0] - x, x - box[1], box[2] - y, y - box[3], box[4] - z, z - box[5], 0.0)
        size = min(size, box[6] + growth * outside)
    return size
