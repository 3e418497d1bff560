"""The static potential that the grid itself gives, between sources on its nodes or edges.

A potential is the time integral of the heat that spreads from its source. On a grid of lines
that heat is a product of one factor for each axis, however the lines are graded.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from solvers.units import Floats

# Lines are added beyond the grid, to stand for open space: so many, each cell this much larger.
OUTER_LINES, OUTER_GROWTH = 40, 1.17
# The trapezoid rule in the logarithm of time, whose error is about exp(−π² / step).
LOG_STEP = 1.1


class Lattice:
    """For a unit source in open space, the potential far away is 1 / (4π r)."""

    def __init__(self, grid: Sequence[Floats]) -> None:
        self._shape = tuple(map(len, grid))
        self._modes = [[_modes(lines, in_cells) for in_cells in (False, True)] for lines in grid]
        slowest, fastest = (sum(on_lines[0][end] for on_lines, _ in self._modes) for end in (0, -1))
        times = np.exp(np.arange(math.log(0.01 / fastest), math.log(1 / slowest), LOG_STEP))
        self._times, self._weights = times, LOG_STEP * times
        # Before the first time the heat has not moved, so the sum is a geometric series.
        self._weights[0] /= 1 - math.exp(-LOG_STEP)

    def between(self, one: sparse.csr_array, other: sparse.csr_array, along: int | None) -> Floats:
        """For each pair of rows. Their sources lie on the edges `along` an axis, or on nodes."""
        used = [np.unique(each.indices) for each in (one, other)]
        places = [np.unravel_index(each, self._shape) for each in used]
        factors = []
        for axis in range(3):
            rates, shapes = self._modes[axis][axis == along]
            (a, rows), (b, columns) = (np.unique(own[axis], return_inverse=True) for own in places)
            decays = np.exp(-np.outer(self._times, rates))
            heat = (shapes[a] * decays[:, None]) @ shapes[b].T
            factors.append((heat[:, :, columns].astype(np.float32), rows))
        (x, i), (y, j), (z, k) = factors
        potentials = np.zeros((len(used[0]), len(used[1])), np.float32)
        for weight, in_x, in_y, in_z in zip(self._weights.tolist(), x, y, z, strict=True):
            potentials += (weight * in_x)[i] * in_y[j] * in_z[k]
        return np.asarray(_dense(one, used[0]) @ potentials @ _dense(other, used[1]).T)


def _dense(matrix: sparse.csr_array, used: np.ndarray) -> Floats:
    held = matrix.data, np.searchsorted(used, matrix.indices), matrix.indptr
    return np.asarray(sparse.csr_array(held, (matrix.shape[0], len(used))).toarray())


def _modes(lines: Floats, in_cells: bool) -> tuple[Floats, Floats]:
    """The second difference along one axis: its decay rates, and its shapes as (place, mode)."""
    inner, outer = np.diff(lines), OUTER_GROWTH ** np.arange(1, OUTER_LINES + 1)
    cells = np.concatenate([inner[0] * outer[::-1], inner, inner[-1] * outer])
    duals = (cells[:-1] + cells[1:]) / 2
    widths, gaps = (cells[1:-1], duals) if in_cells else (duals, cells)
    beside = -1 / gaps[1:-1] / np.sqrt(widths[:-1] * widths[1:])
    rates, shapes = eigh_tridiagonal((1 / gaps[:-1] + 1 / gaps[1:]) / widths, beside)
    return rates, (shapes / np.sqrt(widths)[:, None])[OUTER_LINES - 1 :]
