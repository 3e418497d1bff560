"""The field files of openEMS 0.0.35, 0.0.36 and 0.37, and the currents on the box they enclose."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import h5py
import numpy as np

from solvers.errors import SimulationError
from solvers.near_to_far import Currents
from solvers.openems.axis_order import AS_DRAWN, AxisOrder
from solvers.openems.grid import Cells, Grid
from solvers.openems.xml_input import FACES, face_cells, face_name, outside_face
from solvers.units import Complexes, Floats


def read_surface(
    folder: Path, grid: Grid, frequency_count: int, order: AxisOrder = AS_DRAWN
) -> list[Currents]:
    """The equivalent currents on all six faces."""
    surface: list[Currents] = []
    for axis, side in FACES:
        cells = face_cells(grid, axis, side)
        electric, magnetic = (
            read_field(
                folder / f"{face_name(quantity, axis, side)}.h5", places, frequency_count, order
            )
            for quantity, places in (
                ("e", grid.within(cells)),
                ("h", outside_face(grid, axis, side)),
            )
        )
        surface += _currents(grid, cells, axis, 2 * side - 1, electric, magnetic)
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


def read_field(
    path: Path, places: Sequence[Floats], frequency_count: int, order: AxisOrder = AS_DRAWN
) -> Complexes:
    """A dump's field at `places`, as (frequency, component, x, y, z). It may hold a line more."""
    lines, field = order.restored(*read_dump(path, frequency_count), path.name.startswith("h"))
    for axis, (held, wanted) in enumerate(zip(lines, places, strict=True)):
        gaps = np.abs(held - wanted[:, None])
        # The file's lines are in single precision.
        if gaps.min(axis=1).max() > 2e-8 + 1e-6 * np.abs(wanted).max():
            raise SimulationError(f"the field in {path.name} is not where it was asked for")
        field = field.take(gaps.argmin(axis=1), 2 + axis)
    return field


def read_dump(path: Path, frequency_count: int) -> tuple[tuple[Floats, ...], Complexes]:
    """The mesh lines and the field, (frequency, component, x, y, z), of one dump."""
    try:
        with h5py.File(path, "r") as file:
            lines = tuple(np.array(file["Mesh"][name], dtype=float) for name in "xyz")
            group = file["FieldData/FD"]
            field = np.stack([_read_dataset(group, f"f{i}") for i in range(frequency_count)])
    except (OSError, KeyError) as error:
        raise SimulationError(f"the field file {path.name} is missing or incomplete") from error
    if field.shape[1:] != (3, *map(len, lines)) or not np.isfinite(field).all():
        raise SimulationError(f"the field in {path.name} does not fit its mesh, or diverged")
    return lines, field


def _read_dataset(group: h5py.Group, name: str) -> Complexes:
    # The layout follows the dataset's name and its d_order. Builds with one banner differ.
    if name in group:
        dataset = group[name]
        values = dataset[()]
        if values.dtype.names:
            values = values[values.dtype.names[0]] + 1j * values[values.dtype.names[1]]
    else:
        dataset = group[f"{name}_real"]
        values = dataset[()] + 1j * group[f"{name}_imag"][()]
    order = np.ravel(dataset.attrs.get("d_order", "NZYX"))[0]
    in_order = (order.decode() if isinstance(order, bytes) else str(order)) == "NXYZ"
    return np.asarray(values if in_order else values.transpose(0, 3, 2, 1), dtype=complex)
