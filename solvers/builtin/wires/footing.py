"""What a wire finds on the grid: the metal that it ends on or runs near, and its dielectric."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import erf

from solvers.builtin.media import IN_FOIL, METAL, Media
from solvers.builtin.wires.tube import cell_of, cell_sizes
from solvers.errors import SimulationError
from solvers.fdtd.mesh.grid import Grid
from solvers.structure.motion import across, place
from solvers.structure.wiring.bodies import Body
from solvers.units import Floats

# A contact's node is sought within so many lines of it.
SEARCH_LINES = 3
# A node's distance from the metal that was touched counts this many times, which keeps a contact
# off other metal across a gap.
OFF_BODY = 8
# Metal that lies under a smaller share of an element's near field makes no image of it.
LEAST_COVER = 0.02


class Footing:
    def __init__(self, grid: Grid, media: Media) -> None:
        self.lines, self._media = grid.lines, media
        self._metal = _metal_nodes(grid, media)

    def nodes(self, points: Floats, bodies: Sequence[Body]) -> Floats:
        """For each of a contact's points, the nearest node that is metal of these bodies."""
        cells = [cell_of(lines, own) for lines, own in zip(self.lines, points.T, strict=True)]
        box = [slice(max(0, c.min() + 1 - SEARCH_LINES), c.max() + 1 + SEARCH_LINES) for c in cells]
        found = zip(self.lines, box, np.nonzero(self._metal[*box]), strict=True)
        nodes = np.stack([lines[own][index] for lines, own, index in found], axis=1)
        if len(nodes):
            off = np.min([body.distance(nodes) for body in bodies], axis=0).clip(0)
            if off.min() <= cell_sizes(self.lines, points).max():
                gaps = np.linalg.norm(points[:, None] - nodes, axis=-1)
                return nodes[(gaps + OFF_BODY * off).argmin(axis=1)]
        raise SimulationError(
            f"the mesh would part a wire or a lumped part from its metal at "
            f"{place(points.mean(axis=0))}. Make that metal larger, or choose a finer mesh."
        )

    def walls(self, points: Floats, scales: Floats, reach: float) -> dict[tuple[int, int], Floats]:
        """For each axis and line with flat metal: how far it covers each point's view, 0 to 1.

        A point looks `reach` times its scale each way, and as widely as its scale.
        """
        walls: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(len(points)))
        for index in np.flatnonzero(scales):
            point, scale = points[index], scales[index]
            box = [
                slice(*own.searchsorted([place - reach * scale, place + reach * scale]))
                for own, place in zip(self.lines, point, strict=True)
            ]
            if not (metal := self._metal[*box]).any():
                continue
            offsets = [own[b] - place for own, b, place in zip(self.lines, box, point, strict=True)]
            shares = [np.diff(erf(each / scale)) for each in offsets]
            for axis in range(3):
                faces = np.moveaxis(metal, axis, 0)
                faces = (
                    faces[:, 1:, 1:] & faces[:, :-1, 1:] & faces[:, 1:, :-1] & faces[:, :-1, :-1]
                )
                u, v = (shares[other] / shares[other].sum() for other in across(axis))
                covers, lines = faces @ v @ u, np.arange(len(faces))
                for way in (lines[offsets[axis] > 0], lines[offsets[axis] <= 0][::-1]):
                    # Nearer metal hides what lies behind it.
                    seen = np.diff(np.maximum.accumulate(covers[way]), prepend=0)
                    for line, cover in zip(way.tolist(), seen, strict=True):
                        if cover > LEAST_COVER:
                            walls[axis, box[axis].start + line][index] = cover
        return walls

    def permittivities(self, charges: sparse.csr_array) -> Floats:
        """Round each row's charge. A node has the mean of its edges, and metal has no say.

        Metal that cuts a cell raises the permittivity of its edges, so there the least counts.
        """
        nodes, media = np.unravel_index(charges.indices, self._metal.shape), self._media
        around = [
            values[*(own - step * (other == axis) for other, own in enumerate(nodes))]
            for axis, values in enumerate(media.permittivity)
            for step in (0, 1)
        ]
        faces = [
            values[*(own - step for own, step in zip(nodes, steps, strict=True))]
            for axis, values in enumerate(media.permeability)
            for steps in product((0, 1), repeat=3)
            if not steps[axis]
        ]
        is_cut = self._metal[nodes] | (np.min(faces, axis=0) < 1)
        values = np.where(is_cut, np.min(around, axis=0), np.mean(around, axis=0))
        rows = np.repeat(np.arange(charges.shape[0]), np.diff(charges.indptr))
        weights = np.abs(charges.data) * np.where(self._metal[nodes], 1e-6, 1)
        sums = [np.bincount(rows, weights * each, charges.shape[0]) for each in (1, 1 / values)]
        return np.asarray(sums[0] / sums[1])


def _metal_nodes(grid: Grid, media: Media) -> NDArray[np.bool_]:
    nodes = np.zeros(media.kinds[0].shape, bool)
    for axis, kinds in enumerate(media.kinds):
        edges = kinds == METAL
        for loss in media.losses:
            if loss.row == IN_FOIL and loss.component == axis:
                edges.flat[loss.edges] = True
        nodes |= edges | np.roll(edges, 1, axis)
    # A pin of one cell is all source, and its tip is a single node.
    for part in (*grid.ports, *grid.resistors):
        if not part.in_circuit:
            box = nodes[*(slice(low, high + 1) for low, high in part.cells)]
            np.moveaxis(box, part.axis, 0)[[0, -1]] = True
    return nodes
