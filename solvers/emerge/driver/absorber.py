"""The PML: layers of prisms around the air, whose distance from the antenna is made complex.

The stretch is continuous and linear in each tetrahedron. It therefore reflects nothing itself,
and equals a uniform anisotropic material there (Teixeira and Chew's conformal PML).
"""

from dataclasses import replace

import numpy as np
from topology import Cells, Mesh, boundary


def stretched(
    points: np.ndarray, extent: np.ndarray, old: np.ndarray, new: np.ndarray
) -> np.ndarray:
    """Move `points` along rays from the box `extent`, so that the depths `old` become `new`."""
    feet = points.clip(extent[:, 0], extent[:, 1])
    depth = np.abs(points - feet).max(axis=-1, keepdims=True).clip(min=old[0])
    return feet + (points - feet) * np.interp(depth, old, new) / depth


def surround(mesh: Mesh, extent: np.ndarray, depths: np.ndarray) -> Mesh:
    """The mesh, whose surface lies at the first of `depths`, with a layer out to each other one."""
    inner, triangles = np.unique(boundary(mesh.tets.corners), return_inverse=True)
    added = [stretched(mesh.nodes[inner], extent, depths[:1], depth[None]) for depth in depths[1:]]
    nodes = np.concatenate([mesh.nodes, *added])
    numbers = np.r_[inner, len(mesh.nodes) : len(nodes)].reshape(len(depths), -1)
    # Sorted corners make neighbouring prisms agree on the diagonal that they share.
    shells = numbers[:, triangles.reshape(-1, 3)]
    prisms = np.concatenate([shells[:-1], shells[1:]], axis=2)
    tets = prisms[:, :, [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]]].reshape(-1, 4)
    owners = np.r_[mesh.tets.owners, np.full(len(tets), -1)]
    return replace(mesh, nodes=nodes, tets=Cells(np.r_[mesh.tets.corners, tets], owners))


def material(real: np.ndarray, complex_: np.ndarray) -> np.ndarray:
    """Relative ε and μ as (tet, 3, 3), from corners (tet, 4, 3) before and after the stretch."""
    inverse = np.linalg.solve(complex_[:, 1:] - complex_[:, :1], real[:, 1:] - real[:, :1])
    return inverse.transpose(0, 2, 1) @ inverse / np.linalg.det(inverse)[:, None, None]
