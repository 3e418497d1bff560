"""Thin layers of elements around the edges of metal, where the field is singular.

The error there is proportional to the elements' size across the edge. Cutting every side that
leaves the edge near its foot shrinks that size, and adds no nodes along the edge.
"""

import numpy as np
from topology import Cells, Mesh, distinct, keys, parts

# Where a side is cut, as a share of its length.
CUT = 0.25


def grade(mesh: Mesh, singular: np.ndarray, layers: int) -> Mesh:
    """`singular` lists the sides that lie along the edges, as rows of two sorted nodes."""
    for layer in range(-1, layers):
        sides = distinct(parts(mesh.tets.corners, 2))[0]
        touching = np.isin(sides, singular)
        if layer < 0:
            # A side that spans a strip or a gap needs a layer from each of its ends.
            chosen = touching.all(axis=1) & ~np.isin(keys(sides), keys(singular))
            shares = np.full((chosen.sum(), 2), 0.5)
        else:
            chosen = touching.sum(axis=1) == 1
            shares = np.where(touching[chosen], 1 - CUT, CUT)
        added = np.einsum("se,sex->sx", shares, mesh.nodes[sides[chosen]])
        cells = (mesh.tets, mesh.triangles, mesh.wires)
        cut = (_cut(each, sides[chosen], len(mesh.nodes)) for each in cells)
        mesh = Mesh(np.r_[mesh.nodes, added], *cut)
    return mesh


def _cut(cells: Cells, sides: np.ndarray, first_node: int) -> Cells:
    """Every cell takes its cuts in the order of `sides`, so that neighbours still conform."""
    corners, owners, known = cells.corners, cells.owners, np.append(keys(sides), np.iinfo(int).max)
    while True:
        own = keys(parts(corners, 2))
        places = np.searchsorted(known, own)
        first = np.where(known[places] == own, places, len(sides)).min(axis=1)
        hit = first < len(sides)
        if not hit.any():
            return Cells(corners, owners)
        halves = [
            np.where(corners[hit] == end[:, None], first_node + first[hit, None], corners[hit])
            for end in sides[first[hit]].T
        ]
        corners = np.concatenate([corners[~hit], *halves])
        owners = np.concatenate([owners[~hit], owners[hit], owners[hit]])
