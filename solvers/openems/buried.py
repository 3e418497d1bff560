"""Boxes that others cover wholly. openEMS reports each as unused, and they do no harm."""

import numpy as np

from solvers.fdtd.mesh.grid import Cells, Grid
from solvers.fdtd.problem import Problem
from solvers.openems.materials import foils
from solvers.structure.overlaps import BoxIndex


def buried_boxes(problem: Problem) -> int:
    """How many boxes of metal or dielectric may go unused."""
    grid = problem.grid
    sheets = [box for _, boxes in foils(grid, problem.metal, problem.carrier_hz) for box in boxes]
    metal = grid.metal if problem.metal.is_perfect else (*grid.conductors, *sheets)
    return _covered(metal) + _covered(_blocks(grid))


def _blocks(grid: Grid) -> tuple[Cells, ...]:
    stretched = (each.cells for each in grid.stretches)
    return (*(cells for _, cells in grid.dielectrics), *stretched)


def _covered(boxes: tuple[Cells, ...]) -> int:
    """In half steps, so that the middle of an edge is a point with one odd coordinate."""
    halves, count = 2 * np.array(boxes, dtype=int).reshape(-1, 3, 2), 0
    for number, near in enumerate(BoxIndex(halves).touching(halves) if boxes else ()):
        first, last = halves[number].T
        x, y, z = np.ix_(*(np.arange(size, dtype=np.uint8) % 2 for size in last - first + 1))
        own = x + y + z == 1
        for other in halves[near[near != number]] - first[:, None]:
            own[tuple(slice(max(low, 0), high + 1) for low, high in other)] = False
        count += not own.any()
    return count
