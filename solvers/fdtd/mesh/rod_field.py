"""The static field across a metal rod, on the mesh's own lines."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import k0

from solvers.fdtd.mesh.masks import Rectangle
from solvers.units import Floats

# The lines on each side that shape a rod's field.
FIELD_LINES = 4


@dataclass(frozen=True)
class RodField:
    """The lines `u` and `v` near a rod, from its axis and in `unit` metres, and its boxes."""

    u: tuple[float, ...]
    v: tuple[float, ...]
    boxes: tuple[Rectangle, ...]
    unit: float

    @classmethod
    def around(
        cls,
        lines: Sequence[Floats],
        rims: Mapping[int, list[int]],
        boxes: list[Rectangle],
        unit: float,
    ) -> RodField:
        firsts, near = [], []
        for axis, rim in rims.items():
            firsts.append(max(0, rim[0] - FIELD_LINES))
            centre = (lines[axis][rim[0]] + lines[axis][rim[-1]]) / 2
            own = lines[axis][firsts[-1] : rim[-1] + FIELD_LINES + 1]
            near.append(tuple(((own - centre) / unit).round(4).tolist()))
        u0, v0 = firsts
        local = tuple(((a - u0, b - u0), (c - v0, d - v0)) for (a, b), (c, d) in boxes)
        return cls(near[0], near[1], local, unit)

    def radius(self) -> float:
        """Of the round rod with the same field. For a unit charge that is −ln(ρ) / 2π."""
        return self.unit * math.exp(-2 * math.pi * _potential(self, 0.0))

    def flux(self, decay: float) -> float:
        """Out of the rod at unit potential, for a field that dies away at `decay` per metre."""
        return 1 / _potential(self, decay * self.unit)


@lru_cache(maxsize=1024)
def _potential(field: RodField, decay: float) -> float:
    """Of the rod with a unit charge. The outer lines are held at what free space would give."""
    u, v = np.array(field.u), np.array(field.v)
    metal = np.zeros((len(u), len(v)), dtype=bool)
    for (a, b), (c, d) in field.boxes:
        metal[a : b + 1, c : d + 1] = True
    wall = np.ones_like(metal)
    wall[1:-1, 1:-1] = False
    distances = np.hypot(u[:, None], v)[wall]
    held = np.zeros(metal.shape)
    held[wall] = (k0(decay * distances) if decay else -np.log(distances)) / (2 * np.pi)
    # One unknown for the metal, and one for each free node. The wall has none.
    free = ~wall & ~metal
    unknown = np.where(wall, -1, free * np.cumsum(free).reshape(free.shape)).ravel()
    count = unknown.max() + 1
    # Each link between neighbours is a conductance, and is listed from both of its ends.
    du, dv = np.diff(u), np.diff(v)
    wide_u, wide_v = (np.convolve(cells, [0.5, 0.5]) for cells in (du, dv))
    nodes = np.arange(metal.size).reshape(metal.shape)
    lower, upper = np.append(nodes[:-1], nodes[:, :-1]), np.append(nodes[1:], nodes[:, 1:])
    links = np.tile(np.append(np.outer(1 / du, wide_v), np.outer(wide_u, 1 / dv)), 2)
    own, far = unknown[np.append(lower, upper)], np.append(upper, lower)
    kept = (own >= 0) & (own != unknown[far])
    own, far, links = own[kept], far[kept], links[kept]
    areas = np.bincount(unknown + 1, np.outer(wide_u, wide_v).ravel())[1:]
    diagonal, inner = np.bincount(own, links, count) + decay**2 * areas, unknown[far] >= 0
    rows, columns = (np.append(np.arange(count), each[inner]) for each in (own, unknown[far]))
    operator = sparse.csc_matrix((np.append(diagonal, -links[inner]), (rows, columns)))
    charge = np.bincount(own, links * held.ravel()[far], count)
    charge[0] += 1
    return float(spsolve(operator, charge)[0])
