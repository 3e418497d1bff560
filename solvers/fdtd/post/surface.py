"""The equivalent currents on the box around the structure."""

from collections.abc import Iterator

import numpy as np

from solvers.fdtd.mesh.grid import Cells, Grid
from solvers.fdtd.monitors import FACES, NearField, face_cells
from solvers.near_to_far import Currents
from solvers.units import Complexes


def surface_currents(grid: Grid, fields: NearField) -> list[Currents]:
    surface: list[Currents] = []
    for (axis, side), pair in zip(FACES, fields.faces, strict=True):
        surface += _currents(grid, face_cells(grid, axis, side), axis, 2 * side - 1, *pair)
    return surface


def _currents(
    grid: Grid, cells: Cells, normal: int, outward: int, electric: Complexes, magnetic: Complexes
) -> Iterator[Currents]:
    """Each field stays where the Yee grid holds it, since interpolating costs 3% of the power.

    E lies on the face, and H half a cell outside. As on the boundary between a total and a
    scattered field, the current that one gives flows where the other lies.
    """
    line = cells[normal][0]
    face = grid.lines[normal][[line]]
    outside = (face + grid.lines[normal][line + outward]) / 2
    first, second = (normal + 1) % 3, (normal + 2) % 3
    for along, across, sign in ((first, second, -outward), (second, first, outward)):
        (low, high), (near, far) = cells[along], cells[across]
        ends, sides = grid.lines[along][low : high + 1], grid.lines[across][near - 1 : far + 2]
        places = {along: (ends[:-1] + ends[1:]) / 2, across: sides[1:-1]}
        sizes = {along: np.diff(ends), across: (sides[2:] - sides[:-2]) / 2, normal: np.ones(1)}
        areas = sign * np.einsum("i,j,k->ijk", *(sizes[axis] for axis in range(3)))
        for is_magnetic, direction, level, field in (
            (False, along, face, magnetic[:, across]),
            (True, across, outside, electric[:, along]),
        ):
            at = tuple(places.get(axis, level) for axis in range(3))
            yield Currents(
                is_magnetic, direction, normal, at, areas * np.delete(field, -1, 1 + along)
            )
