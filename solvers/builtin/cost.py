"""What a run is expected to take."""

import math

import numpy as np

from solvers.fdtd.problem import Problem
from solvers.model import Cost
from solvers.structure.wiring.strand import Path

# Rough figures for one thread, with no mirror plane.
UPDATES_PER_SECOND = 500e6
PULSE_CYCLES, RING_SHARE = 8, 0.5
# The set-up takes most. The far field's working arrays have a fixed size.
BYTES_PER_CELL, WORKING_BYTES = 100, 30_000_000
# For each frequency of the near field: three components in the structure, and four on each side.
BYTES_PER_INNER_CELL, BYTES_PER_SIDE_CELL = 24, 120
# For each cell's length of wire: its share of a step, and the time and memory of its near field.
UPDATES_PER_WIRE_CELL, SECONDS_PER_WIRE_CELL, BYTES_PER_WIRE_CELL = 1000, 0.003, 100_000


def expected_steps(problem: Problem) -> int:
    """The fitted tail saves about half of the ring-down."""
    return problem.steps_in(PULSE_CYCLES + RING_SHARE * problem.ring_cycles)


def estimate(problem: Problem) -> Cost:
    cells = problem.grid.cell_count
    x, y, z = (high - low + 3 for low, high in problem.grid.extent)
    inner = math.prod((x, y, z)) if problem.is_lossy else 0
    spectra = BYTES_PER_INNER_CELL * inner + BYTES_PER_SIDE_CELL * 2 * (x * y + y * z + z * x)
    memory = BYTES_PER_CELL * cells + spectra * len(problem.field_frequencies_hz)
    steps, wire = expected_steps(problem), _wire_cells(problem)
    seconds = (cells + UPDATES_PER_WIRE_CELL * wire) * steps / UPDATES_PER_SECOND
    memory += round(BYTES_PER_WIRE_CELL * wire) + WORKING_BYTES
    return Cost(seconds + SECONDS_PER_WIRE_CELL * wire, cells, memory)


def _wire_cells(problem: Problem) -> float:
    """The length of all the wires, in the mean cell of the structure."""
    length = sum(Path(np.array(each.points)).length for each in problem.grid.circuit.branches)
    sizes = np.concatenate([np.diff(lines) for lines in problem.grid.within(problem.grid.extent)])
    return float(length / sizes.mean()) if length else 0.0
