"""The inductance and the elastance that the grid misses round a wire: the true less its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from solvers.builtin.wires.footing import Footing
from solvers.builtin.wires.lattice import Lattice, potentials
from solvers.builtin.wires.open_space import Pieces
from solvers.builtin.wires.tube import Tube, cell_sizes
from solvers.structure.wiring.strand import Path
from solvers.units import Floats

# Values, with their rows and their columns.
Block: TypeAlias = tuple[Floats, np.ndarray, np.ndarray]

# The difference falls as the cube of the distance. It is faded out between so many cells.
WHOLE_WITHIN, GONE_BEYOND = 2.5, 4.0
ELEMENTS_AT_ONCE = 24


@dataclass(frozen=True, eq=False)
class Elements:
    """Of all the tubes, with the straight `pieces` that they own.

    A half is the current that falls from 1 A at one end of an element to nothing at the other.
    `currents` has each half's weights on the edges, and `charges` each element's on the nodes.
    `scales` is the size of the field that the grid misses.
    """

    pieces: Pieces
    owners: np.ndarray
    shares: Floats
    middles: Floats
    scales: Floats
    currents: Sequence[sparse.csr_array]
    charges: sparse.csr_array

    @classmethod
    def of(
        cls,
        tubes: Sequence[Tube],
        grid: Sequence[Floats],
        currents: Sequence[sparse.csr_array],
        charges: sparse.csr_array,
    ) -> Elements:
        counts = [len(tube.knots) - 1 for tube in tubes]
        firsts = np.cumsum([0, *counts[:-1]])
        owners = np.hstack([t.elements + first for t, first in zip(tubes, firsts, strict=True)])
        radii = np.repeat([tube.radius for tube in tubes], counts)
        ends = [np.vstack([t.axis[own] for t in tubes]) for own in (slice(-1), slice(1, None))]
        middles = np.vstack([_middles(tube) for tube in tubes])
        return cls(
            Pieces(ends[0], ends[1], radii[owners]),
            owners,
            np.vstack([tube.shares for tube in tubes]),
            middles,
            np.maximum(cell_sizes(grid, middles).max(axis=1), 2 * radii) * (radii > 0),
            currents,
            charges,
        )

    def missing(self, footing: Footing) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Inductance over μ between the halves, and elastance times ε between the elements."""
        lattice = Lattice(footing.lines)
        blocks = [*self._blocks(np.sign(self.scales), [(1, lattice)])]
        # Flat metal nearby adds an image, whose near field the grid misses too.
        for wall, covers in footing.walls(self.middles, self.scales, GONE_BEYOND / 2).items():
            lattices = [(1, Lattice(footing.lines, wall)), (-1, lattice)]
            blocks += self._blocks(covers, lattices, (wall[0], footing.lines[wall[0]][wall[1]]))
        count = len(self.scales)
        inductances, elastances = ([block[kind] for block in blocks] for kind in (0, 1))
        return _assembled(inductances, 2 * count), _assembled(elastances, count)

    def _blocks(
        self,
        covers: Floats,
        lattices: list[tuple[int, Lattice]],
        plane: tuple[int, float] | None = None,
    ) -> Iterator[tuple[Block, Block]]:
        """Of the elements against each other, or against their images in a `plane`."""

        def folded(points: Floats) -> Floats:
            """All on one side of the plane, and then all on the other."""
            both = np.stack([points, points])
            if plane:
                axis, level = plane
                both[..., axis] = level + np.outer((1, -1), np.abs(points[:, axis] - level))
            return both

        [active], middles = np.nonzero(covers), folded(self.middles)
        starts, ends = (
            folded(each).reshape(-1, 3) for each in (self.pieces.starts, self.pieces.ends)
        )
        pieces, tree = (
            Pieces(starts, ends, np.tile(self.pieces.radii, 2)),
            KDTree(middles[1][active]),
        )
        for first in range(0, len(active), ELEMENTS_AT_ONCE):
            rows = active[first : first + ELEMENTS_AT_ONCE]
            near = tree.query_ball_point(middles[0][rows], GONE_BEYOND * self.scales.max())
            columns = active[np.unique(np.concatenate(near)).astype(int)]
            gaps = np.linalg.norm(middles[0][rows, None] - middles[1][columns], axis=-1)
            gaps /= np.maximum.outer(self.scales[rows], self.scales[columns])
            fade = ((GONE_BEYOND - gaps) / (GONE_BEYOND - WHOLE_WITHIN)).clip(0, 1)
            fade *= np.sqrt(np.outer(covers[rows], covers[columns]))
            columns, fade = columns[fade.any(axis=0)], fade[:, fade.any(axis=0)]
            if not len(columns):
                continue
            vector, scalar = (
                each * (-1 if plane else 1) for each in self._true(pieces, rows, columns)
            )
            one, other = ((2 * each[:, None] + (0, 1)).ravel() for each in (rows, columns))
            for axis, weights in enumerate(self.currents):
                vector -= potentials(lattices, weights[one], weights[other], axis)
            scalar -= potentials(lattices, self.charges[rows], self.charges[columns], None)
            yield (
                (vector * np.kron(fade, np.ones((2, 2))), one, other),
                (scalar * fade, rows, columns),
            )

    def _true(self, pieces: Pieces, rows: np.ndarray, columns: np.ndarray) -> tuple[Floats, Floats]:
        """The first half of the `pieces` stand for the rows, and the second for the columns."""
        one, other = (np.flatnonzero(np.isin(self.owners, each)) for each in (rows, columns))
        (halves, wholes), (other_halves, other_wholes) = (
            _basis(np.searchsorted(each, self.owners[own]), self.shares[own])
            for each, own in ((rows, one), (columns, other))
        )
        other, steps = other + len(self.owners), pieces.ends - pieces.starts
        means, aligned = pieces.potentials(one, other), steps[one] @ steps[other].T
        vector = (means * aligned[:, None, :, None]).reshape(2 * len(one), -1)
        return halves @ vector @ other_halves.T, wholes @ means.sum(axis=(1, 3)) @ other_wholes.T


def passive(matrix: sparse.csr_array) -> sparse.csr_array:
    """With enough added to its diagonal to keep every energy positive, and so a run stable.

    The grid's field is smoother than the true one, so the difference is positive but for the
    approximations in it. Those are local, and so is what is added.
    """
    sizes = np.abs(matrix).sum(axis=1)
    padded = sparse.csc_array(matrix + sparse.diags_array(1e-12 * sizes + (sizes == 0)))
    # With the pivots on the diagonal, they have the signs of the eigenvalues.
    factors = splu(padded, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    is_negative = (factors.U.diagonal() <= 0)[factors.perm_c]
    added, groups = np.zeros(len(sizes)), connected_components(matrix, directed=False)[1]
    for group in np.unique(groups[is_negative]):
        [own] = np.nonzero(groups == group)
        values, modes = eigh(matrix[own][:, own].toarray(), subset_by_value=(-np.inf, 0))
        # By Cauchy and Schwarz, v vᵀ is no more than the diagonal |v| Σ|v|.
        added[own] = np.abs(modes) @ (-values * np.abs(modes).sum(axis=0))
    return sparse.csr_array(matrix + sparse.diags_array(1.001 * added))


def _middles(tube: Tube) -> Floats:
    return Path(tube.axis).at((tube.knots[:-1] + tube.knots[1:]) / 2)


def _basis(elements: np.ndarray, shares: Floats) -> tuple[Floats, Floats]:
    """Each half's current at the pieces' ends, and each element's charge on the pieces."""
    pieces = np.arange(len(elements))
    halves = np.zeros((elements.max() + 1, 2, len(pieces), 2))
    halves[elements, 0, pieces], halves[elements, 1, pieces] = 1 - shares, shares
    wholes = np.zeros(halves.shape[::2])
    wholes[elements, pieces] = shares[:, 1] - shares[:, 0]
    return halves.reshape(-1, 2 * len(pieces)), wholes


def _assembled(blocks: list[Block], size: int) -> sparse.csr_array:
    values: list[Floats] = [np.zeros(0)]
    rows, columns = [np.zeros(0, int)], [np.zeros(0, int)]
    for block, own_rows, own_columns in blocks:
        i, j = np.nonzero(block)
        values.append(block[i, j])
        rows.append(own_rows[i])
        columns.append(own_columns[j])
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_array((np.concatenate(values), places), (size, size))
    return sparse.csr_array((matrix + matrix.T) / 2)
