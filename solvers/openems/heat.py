"""The power that a run leaves in its lossy parts, from the fields on the mesh's edges."""

import numpy as np

from solvers.fdtd.mesh.grid import Cells, Grid, Lumped
from solvers.fdtd.problem import conductivity
from solvers.units import Complexes, Floats


class Edges:
    """E on every edge within the grid's extent, as (frequency, component, x, y, z)."""

    def __init__(self, grid: Grid, electric: Complexes) -> None:
        self.grid, self.electric = grid, electric
        self.lengths = [
            np.diff(lines)
            for lines in grid.within(tuple((low, high + 1) for low, high in grid.extent))
        ]
        around = grid.middles(tuple((low - 1, high + 1) for low, high in grid.extent))
        self.widths = [np.diff(middles) for middles in around]

    def in_dielectrics(self, carrier_hz: float) -> Floats:
        conductivities = np.zeros(self.electric.shape[2:])
        for material, cells in self.grid.dielectrics:
            conductivities[self._within(cells, (0, 1, 2))] = conductivity(material, carrier_hz)
        per_cell = np.einsum("ijk,i,j,k->ijk", conductivities, *self.lengths)
        # An edge owns a quarter of each of its four cells. The last cells hold no dielectric.
        weights = np.stack([per_cell / 4] * 3)
        for along in range(3):
            for across in {0, 1, 2} - {along}:
                weights[along] += np.roll(weights[along], 1, across)
        return np.einsum("fcijk,cijk->f", np.abs(self.electric) ** 2, weights) / 2

    def in_sheets(self, magnetic: Complexes) -> Floats:
        """Re(E · J*) / 2, with J the curl of H, so whatever the sheet's model really took."""
        heat = np.zeros(len(self.electric))
        for along in range(3):
            on_sheet = np.zeros(self.electric.shape[2:], dtype=bool)
            for cells in self.grid.sheets:
                on_sheet[self._within(cells, (along,))] = True
            first, second = (along + 1) % 3, (along + 2) % 3
            curl = self._slope(magnetic[:, second], first) - self._slope(magnetic[:, first], second)
            density = (self.electric[:, along] * curl.conj()).real / 2
            heat += np.einsum("fijk,ijk->f", density, on_sheet * self._volumes(along))
        return heat

    def in_resistor(self, resistor: Lumped) -> Floats:
        along, place = resistor.axis, self._within(resistor.cells, (resistor.axis,))
        volumes, length = self._volumes(along)[place], self.lengths[along][place[along]].sum()
        squares = np.abs(self.electric[:, along][:, *place]) ** 2
        return (
            np.einsum("fijk,ijk->f", squares, volumes / volumes.sum())
            * length**2
            / (2 * resistor.ohms)
        )

    def _slope(self, values: Complexes, axis: int) -> Complexes:
        """Of one component of H, which starts a cell before the extent along every axis."""
        inner = [slice(None) if other == axis else slice(1, None) for other in range(3)]
        widths = np.expand_dims(self.widths[axis], [other for other in range(3) if other != axis])
        return np.diff(values[:, *inner], axis=1 + axis) / widths

    def _volumes(self, along: int) -> Floats:
        sizes = (self.lengths[axis] if axis == along else self.widths[axis] for axis in range(3))
        return np.einsum("i,j,k->ijk", *sizes)

    def _within(self, cells: Cells, lengthwise: tuple[int, ...]) -> tuple[slice, ...]:
        """A box's cells along the axes `lengthwise`, and its lines along the others."""
        spans = enumerate(zip(cells, self.grid.extent, strict=True))
        return tuple(
            slice(low - first, high - first + (axis not in lengthwise))
            for axis, ((low, high), (first, _)) in spans
        )
