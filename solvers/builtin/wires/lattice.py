"""The static potential that the grid itself gives, between sources on its nodes or edges.

A potential is the time integral of the heat that spreads from its source. On a grid of lines
that heat is a product of one factor for each axis, however the lines are graded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from solvers.units import Floats

# Lines are added beyond the grid, to stand for open space: so many, each cell this much larger.
OUTER_LINES, OUTER_GROWTH = 40, 1.17
# The trapezoid rule in the logarithm of time, whose error is about exp(−π² / step).
LOG_STEP = 1.1


class Lattice:
    """For a unit source in open space, the potential far away is 1 / (4π r).

    A `wall` is an axis and a line of it, whose whole plane is metal.
    """

    def __init__(self, grid: Sequence[Floats], wall: tuple[int, int] | None = None) -> None:
        self._shape = tuple(map(len, grid))
        self._modes = [
            [
                _modes(lines, in_cells, wall[1] if wall and wall[0] == axis else None)
                for in_cells in (False, True)
            ]
            for axis, lines in enumerate(grid)
        ]
        slowest, fastest = (sum(on_lines[0][end] for on_lines, _ in self._modes) for end in (0, -1))
        times = np.exp(np.arange(math.log(0.01 / fastest), math.log(1 / slowest), LOG_STEP))
        self._times, self._weights = times, LOG_STEP * times
        # Before the first time the heat has not moved, so the sum is a geometric series.
        self._weights[0] /= 1 - math.exp(-LOG_STEP)

    def between(self, one: np.ndarray, other: np.ndarray, along: int | None) -> NDArray[np.float32]:
        """For each pair of nodes, or of edges `along` an axis, given by their flat indices."""
        places = [np.unravel_index(each, self._shape) for each in (one, other)]
        factors = []
        for axis in range(3):
            rates, shapes = self._modes[axis][axis == along]
            (a, rows), (b, columns) = (np.unique(own[axis], return_inverse=True) for own in places)
            decays = np.exp(-np.outer(self._times, rates))
            heat = (shapes[a] * decays[:, None]) @ shapes[b].T
            # Single precision is slow with numbers that are far too small to count.
            heat[np.abs(heat) < 1e-9 * heat.max(initial=0)] = 0
            factors.append((heat.astype(np.float32)[:, :, columns], rows))
        (x, i), (y, j), (z, k) = factors
        total = np.zeros((len(one), len(other)), np.float32)
        for weight, in_x, in_y, in_z in zip(self._weights.tolist(), x, y, z, strict=True):
            total += (weight * in_x)[i] * in_y[j] * in_z[k]
        return total


def potentials(
    lattices: Sequence[tuple[int, Lattice]],
    one: sparse.csr_array,
    other: sparse.csr_array,
    along: int | None,
) -> Floats:
    """Between each pair of rows of sources, as a sum over lattices with their signs."""
    rows, columns = np.unique(one.indices), np.unique(other.indices)
    total = sum(sign * lattice.between(rows, columns, along) for sign, lattice in lattices)
    return np.asarray(_dense(one, rows) @ total @ _dense(other, columns).T)


def _dense(matrix: sparse.csr_array, used: np.ndarray) -> Floats:
    held = matrix.data, np.searchsorted(used, matrix.indices), matrix.indptr
    return np.asarray(sparse.csr_array(held, (matrix.shape[0], len(used))).toarray())


def _modes(lines: Floats, in_cells: bool, wall: int | None) -> tuple[Floats, Floats]:
    """The second difference along one axis: its decay rates, and its shapes as (place, mode)."""
    inner, outer = np.diff(lines), OUTER_GROWTH ** np.arange(1, OUTER_LINES + 1)
    cells = np.concatenate([inner[0] * outer[::-1], inner, inner[-1] * outer])
    duals = (cells[:-1] + cells[1:]) / 2
    widths, gaps = (cells[1:-1], duals) if in_cells else (duals, cells)
    links, scales = 1 / gaps, widths**-0.5
    # On a wall, what lies on its line is zero, and what lies in the cells has no slope.
    if wall is not None:
        (links if in_cells else scales)[OUTER_LINES - 1 + wall] = 0
    beside = -links[1:-1] * scales[:-1] * scales[1:]
    rates, shapes = eigh_tridiagonal((links[:-1] + links[1:]) / widths, beside)
    return rates, (shapes * scales[:, None])[OUTER_LINES - 1 :]
