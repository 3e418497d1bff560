"""What fills each edge and face of the grid.

Every array has one entry for each node. A component's entry belongs to the edge that leaves that
node upwards, or to the face across that axis whose lowest corner it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.foil import Admittance, sheet_admittance
from solvers.fdtd.mesh.grid import Cells, Grid, Lumped
from solvers.fdtd.problem import Problem, conductivity
from solvers.units import VACUUM_IMPEDANCE, VACUUM_PERMITTIVITY, Floats

PLAIN, METAL = 0, 1


@dataclass(eq=False)
class Media:
    """For each component: relative ε and μ, S/m, and each edge's place in `admittances`.

    The first two `kinds` are PLAIN and METAL. The others add a foil's or an inductor's admittance
    per metre. `foils` lists the kinds that are foil.
    """

    permittivity: list[NDArray[np.float32]]
    conductivity: list[NDArray[np.float32]]
    permeability: list[NDArray[np.float32]]
    kinds: list[NDArray[np.uint16]]
    admittances: list[Admittance] = field(default_factory=lambda: [Admittance()] * 2)
    foils: set[int] = field(default_factory=set)

    def kind_of(self, admittance: Admittance) -> int:
        if admittance not in self.admittances[2:]:
            self.admittances.append(admittance)
        return self.admittances.index(admittance, 2)


def edges(cells: Cells, axis: int) -> tuple[slice, ...]:
    """The edges along `axis` that lie in a box or on it."""
    return tuple(slice(low, high + (own != axis)) for own, (low, high) in enumerate(cells))


def dual_widths(lines: Floats) -> Floats:
    """The distance between the middles of the cells on each side of a line."""
    return np.convolve(np.diff(lines), [0.5, 0.5])


def per_area(grid: Grid, part: Lumped) -> float:
    """A lumped part's length over its cross-section, which turns siemens into S/m."""
    low, high = grid.corners(part.cells)[part.axis]
    return (high - low) / cross_section(grid, part)


def cross_section(grid: Grid, part: Lumped) -> float:
    own = edges(part.cells, part.axis)
    sides = (axis for axis in range(3) if axis != part.axis)
    return math.prod(dual_widths(grid.lines[axis])[own[axis]].sum() for axis in sides)


def fill(problem: Problem) -> Media:
    grid = problem.grid
    shape = tuple(map(len, grid.lines))
    blocks = grid.dielectrics
    losses = [(conductivity(material, problem.carrier_hz), cells) for material, cells in blocks]
    media = Media(
        _on_edges(grid, 1.0, [(material.permittivity, cells) for material, cells in blocks]),
        _on_edges(grid, 0.0, losses),
        [_on_faces(grid, axis) for axis in range(3)],
        [np.zeros(shape, np.uint16) for _ in range(3)],
    )
    _add_metal(media, problem)
    for part in (*grid.ports, *grid.resistors):
        _add_lumped(media, grid, part)
    _add_absorbing_walls(media, problem)
    return media


def _per_cell(
    grid: Grid, axis: int, outside: float, blocks: list[tuple[float, Cells]]
) -> NDArray[np.float32]:
    values = np.full([len(lines) for lines in grid.lines], outside, np.float32)
    for value, cells in blocks:
        values[*(slice(*span) for span in cells)] = value
    scales = {each.cells: each.scales[axis] for each in grid.stretches}
    for cells, scale in scales.items():
        values[*(slice(*span) for span in cells)] *= scale
    return values


def _to_lines(values: NDArray[np.float32], lines: Floats, axis: int) -> None:
    """In place, the mean of the cells on both sides of each line. Equal cells stay exact."""
    cells = np.diff(lines)
    shares = (cells[:-1] / (cells[:-1] + cells[1:])).astype(np.float32)
    rows = np.moveaxis(values, axis, -1)
    change = rows[..., :-2] - rows[..., 1:-1]
    change *= shares
    rows[..., 1:-1] += change


def _on_edges(
    grid: Grid, outside: float, blocks: list[tuple[float, Cells]]
) -> list[NDArray[np.float32]]:
    """The four cells round an edge are side by side, so they add up by their areas."""
    components = [_per_cell(grid, axis, outside, blocks) for axis in range(3)]
    for axis, values in enumerate(components):
        for across in {0, 1, 2} - {axis}:
            _to_lines(values, grid.lines[across], across)
    return components


def _on_faces(grid: Grid, axis: int) -> NDArray[np.float32]:
    """The two cells at a face are in series."""
    if not grid.stretches:
        return np.broadcast_to(np.float32(1), [len(lines) for lines in grid.lines])
    inverse = np.reciprocal(_per_cell(grid, axis, 1.0, []))
    _to_lines(inverse, grid.lines[axis], axis)
    return np.reciprocal(inverse, out=inverse)


def _add_metal(media: Media, problem: Problem) -> None:
    grid, foil = problem.grid, problem.metal
    if not foil.is_perfect:
        _add_foil(media, problem)
    for cells in grid.metal if foil.is_perfect else grid.conductors:
        _paint(media, cells, METAL)
    # A lumped part has metal ends, which join all its edges.
    for part in (*grid.ports, *grid.resistors):
        for end in part.cells[part.axis]:
            _paint(
                media, (*part.cells[: part.axis], (end, end), *part.cells[part.axis + 1 :]), METAL
            )


def _add_foil(media: Media, problem: Problem) -> None:
    """An edge on a sheet's rim has foil on one side only, and so half the admittance."""
    grid = problem.grid
    for (normal, line), faces in _foil_faces(grid).items():
        thickness = _rounded(dual_widths(grid.lines[normal])[line])
        in_plane = [axis for axis in range(3) if axis != normal]
        for along, across in zip(in_plane, (1, 0), strict=True):
            kinds, before = (
                np.moveaxis(media.kinds[along], normal, 0)[line],
                np.roll(faces, 1, across),
            )
            sides = np.sign(faces) + np.sign(before)
            for count, own_sides in product((2, 1), (1, 2)):
                own = ((faces == count) | (before == count)) & (sides == own_sides)
                if own.any():
                    sheet = sheet_admittance(problem.metal, count, problem.carrier_hz)
                    kinds[own] = kind = media.kind_of(sheet.over(thickness * 2 / own_sides))
                    media.foils.add(kind)


def _foil_faces(grid: Grid) -> dict[tuple[int, int], NDArray[np.int8]]:
    """For each plane's normal and line: on how many faces each cell carries current."""
    planes: dict[tuple[int, int], NDArray[np.int8]] = {}
    for faces, boxes in ((2, grid.sheets), (1, grid.one_sided)):
        for cells in boxes:
            normal, line = next((axis, a) for axis, (a, b) in enumerate(cells) if a == b)
            in_plane = [axis for axis in range(3) if axis != normal]
            if (normal, line) not in planes:
                planes[normal, line] = np.zeros([len(grid.lines[a]) for a in in_plane], np.int8)
            planes[normal, line][*(slice(*cells[axis]) for axis in in_plane)] = faces
    return planes


def _paint(media: Media, cells: Cells, kind: int) -> None:
    for axis in range(3):
        media.kinds[axis][edges(cells, axis)] = kind


def _add_lumped(media: Media, grid: Grid, part: Lumped) -> None:
    own, ratio = edges(part.cells, part.axis), per_area(grid, part)
    kinds, permittivity = media.kinds[part.axis][own], media.permittivity[part.axis][own]
    kinds[(kinds == METAL) | np.isin(kinds, list(media.foils))] = PLAIN
    if part.plasma_hz:
        # The inductance that resonates with each edge's own capacitance.
        per_permittivity = VACUUM_PERMITTIVITY * (2 * math.pi * part.plasma_hz) ** 2
        before = kinds.copy()
        for kind, value in set(zip(before.flat, permittivity.flat, strict=True)):
            strength = media.admittances[kind].strengths[0] + per_permittivity * float(value)
            inductor = media.kind_of(Admittance(strengths=(_rounded(strength), 0.0)))
            kinds[(before == kind) & (permittivity == value)] = inductor
    permittivity += part.added_farads * ratio / VACUUM_PERMITTIVITY
    media.conductivity[part.axis][own] += ratio / part.ohms


def _add_absorbing_walls(media: Media, problem: Problem) -> None:
    """A sheet of 377 Ω on a magnetic wall absorbs to first order, as Mur's condition does."""
    for axis, walls in enumerate(problem.walls):
        widths = dual_widths(problem.grid.lines[axis])
        for wall, line in zip(walls, (0, -1), strict=True):
            if not (wall.cell_sizes or wall.is_metal):
                for along in {0, 1, 2} - {axis}:
                    on_wall = np.moveaxis(media.conductivity[along], axis, 0)[line]
                    on_wall += 1 / (VACUUM_IMPEDANCE * widths[line])


def _rounded(value: float) -> float:
    """So that mirror images share one kind."""
    return float(f"{value:.4g}")
