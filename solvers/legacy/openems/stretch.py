"""Edges that could not have a line of their own, put back in place by stretching a cell.

A mesh line runs through the whole model, so edges that nearly line up must share one. But a cell
whose ε and μ are s times larger across an axis, and s times smaller along it, acts as one that is
s times longer (transformation optics). So the cells inside an edge make up what its strip lacks,
and a strip that joins at that edge gets back its length.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.legacy.openems.anchors import straight_sides
from solvers.legacy.openems.masks import Rectangle, rectangles
from solvers.legacy.openems.mesh import AxisMesh, edge_reach
from solvers.legacy.polygons import Plane, rounded
from solvers.structure import AXES, Material, MicrostripPort, Port, Sheet
from solvers.structure.material import AIR
from solvers.units import Floats

# A shrunken cell shortens the time step, so more rows share a change that is over this.
GENTLE = 0.2
LEAST_FACTOR, MOST_FACTOR = 0.5, 2.5
DIGITS = 2


@dataclass(frozen=True)
class Stretch:
    """A box of cells that act `factors` times as long, along x, y and z."""

    cells: Rectangle
    factors: tuple[float, ...]

    @property
    def scales(self) -> Floats:
        """Of ε, μ and the conductivity, along each axis."""
        return np.prod(self.factors) / np.square(self.factors)

    def fillings(
        self, blocks: Sequence[tuple[Material, Rectangle]]
    ) -> Iterator[tuple[Material, Rectangle]]:
        """Its parts, by the dielectric in them. A later block replaces an earlier one."""
        first, last = np.transpose(self.cells)
        filling = np.zeros(last - first, dtype=int)
        for number, (_, cells) in enumerate(blocks, 1):
            spans = np.maximum(np.array(cells) - first[:, None], 0)
            filling[*(slice(*span) for span in spans)] = number
        for z, level in enumerate(np.moveaxis(filling, 2, 0), first[2]):
            for number in np.unique(level):
                for spans in rectangles(level == number):
                    box = np.array([*(spans + first[:2, None]), (z, z + 1)]).tolist()
                    yield blocks[number - 1][0] if number else AIR, tuple(map(tuple, box))


@dataclass(frozen=True)
class _Rows:
    """A layer's cells, row by row from an edge. `growth` is a view that they add to."""

    growth: Floats
    sizes: Floats
    metal: np.ndarray

    @property
    def depths(self) -> np.ndarray:
        """For how many rows each column is metal."""
        return self.metal.argmin(axis=0)

    def spread(self, length: float, columns: np.ndarray, wider: np.ndarray | None = None) -> None:
        """Add `length` to the first rows in which these columns are metal."""
        reach = np.cumsum(self.sizes)
        enough = 1 + np.searchsorted(reach, abs(length) / GENTLE)
        count = min(self.metal[:, columns].all(axis=1).argmin(), enough)
        self.growth[:count, columns if wider is None else wider] += length / reach[count - 1]


def stretches(
    meshes: Sequence[AxisMesh],
    plane: Plane,
    sheets: list[Sheet],
    metal: np.ndarray,
    height: float,
    ports: Sequence[Port],
) -> Iterator[Stretch]:
    """For a layer across z, whose cells are `metal`. Its field reaches `height` to each side."""
    growth = np.zeros((2, *metal.shape))
    crossed: set[tuple[int, int, int]] = set()
    for axis, line, across, drawn in _sides_on_lines(meshes, plane, sheets):
        rows, own = np.moveaxis(metal, axis, 0), np.moveaxis(growth[axis], axis, 0)
        lines, sizes = meshes[axis].lines, np.diff(meshes[axis].lines)
        widths = np.diff(meshes[1 - axis].lines)
        for side, (outer, inner) in ((1, (line - 1, line)), (-1, (line, line - 1))):
            free = across[rows[inner, across] & ~rows[outer, across]]
            if not free.size:
                continue
            lacking = side * (lines[line] - drawn) - edge_reach(meshes, axis, line, side, plane)
            inside, outside = (
                _Rows(own[way], sizes[way], rows[way])
                for way in (np.s_[inner::side], np.s_[outer::-side])
            )
            inside.spread(lacking, free)
            for last, strip in _joining(rows[inner] & rows[outer], free):
                length = outside.sizes[: outside.depths[strip[0]]].sum()
                if length >= widths[strip].sum() and (axis, line, strip[0]) not in crossed:
                    crossed |= {(axis, line, strip[0]), (axis, line, strip[-1])}
                    _shorten(outside, inside, strip, last, lacking)
    for port in ports:
        if isinstance(port, MicrostripPort) and rounded(port.end[2]) == plane[1]:
            _lengthen(growth, meshes, port, height)
    factors = np.clip(1 + growth, LEAST_FACTOR, MOST_FACTOR).round(DIGITS)
    low, high = (int(np.abs(meshes[2].lines - plane[1] - way * height).argmin()) for way in (-1, 1))
    both = factors[0] + 1j * factors[1]
    for pair in np.unique(both[both != 1 + 1j]).tolist():
        for spans in rectangles(both == pair):
            yield Stretch((*spans, (low, high)), (pair.real, pair.imag, 1.0))


def shortest_lines(lines: Sequence[Floats], among: Sequence[Stretch]) -> tuple[Floats, ...]:
    """The lines with each cell as short as it acts anywhere, which bounds the time step."""
    least = [np.ones(len(own) - 1) for own in lines]
    for each in among:
        for own, (low, high), factor in zip(least, each.cells, each.factors, strict=True):
            own[low:high] = np.minimum(own[low:high], factor)
    pairs = zip(lines, least, strict=True)
    return tuple(own + np.append(0, np.cumsum(np.diff(own) * (s - 1))) for own, s in pairs)


def _shorten(outside: _Rows, inside: _Rows, strip: np.ndarray, last: int, lacking: float) -> None:
    """A strip that joins at a corner is as much too long as the edge's own is too narrow."""
    outside.spread(-lacking, strip, np.arange(strip.min() - 1, strip.max() + 2))
    if (inside.depths[strip] >= inside.depths[last]).all():
        inside.spread(lacking, strip)


def _joining(crossing: np.ndarray, edge: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """At each end of an edge, its last cell and those of the metal that crosses its line there."""
    for last, way in ((edge[0], -1), (edge[-1], 1)):
        if count := crossing[last + way :: way].argmin():
            yield last, last + way * np.arange(1, count + 1)


def _lengthen(
    growth: Floats, meshes: Sequence[AxisMesh], port: MicrostripPort, height: float
) -> None:
    """A strip whose reference plane had to move gets back its length, clear of the probes."""
    along, inward = AXES.index(port.along), 1 if port.length > 0 else -1
    line, (low, high) = meshes[along].line_at(rounded(port.reference_plane)), port.span(1 - along)
    beside = np.searchsorted(meshes[1 - along].lines, (low - 2 * height, high + 2 * height))
    moved = inward * (meshes[along].lines[line] - port.reference_plane)
    row = line + 1 if inward > 0 else line - 2
    share = moved / np.diff(meshes[along].lines)[row]
    np.moveaxis(growth[along], along, 0)[row, max(beside[0] - 1, 0) : beside[1]] += share


def _sides_on_lines(
    meshes: Sequence[AxisMesh], plane: Plane, sheets: list[Sheet]
) -> Iterator[tuple[int, int, np.ndarray, float]]:
    """Each drawn edge's axis and line, the cells along it, and where it was drawn."""
    line_at = [
        {anchor.coordinate: line for anchor, line in mesh.line_of.items() if anchor.plane == plane}
        for mesh in meshes[:2]
    ]
    for axis, other in ((0, 1), (1, 0)):
        # Where sheets overlap, two sides lie on one edge.
        taken: dict[int, set[int]] = {}
        for sheet in sheets:
            for drawn, ends in straight_sides(sheet, axis):
                if (line := line_at[axis].get(drawn)) is None:
                    continue
                nearest = (int(np.abs(meshes[other].lines - end).argmin()) for end in ends)
                cells = set(range(*map(line_at[other].get, ends, nearest)))
                cells -= taken.setdefault(line, set())
                taken[line] |= cells
                yield axis, line, np.array(sorted(cells), dtype=int), drawn
