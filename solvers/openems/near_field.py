"""The field files of openEMS 0.0.35, 0.0.36 and 0.37."""

from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from solvers.errors import SimulationError
from solvers.fdtd.monitors import FACES, NearField, face_cells
from solvers.fdtd.problem import Problem
from solvers.openems.axis_order import AS_DRAWN, AxisOrder
from solvers.openems.heat import Edges
from solvers.openems.xml_input import around_volume, face_name, outside_face, volume_name
from solvers.units import Complexes, Floats


def read_near_field(folder: Path, problem: Problem, order: AxisOrder = AS_DRAWN) -> NearField:
    grid, count = problem.grid, len(problem.field_frequencies_hz)

    def read(name: str, places: Sequence[Floats]) -> Complexes:
        return read_field(folder / f"{name}.h5", places, count, order)

    faces = tuple(
        (
            read(face_name("e", *face), grid.within(face_cells(grid, *face))),
            read(face_name("h", *face), outside_face(grid, *face)),
        )
        for face in FACES
    )
    heat = np.zeros((3, count))
    if problem.is_lossy:
        edges = Edges(grid, read(volume_name("e"), grid.within(grid.extent)))
        heat[0] = edges.in_dielectrics(problem.carrier_hz)
        if not problem.metal.is_perfect:
            heat[1] = edges.in_sheets(read(volume_name("h"), around_volume(grid)))
        for resistor in grid.resistors:
            heat[2] += edges.in_resistor(resistor)
    return NearField(faces, heat)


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
