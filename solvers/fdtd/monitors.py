"""Where the near field is recorded, and the form in which an engine returns it."""

from dataclasses import dataclass

from solvers.fdtd.mesh.grid import Cells, Grid
from solvers.units import Complexes, Floats

FACES = tuple((axis, side) for axis in range(3) for side in (0, 1))
# Lines from the structure to the surface on which the near field is recorded.
SURFACE_CLEARANCE = 1


@dataclass(frozen=True, eq=False)
class NearField:
    """Spectra as (frequency, component, x, y, z), each value where the Yee grid holds it.

    `faces` has E on `face_cells` and H in `outside_cells`, for each of FACES. Only the components
    along a face are read. `heat` is the watts in the dielectrics, the foil and the resistors.
    """

    faces: tuple[tuple[Complexes, Complexes], ...]
    heat: Floats


def face_cells(grid: Grid, axis: int, side: int) -> Cells:
    """One face of the box on which the near field is recorded."""
    box = [(low - SURFACE_CLEARANCE, high + SURFACE_CLEARANCE) for low, high in grid.extent]
    return tuple((span[side], span[side]) if a == axis else span for a, span in enumerate(box))


def outside_cells(grid: Grid, axis: int, side: int) -> Cells:
    """The cells that lie on a face's outer side, one for each of its nodes."""
    shifts = [side - 1 if other == axis else 0 for other in range(3)]
    spans = zip(face_cells(grid, axis, side), shifts, strict=True)
    return tuple((low + shift, high + shift + 1) for (low, high), shift in spans)
