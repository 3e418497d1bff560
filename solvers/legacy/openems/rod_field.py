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

from solvers.legacy.openems.masks import Rectangle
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
    wall = np.pad(np.zeros((len(u) - 2, len(v) - 2), dtype=bool), 1, constant_values=True).ravel()
    stiffness, widths = [], []
    for cells in (np.diff(u), np.diff(v)):
        slopes = np.diff(np.eye(len(cells) + 1), axis=0)
        stiffness.append(slopes.T @ (slopes / cells[:, None]))
        widths.append(sparse.diags(np.convolve(cells, [0.5, 0.5])))
    operator = sparse.kron(stiffness[0], widths[1]) + sparse.kron(widths[0], stiffness[1])
    operator = operator + decay**2 * sparse.kron(*widths)
    # One unknown for the metal, and one for each free node.
    nodes = np.flatnonzero(~wall)
    unknown = np.where(metal.ravel(), 0, np.cumsum(~wall & ~metal.ravel()))[nodes]
    shape = (metal.size, unknown.max() + 1)
    spread = sparse.csr_matrix((np.ones(len(nodes)), (nodes, unknown)), shape)
    distances = np.hypot(u[:, None], v).ravel()[wall]
    held = np.zeros(metal.size)
    held[wall] = (k0(decay * distances) if decay else -np.log(distances)) / (2 * np.pi)
    charge = -(spread.T @ (operator @ held))
    charge[0] += 1
    return float(spsolve((spread.T @ operator @ spread).tocsc(), charge)[0])
