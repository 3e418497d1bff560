"""A centred line along x, or a rectangle, of evenly spaced elements."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solvers.results.ideal import grid_positions
from solvers.units import Floats


@dataclass(frozen=True)
class Lattice:
    """`count` and `spacing`, in metres, are along x and along y."""

    count: tuple[int, int]
    spacing: tuple[float, float]

    @classmethod
    def of(cls, positions: Floats) -> Lattice | None:
        """The lattice that has these positions in this order, if there is one."""
        nx, ny = (len(np.unique(positions[:, axis].round(9))) for axis in (0, 1))
        dx, dy = np.ptp(positions[:, :2], axis=0) / np.maximum(1, [nx - 1, ny - 1])
        found = cls((nx, ny), (round(float(dx), 13), round(float(dy), 13)))
        fits = nx * ny == len(positions) and np.allclose(found.positions, positions, atol=1e-9)
        return found if fits else None

    def __len__(self) -> int:
        return self.count[0] * self.count[1]

    def __str__(self) -> str:
        return f"line of {len(self)}" if self.is_line else "{} × {} array".format(*self.count)

    @property
    def is_line(self) -> bool:
        return min(self.count) == 1

    @property
    def positions(self) -> Floats:
        return grid_positions(self.count, self.spacing)

    @property
    def cells(self) -> NDArray[np.int_]:
        """Each element's column and row, (element, 2)."""
        return np.stack(np.divmod(np.arange(len(self)), self.count[0])[::-1], axis=1)

    def at_most(self, along_x: int, along_y: int | None = None) -> Lattice:
        nx, ny = self.count
        return replace(self, count=(min(nx, along_x), min(ny, along_y or along_x)))
