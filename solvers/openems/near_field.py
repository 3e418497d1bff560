"""The field files of openEMS 0.0.35, 0.0.36 and 0.37."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from solvers.errors import SimulationError
from solvers.openems.xml_input import FACES, face_name
from solvers.units import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Face:
    """One side of a closed box. Fields are (frequency, component, x, y, z) on `lines`."""

    axis: int
    outward: int
    lines: tuple[Floats, ...]
    electric: Complexes
    magnetic: Complexes


def read_faces(folder: Path, frequency_count: int) -> list[Face]:
    faces = []
    for axis, side in FACES:
        lines, electric = read_dump(folder / f"{face_name('e', axis, side)}.h5", frequency_count)
        _, magnetic = read_dump(folder / f"{face_name('h', axis, side)}.h5", frequency_count)
        faces.append(Face(axis, 2 * side - 1, lines, electric, magnetic))
    return faces


def read_dump(path: Path, frequency_count: int) -> tuple[tuple[Floats, ...], Complexes]:
    """The mesh lines and the field, (frequency, component, x, y, z), of one dump."""
    try:
        with h5py.File(path, "r") as file:
            lines = tuple(np.array(file["Mesh"][name], dtype=float) for name in "xyz")
            group = file["FieldData/FD"]
            field = np.stack([_read_field(group, f"f{i}") for i in range(frequency_count)])
    except (OSError, KeyError) as error:
        raise SimulationError(f"the field file {path.name} is missing or incomplete") from error
    if field.shape[1:] != (3, *map(len, lines)) or not np.isfinite(field).all():
        raise SimulationError(f"the field in {path.name} does not fit its mesh, or diverged")
    return lines, field


def _read_field(group: h5py.Group, name: str) -> Complexes:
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
