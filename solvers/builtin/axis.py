"""One axis as the kernel sees it: its spacings, its walls, its PML and its mirror plane.

A wall needs no code in the kernel. The fields beyond the stored lines are zero, so an axis that
ends on a line has a magnetic wall, and one that ends before its last line an electric one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.builtin.media import dual_widths
from solvers.builtin.symmetry import ELECTRIC, MAGNETIC
from solvers.fdtd.boundary import Wall
from solvers.fdtd.problem import Problem
from solvers.units import SPEED_OF_LIGHT, Floats

# Bérenger's geometric grading (J. Comput. Phys. 127, 1996): the conductivity grows by this factor
# over each mean cell, and would leave this reflection. The walls' cells are sized for these two.
GRADING, REFLECTION = 2.5, 1e-6
# Below this multiple of the carrier the PML stops absorbing, which keeps static fields bounded
# (Kuzuoglu and Mittra 1996).
CUT_OFF = 0.03


@dataclass(frozen=True, eq=False)
class Axis:
    """The kernel holds the lines from `first` on. `table` is (place, kernel.PLACE)."""

    line_count: int
    mirror: int
    first: int
    table: Floats

    @classmethod
    def of(cls, problem: Problem, axis: int, mirror: int) -> Axis:
        lines, walls = problem.grid.lines[axis], problem.walls[axis]
        count = len(lines)
        over_cells, over_duals = np.append(1 / np.diff(lines), 0), 1 / dual_widths(lines)
        first = {MAGNETIC: count // 2, ELECTRIC: (count - 1) // 2}.get(mirror, 0)
        if mirror == ELECTRIC or (not mirror and _ends_in_metal(walls[0])):
            over_duals[first] = 0
        # Where the plane cuts a cell or a dual cell, half of it is left.
        if mirror == MAGNETIC and count % 2:
            over_duals[first] *= 2
        if mirror == ELECTRIC and not count % 2:
            over_cells[first] *= 2
        middles = lines + np.append(np.diff(lines), 0) / 2
        columns = [
            _stretched(
                over * SPEED_OF_LIGHT * problem.grid.time_step, _rates(lines, walls, at), problem
            )
            for over, at in ((over_cells, middles), (over_duals, lines))
        ]
        last = count - _ends_in_metal(walls[1])
        return cls(count, mirror, first, np.concatenate(columns).T[first:last])

    def __len__(self) -> int:
        return len(self.table)

    @property
    def absorbs(self) -> NDArray[np.bool_]:
        return np.asarray(self.table[:, 2::3].any(axis=1))

    def fold(self, in_cells: bool) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """For each line or cell of the whole grid, its place in the kernel and its field's sign."""
        own = np.arange(self.line_count)
        image = self.line_count - 1 - in_cells - own if self.mirror else own
        parity = -self.mirror if in_cells else self.mirror
        signs = np.where(own < image, parity, 1) * ((own != image) | (parity >= 0))
        places = np.maximum(own, image) - self.first
        return np.clip(places, 0, len(self) - 1), signs * (places < len(self))


def _ends_in_metal(wall: Wall) -> bool:
    return wall.is_metal or bool(wall.cell_sizes)


def _rates(lines: Floats, walls: tuple[Wall, Wall], places: Floats) -> Floats:
    """The PML's σ/ε at each place."""
    rates = np.zeros(len(places))
    for wall, inward, sign in zip(walls, (lines, lines[::-1]), (-1, 1), strict=True):
        if count := len(wall.cell_sizes):
            cell = abs(inward[count] - inward[0]) / count
            depths = sign * (places - inward[count]) / cell
            total = -math.log(REFLECTION) * SPEED_OF_LIGHT / (2 * cell)
            first = total * math.log(GRADING) / (GRADING**count - 1)
            rates += np.where(depths > 0, first * GRADING ** np.maximum(depths, 0), 0)
    return rates


def _stretched(over_spacing: Floats, rates: Floats, problem: Problem) -> Floats:
    """The slope's factor, and the decay and the gain of its convolution.

    The PML divides a slope by 1 + σ/(α + jωε) (Roden and Gedney 2000). The bilinear transform
    makes that a filter with one state, whose direct term goes into the slope's factor.
    """
    half_step = problem.grid.time_step / 2
    total = (rates + 2 * math.pi * CUT_OFF * problem.carrier_hz) * half_step
    direct, decay = rates * half_step / (1 + total), (1 - total) / (1 + total)
    return np.array([over_spacing * (1 - direct), decay, -direct * (1 + decay) / (1 - direct)])
