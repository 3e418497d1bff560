"""The media of a staircase grid, whose parts are all boxes of lines. openEMS takes the same."""

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.admittance import sheet_admittance
from solvers.builtin.media import IN_FOIL, METAL, Media, dual_widths
from solvers.fdtd.mesh.grid import Cells, Grid
from solvers.fdtd.problem import Problem, conductivity
from solvers.units import Floats


def fill(problem: Problem) -> Media:
    grid, foil = problem.grid, problem.metal
    blocks, shape = grid.dielectrics, tuple(map(len, grid.lines))
    losses = [(conductivity(material, problem.carrier_hz), cells) for material, cells in blocks]
    media = Media(
        _on_edges(grid, 1.0, [(each.permittivity, cells) for each, cells in blocks]),
        _on_edges(grid, 0.0, losses),
        [_on_faces(grid, axis) for axis in range(3)],
        [np.zeros(shape, np.uint8) for _ in range(3)],
        [np.zeros(shape, np.float32) for _ in range(3)],
    )
    media.count_conduction()
    if not foil.is_perfect:
        _add_foil(media, problem)
    for cells in grid.metal if foil.is_perfect else grid.conductors:
        media.paint(cells, METAL)
    media.add_lumped_parts(grid)
    for faces in () if foil.is_perfect else (1, 2):
        media.count_heat(IN_FOIL, sheet_admittance(foil, faces, problem.carrier_hz))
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


def _add_foil(media: Media, problem: Problem) -> None:
    """An edge on a sheet's rim has foil on one side only, and so half the admittance."""
    grid = problem.grid
    for (normal, line), faces in _foil_faces(grid).items():
        thickness = dual_widths(grid.lines[normal])[line]
        in_plane = [axis for axis in range(3) if axis != normal]
        for along, across in zip(in_plane, (1, 0), strict=True):
            kinds, amounts = (
                np.moveaxis(each[along], normal, 0)[line] for each in (media.kinds, media.amounts)
            )
            before = np.roll(faces, 1, across)
            sides = np.sign(faces) + np.sign(before)
            amounts[sides > 0] = sides[sides > 0] / 2 / thickness
            for count in (2, 1):
                sheet = sheet_admittance(problem.metal, count, problem.carrier_hz)
                kinds[(faces == count) | (before == count)] = media.kind_of(sheet)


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
