"""A mesh of tetrahedra as arrays, with the triangles and wires that carry something."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np


@dataclass(frozen=True)
class Cells:
    """Simplices as rows of node numbers, each with the index of the job's shape that it is in."""

    corners: np.ndarray
    owners: np.ndarray

    def of(self, owners: list[int]) -> np.ndarray:
        return self.corners[np.isin(self.owners, owners)]


@dataclass(frozen=True)
class Mesh:
    """`nodes` is (node, 3). The owner of a tetrahedron of air is −1."""

    nodes: np.ndarray
    tets: Cells
    triangles: Cells
    wires: Cells


def parts(corners: np.ndarray, size: int) -> np.ndarray:
    """Each simplex's sides (2) or faces (3), as (simplex, part, sorted node)."""
    return np.sort(corners[:, list(combinations(range(corners.shape[1]), size))])


def keys(rows: np.ndarray) -> np.ndarray:
    """One number for each row of two or three sorted nodes, in a mesh of under 2²¹ nodes."""
    return rows.astype(np.int64) @ (1 << 21 * np.arange(rows.shape[-1], dtype=np.int64)[::-1])


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in the order of their keys, and how often each occurs."""
    rows = rows.reshape(-1, rows.shape[-1])
    _, first, counts = np.unique(keys(rows), return_index=True, return_counts=True)
    return rows[first], counts


def index_in(table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Where each of `rows` stands in a result of `distinct`."""
    known, sought = keys(table), keys(np.sort(rows))
    places = np.searchsorted(known, sought).clip(max=len(known) - 1)
    if (known[places] != sought).any():
        raise ArithmeticError("the mesh does not follow the structure")
    return places


def boundary(corners: np.ndarray) -> np.ndarray:
    """The faces of tetrahedra, or the sides of triangles, that only one of them has."""
    rows, counts = distinct(parts(corners, corners.shape[1] - 1))
    return rows[counts == 1]
