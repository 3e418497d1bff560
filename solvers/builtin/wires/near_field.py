"""The inductance and the elastance that the grid misses round a wire: the true less its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from solvers.builtin.wires.lattice import Lattice
from solvers.builtin.wires.open_space import Pieces
from solvers.builtin.wires.tube import Tube, cell_sizes
from solvers.structure.wiring.strand import Path
from solvers.units import Floats

# The difference falls as the cube of the distance. It is faded out between so many cells.
WHOLE_WITHIN, GONE_BEYOND = 2.5, 4.0
ELEMENTS_AT_ONCE = 24


def missing_potentials(
    tubes: Sequence[Tube],
    grid: Sequence[Floats],
    currents: Sequence[sparse.csr_array],
    charges: sparse.csr_array,
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Inductance over μ between the elements' halves, and elastance times ε between elements.

    A half is the current that falls from 1 A at one end of an element to nothing at the other.
    `currents` has each half's weights on the edges, and `charges` each element's on the nodes.
    """
    counts = [len(tube.knots) - 1 for tube in tubes]
    firsts = np.cumsum([0, *counts])
    owners = np.concatenate([t.elements + first for t, first in zip(tubes, firsts, strict=False)])
    shares = np.vstack([tube.shares for tube in tubes])
    radii = np.repeat([tube.radius for tube in tubes], counts)
    starts, ends = (np.vstack([t.axis[own] for t in tubes]) for own in (slice(-1), slice(1, None)))
    pieces, lattice = Pieces(starts, ends, radii[owners]), Lattice(grid)
    middles = np.vstack([_middles(tube) for tube in tubes])
    scales = np.maximum(cell_sizes(grid, middles).max(axis=1), 2 * radii)
    thick, tree = np.flatnonzero(radii), KDTree(middles)
    inductances, elastances = [], []
    for rows in np.split(thick, range(ELEMENTS_AT_ONCE, len(thick), ELEMENTS_AT_ONCE)):
        if not len(rows):
            continue
        near = tree.query_ball_point(middles[rows], GONE_BEYOND * scales[thick].max())
        columns = np.intersect1d(np.concatenate(near), thick)
        gaps = np.linalg.norm(middles[rows, None] - middles[columns], axis=-1)
        gaps /= np.maximum.outer(scales[rows], scales[columns])
        fade = ((GONE_BEYOND - gaps) / (GONE_BEYOND - WHOLE_WITHIN)).clip(0, 1)
        columns, fade = columns[fade.any(axis=0)], fade[:, fade.any(axis=0)]
        one, other = (np.flatnonzero(np.isin(owners, each)) for each in (rows, columns))
        means = pieces.potentials(one, other)
        (halves, wholes), (other_halves, other_wholes) = (
            _basis(np.searchsorted(each, owners[own]), shares[own])
            for each, own in ((rows, one), (columns, other))
        )
        aligned = (ends - starts)[one] @ (ends - starts)[other].T
        vector = (means * aligned[:, None, :, None]).reshape(2 * len(one), -1)
        vector = halves @ vector @ other_halves.T
        scalar = wholes @ means.sum(axis=(1, 3)) @ other_wholes.T
        both = [(2 * each[:, None] + (0, 1)).ravel() for each in (rows, columns)]
        for axis, weights in enumerate(currents):
            vector -= lattice.between(weights[both[0]], weights[both[1]], axis)
        scalar -= lattice.between(charges[rows], charges[columns], None)
        inductances.append((vector * np.kron(fade, np.ones((2, 2))), *both))
        elastances.append((scalar * fade, rows, columns))
    return _assembled(inductances, 2 * len(radii)), _assembled(elastances, len(radii))


def passive(matrix: sparse.csr_array) -> sparse.csr_array:
    """With as little added to its diagonal as keeps every energy positive, and a run stable.

    The grid's field is smoother than the true one, so the difference is positive but for the
    approximations in it.
    """
    sizes = np.abs(matrix).sum(axis=1)
    for share in (0.0, *np.geomspace(1e-4, 1, 14)):
        trial = matrix + sparse.diags_array(share * sizes)
        # With the pivots on the diagonal, they have the signs of the eigenvalues.
        padded = sparse.csc_array(trial + sparse.diags_array(1e-9 * sizes + (sizes == 0)))
        factors = splu(padded, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        if (factors.U.diagonal() > 0).all():
            break
    return sparse.csr_array(trial)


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


def _assembled(blocks: list[tuple[Floats, np.ndarray, np.ndarray]], size: int) -> sparse.csr_array:
    values, rows, columns = [np.zeros(0)], [np.zeros(0, int)], [np.zeros(0, int)]
    for block, own_rows, own_columns in blocks:
        i, j = np.nonzero(block)
        values.append(block[i, j])
        rows.append(own_rows[i])
        columns.append(own_columns[j])
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_array((np.concatenate(values), places), (size, size))
    return sparse.csr_array((matrix + matrix.T) / 2)
