"""How a current or a charge along a straight line is shared among the grid's edges or nodes.

A node's share is trilinear. An edge's is the same across it, and constant along it. With this
pair, what flows on the edges is exactly what arrives at the nodes, so no stray charge builds up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from solvers.builtin.wires.tube import cell_of
from solvers.units import Floats

# Gauss's rule on 0 to 1. It is exact for the cubic that each weight is within a cell.
GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)


@dataclass(frozen=True, eq=False)
class Lines:
    """Straight lines, each of which adds to one of `count` rows.

    A line's strength runs from `strengths[:, 0]` at its start to `strengths[:, 1]` at its end.
    """

    starts: Floats
    ends: Floats
    strengths: Floats
    rows: np.ndarray

    @classmethod
    def of(cls, starts: Floats, ends: Floats, strengths: Floats, rows: np.ndarray) -> Lines:
        """From arrays that broadcast against each other, but for their last axes."""
        shape = np.broadcast_shapes(starts.shape[:-1], ends.shape[:-1], np.shape(rows))
        tables = (
            np.broadcast_to(each, (*shape, each.shape[-1])).reshape(-1, each.shape[-1])
            for each in (starts, ends, strengths)
        )
        return cls(*tables, rows=np.broadcast_to(rows, shape).ravel())  # type: ignore[misc]

    @classmethod
    def joined(cls, groups: Sequence[Lines]) -> Lines:
        empty = cls(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros((0, 2)), np.zeros(0, int))
        columns = zip(*(vars(each).values() for each in (empty, *groups)), strict=True)
        return cls(*map(np.concatenate, columns))

    def on_edges(self, grid: Sequence[Floats], count: int) -> list[sparse.csr_array]:
        """For each component, (row, edge): the metres of current, or the volts for 1 V/m."""
        owners, shares, weights = self._samples(grid)
        steps = (self.ends - self.starts)[owners]
        return [
            self._shared(grid, count, owners, shares, weights * steps[:, axis], axis)
            for axis in range(3)
        ]

    def on_nodes(self, grid: Sequence[Floats], count: int) -> sparse.csr_array:
        """(row, node), where each line holds the charge of its mean strength."""
        return self._shared(grid, count, *self._samples(grid), None)

    def _samples(self, grid: Sequence[Floats]) -> tuple[np.ndarray, Floats, Floats]:
        """Two in each cell that a line crosses: the line, the share along it, and the weight."""
        every = np.arange(len(self.rows))
        owners, cuts = [every, every], [np.zeros(len(every)), np.ones(len(every))]
        for lines, starts, ends in zip(grid, self.starts.T, self.ends.T, strict=True):
            first, last = np.sort([cell_of(lines, starts), cell_of(lines, ends)], axis=0)
            own = np.repeat(every, last - first)
            crossed = last[own] - (np.arange(len(own)) - np.searchsorted(own, own))
            owners.append(own)
            cuts.append((lines[crossed] - starts[own]) / (ends - starts)[own])
        owner, cut = np.concatenate(owners), np.concatenate(cuts)
        order = np.lexsort((cut, owner))
        owner, cut = owner[order], cut[order]
        piece = np.flatnonzero((np.diff(owner) == 0) & (np.diff(cut) > 0))
        lengths = np.diff(cut)[piece]
        shares, owner = (
            (cut[piece, None] + lengths[:, None] * GAUSS).ravel(),
            owner[piece].repeat(2),
        )
        strengths = self.strengths[owner, 0] * (1 - shares) + self.strengths[owner, 1] * shares
        return owner, shares, strengths * lengths.repeat(2) / 2

    def _shared(
        self,
        grid: Sequence[Floats],
        count: int,
        owners: np.ndarray,
        shares: Floats,
        weights: Floats,
        along: int | None,
    ) -> sparse.csr_array:
        points = self.starts[owners] + shares[:, None] * (self.ends - self.starts)[owners]
        options = []
        for axis, (lines, places) in enumerate(zip(grid, points.T, strict=True)):
            cells = cell_of(lines, places)
            upper = (places - lines[cells]) / np.diff(lines)[cells]
            options.append(
                [(cells, 1.0)] if axis == along else [(cells, 1 - upper), (cells + 1, upper)]
            )
        shape = tuple(map(len, grid))
        columns, values = [], []
        for corner in product(*options):
            columns.append(np.ravel_multi_index([cells for cells, _ in corner], shape))
            values.append(math.prod(share for _, share in corner) * weights)
        places = np.tile(self.rows[owners], len(values)), np.concatenate(columns)
        matrix = sparse.csr_array((np.concatenate(values), places), (count, math.prod(shape)))
        matrix.eliminate_zeros()
        return matrix
