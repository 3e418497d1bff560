"""What fills each edge and face of the grid.

Every array has one entry for each node. A component's entry belongs to the edge that leaves that
node upwards, or to the face across that axis whose lowest corner it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.admittance import Admittance
from solvers.fdtd.mesh.grid import Cells, Grid, Lumped
from solvers.fdtd.problem import Problem
from solvers.units import VACUUM_IMPEDANCE, VACUUM_PERMITTIVITY, Floats

Singles: TypeAlias = NDArray[np.float32]

PLAIN, METAL = 0, 1
# The rows of a run's heat.
IN_DIELECTRIC, IN_FOIL, IN_RESISTOR = range(3)
# With an edge's amount, these are a conductivity in S/m and an inverse inductance in 1/(H m).
CONDUCTANCE, INDUCTANCE = Admittance(1.0), Admittance(strengths=(1.0, 0.0))


@dataclass(frozen=True, eq=False)
class Loss:
    """Edges of one component, by their flat index, whose heat counts in `row`."""

    row: int
    component: int
    edges: NDArray[np.int64]
    amounts: Singles
    admittance: Admittance


@dataclass(eq=False)
class Media:
    """For each component: relative ε and μ, S/m, and each edge's place in `admittances`.

    The first two `kinds` are PLAIN and METAL. An edge of another kind also has that admittance
    times its entry in `amounts`, per metre. `losses` lists where heat is counted.
    """

    permittivity: list[Singles]
    conductivity: list[Singles]
    permeability: list[Singles]
    kinds: list[NDArray[np.uint8]]
    amounts: list[Singles]
    admittances: list[Admittance] = field(default_factory=lambda: [Admittance()] * 2)
    losses: list[Loss] = field(default_factory=list)

    @classmethod
    def vacuum(cls, grid: Grid) -> Media:
        shape = tuple(map(len, grid.lines))
        return cls(
            [np.ones(shape, np.float32) for _ in range(3)],
            [np.zeros(shape, np.float32) for _ in range(3)],
            [np.ones(shape, np.float32) for _ in range(3)],
            [np.zeros(shape, np.uint8) for _ in range(3)],
            [np.zeros(shape, np.float32) for _ in range(3)],
        )

    def kind_of(self, admittance: Admittance) -> int:
        if admittance not in self.admittances[2:]:
            self.admittances.append(admittance)
        return self.admittances.index(admittance, 2)

    def paint(self, cells: Cells, kind: int) -> None:
        for axis in range(3):
            self.kinds[axis][edges(cells, axis)] = kind

    def count_heat(self, row: int, admittance: Admittance) -> None:
        """Of every edge that has this admittance now."""
        for axis, (kinds, amounts) in enumerate(zip(self.kinds, self.amounts, strict=True)):
            own = np.flatnonzero(kinds == self.kind_of(admittance))
            self.losses.append(Loss(row, axis, own, amounts.ravel()[own], admittance))

    def count_conduction(self) -> None:
        """Take all the conductivity that there is now for the dielectrics'."""
        for axis, values in enumerate(self.conductivity):
            own = np.flatnonzero(values)
            self.losses.append(Loss(IN_DIELECTRIC, axis, own, values.ravel()[own], CONDUCTANCE))

    def add_lumped_parts(self, grid: Grid) -> None:
        """Each has metal ends, which join all its edges, and replaces any metal between them."""
        ports = [port for port in grid.ports if not port.in_circuit]
        parts = (*ports, *grid.resistors)
        for part in parts:
            for end in part.cells[part.axis]:
                self.paint(
                    (*part.cells[: part.axis], (end, end), *part.cells[part.axis + 1 :]), METAL
                )
        for part in parts:
            own = edges(part.cells, part.axis)
            self.kinds[part.axis][own], self.amounts[part.axis][own] = PLAIN, 0
        for number, part in enumerate(parts):
            axis, own = part.axis, edges(part.cells, part.axis)
            low, high = grid.corners(part.cells)[axis]
            # This turns siemens into S/m.
            ratio = (high - low) / cross_section(grid, part)
            if part.plasma_hz:
                # The inductance that resonates with each edge's own capacitance.
                scale = VACUUM_PERMITTIVITY * (2 * math.pi * part.plasma_hz) ** 2
                self.kinds[axis][own] = self.kind_of(INDUCTANCE)
                self.amounts[axis][own] += scale * self.permittivity[axis][own]
            self.permittivity[axis][own] += part.added_farads * ratio / VACUUM_PERMITTIVITY
            self.conductivity[axis][own] += ratio / part.ohms
            if number >= len(ports):
                places = np.ravel(np.ravel_multi_index(np.mgrid[own], self.kinds[0].shape))
                amounts = np.full(len(places), ratio / part.ohms, np.float32)
                self.losses.append(Loss(IN_RESISTOR, axis, places, amounts, CONDUCTANCE))

    def add_absorbing_walls(self, problem: Problem) -> None:
        """A sheet of 377 Ω on a magnetic wall absorbs to first order, as Mur's condition does."""
        for axis, walls in enumerate(problem.walls):
            widths = dual_widths(problem.grid.lines[axis])
            for wall, line in zip(walls, (0, -1), strict=True):
                if not (wall.cell_sizes or wall.is_metal):
                    for along in {0, 1, 2} - {axis}:
                        on_wall = np.moveaxis(self.conductivity[along], axis, 0)[line]
                        on_wall += 1 / (VACUUM_IMPEDANCE * widths[line])


def edges(cells: Cells, axis: int) -> tuple[slice, ...]:
    """The edges along `axis` that lie in a box or on it."""
    return tuple(slice(low, high + (own != axis)) for own, (low, high) in enumerate(cells))


def dual_widths(lines: Floats) -> Floats:
    """The distance between the middles of the cells on each side of a line."""
    return np.convolve(np.diff(lines), [0.5, 0.5])


def cross_section(grid: Grid, part: Lumped) -> float:
    own = edges(part.cells, part.axis)
    sides = (axis for axis in range(3) if axis != part.axis)
    return math.prod(dual_widths(grid.lines[axis])[own[axis]].sum() for axis in sides)
