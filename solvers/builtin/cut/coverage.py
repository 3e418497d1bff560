"""How much of each cell and each edge of a plane's mesh lies inside polygons, exactly."""

import numpy as np

from solvers.builtin.cut.scene import TOUCH
from solvers.builtin.cut.sides import Indices, Sides
from solvers.units import Floats


def covered_edges(sides: Sides, lines: tuple[Floats, Floats], along: int) -> Floats:
    """Of the edges along one axis, as (u, v) with an entry for each node. The outline counts."""
    shares = np.maximum(
        *(scan(sides, lines[along], lines[1 - along] + way * TOUCH, along) for way in (-1, 1))
    )
    shares[(1 - shares) * np.append(np.diff(lines[along]), 1)[:, None] < 2 * TOUCH] = 1
    return shares.T if along else shares


def scan(sides: Sides, stops: Floats, levels: Floats, along: int) -> Floats:
    """The covered share from each stop to the next, as (stop, level), on lines along one axis."""
    (a0, b0), (a1, b1) = (each.T[:: -1 if along else 1] for each in (sides.starts, sides.ends))
    side, level = _between(levels, b0, b1)
    places = a0[side] + (levels[level] - b0[side]) * (a1 - a0)[side] / (b1 - b0)[side]
    entering = np.sign(b1 - b0)[side] * (1 if along else -1)
    return _accumulate(stops, places, level, entering, len(levels))


class Pieces:
    """The sides, cut at every line, so that each piece lies in one cell."""

    def __init__(self, sides: Sides, lines: tuple[Floats, Floats]) -> None:
        self._lines = lines
        owners, shares = [np.arange(len(sides))] * 2, [np.zeros(len(sides)), np.ones(len(sides))]
        spans = sides.ends - sides.starts
        for axis in (0, 1):
            side, line = _between(lines[axis], sides.starts[:, axis], sides.ends[:, axis])
            owners.append(side)
            shares.append((lines[axis][line] - sides.starts[side, axis]) / spans[side, axis])
        owner, share = np.concatenate(owners), np.concatenate(shares)
        order = np.lexsort((share, owner))
        owner, share = owner[order], share[order]
        kept = (owner[:-1] == owner[1:]) & (share[:-1] < share[1:])
        self.owners = owner[:-1][kept]
        self.spans = spans[self.owners] * np.diff(share)[kept, None]
        halfway = ((share[:-1] + share[1:]) / 2)[kept, None]
        self.middles = sides.starts[self.owners] + halfway * spans[self.owners]
        u, v = (_cell_of(lines[axis], self.middles[:, axis]) for axis in (0, 1))
        self.cells = u, v

    @property
    def lengths(self) -> Floats:
        return np.linalg.norm(self.spans, axis=1)

    def covered_cells(self) -> Floats:
        """As (u, v), with an entry for each node."""
        u, v = self._lines
        inside = (self.middles[:, 1] > v[0]) & (self.middles[:, 1] < v[-1])
        entering = -self.spans[:, 1] / np.diff(v)[self.cells[1]] * inside
        return _accumulate(u, self.middles[:, 0], self.cells[1], entering, len(v))

    def per_cell(self, values: Floats) -> Floats:
        """The sum over each cell's pieces."""
        shape = len(self._lines[0]), len(self._lines[1])
        flat = np.ravel_multi_index(self.cells, shape)
        return np.bincount(flat, values, shape[0] * shape[1]).reshape(shape).astype(float)


def _cell_of(lines: Floats, places: Floats) -> Indices:
    return np.clip(np.searchsorted(lines, places, "right") - 1, 0, len(lines) - 2)


def _between(levels: Floats, starts: Floats, ends: Floats) -> tuple[Indices, Indices]:
    """Each pair of a side and a level that it crosses."""
    first, last = (np.searchsorted(levels, each(starts, ends)) for each in (np.minimum, np.maximum))
    counts = last - first
    sides = np.repeat(np.arange(len(starts)), counts)
    return sides, np.arange(len(sides)) + (first + counts - np.cumsum(counts))[sides]


def _accumulate(
    stops: Floats, places: Floats, rows: Indices, weights: Floats, count: int
) -> Floats:
    """Each weight covers all that lies beyond its place, in its row."""
    cells = _cell_of(stops, places)
    beyond = np.clip((stops[cells + 1] - places) / np.diff(stops)[cells], 0, 1)
    size, flat = len(stops) * count, cells * count + rows
    steps = np.bincount(flat, weights * beyond, size)
    steps = steps + np.bincount(flat + count, weights * (1 - beyond), size)
    return np.clip(steps.reshape(-1, count).cumsum(axis=0).round(9), 0, 1)
